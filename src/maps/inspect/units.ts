/** Reads a line's unit cell, in which makers may also put a scale or a list of codes. */
import { quote } from "../../common/errors";
import type { Codes } from "../builders";
import { MAX_UNIT_LENGTH } from "../rows/columns";
import type { LineReader } from "./line-reader";
import { parseCodeList, parseEnumeration } from "./spellings/cell-checks";
import { isPowerOfTen, parseNumber, parseQuantity, parseScale, type ScaleCell } from "./spellings/numbers";
import { isKnownUnit } from "./spellings/keywords";
import { mayStateScale } from "./spellings/scale-texts";

export interface UnitCell {
  unit?: string;
  scale?: ScaleCell;
  values?: Codes;
  /** The whole cell, if it may state a scale that is not understood. */
  text?: string;
}

export const SHIFTED_CELLS = "so its cells may have shifted";
export const SCALE_IN_UNIT = "The scale is taken from the unit";

/** Parses a unit with a scale, such as "0.1 °C", "1/10 °C", "°C/10", "V*100" or "°C (0.1)". */
function scaledUnit(cell: string, { isDecimal }: LineReader): UnitCell | undefined {
  const before = /^(?<factor>[x*×]?\s?[\d.,]+(?:\/\d+)?)\s*(?<unit>[^\d.,/].*)$/.exec(cell);
  const after = /^(?<unit>\D+?)\s*\(?(?<factor>[x*×/]?\s?[\d.,]+(?:\/\d+)?)\)?$/.exec(cell);
  const { factor = "", unit = "" } = (before ?? after)?.groups ?? {};
  const scale = isKnownUnit(unit) ? parseScale(factor, isDecimal) : undefined;
  if (!scale || !isPowerOfTen(scale.value)) return undefined;
  const isUnambiguous = scale.value <= 1 || (before !== null && scale.form === "plain");
  return { unit, scale: { value: scale.value, form: isUnambiguous ? "settled" : "starred" } };
}

export function unitOf(reader: LineReader): UnitCell {
  const cell = reader.cell("unit").replace(/^\[(.*)\]$/, "$1");
  // A range such as "10 to 70 °C" gives the unit too.
  if (cell === "") return { unit: parseQuantity(/\d[^\d]*$/.exec(reader.cell("range"))?.[0] ?? "")?.unit };
  const number = parseNumber(cell, reader.isDecimal);
  if (number !== undefined) {
    const cells = reader.source.column("unit")?.cells ?? [];
    const isUsual = number < 1 || cells.filter((other) => other === cell).length > cells.length / 10;
    if (!isUsual || !isPowerOfTen(number)) throw new Error(`its unit is ${quote(cell)}, ${SHIFTED_CELLS}`);
  }
  const scaled =
    number === undefined ? scaledUnit(cell, reader) : { scale: { value: number, form: "settled" as const } };
  if (scaled?.scale && scaled.scale.value !== 1) reader.notes.push(SCALE_IN_UNIT);
  if (scaled) return scaled;
  const values = parseEnumeration(cell);
  if (values) return { values };
  const isOneUnit = !parseCodeList(cell) && cell.length <= MAX_UNIT_LENGTH && !/\p{Cc}/u.test(cell);
  if (mayStateScale(cell) || (isOneUnit && /^[\d.,]+\s?[^\d/]|0[.,]\d/.test(cell)))
    return {
      text: cell,
      unit: isOneUnit ? cell.split(/[\s()×*]+|[\d.,]{2,}|^\d/).find(isKnownUnit) : undefined,
    };
  if (isOneUnit) return { unit: cell };
  reader.leaveOut("unit", cell);
  return {};
}
