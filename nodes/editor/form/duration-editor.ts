import { isEnvReference, type Field } from "../../../src/common/fields";
import { denoise, looseNumber } from "../../../src/common/loose-values";
import { asText, el } from "../dom";
import { text } from "../strings";
import { selectEditor, type Editor } from "./controls";

const UNIT_MS = { s: 1000, min: 60_000, h: 3_600_000 };
type Unit = keyof typeof UNIT_MS;
const UNITS = Object.keys(UNIT_MS) as Unit[];

/** Returns the largest unit in which the time is a whole number. No time, or 0, is entered in minutes. */
function unitFor(ms: number | undefined): Unit {
  return ms ? (UNITS.findLast((unit) => ms % UNIT_MS[unit] === 0) ?? "s") : "min";
}

function inUnit(ms: number, unit: Unit): string {
  return String(denoise(ms / UNIT_MS[unit]));
}

function limitText(ms: number): string {
  return text(`duration.${unitFor(ms)}`, { count: inUnit(ms, unitFor(ms)) });
}

/** Edits a time that is stored in milliseconds as a number with a unit. Returns undefined if the field is no time. */
export function durationEditor({ control, fallback }: Field<unknown>, stored: unknown): Editor | undefined {
  if (control.kind !== "number" || control.unit !== "ms") return undefined;
  const [storedMs, fallbackMs] = [looseNumber(stored), looseNumber(fallback)];
  const picker = selectEditor(UNITS, unitFor(storedMs ?? fallbackMs), (unit) =>
    text(`duration.${unit}`, { count: "" }).trim(),
  );
  const unit = (): Unit => picker.value() as Unit;
  const input = el("input", {
    type: "text",
    value: storedMs === undefined ? asText(stored) : inUnit(storedMs, unit()),
    autocomplete: "off",
  });
  picker.element.ariaLabel = text("form.timeUnit");
  const variableUnit = el("span", "thermobus-unit", control.unit);
  return {
    element: el("div", "thermobus-pair", input, picker.element, variableUnit),
    input,
    invalidText: text("form.between", { min: limitText(control.min), max: limitText(control.max) }),
    value() {
      const count = looseNumber(input.value);
      return count === undefined ? input.value : Math.round(count * UNIT_MS[unit()]);
    },
    update() {
      // A variable is not converted, so it must hold milliseconds.
      picker.element.hidden = isEnvReference(input.value);
      variableUnit.hidden = !picker.element.hidden;
      input.placeholder = fallbackMs === undefined ? "" : inUnit(fallbackMs, unit());
    },
  };
}
