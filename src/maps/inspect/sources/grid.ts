import type { SheetLine } from "../../../workbook/cells";

export interface GridLine extends SheetLine {
  /** The title of the line's section, for formats such as JSON that have no title lines. */
  section?: string;
  /** The reason why the line's cells cannot be used. */
  problem?: string;
}

/** A file of any format, as lines of cells. Blank lines are left out. */
export interface Grid {
  lines: GridLine[];
  /** The headings, for formats such as JSON that have no header line. */
  header?: string[];
  /** The name of the workbook's sheet. */
  title?: string;
  /** Whether a dot in a number is a decimal point. `likely` means that it is, unless the file shows otherwise. */
  decimalPoint?: "always" | "likely";
  isOurs?: boolean;
  note?: string;
}

export class NoTable extends Error {
  override message = "no table was found: the text has no columns with names and addresses";
}

export const MAX_LINES = 20_000;
export const MAX_COLUMNS = 200;
export const MAX_TITLE_LINES = 50;

/** Trims the cells and leaves out the blank lines. */
export function filledLines<Line extends GridLine>(all: readonly Line[]): Line[] {
  const lines = all.filter(({ cells }) => cells.some((cell) => cell.trim()));
  if (lines.length > MAX_LINES) throw new Error(`the file has more than ${MAX_LINES} lines`);
  return lines.map((line) => ({ ...line, cells: line.cells.map((cell) => cell.trim()) }));
}

export function linesOf(records: readonly string[][]): GridLine[] {
  return filledLines(records.map((cells, index) => ({ row: index + 1, cells })));
}
