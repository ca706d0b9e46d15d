/** What a sheet's cells become. */

export interface SheetLine {
  /** The row number that a spreadsheet shows. */
  row: number;
  cells: string[];
  /** By column: the cell holds a number, and not a text. */
  isNumber?: boolean[];
  /** By column: the row in which a merged cell begins, if that is a row above. */
  mergedFrom?: number[];
}

/** These texts stand for cells that have no usable value. */
export const DATE_CELL = "(a date)";
export const NO_RESULT_CELL = "(a formula with no result)";
