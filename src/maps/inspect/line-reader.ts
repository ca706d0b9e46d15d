/** Gives access to the cells of a maker's table by the role of their column. */
import { quote } from "../../common/errors";
import { groupBy } from "../../common/group-by";
import type { BodyLine } from "./body";
import type { ImportQuestions } from "./import-questions";
import { VALUE_ROLES, type ColumnRole } from "./report";
import type { FileColumn } from "./file-column";
import type { Grid } from "./sources/grid";
import { decimalMarksIn, type IsDecimal } from "./spellings/numbers";
import { isEmptyCell } from "./spellings/keywords";

/** The lines and columns of the file that is being imported. */
export class SourceTable {
  private readonly byRole: Map<ColumnRole | undefined, FileColumn[]>;
  private readonly marks: Set<string>;
  /** The values that only a workbook's number cells have. Their dot is a decimal point, whatever the text cells use. */
  private readonly numbers = new Set<string>();

  constructor(
    readonly lines: readonly BodyLine[],
    readonly columns: readonly FileColumn[],
    private readonly decimalPoint: Grid["decimalPoint"],
  ) {
    this.byRole = groupBy(columns.map((column) => [column.role, column]));
    const texts: string[] = [];
    for (const { index } of VALUE_ROLES.flatMap((role) => this.column(role) ?? []).concat(
      this.column("unit") ?? [],
    ))
      for (const { cells, isNumber, problem } of lines)
        if (isNumber?.[index]) this.numbers.add(/[\d.]+/.exec(cells[index] ?? "")?.[0] ?? "");
        else if (!problem && columns[index]?.role !== "unit") texts.push(cells[index] ?? "");
    for (const text of texts) for (const digits of text.match(/[\d.]+/g) ?? []) this.numbers.delete(digits);
    this.marks = new Set(texts.flatMap(decimalMarksIn));
  }

  column(role: ColumnRole): FileColumn | undefined {
    return this.byRole.get(role)?.[0];
  }

  /** Returns the line's cell for a role. A placeholder such as "-" or "n/a" is returned as blank. */
  cell({ cells }: BodyLine, role: ColumnRole): string {
    return (
      this.byRole
        .get(role)
        ?.map(({ index }) => cells[index] ?? "")
        .find((cell) => !isEmptyCell(cell)) ?? ""
    );
  }

  /** Says whether the separator is the file's decimal mark. Undefined if the file does not show that. */
  isDecimalMark(separator: string, cell: string): boolean | undefined {
    if (separator === "." && (this.decimalPoint === "always" || this.numbers.has(cell.replace(/^-/, ""))))
      return true;
    if (this.marks.size === 1) return this.marks.has(separator);
    return separator === "." && this.decimalPoint && this.marks.size === 0 ? true : undefined;
  }
}

/** Reads the cells of one line while its row is built, and collects the notes about that line. */
export class LineReader {
  readonly notes: string[] = [];
  /** For a row with no scale of its own: the line's text that may state one. */
  remark: string | undefined;

  constructor(
    readonly source: SourceTable,
    readonly line: BodyLine,
    readonly importQuestions: ImportQuestions,
  ) {}

  cell(role: ColumnRole): string {
    return this.source.cell(this.line, role);
  }

  /** Parses the cell for a role. Returns undefined for a blank cell, and throws for one that is not understood. */
  parsed<T>(role: ColumnRole, parse: (cell: string, isDecimal: IsDecimal) => T | undefined): T | undefined {
    const cell = this.cell(role);
    const value = cell === "" ? undefined : parse(cell, this.isDecimal);
    if (cell !== "" && value === undefined) throw new Error(`its ${role} ${quote(cell)} is not understood`);
    return value;
  }

  /** Asks whether the row may do without a cell that is not understood. Throws if the user says that it may not. */
  leaveOut(topic: string, example: string): void {
    const text = `A cell for the ${topic}, such as ${quote(example)}, is not understood. Keep its row without it?`;
    const question = { id: `unclear:${topic}`, text, example, choices: ["without", "skip"] };
    if (this.importQuestions.pick(question) === "skip")
      throw new Error(`the cell for its ${topic}, ${quote(example)}, is not understood`);
    this.notes.push(`The cell for the ${topic} is not understood, and is left out`);
  }

  readonly isDecimal: IsDecimal = (separator, cell) =>
    this.source.isDecimalMark(separator, cell) ??
    (this.importQuestions.choose(
      "decimalMark",
      `Which is the decimal mark? ${quote(cell)} can be read in two ways`,
      cell,
    ) ===
      "point") ===
      (separator === ".");
}
