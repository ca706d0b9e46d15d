import { stringify } from "csv-stringify/sync";
import { formatAddress, formatCodes } from "../rows/cells";
import { ROW_KEYS, type Row } from "../rows/row";
import { guardFormula } from "./formula-guard";
import { FILE_FORMAT } from "./sheet";

function cellOf(row: Row, column: keyof Row): string {
  const value = row[column];
  if (value === undefined) return "";
  // In hex, an address can never be taken for a register reference.
  if (column === "address") return formatAddress(row.address);
  if (typeof value === "object") return guardFormula(formatCodes(value));
  return typeof value === "string" ? guardFormula(value) : String(value);
}

/** With a byte-order mark, without which Excel garbles "°C". */
export function exportCsv(rows: readonly Row[]): string {
  const records = rows.map((row) => ROW_KEYS.map((column) => cellOf(row, column)));
  return stringify([ROW_KEYS, ...records], { bom: true, record_delimiter: "windows", quoted_match: ";" });
}

export function exportJson(rows: readonly Row[]): string {
  return `${JSON.stringify({ ...FILE_FORMAT, rows }, undefined, 2)}\n`;
}
