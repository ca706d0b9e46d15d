/**
 * Reads a table in which only spaces separate the cells, as in a paste from a PDF. It needs a header. A line is used
 * only if it is clear which column each word belongs to.
 */
import { VALUE_ROLES, type ColumnRole } from "../report";
import { FITS_ROLE } from "../spellings/cell-checks";
import { isHeader, isIrrelevant, matchHeading } from "../spellings/headings";
import { isEmptyCell } from "../spellings/keywords";
import { linesOf, MAX_TITLE_LINES, type Grid, type GridLine } from "./grid";

const TEXT_ROLES: ColumnRole[] = ["name", "label", "formula", "values", "faults"];
const UNCLEAR = "spaces do not show which column each word belongs to";

const rolesOf = (heading = ""): ColumnRole[] => matchHeading(heading).map(({ role }) => role);

/** Returns true for a header. Single spaces do not show where a heading ends, so then each word must be one. */
function isHeaderLine(words: readonly string[], isAligned: boolean): boolean {
  const roles = words.map((word) => rolesOf(word).join()).filter(Boolean);
  const areHeadings = words.every((word) => rolesOf(word).length > 0 || isIrrelevant(word));
  return isHeader(words) && (isAligned || (areHeadings && new Set(roles).size === roles.length));
}

/** Gives each column one word, and the name the remaining words. Each word must fit its heading. */
function splitWords(words: readonly string[], header: readonly string[], name: number): string[] | undefined {
  const end = words.length - (header.length - name - 1);
  const cells = [...words.slice(0, name), words.slice(name, end).join(" "), ...words.slice(end)];
  const fits = (cell: string, index: number): boolean => {
    const roles = index === name ? [] : rolesOf(header[index]).filter((role) => !TEXT_ROLES.includes(role));
    // In a line with a blank cell, a number after the name may be a part of the name, as in "Alarm 1".
    if (index === name + 1 && /^\d\d?$/.test(cell) && roles.some((role) => VALUE_ROLES.includes(role)))
      return false;
    return roles.length === 0 || isEmptyCell(cell) || roles.some((role) => FITS_ROLE[role](cell));
  };
  return name >= 0 && end > name && cells.every(fits) ? cells : undefined;
}

/** Splits the lines into columns. Returns undefined if there is no header. */
export function readSpaced(texts: readonly string[]): Grid | undefined {
  const lines = linesOf(texts.map((text) => [text]));
  const isAligned = lines.filter(({ cells }) => /\s{2}/.test(cells.join())).length > lines.length / 2;
  const wordsOf = ({ cells }: GridLine): string[] => cells.join().split(isAligned ? /\s{2,}|\t/ : /\s+/);
  const header = lines
    .slice(0, MAX_TITLE_LINES)
    .map(wordsOf)
    .find((words) => isHeaderLine(words, isAligned));
  if (!header) return undefined;
  const name = header.map(rolesOf).findIndex((roles) => roles.includes("name") && !roles.includes("address"));
  const splitLine = (line: GridLine): GridLine => {
    const words = wordsOf(line);
    if (isHeaderLine(words, isAligned) || (isAligned && words.length === header.length))
      return { ...line, cells: words };
    if (!words.some(FITS_ROLE.address)) return line;
    const cells = isAligned || FITS_ROLE.range(words.join(" ")) ? undefined : splitWords(words, header, name);
    if (cells) return { ...line, cells };
    const first = words.slice(0, Math.max(0, name));
    return { ...line, cells: [...first, words.slice(first.length).join(" ")], problem: UNCLEAR };
  };
  return {
    lines: lines.map(splitLine),
    note: "Only spaces separate the columns. Check each name and number",
  };
}
