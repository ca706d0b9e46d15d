/** Defines our own map files: their format, their limits and their columns. */
import { messageOf, quote } from "../../common/errors";
import { isBlank, isPlainObject } from "../../common/loose-values";
import { COLUMNS, FORMAT_2_COLUMNS, FORMAT_3_COLUMNS, formatOf, type MapColumn } from "../rows/columns";
import { readRows, type RawRow } from "../rows/row";

export const FILE_FORMAT = { format: "thermobus-map", version: 3 } as const;
export const MAX_FILE_BYTES = 1024 * 1024;
export const TOO_LARGE = "the file is larger than 1 MB";

/** A table with one of these columns must be in our own format. */
const ONLY_OURS: readonly MapColumn[] = ["decimalsFrom", "faultIf", "writeCodes"];

const BY_HEADING = new Map<string, MapColumn>([
  ...COLUMNS.filter((column) => formatOf(column) < 3 || ONLY_OURS.includes(column)).map(
    (column): [string, MapColumn] => [column.toLowerCase(), column],
  ),
  ["addr", "address"],
  ["datatype", "type"],
  ["units", "unit"],
  ["factor", "scale"],
  ["minimum", "min"],
  ["maximum", "max"],
  ["writable", "write"],
  ["access", "write"],
]);

/**
 * Finds the column for a heading. Case and separators are ignored, so "Word order" is `wordOrder`. Some columns of
 * format 3 must be spelled exactly, because an older file can have a "Write address" that was always left out.
 */
export function columnOf(heading: string): MapColumn | undefined {
  return (
    FORMAT_3_COLUMNS.find((column) => column === heading.trim()) ??
    BY_HEADING.get(heading.toLowerCase().replace(/[\s_\u200b-]/g, ""))
  );
}

/** Finds the column for each heading. A repeated column of a later format is left out, so that older files open. */
export function columnsForHeadings(headings: readonly string[]): (MapColumn | undefined)[] {
  const columns = headings.map(columnOf);
  const isRepeated = (column: MapColumn): boolean => columns.indexOf(column) !== columns.lastIndexOf(column);
  return columns.map((column) => (column && formatOf(column) > 1 && isRepeated(column) ? undefined : column));
}

/** Returns true for a heading that no maker's table has. */
export function isOnlyOurs(heading: string): boolean {
  return ONLY_OURS.some((column) => column === columnOf(heading));
}

export function rawRowOf(columns: readonly (MapColumn | undefined)[], cells: readonly unknown[]): RawRow {
  return Object.fromEntries(cells.flatMap((cell, index) => (columns[index] ? [[columns[index], cell]] : [])));
}

export function withoutColumns(row: RawRow, columns: readonly string[]): RawRow {
  return Object.fromEntries(Object.entries(row).filter(([key]) => !columns.includes(key)));
}

/**
 * Finds which of the candidates, all columns of format 3, an older file uses for something else. Such a column is
 * blank, or causes an error that the rows do not have without it.
 */
export function unrelatedColumns(rows: readonly RawRow[], candidates: readonly MapColumn[]): string[] {
  const errorWithout = (columns: readonly string[]): string | undefined => {
    try {
      readRows(rows.map((row) => withoutColumns(row, columns)));
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  };
  const present = candidates.filter((column) => rows.some((row) => column in row));
  const blank = present.filter((column) => rows.every((row) => isBlank(row[column])));
  if (present.length === 0 || !errorWithout([])) return blank;
  return present.filter(
    (column) =>
      blank.includes(column) ||
      // An error in a column of format 2 can hide the candidate's error.
      [[], FORMAT_2_COLUMNS].some((hidden) => {
        const error = errorWithout([...hidden, ...present.filter((other) => other !== column)]);
        return error !== undefined && error !== errorWithout([...hidden, ...present]);
      }),
  );
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`the file is not valid JSON: ${messageOf(error)}`, { cause: error });
  }
}

/** Returns true for a map that Thermobus exported. Throws if its format version is newer than this release. */
export function isOurJson(content: unknown): boolean {
  if (!isPlainObject(content) || content.format !== FILE_FORMAT.format) return false;
  if (Number(content.version) > FILE_FORMAT.version)
    throw new Error(`the file has format version ${quote(content.version)}. Update Thermobus to open it`);
  return true;
}
