/** Reads the cells of a sheet as a spreadsheet shows them. A cell that has no usable value gets a text that says so. */
import { denoise } from "../common/loose-values";
import { readXml, type XmlElement } from "./archive";
import { DATE_CELL, NO_RESULT_CELL, type SheetLine } from "./cells";
import { format, isDateFormat, isPercentFormat } from "./libraries";

/** Reading stops after one line too many. Columns past the limit become one. Too many cells are an error. */
export type SheetLimits = Record<"lines" | "columns" | "cells", number>;

/** What the cells of all sheets refer to: the shared strings, and the number format of each style. */
export interface Shared {
  strings: string[];
  formats: (string | undefined)[];
  /** The writer has not calculated the formulas. Such a writer stores 0 for each result. */
  isUncalculated: boolean;
}

/** Returns the text of a string. The phonetic guide that Japanese text can have is left out. */
export function textIn({ name, text, children }: XmlElement): string {
  if (name !== "t") return name === "rPh" ? "" : children.map(textIn).join("");
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** Formats a number, but keeps any digits that the format would hide: a scale of 0.015 must not become 0.02. */
function numberText(value: number, pattern: string | undefined): string {
  if (!pattern) return String(denoise(value));
  if (isDateFormat(pattern)) return DATE_CELL;
  const percent = isPercentFormat(pattern) ? "%" : "";
  const exact = denoise(percent ? 100 * value : value);
  // Groups of three digits are dropped, since they can be read in two ways.
  const shown = format(pattern, value, { throws: false }).replace(/(?<=\d)(,(?=\d{3})|\.000(?!\d))/g, "");
  const isExact =
    Number(/-?[\d.]+/.exec(shown)?.[0]) === exact ||
    shown.replace(pattern.includes('"."') ? "." : "", "").endsWith(String(exact));
  return isExact ? shown.trim() : `${exact}${percent}`;
}

function cellText(cell: XmlElement, { strings, formats, isUncalculated }: Shared): string {
  const { t: type = "n", s: style = 0 } = cell.attributes;
  const value = cell.children.find(({ name }) => name === "v")?.text;
  if (type === "inlineStr") return textIn(cell);
  const isBlank = value === undefined || (type !== "str" && !value.trim());
  const hasNoResult = isBlank || (isUncalculated && value === "0");
  if (hasNoResult && cell.children.some(({ name }) => name === "f")) return NO_RESULT_CELL;
  if (isBlank) return "";
  if (type === "s") return strings[Number(value)] ?? "#REF!";
  if (type === "b" || type === "d") return type === "b" ? String(value === "1") : DATE_CELL;
  return type === "n" && isFinite(Number(value)) ? numberText(Number(value), formats[Number(style)]) : value;
}

/** Converts a position such as "C7" to a column, counted from 0, and a row number. */
function positionOf(reference = ""): [column: number, row: number] | undefined {
  const [, letters, row] = /^([A-Z]+)(\d+)$/.exec(reference) ?? [];
  const column =
    Array.from(letters ?? "").reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1;
  return letters ? [column, Number(row)] : undefined;
}

/** Copies the value of a merged cell into all its rows. */
function fillDown(lines: Map<number, SheetLine>, range: string, limits: SheetLimits): void {
  const [[column, first] = [0, 0], [, last] = [0, 0]] = range.split(":").map(positionOf);
  const top = lines.get(first);
  for (let row = first + 1; top?.cells[column] && row <= Math.min(last, first + limits.lines); row++) {
    const line = lines.get(row);
    if (!line) continue;
    line.cells[column] = top.cells[column];
    (line.mergedFrom ??= [])[column] = first;
    (line.isNumber ??= [])[column] = top.isNumber?.[column] === true;
  }
}

/** Returns the lines that are not blank. */
export function readWorksheet(file: Uint8Array, shared: Shared, limits: SheetLimits): SheetLine[] {
  const lines = new Map<number, SheetLine>();
  let [column, row, filled] = [0, 0, 0];
  let rowElement: XmlElement | undefined;
  readXml(file, ["c", "mergeCell"], (cell) => {
    if (cell.name === "mergeCell") {
      fillDown(lines, cell.attributes.ref ?? "", limits);
      return true;
    }
    if (cell.parent !== rowElement) [column, row] = [-1, Number(cell.parent?.attributes.r) || row + 1];
    rowElement = cell.parent;
    [column, row] = positionOf(cell.attributes.r) ?? [column + 1, row];
    const text = cellText(cell, shared).normalize("NFC");
    if (!text.trim()) return true;
    if (++filled > limits.cells)
      throw new Error(`the sheet has more than ${limits.cells} cells. Paste the part that you need`);
    const line = lines.get(row) ?? { row, cells: [] };
    const at = Math.min(column, limits.columns);
    while (line.cells.length < at) line.cells.push("");
    line.cells[at] = text;
    (line.isNumber ??= [])[at] = (cell.attributes.t ?? "n") === "n";
    return lines.set(row, line).size <= limits.lines;
  });
  return [...lines.values()];
}
