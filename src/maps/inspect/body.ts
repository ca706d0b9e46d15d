/** Separates a grid's data lines from its header, titles and comments. */
import type { Table } from "../../protocol/request";
import { BadAnswer } from "./import-questions";
import type { Corrections } from "./report";
import { MAX_COLUMNS, MAX_TITLE_LINES, type Grid, type GridLine } from "./sources/grid";
import { parseAddress } from "./spellings/addresses";
import { isHeader } from "./spellings/headings";
import { isErrorCell, normalised, parseTableName, tableOfSection } from "./spellings/keywords";

export interface BodyLine extends GridLine {
  /** The Modbus table that the title above this line names. */
  table?: Table;
  /** The last line above that holds one text and no row. */
  title?: string;
}

export interface TableBody {
  /** The heading of each column. It is blank if the file has none. */
  headings: string[];
  lines: BodyLine[];
  /** The lines that hold one text and no row: titles, comments and footnotes. */
  titles: string[];
}

const filledCells = ({ cells }: GridLine): string[] => cells.filter(Boolean);
export const hasAddress = (line: GridLine): boolean =>
  filledCells(line).length > 1 && line.cells.some(parseAddress);
const isComment = (line: GridLine): boolean =>
  /^(#|\/\/|;|sep=)/.test(filledCells(line)[0] ?? "") && !hasAddress(line) && !line.cells.some(isErrorCell);
const hasSameCells = (a: GridLine, b: GridLine): boolean =>
  (a.cells.length > b.cells.length ? a : b).cells.every(
    (_, at) => normalised(a.cells[at] ?? "") === normalised(b.cells[at] ?? ""),
  );

function headerOf(lines: readonly GridLine[]): GridLine | undefined {
  const known = lines.slice(0, MAX_TITLE_LINES).find(({ cells }) => isHeader(cells));
  if (known) return known;
  // If no heading is known, as in another language, the header is the last line before the first data line.
  const first = lines.findIndex(hasAddress);
  const before = lines
    .slice(0, Math.max(0, first))
    .findLast((line) => filledCells(line).length > 1 && !isComment(line));
  return before && 2 * filledCells(before).length > filledCells(lines[first] ?? before).length
    ? before
    : undefined;
}

/** Finds a second header line, such as "Min" and "Max" under "Limits", or "Dec" and "Hex" under "Address". */
function subheadingsOf(header: GridLine | undefined, lines: readonly GridLine[]): GridLine | undefined {
  const next = header && lines.find(({ row }) => row === header.row + 1);
  const cells = next?.cells.filter((cell, index) => cell && cell !== header?.cells[index]) ?? [];
  return cells.length > 1 &&
    cells.every((cell) => /^(min|max|dec|dez|hex|low|high|最[小大]值?)\.?$/i.test(cell))
    ? next
    : undefined;
}

export function bodyOf(grid: Grid): TableBody {
  const header = grid.header ? { row: 0, cells: grid.header } : headerOf(grid.lines);
  const below = grid.header ? undefined : subheadingsOf(header, grid.lines);
  const lines: BodyLine[] = [];
  let table = tableOfSection(grid.title ?? "");
  let title: string | undefined;
  let otherHeader: GridLine | undefined;
  for (const line of grid.lines.filter((each) => each !== below)) {
    const isAbove = header !== undefined && line.row < header.row;
    const named =
      !grid.header && filledCells(line).length === 1 && !/^\s*(0x)?\d{3}/.test(filledCells(line).join())
        ? tableOfSection(filledCells(line).join())
        : undefined;
    if (filledCells(line).length === 1) [title] = filledCells(line);
    if (grid.header)
      lines.push({
        ...line,
        table: parseTableName(line.section ?? "") ?? tableOfSection(line.section ?? ""),
      });
    else if (header && hasSameCells(line, header)) otherHeader = undefined;
    else if (named) table = named;
    else if (isComment(line) || (isAbove && !hasAddress(line))) continue;
    else if (isAbove) lines.push({ ...line, problem: "it is above the header" });
    else if (!hasAddress(line) && isHeader(line.cells)) otherHeader = line;
    else if (otherHeader)
      lines.push({
        ...line,
        problem: `it is under other headings, in row ${otherHeader.row}. Paste that part by itself`,
      });
    else {
      // A title that names no Modbus table ends the section of the previous title.
      if (filledCells(line).length === 1) table = tableOfSection(grid.title ?? "");
      lines.push({ ...line, table, title });
    }
  }
  const headings = columnHeadings(lines, header, grid.title !== undefined);
  const titles = grid.lines.map(filledCells).flatMap((cells) => (cells.length === 1 ? cells : []));
  return { headings: headings.map((heading, index) => below?.cells[index] || heading), lines, titles };
}

/** Applies the user's corrections. The user has seen a corrected line's cells, so they count as being in their columns. */
export function corrected(body: TableBody, corrections: Corrections): TableBody {
  const { headings, lines } = body;
  const unknown = Object.keys(corrections).find((row) => !lines.some((line) => String(line.row) === row));
  if (unknown) throw new BadAnswer(`the table has no row ${unknown} to correct`);
  const correct = (line: BodyLine): BodyLine => {
    const given = corrections[line.row];
    const cellAt = (_: string, index: number): string =>
      (given?.[index + 1] ?? line.cells[index] ?? "").trim();
    return given ? { ...line, cells: headings.map(cellAt), problem: undefined, mergedFrom: undefined } : line;
  };
  return { ...body, lines: lines.map(correct) };
}

/**
 * Returns the heading of each column. Cells beyond the header count as columns in a workbook, or if most lines have them. Otherwise
 * those lines are marked as having shifted cells.
 */
function columnHeadings(lines: BodyLine[], header: GridLine | undefined, isWorkbook: boolean): string[] {
  const rows = lines.filter((line) => !line.problem && hasAddress(line));
  const widths = rows.map(({ cells }) => cells.findLastIndex(Boolean) + 1).sort((a, b) => a - b);
  const width =
    header && !isWorkbook
      ? Math.max(header.cells.length, widths[widths.length >> 1] ?? 0)
      : Math.max(header?.cells.length ?? 0, widths.at(-1) ?? 0);
  const used = Math.max(widths.at(-1) ?? 0, (header?.cells.findLastIndex(Boolean) ?? 0) + 1);
  if (Math.min(width, used) > MAX_COLUMNS) throw new Error(`the file has more than ${MAX_COLUMNS} columns`);
  for (const line of rows)
    if (line.cells.slice(width).some(Boolean))
      line.problem =
        "it has more cells than the header, so some have shifted. A cell that holds the separator needs quotes";
  return Array.from({ length: Math.min(width, used) }, (_, index) => header?.cells[index] ?? "");
}
