/** Reads a register table as its maker wrote it, and returns questions about whatever is ambiguous. */
import { quote } from "../../common/errors";
import { groupBy } from "../../common/group-by";
import { MAX_LABEL_LENGTH } from "../rows/columns";
import { uniqueNames } from "../rows/names";
import { isRead, type MapRow } from "../rows/map-row";
import { MAX_ROWS } from "../rows/row";
import { bodyOf, corrected, hasAddress } from "./body";
import { BadAnswer, ImportQuestions } from "./import-questions";
import { isOurCsv, ownRowBuilder } from "./own-rows";
import { SourceTable } from "./line-reader";
import type { Answers, Corrections, Inspection, ImportNote } from "./report";
import { columnsOf } from "./roles";
import { MakersRowBuilder } from "./makers-rows";
import { tryBuildRow, type BuiltRow } from "./row-builder";
import { NoTable, type Grid } from "./sources/grid";
import { readGrid } from "./sources/read-grid";
import { isHeader } from "./spellings/headings";
import { mayStateScale } from "./spellings/scale-texts";
import { trialsOf, type RebuildRow } from "./trials";

const TOO_MANY_ROWS = `the file has more than ${MAX_ROWS} rows. Paste the part that you need`;
const SHARED_ADDRESS = "Several rows have one address. They may be of different devices or tables";

function notesOf(general: readonly string[], usable: readonly BuiltRow[]): ImportNote[] {
  const byLocation = groupBy(
    usable.map(({ line, row }) => [[row.table, row.address, row.bit, isRead(row)].join(), line.row]),
  );
  const shared = [...byLocation.values()]
    .filter((rows) => rows.length > 1)
    .flat()
    .sort((a, b) => a - b);
  const rowsByNote = groupBy([
    ...usable.flatMap(({ line, notes }) => notes.map((text) => [text, line.row] as const)),
    ...shared.map((row) => [SHARED_ADDRESS, row] as const),
  ]);
  return [
    ...general.map((text) => ({ text, rows: [] })),
    ...[...rowsByNote].map(([text, rows]) => ({ text, rows })),
  ];
}

/**
 * Inspects a file. If `tryRows` is given, questions come with `trials`. Those use the given rows where the question
 * affects them, and other rows otherwise.
 */
export function inspect(
  bytes: Buffer,
  answers: Answers = {},
  tryRows?: readonly number[],
  corrections: Corrections = {},
): Inspection {
  const importQuestions = new ImportQuestions(answers);
  try {
    return inspectGrid(readGrid(bytes, importQuestions), importQuestions, tryRows, corrections);
  } catch (error) {
    // The file may be a valid table in another encoding or on another sheet, so those questions are returned.
    const questions = [...importQuestions.asked.values()].filter(
      ({ id }) => /^(encoding|sheet)$/.test(id) && importQuestions.isOpen(id),
    );
    if (questions.length === 0 || error instanceof BadAnswer) throw error;
    const nothing = {
      rows: [],
      skipped: [],
      answered: [],
      entries: [],
      columns: [],
      notes: [],
      headings: [],
    };
    return { ...nothing, questions, cells: {} };
  }
}

function inspectGrid(
  grid: Grid,
  importQuestions: ImportQuestions,
  tryRows: readonly number[] | undefined,
  corrections: Corrections,
): Inspection {
  const { answers } = importQuestions;
  const fileQuestionIds = [...importQuestions.asked.keys()];
  // Finding the columns takes long, so a table that is far too long is refused before that.
  if (grid.lines.filter(hasAddress).length > 2 * MAX_ROWS) throw new Error(TOO_MANY_ROWS);
  const found = bodyOf(grid);
  const body = corrected(found, corrections);
  if (body.lines.length === 0) throw new Error("the file has no rows");
  const isOurs = grid.isOurs === true || isOurCsv(found);
  const source = new SourceTable(body.lines, columnsOf(body, importQuestions), grid.decimalPoint);
  const builder = isOurs ? ownRowBuilder(body) : new MakersRowBuilder(source);
  if (builder.count > MAX_ROWS) throw new Error(TOO_MANY_ROWS);
  const isTable = builder.count > 0 || source.column("name") !== undefined || isHeader(body.headings);
  if (!isTable && Object.keys(answers).length + fileQuestionIds.length === 0) throw new NoTable();

  const attempts = body.lines.map((line) => ({
    line,
    built: tryBuildRow(builder, source, line, importQuestions),
  }));
  const usable = attempts.flatMap(({ built }) => (typeof built === "string" ? [] : built));
  const names = uniqueNames(usable.map(({ name }) => name));
  const rows: MapRow[] = [];
  const entries = usable.map(({ line, row, name: given, questionIds, remark }, at) => {
    const name = (row.name = names[at] ?? given);
    if (!name.startsWith(given)) row.label ??= given.slice(0, MAX_LABEL_LENGTH).trim();
    const waitsFor = [...fileQuestionIds, ...questionIds].filter((id) => importQuestions.isOpen(id));
    const index = waitsFor.length === 0 ? rows.push(row) - 1 : undefined;
    return { row: line.row, name, written: source.cell(line, "address"), waitsFor, index, remark };
  });

  const rebuild: RebuildRow = (line, given) => tryBuildRow(builder, source, line, new ImportQuestions(given));
  const questions = [...importQuestions.asked.values()].map((question) =>
    tryRows && !fileQuestionIds.includes(question.id)
      ? { ...question, trials: trialsOf(question, answers, usable, tryRows, rebuild) }
      : question,
  );
  const columns = isOurs ? [] : source.columns;
  const leftOut = columns
    .filter(({ role, cells }) => !role && cells.length > 0)
    .map(({ heading, index }) => (heading ? quote(heading) : index + 1));
  return {
    rows,
    questions: questions.filter(({ id }) => importQuestions.isOpen(id)),
    skipped: attempts.flatMap(({ line, built }) =>
      typeof built === "string" ? { row: line.row, cause: built } : [],
    ),
    answered: questions.filter(({ id }) => !importQuestions.isOpen(id)),
    entries,
    columns: columns.map(({ heading, role = "ignore" as const, example }) => ({
      heading,
      role,
      example,
    })),
    notes: notesOf(
      [
        ...(grid.note ? [grid.note] : []),
        ...builder.notes,
        ...body.titles
          .filter((title) => mayStateScale(title, true))
          .map((title) => `${quote(title)} may state a scale. Check the rows that it is about`),
        ...(leftOut.length > 0 ? [`These columns are left out: ${leftOut.join(", ")}`] : []),
      ],
      usable,
    ),
    headings: body.headings,
    cells: Object.fromEntries(body.lines.map(({ row, cells }) => [row, cells])),
  };
}
