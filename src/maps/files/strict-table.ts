/** Finds the table for `maps/parse`. The importer splits the text, and whatever it would have to guess is an error. */
import { messageOf, quote } from "../../common/errors";
import { isPlainObject, looseText } from "../../common/loose-values";
import { splitStrictly } from "../inspect/sources/delimited";
import { MAX_TITLE_LINES } from "../inspect/sources/grid";
import type { MapColumn } from "../rows/columns";
import { MAX_ROWS, type RawRow } from "../rows/row";
import { columnOf, columnsForHeadings, isOurJson, parseJson, rawRowOf } from "./sheet";

const DELIMITERS = [",", ";", "\t", "|"];
const DOTTED_THOUSANDS = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;
const TOO_MANY_ROWS = `the file has more than ${MAX_ROWS} rows`;

/** A file's rows before their cells are checked. */
export interface StrictTable {
  rows: RawRow[];
  /** Names a row in an error. */
  label: (index: number) => string;
  /** Each heading, and whether it is one of our columns. */
  headings: [heading: string, isKnown: boolean][];
  /** The format version. Only our own JSON export has one, and its addresses are known to be zero-based. */
  version?: number;
}

function readHeadings(
  texts: readonly string[],
  refuse: (repeated: string) => string,
): (MapColumn | undefined)[] {
  const columns = columnsForHeadings(texts);
  const repeated = columns.find((column, at) => column && columns.indexOf(column) < at);
  if (repeated) throw new Error(refuse(repeated));
  return columns;
}

function findHeader(lines: readonly string[]): { index: number; delimiter: string } {
  for (const [index, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    const delimiter = DELIMITERS.find((candidate) => {
      const columns = line.replaceAll('"', "").split(candidate).map(columnOf);
      return columns.includes("name") && columns.includes("address");
    });
    if (delimiter) return { index, delimiter };
  }
  throw new Error('no header row was found. The file needs one with the columns "name" and "address"');
}

function csvTable(text: string): StrictTable {
  const lines = text.split(/\r*\n|\r/);
  const { index, delimiter } = findHeader(lines);
  let records: ReturnType<typeof splitStrictly>;
  try {
    // Title lines are blanked, so that the parser's line numbers match the file.
    records = splitStrictly(lines.fill("", 0, index), delimiter);
  } catch (error) {
    const { lines: at = index + 1 } = error as { lines?: number };
    throw new Error(`row ${at}: its quotes do not pair up (${messageOf(error).slice(0, 120)})`, {
      cause: error,
    });
  }
  const [{ cells: headings } = { cells: [] }, ...body] = records.filter(({ cells }) => cells.some(Boolean));
  if (body.length > MAX_ROWS) throw new Error(TOO_MANY_ROWS);
  const columns = readHeadings(
    headings,
    (column) => `row ${index + 1}: the column "${column}" is there twice`,
  );
  const label = (at: number): string => `row ${body[at]?.lastLine ?? 0}`;
  const rows = body.map(({ cells }, at) => {
    const row = rawRowOf(columns, cells);
    // Semicolons mark a locale with decimal commas, where a dot may group thousands.
    for (const [column, cell] of delimiter === ";" ? Object.entries(row) : [])
      if (/^(scale|min|max)$/.test(column) && DOTTED_THOUSANDS.test(looseText(cell) ?? ""))
        throw new Error(
          `${label(at)}: ${column} ${quote(cell)} could hold a decimal point or a thousands separator. Write it without`,
        );
    if (cells.slice(headings.length).some(Boolean))
      throw new Error(
        `${label(at)}: it has more cells than the header. Put quotes around a cell that holds "${delimiter}"`,
      );
    return row;
  });
  return {
    rows,
    label,
    headings: headings.flatMap((heading, at) => (heading ? [[heading, !!columns[at]]] : [])),
  };
}

/** Reads a JSON list of rows, or an object that has the list in `rows` or, as a node in a flow does, in `map`. */
function jsonTable(text: string): StrictTable {
  const content = parseJson(text);
  const wrapper = isPlainObject(content) ? content : {};
  const version = isOurJson(content) ? Number(wrapper.version) || 1 : undefined;
  const list = wrapper.rows ?? wrapper.map ?? content;
  if (!Array.isArray(list))
    throw new Error('the JSON must be a list of rows, or an object with such a list in "rows"');
  if (list.length > MAX_ROWS) throw new Error(TOO_MANY_ROWS);
  const label = (index: number): string => `row ${index + 1}`;
  const headings = new Map<string, boolean>();
  const rows = list.map((item: unknown, index) => {
    if (!isPlainObject(item))
      throw new Error(`${label(index)}: it must be an object with a name and an address`);
    const keys = Object.keys(item);
    const columns = readHeadings(keys, (column) => `${label(index)}: "${column}" is there twice`);
    for (const [at, key] of keys.entries()) headings.set(key, headings.get(key) !== false && !!columns[at]);
    return rawRowOf(columns, Object.values(item));
  });
  return { rows, label, headings: [...headings], version };
}

export function strictTable(text: string): StrictTable {
  return /^\s*(\{|\[\s*[{\]])/.test(text) ? jsonTable(text) : csvTable(text);
}
