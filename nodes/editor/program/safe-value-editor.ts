import { isEnvReference } from "../../../src/common/fields";
import { isBlank, isPlainObject, looseName, looseNumber } from "../../../src/common/loose-values";
import { ZONES } from "../../../src/program/config";
import { findPoint } from "../../../src/maps/register-map";
import { asText, el, notice } from "../dom";
import { selectEditor, type Editor } from "../form/controls";
import { text } from "../strings";
import { pointNames, type WiredDevices } from "./wired-devices";

/** Describes each zone's own safe value, and names the zones that have none for a written point. */
export function zonesSafeValues(
  wired: WiredDevices,
  points: readonly string[],
): { values: string[]; lacking: string[] } {
  const [values, lacking]: [string[], string[]] = [[], []];
  for (const { node, name, map } of wired.zones)
    for (const point of points) {
      const { safe } = node;
      const found = findPoint(map, point);
      const value = isPlainObject(safe) ? (safe[found?.name ?? point] ?? safe[point]) : safe;
      const zone = points.length > 1 ? `${name} ${point}` : name;
      if (looseNumber(value) === undefined && !isEnvReference(value)) lacking.push(zone);
      else values.push(`${zone}: ${asText(value)} ${found?.unit ?? ""}`.trim());
    }
  return { values, lacking };
}

/** Edits `safeValue`: each zone's own, one number for all zones, or none. */
export function safeValueEditor(stored: unknown, wired: WiredDevices): Editor {
  const storedKind = isBlank(stored) ? "none" : (looseName(stored, [ZONES]) ?? "number");
  const kind = selectEditor([ZONES, "number", "none"], storedKind, (choice) =>
    text(`program.safeValue.${choice}`),
  );
  const input = el("input", {
    type: "text",
    value: storedKind === "number" ? asText(stored) : "",
    autocomplete: "off",
    ariaLabel: text("program.safeValue.number"),
  });
  kind.element.ariaLabel = text("program.fields.safeValue.label");
  // The box is also shown when a zone has no safe value. A number that is typed there answers that question.
  input.oninput = () => $(kind.element).val("number");
  const valuesLine = notice("hint");
  const question = notice("warning");
  return {
    element: el("div", {}, el("div", "thermobus-pair", kind.element, input), valuesLine, question),
    input,
    invalidText: text("form.number"),
    value() {
      if (kind.value() === "number") return looseNumber(input.value) ?? input.value;
      return kind.value() === ZONES ? ZONES : "";
    },
    update(config) {
      const [isZones, isNumber] = [kind.value() === ZONES, kind.value() === "number"];
      const { values, lacking } = zonesSafeValues(wired, isZones ? pointNames(config, "point", wired) : []);
      const hasNoZones = isZones && wired.zones.length === 0;
      input.hidden = !isNumber && lacking.length === 0;
      valuesLine.textContent = hasNoZones ? text("program.safeValue.noZones") : values.join(" · ");
      if (lacking.length > 0)
        question.textContent = text("program.safeValue.lacking", { zones: lacking.join(", ") });
      else question.textContent = isNumber && isBlank(input.value) ? text("form.number") : "";
    },
  };
}
