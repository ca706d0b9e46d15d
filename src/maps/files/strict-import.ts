/**
 * The strict use of the importer, for `maps/parse`. It takes only our own columns, fails at the first bad row, and
 * warns where the importer would ask.
 */
import { messageOf, quote } from "../../common/errors";
import { ambiguityWarnings } from "../inspect/ambiguity-warnings";
import { inspect } from "../inspect/inspect";
import { parseInteger } from "../rows/cells";
import { FORMAT_2_COLUMNS, FORMAT_3_COLUMNS } from "../rows/columns";
import type { MapRow } from "../rows/map-row";
import { readRows, type RawRow } from "../rows/row";
import { resolveAddress, type Addressing } from "./addressing";
import { decodeText } from "./decode";
import { MAX_FILE_BYTES, TOO_LARGE, unrelatedColumns, withoutColumns } from "./sheet";
import { strictTable, type StrictTable } from "./strict-table";

const MAX_LISTED_COLUMNS = 10;

export interface Imported {
  rows: MapRow[];
  /** Says what was left out or assumed. Absent if there is nothing to report. */
  warnings?: string[];
}

/** Detects an "offset" column that only repeats the address, as it does in many tables. */
function offsetIsAddress(rows: readonly RawRow[]): boolean {
  const distances = new Set(
    rows.map(({ address, offset }) => (parseInteger(address) ?? NaN) - (parseInteger(offset) ?? NaN)),
  );
  return (
    distances.size === 1 &&
    !distances.has(NaN) &&
    (distances.has(0) || new Set(rows.map(({ offset }) => offset)).size > 1)
  );
}

/**
 * Reads the rows, and tries again without the columns of format 2 if that fails. A format 1 file may use those
 * column names for something else, and must still open.
 */
function readLeniently(rows: readonly RawRow[], { label }: StrictTable, warnings: string[]): MapRow[] {
  const isAddress = offsetIsAddress(rows);
  if (isAddress) warnings.push('The column "offset" seems to repeat the address, and was left out');
  try {
    return readRows(
      rows.map((row) => withoutColumns(row, isAddress ? ["offset"] : [])),
      label,
    );
  } catch (error) {
    const format2 = FORMAT_2_COLUMNS.filter((column) => rows.some((row) => column in row));
    warnings.push(
      `The columns ${format2.map(quote).join(", ")} were left out, because of ${messageOf(error)}`,
    );
    try {
      return readRows(
        rows.map((row) => withoutColumns(row, format2)),
        label,
      );
    } catch {
      throw error;
    }
  }
}

function warningsOfImporter(bytes: Buffer, addressing: Addressing | undefined, leftOut: string[]): string[] {
  const answers = {
    base: addressing === "reference" ? "reference" : "zero",
    encoding: "windows-1252",
    textScale: "ignore",
  };
  try {
    return ambiguityWarnings(inspect(bytes, answers), leftOut);
  } catch {
    // The rows are valid, so a file that the importer would refuse only has no further warnings.
    return [];
  }
}

/** Reads a CSV or JSON register map in our own columns. Throws an error that names the row and the cause. */
export function importMap(bytes: Buffer, addressing?: Addressing): Imported {
  if (bytes.length > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
  const { text, isGuess } = decodeText(bytes);
  if (text.trim() === "") throw new Error("the file is empty");
  const table = strictTable(text);
  const { label, version } = table;
  if (table.rows.length === 0) throw new Error("the file has no rows");
  const resolved = table.rows.map((row, index) =>
    resolveAddress(row, label(index), version ? "plain" : addressing),
  );
  const unrelated = (version ?? 1) < 3 ? unrelatedColumns(resolved, ["role", "writeAddress"]) : [];
  const raws = resolved.map((row) => withoutColumns(row, unrelated));
  const warnings: string[] = [];
  const rows = (version ?? 1) > 1 ? readRows(raws, label) : readLeniently(raws, table, warnings);
  const leftOut = table.headings.flatMap(([heading, isKnown]) =>
    isKnown && !unrelated.includes(heading) ? [] : heading,
  );
  const ignored = leftOut.slice(0, MAX_LISTED_COLUMNS);
  if (ignored.length > 0)
    warnings.push(`These columns are not known and were left out: ${ignored.map(quote).join(", ")}`);
  // The degree sign needs no warning, because it is the same in all Windows code pages except the East Asian ones.
  if (isGuess && /[^\0-\x7f°]/.test(text))
    warnings.push("The file is not Unicode and was read as Windows-1252: check names and units");
  const ofFormat3 = FORMAT_3_COLUMNS.filter((column) => leftOut.includes(column));
  warnings.push(...warningsOfImporter(bytes, addressing, ofFormat3));
  return warnings.length > 0 ? { rows, warnings } : { rows };
}
