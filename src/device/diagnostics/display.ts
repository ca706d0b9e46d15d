/** Compares a reading with what the instrument's display shows. The form's check and the replay of files share this. */
import { looseNumber, looseText } from "../../common/loose-values";
import { temperatureScaleOf } from "../../maps/temperature";

export type DisplayVerdict =
  | { kind: "agrees" | "noNumber" | "differs" }
  /** More than one scale fits, as happens near 0. `agrees` says whether the present one is among them. */
  | { kind: "unclear"; agrees: boolean }
  /** The display shows the reading times 10 to this power. */
  | { kind: "scaled"; power: number }
  /** The display shows the same temperature in the other unit. The reading is in `unit`. */
  | { kind: "otherUnit"; unit: "C" | "F" };

/** A temperature moves a little between the read and the look at the display. */
const DRIFT = 0.01;
/** A wrong scale is far off, so more drift does not hide it. */
const DRIFT_WHEN_SCALED = 0.05;
const POWERS = [-4, -3, -2, -1, 1, 2, 3, 4];
const ROUNDING = 1e-9;

/** Reads a display's number, with a point or a comma and perhaps a unit. Returns it with the size of its last digit. */
export function shownNumber(typed: string): { value: number; digit: number; unit?: "C" | "F" } | undefined {
  const [, text = "", letter] =
    /^(.*?)\s*°?\s*([cf])?$/i.exec(looseText(typed.normalize("NFKC")) ?? "") ?? [];
  const value = looseNumber(text);
  const unit = letter?.toUpperCase() as "C" | "F" | undefined;
  return value === undefined
    ? undefined
    : { value, digit: 10 ** -(text.split(/[.,]/)[1]?.length ?? 0), unit };
}

/** `step` is the smallest change that the reading can show. */
export function compareWithDisplay(
  { value, unit, step = 0 }: { value: number; unit?: string; step?: number },
  typed: string,
): DisplayVerdict {
  const shown = shownNumber(typed);
  if (!shown) return { kind: "noNumber" };
  const fits = (candidate: number, drift: number, least = 0): boolean =>
    Math.abs(candidate - shown.value) <=
    Math.max(shown.digit, least, drift * Math.abs(shown.value)) + ROUNDING;
  const verdicts: DisplayVerdict[] = POWERS.filter((power) =>
    fits(value * 10 ** power, DRIFT_WHEN_SCALED),
  ).map((power) => ({ kind: "scaled", power }));
  const isOtherUnit = shown.unit && (temperatureScaleOf(unit) ?? shown.unit) !== shown.unit;
  if (shown.unit && isOtherUnit && fits(value, DRIFT, step)) return { kind: "otherUnit", unit: shown.unit };
  if (fits(value, DRIFT, step))
    return verdicts.length > 0 ? { kind: "unclear", agrees: true } : { kind: "agrees" };
  if (temperatureScaleOf(unit) !== undefined) {
    if (fits(1.8 * value + 32, DRIFT, 1.8 * step)) verdicts.push({ kind: "otherUnit", unit: "C" });
    if (fits((value - 32) / 1.8, DRIFT, step)) verdicts.push({ kind: "otherUnit", unit: "F" });
  }
  return verdicts.length > 1 ? { kind: "unclear", agrees: false } : (verdicts[0] ?? { kind: "differs" });
}
