/** The cells of a device's row in the protection table. */
import type { RawConfig } from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import { LIMIT_KINDS } from "../../../src/device/watch/limits";
import type { NamedPoint } from "../../../src/maps/point";
import { LimitsEditor } from "../device/limits-editor";
import { OperateEditor } from "../device/operate-editor";
import { labelOfPoint, labelOfPoints } from "../device/point-label";
import { PointValuesEditor } from "../device/point-values-editor";
import { WatchEditor } from "../device/watch-editor";
import { asText, el } from "../dom";
import { text } from "../strings";
import type { DeviceDraft } from "./cell-draft";

function entry(
  label: string,
  name: string,
  value: unknown,
  point: NamedPoint | undefined,
  typed: (text: string) => void,
): HTMLElement {
  const input = el("input", { type: "text", value: asText(value), autocomplete: "off", ariaLabel: name });
  input.oninput = () => typed(input.value);
  return el(
    "label",
    "thermobus-setting",
    el("span", {}, label),
    input,
    el("span", "thermobus-unit", point?.unit),
  );
}

/** Such as "Temperature: below 5". */
function ruleText({ model, protection }: DeviceDraft, rule: RawConfig): string {
  const parts = [...LIMIT_KINDS, "of", "delay"]
    .filter((key) => !isBlank(rule[key]))
    .map((key) => `${text(`watch.${key}`)} ${asText(rule[key])}`);
  if (LIMIT_KINDS.every((key) => isBlank(rule[key])))
    parts.unshift(text(`watch.states.${asText(rule.is) === "false" ? "false" : "true"}`));
  return `${labelOfPoints(protection.map, model.type, rule.point)}: ${parts.join(" ")}`;
}

function tripCell(device: DeviceDraft): HTMLElement[] {
  const { name, model, protection } = device;
  const { measured, map, trippingRules } = protection;
  let rule = protection.limitRule;
  const others = trippingRules
    .filter((each) => each !== rule)
    .map((each) => el("div", {}, ruleText(device, each)));
  if (measured.length === 0) return others;
  const point = labelOfPoints(
    map,
    model.type,
    measured.map((each) => each.name),
  );
  const limit = entry(
    text("protection.above", { point }),
    `${name}: ${text("protection.tripLimit")}`,
    rule?.above,
    measured[0],
    (typed) => {
      rule = protection.setTripLimit(typed, rule);
    },
  );
  const delay = rule?.delay
    ? [el("div", "thermobus-hint", `${text("watch.delay")} ${asText(rule.delay)}`)]
    : [];
  return [limit, ...delay, ...others];
}

function safeCell({ name, model, protection }: DeviceDraft): HTMLElement[] {
  const { setpoint, safeValues, map } = protection;
  const labelOf = (point: string): string => labelOfPoint(map, model.type, point);
  const others = Object.entries(safeValues)
    .filter(([point]) => point !== setpoint?.name)
    .map(([point, value]) => el("div", {}, `${labelOf(point)}: ${asText(value)}`));
  if (!setpoint?.read)
    return others.length > 0 ? others : [el("div", "thermobus-hint", text("protection.nothingWritten"))];
  const safe = entry(
    labelOf(setpoint.name),
    `${name}: ${text("safe.value")}`,
    safeValues[setpoint.name],
    setpoint,
    (typed) => protection.setSafeValue(setpoint.name, typed),
  );
  return [safe, ...others];
}

function operateCell({ name, model, protection }: DeviceDraft): HTMLElement[] {
  const { setpoint, operable, map } = protection;
  const labelOf = (point: string): string => labelOfPoint(map, model.type, point);
  const others = operable
    .filter((point) => point !== setpoint?.name)
    .map((point) => el("div", {}, labelOf(point)));
  if (!setpoint) return others;
  const tick = el("input", {
    type: "checkbox",
    checked: operable.includes(setpoint.name),
    ariaLabel: `${name}: ${text("fields.operate.label")}`,
  });
  tick.oninput = () => protection.setOperable(setpoint.name, tick.checked);
  const limits = (["min", "max"] as const).map((end) =>
    entry(
      text(`device.${end}`),
      `${name}: ${text(`device.${end}`)}`,
      protection.limitOf(setpoint.name, end),
      setpoint,
      (typed) => protection.setLimit(setpoint.name, end, typed),
    ),
  );
  return [
    el("label", "thermobus-setting", el("span", {}, labelOf(setpoint.name)), tick),
    ...limits,
    ...others,
  ];
}

/** Boxes for the trip limit and the set point. Any other rule or value is shown as text. */
export function commonCells(device: DeviceDraft): HTMLElement[] {
  // A property that holds a variable, such as `${WATCH}`, is only shown, since a box would replace it.
  const cell = (properties: string[], build: (device: DeviceDraft) => HTMLElement[]): HTMLElement => {
    const variable = properties
      .map((name) => device.protection.config[name])
      .find((value) => typeof value === "string" && value.includes("${"));
    const parts = variable ? [asText(variable)] : build(device);
    return el("td", {}, ...(parts.length > 0 ? parts : ["—"]));
  };
  return [cell(["watch"], tripCell), cell(["safe"], safeCell), cell(["operate", "limits"], operateCell)];
}

/** The same four sections that the device's own form has. */
export function fullCell({ model, protection }: DeviceDraft): HTMLElement {
  const { config, map } = protection;
  const editors = {
    watch: new WatchEditor(model.type, config.watch),
    safe: new PointValuesEditor("safe", model.type, config.safe),
    limits: new LimitsEditor(model.type, config.limits),
    operate: new OperateEditor(model.type, config.operate),
  };
  for (const [property, editor] of Object.entries(editors)) {
    editor.setMap(map);
    editor.element.open = true;
    $(editor.element).on("input change", () => {
      protection.config = { ...protection.config, [property]: editor.value() };
    });
  }
  return el(
    "td",
    { colSpan: 3, className: "thermobus-form" },
    ...Object.values(editors).map(({ element }) => element),
  );
}
