/** A line's unit, where makers also put a scale or a list of codes. */
import { quote } from "../../errors";
import type { Codes } from "../builders";
import { LONGEST_UNIT } from "../rows/columns";
import type { LineReading } from "./reading";
import { parseCodeList, parseEnumeration } from "./spellings/fits";
import { isPowerOfTen, parseNumber, parseScale, type ScaleCell } from "./spellings/numbers";
import { isKnownUnit } from "./spellings/words";

export interface UnitCell {
  unit?: string;
  scale?: ScaleCell;
  values?: Codes;
}

export const SLIPPED = "so its cells may have slipped";
export const SCALE_IN_UNIT = "The scale is taken from the unit";
const HOLDS_SCALE =
  /(?<![\p{L}\d])(0[.,]\d|10+(?!\d))|[x*×/]\s?10|\p{L}\s?0[.,]\d|tenth|hundredth|zehntel|hundertstel/iu;

/** "0.1 °C", "1/10 °C", "°C/10", "V*100" or "°C (0.1)". */
function scaledUnit(cell: string, { isDecimal }: LineReading): UnitCell | undefined {
  const before = /^(?<factor>[x*×]?\s?[\d.,]+(?:\/\d+)?)\s*(?<unit>[^\d.,/].*)$/.exec(cell);
  const after = /^(?<unit>\D+?)\s*\(?(?<factor>[x*×/]?\s?[\d.,]+(?:\/\d+)?)\)?$/.exec(cell);
  const { factor = "", unit = "" } = (before ?? after)?.groups ?? {};
  const scale = isKnownUnit(unit) ? parseScale(factor, isDecimal) : undefined;
  if (!scale || !isPowerOfTen(scale.value)) return undefined;
  const isClear = scale.value <= 1 || (before !== null && scale.form === "plain");
  return { unit, scale: { value: scale.value, form: isClear ? "settled" : "starred" } };
}

export function unitOf(reading: LineReading): UnitCell {
  const cell = reading.cell("unit").replace(/^\[(.*)\]$/, "$1");
  if (cell === "") return {};
  const number = parseNumber(cell, reading.isDecimal);
  if (number !== undefined) {
    const cells = reading.table.column("unit")?.cells ?? [];
    const isUsual = number < 1 || cells.filter((other) => other === cell).length > cells.length / 10;
    if (!isUsual || !isPowerOfTen(number)) throw new Error(`its unit is ${quote(cell)}, ${SLIPPED}`);
  }
  const scaled =
    number === undefined ? scaledUnit(cell, reading) : { scale: { value: number, form: "settled" as const } };
  if (scaled?.scale && scaled.scale.value !== 1) reading.notes.push(SCALE_IN_UNIT);
  if (scaled) return scaled;
  const values = parseEnumeration(cell);
  if (values) return { values };
  if (parseCodeList(cell) || cell.length > LONGEST_UNIT || /\p{Cc}/u.test(cell)) {
    reading.notes.push("What stands for the unit is no unit, and is left out");
    return {};
  }
  if (HOLDS_SCALE.test(cell) || /^\d+\s?[^\d/]/.test(cell))
    throw new Error(`its unit ${quote(cell)} seems to hold a scale that is not understood`);
  return { unit: cell };
}
