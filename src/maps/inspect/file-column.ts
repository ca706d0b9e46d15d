import type { ColumnRole } from "./report";

export interface FileColumn {
  /** The column's position, counted from 0. */
  index: number;
  heading: string;
  /** The cells that are not empty. */
  cells: string[];
  /** A few cells to show to the user. */
  example: string;
  role?: ColumnRole;
  /** The column is filled in where the column of names is not. */
  mayName?: boolean;
  /** The column might change an address, a scale or a limit, and its heading does not settle that. */
  needsQuestion?: boolean;
}

const SAMPLE_CELLS = 300;

/** Returns the fraction of cells that pass the test. A long column is sampled. */
export function fractionOf(cells: readonly string[], test: (cell: string) => unknown): number {
  const sample =
    cells.length > SAMPLE_CELLS
      ? cells.filter((_, index) => index % Math.ceil(cells.length / SAMPLE_CELLS) === 0)
      : cells;
  return sample.length === 0 ? 0 : sample.filter(test).length / sample.length;
}

export const distinctFraction = (cells: readonly string[]): number =>
  new Set(cells).size / Math.max(1, cells.length);

export function isCounter({ cells }: FileColumn): boolean {
  return (
    cells.length > 1 &&
    Number(cells[0]) <= 1 &&
    cells.every((cell, index) => cell === String(Number(cells[0]) + index))
  );
}
