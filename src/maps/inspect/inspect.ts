/** Reads a register table as its maker wrote it, and asks what it leaves open. */
import { quote } from "../../errors";
import { groupBy } from "../../group-by";
import { LONGEST_LABEL } from "../rows/columns";
import { distinctNames } from "../rows/names";
import { isRead, MOST_ROWS, type Row } from "../rows/row";
import { bodyOf } from "./body";
import { BadAnswer, Interview } from "./interview";
import { isOurCsv, ownRows } from "./own-rows";
import { MakersTable } from "./reading";
import type { Answers, Inspection, Note } from "./report";
import { columnsOf } from "./roles";
import { MakersRows } from "./makers-rows";
import { attempt, type Usable } from "./row-maker";
import type { Grid } from "./sources/grid";
import { readGrid } from "./sources/read-grid";
import { trialsOf, type Remake } from "./trials";

const SHARED_ADDRESS = "Several rows have one address. They may be of different devices or tables";

function notesOf(general: readonly string[], usable: readonly Usable[]): Note[] {
  const byPlace = groupBy(
    usable.map(({ line, row }) => [[row.table, row.address, row.bit, isRead(row)].join(), line.row]),
  );
  const shared = [...byPlace.values()]
    .filter((rows) => rows.length > 1)
    .flat()
    .sort((a, b) => a - b);
  const ofRows = groupBy([
    ...usable.flatMap(({ line, notes }) => notes.map((text) => [text, line.row] as const)),
    ...shared.map((row) => [SHARED_ADDRESS, row] as const),
  ]);
  return [
    ...general.map((text) => ({ text, rows: [] })),
    ...[...ofRows].map(([text, rows]) => ({ text, rows })),
  ];
}

/** With `tryRows`, questions come with `trials`: of those rows if they bear on the question, or else of others. */
export async function inspect(
  bytes: Buffer,
  answers: Answers = {},
  tryRows?: readonly number[],
): Promise<Inspection> {
  const interview = new Interview(answers);
  try {
    return inspectGrid(await readGrid(bytes, interview), interview, tryRows);
  } catch (error) {
    // Under another encoding or sheet it may be a sound table.
    const questions = [...interview.questions.values()].filter(
      ({ id }) => /^(encoding|sheet)$/.test(id) && interview.isOpen(id),
    );
    if (questions.length === 0 || error instanceof BadAnswer) throw error;
    return { rows: [], questions, skipped: [], answered: [], entries: [], columns: [], notes: [] };
  }
}

function inspectGrid(grid: Grid, interview: Interview, tryRows: readonly number[] | undefined): Inspection {
  const { answers } = interview;
  const ofWholeFile = [...interview.questions.keys()];
  const body = bodyOf(grid);
  if (body.lines.length === 0) throw new Error("the file has no rows");
  const isOurs = grid.isOurs === true || isOurCsv(body);
  const table = new MakersTable(body.lines, columnsOf(body, interview), grid.decimalPoint);
  const maker = isOurs ? ownRows(body) : new MakersRows(table);
  if (maker.count > MOST_ROWS)
    throw new Error(`the file has more than ${MOST_ROWS} rows. Paste the part that you need`);
  if (
    maker.count === 0 &&
    !table.column("name") &&
    ofWholeFile.length === 0 &&
    Object.keys(answers).length === 0
  )
    throw new Error("no table was found: there are no lines with a name and an address");

  const attempts = body.lines.map((line) => ({ line, made: attempt(maker, table, line, interview) }));
  const usable = attempts.flatMap(({ made }) => (typeof made === "string" ? [] : made));
  const names = distinctNames(usable.map(({ name }) => name));
  const rows: Row[] = [];
  const entries = usable.map(({ line, row, name: given, consulted }, at) => {
    const name = (row.name = names[at] ?? given);
    if (!name.startsWith(given)) row.label ??= given.slice(0, LONGEST_LABEL).trim();
    const waitsFor = [...ofWholeFile, ...consulted].filter((id) => interview.isOpen(id));
    const index = waitsFor.length === 0 ? rows.push(row) - 1 : undefined;
    return { row: line.row, name, written: table.cell(line, "address"), waitsFor, index };
  });

  const remake: Remake = (line, given) => attempt(maker, table, line, new Interview(given));
  const questions = [...interview.questions.values()].map((question) =>
    tryRows ? { ...question, trials: trialsOf(question, answers, usable, tryRows, remake) } : question,
  );
  const columns = isOurs ? [] : table.columns;
  const leftOut = columns
    .filter(({ role, cells }) => !role && cells.length > 0)
    .map(({ heading, index }) => (heading ? quote(heading) : index + 1));
  return {
    rows,
    questions: questions.filter(({ id }) => interview.isOpen(id)),
    skipped: attempts.flatMap(({ line, made }) =>
      typeof made === "string" ? { row: line.row, cause: made } : [],
    ),
    answered: questions.filter(({ id }) => !interview.isOpen(id)),
    entries,
    columns: columns.map(({ heading, role = "ignore" as const, example }) => ({
      heading,
      role,
      example,
    })),
    notes: notesOf(
      [
        ...(grid.note ? [grid.note] : []),
        ...maker.notes,
        ...(leftOut.length > 0 ? [`These columns are left out: ${leftOut.join(", ")}`] : []),
      ],
      usable,
    ),
  };
}
