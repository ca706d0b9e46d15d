/** The check's first step: it compares the readings with what the user sees on the instrument. */
import { compareWithDisplay, shownNumber } from "../../../../src/device/diagnostics/display";
import type { CheckAnswers } from "../../../../src/device/diagnostics/format";
import type { RawConfig } from "../../../../src/common/fields";
import { isBlank } from "../../../../src/common/loose-values";
import { isTemperature } from "../../../../src/maps/faceplate";
import type { Readable } from "../../../../src/maps/point";
import type { Model } from "../../../../src/maps/register-map";
import { toSigned } from "../../../../src/protocol/request";
import { fullPointLabel } from "../../../catalog";
import { button, el } from "../../dom";
import { strings, text } from "../../strings";
import { isMapKnown, mapOf } from "../node-map";
import { showPointValue } from "../point-value";
import { displayedPoints } from "./asked-points";
import type { CheckRead } from "./check-read";
import { scaleCures, type Cure } from "./cures";
import { registerValue } from "./register-value";

const hint = (key: string): HTMLElement => el("span", "thermobus-hint", text(`check.display.${key}`));

/** Wrong decimals can turn a sound reading into one of these faults. */
const SCALE_FAULTS = ["outOfRange", "unknownDecimals"];

/** Returns the number behind a fault that wrong decimals may have caused. */
function valueBehindFault(
  { name, step, decimals, measured, layout }: Readable,
  { diagnostics, words }: CheckRead,
): number | undefined {
  const own = words[name] ?? [];
  if (!SCALE_FAULTS.includes(diagnostics.reading.faults[name] ?? "") || step === undefined || decimals)
    return undefined;
  const raw = layout === undefined ? toSigned(own[0] ?? 0) : measured && registerValue(measured, own);
  return raw === undefined ? undefined : raw * step;
}

export class DisplayStep {
  readonly element = el("div");
  private readonly typed = new Map<string, string>();
  private read: CheckRead | undefined;
  private comparisons: (() => void)[] = [];
  private readonly agreeing = new Set<Readable>();

  constructor(
    private readonly model: Model,
    private readonly apply: (cure: Cure) => void,
  ) {}

  /** Only numbers are passed on, since other text could be anything. */
  get answers(): Pick<CheckAnswers, "display" | "displayFrames"> {
    const display = [...this.typed].filter(([name, typed]) => this.read?.words[name] && shownNumber(typed));
    return {
      display: Object.fromEntries(display.map(([name, typed]) => [name, typed.trim()])),
      displayFrames: display.length > 0 ? (this.read?.frames ?? []) : [],
    };
  }

  show(read: CheckRead): void {
    this.read = read;
    const points = displayedPoints(mapOf(this.model, read.config), read.diagnostics.reading);
    this.comparisons = [];
    this.agreeing.clear();
    this.element.replaceChildren(...points.map((point) => this.line(point, read)));
    this.compareAll();
  }

  /** Takes the readings and their cures away, because they are for other settings. The answers stay. */
  hide(): void {
    this.element.replaceChildren();
  }

  forget(): void {
    this.hide();
    this.typed.clear();
    this.read = undefined;
  }

  /** The first round finds the points that agree, which decide the cures of the second. */
  private compareAll(): void {
    for (const compare of [...this.comparisons, ...this.comparisons]) compare();
  }

  /** Leaves out the cures that would change a point that agrees, if another cure is left. */
  private harmless(cures: Cure[], config: RawConfig): Cure[] {
    const harmless = cures.filter(({ property, value }) => {
      const { points } = mapOf(this.model, { ...config, [property]: value });
      return [...this.agreeing].every(({ name, step }) => points.get(name)?.step === step);
    });
    return harmless.length > 0 ? harmless : cures;
  }

  /** Returns the unit that the instrument says it is set to, if that is not the unit of the rows. */
  private reportedOtherUnit({ config, diagnostics }: CheckRead): string | undefined {
    for (const { name, expectedUnit } of mapOf(this.model, config).points.values()) {
      const value = diagnostics.reading.values[name];
      if (expectedUnit === undefined || value === undefined || value === expectedUnit) continue;
      return typeof value === "boolean" ? (value ? "°C" : "°F") : `°${String(value).replace("°", "")}`;
    }
    return undefined;
  }

  private line(point: Readable, read: CheckRead): HTMLElement {
    const label = fullPointLabel(strings, this.model.type, point);
    const value = el("span", "thermobus-value");
    showPointValue(value, point.name, read.diagnostics.reading);
    const verdict = el("div", { role: "status" });
    const input = el("input", {
      type: "text",
      inputMode: "decimal",
      autocomplete: "off",
      value: this.typed.get(point.name) ?? "",
      placeholder: text("check.display.placeholder"),
      ariaLabel: text("check.display.input", { point: label }),
    });
    const compare = (): void => {
      this.typed.set(point.name, input.value);
      this.agreeing.delete(point);
      verdict.replaceChildren(isBlank(input.value) ? "" : this.verdict(point, read, input.value));
    };
    this.comparisons.push(compare);
    input.oninput = () => this.compareAll();
    return el("div", "thermobus-check-point", el("span", {}, label), value, input, verdict);
  }

  private verdict(point: Readable, read: CheckRead, typed: string): HTMLElement {
    const { config, diagnostics } = read;
    const advice = (key: string, params = {}, ...more: HTMLElement[]): HTMLElement =>
      el("div", "thermobus-warning", text(`check.display.${key}`, params), ...more);
    const { values, units } = diagnostics.reading;
    const [reading, unit] = [values[point.name], units[point.name]];
    const unchecked = valueBehindFault(point, read);
    const value = typeof reading === "number" ? reading : unchecked;
    if (value === undefined) return advice("faulted");
    const step = isMapKnown(this.model, config) && !point.decimals ? point.step : 0;
    const verdict = compareWithDisplay({ value, unit, step }, typed);
    if (unchecked !== undefined && verdict.kind !== "scaled" && verdict.kind !== "noNumber")
      return advice("faulted");
    const reported = verdict.kind === "agrees" && isTemperature(point) && this.reportedOtherUnit(read);
    if (reported) return advice("wrongUnit", { unit: reported });
    if (verdict.kind === "agrees") this.agreeing.add(point);
    if (verdict.kind === "agrees" || verdict.kind === "noNumber") return hint(verdict.kind);
    if (verdict.kind === "otherUnit")
      return advice(unit?.toUpperCase().includes(verdict.unit) ? "displayUnit" : "wrongUnit", {
        unit: `°${verdict.unit}`,
      });
    if (verdict.kind !== "scaled") return advice(verdict.kind);
    const key = verdict.power < 0 ? "tooHigh" : "tooLow";
    const factor = { factor: 10 ** Math.abs(verdict.power) };
    const cures = scaleCures(this.model, config, point, verdict.power);
    if (typeof cures === "string") return advice(key, factor, el("div", {}, text(`check.noCure.${cures}`)));
    const buttons = this.harmless(cures, config).map((cure) =>
      button(cure.label, "check", () => this.apply(cure)),
    );
    const scalesWrites = point.layout === undefined && !point.channel;
    const reach = text(`check.cures.${scalesWrites || point.write ? "reach" : "rowReach"}`);
    return advice(key, factor, el("div", "thermobus-bar", ...buttons), el("div", {}, reach));
  }
}
