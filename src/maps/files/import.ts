import { quote } from "../../errors";
import { readRows, type Row } from "../rows/row";
import { resolveAddress, type Addressing } from "./addressing";
import { readCsv } from "./csv";
import { decodeText } from "./decode";
import { readJson } from "./json";

export const LARGEST_FILE = 1024 * 1024;
export const TOO_LARGE = "the file is larger than 1 MB";
const MOST_NAMED_COLUMNS = 10;

export interface Imported {
  rows: Row[];
  /** What was left out or assumed; absent if nothing was. */
  warnings?: string[];
}

/** Reads a CSV or JSON register map. Throws an error that names the row and the cause. */
export function importMap(bytes: Buffer, addressing?: Addressing): Imported {
  if (bytes.length > LARGEST_FILE) throw new Error(TOO_LARGE);
  const { text, isGuess } = decodeText(bytes);
  if (text.trim() === "") throw new Error("the file is empty");
  const sheet = /^\s*(\{|\[\s*[{\]])/.test(text) ? readJson(text) : readCsv(text);
  if (sheet.rows.length === 0) throw new Error("the file has no rows");
  const resolved = sheet.rows.map((row, index) =>
    resolveAddress(row, sheet.label(index), sheet.isOurs ? "plain" : addressing),
  );
  const rows = readRows(resolved, sheet.label);

  const warnings: string[] = [];
  const ignored = sheet.ignoredColumns.slice(0, MOST_NAMED_COLUMNS);
  if (ignored.length > 0)
    warnings.push(`These columns are not known and were left out: ${ignored.map(quote).join(", ")}`);
  // The degree sign is the same in all the Windows code pages but the East Asian ones; letters are not.
  if (isGuess && /[^\0-\x7f°]/.test(text))
    warnings.push("The file is not Unicode and was read as Windows-1252: check names and units");
  return warnings.length > 0 ? { rows, warnings } : { rows };
}
