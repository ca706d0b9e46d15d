import type { RawConfig } from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import type { Model } from "../../../src/maps/register-map";
import { protectionProblems } from "../device/device-fields";
import { mapOf } from "../device/node-map";
import { el } from "../dom";
import { DeviceProtection } from "../protection/device-protection";
import { text } from "../strings";
import { asksDecimals, ChannelDecimals, DECIMALS, withDecimals } from "./channel-decimals";

let groups = 0;

function box(placeholder: string, className = ""): HTMLInputElement {
  return el("input", { type: "text", className, placeholder, ariaLabel: placeholder });
}

/**
 * Asks for what a scan cannot find out: an instrument's name and decimals, its trip limit, and its set point's safe
 * value and limits.
 */
export class ScanResultQuestions {
  readonly element: HTMLElement;
  private readonly name = box(text("scan.name"));
  private readonly tripLimit = box(text("protection.tripLimit"), "thermobus-limit");
  private readonly safeValue = box(text("safe.value"), "thermobus-limit");
  private readonly limitBoxes = {
    min: box(text("device.min"), "thermobus-limit"),
    max: box(text("device.max"), "thermobus-limit"),
  };
  private readonly choices: { radio: HTMLInputElement; label: HTMLElement }[];
  private readonly channels: ChannelDecimals;

  constructor(
    private readonly model: Model,
    private readonly options: RawConfig,
  ) {
    const name = `thermobus-decimals-${++groups}`;
    const { setpoint, measured } = new DeviceProtection(mapOf(model, options), options);
    this.choices = (asksDecimals(model) ? DECIMALS : []).map(() => ({
      radio: el("input", { type: "radio", name }),
      label: el("span"),
    }));
    this.channels = new ChannelDecimals(model, options);
    const display = el(
      "div",
      { className: "thermobus-bar", role: "radiogroup", ariaLabel: text("scan.display") },
      el("span", "thermobus-hint", text("scan.display")),
      ...this.choices.map(({ radio, label }) => el("label", "thermobus-inline", radio, label)),
    );
    const limits = el(
      "div",
      { className: "thermobus-bar", title: text("scan.limitsHint") },
      el("span", "thermobus-hint", text("scan.limits")),
      this.limitBoxes.min,
      this.limitBoxes.max,
    );
    const labelled = (input: HTMLInputElement, hint: string): HTMLElement =>
      el(
        "label",
        { className: "thermobus-inline", title: hint },
        el("span", "thermobus-hint", input.ariaLabel ?? ""),
        input,
      );
    this.tripLimit.placeholder = this.safeValue.placeholder = measured[0]?.unit ?? "";
    this.element = el(
      "div",
      "thermobus-questions",
      this.choices.length > 0 && display,
      el("div", "thermobus-bar", this.name),
      el(
        "div",
        "thermobus-bar",
        measured.length > 0 && labelled(this.tripLimit, text("scan.tripLimitHint")),
        setpoint && labelled(this.safeValue, text("scan.safeValueHint")),
      ),
      setpoint && limits,
      this.channels.element,
    );
    this.element.addEventListener("change", () => this.channels.follow(this.decimals));
    this.showDigits([]);
  }

  get lacksDecimals(): boolean {
    return this.choices.length > 0 && this.decimals === undefined && !this.channels.areAllChosen;
  }

  get givenName(): string {
    return this.name.value.trim();
  }

  /** The chosen number of decimals. Undefined until the user chooses. */
  private get decimals(): number | undefined {
    return DECIMALS[this.choices.findIndex(({ radio }) => radio.checked)];
  }

  /** The decimals of the process value with this index, which is that of its channel. */
  decimalsOf(index: number): number | undefined {
    return this.channels.chosenFor(index) ?? this.decimals;
  }

  /** Shows the process values with each number of decimals. `digits` has each one, read with no decimals, or its fault. */
  showDigits(digits: readonly (number | string)[]): void {
    const first = digits.find((each) => typeof each === "number");
    for (const [decimals, { label }] of this.choices.entries()) {
      label.textContent = withDecimals(first, decimals);
      label.className = first === undefined ? "thermobus-hint" : "thermobus-value";
    }
    this.channels.showDigits(digits);
  }

  /** Returns the new node's properties. Throws if the answers are invalid. */
  properties(label: string): RawConfig {
    const { decimals, model, options, tripLimit, safeValue, limitBoxes } = this;
    const known = {
      name: this.givenName,
      ...(decimals !== undefined && { decimals }),
      ...this.channels.properties(decimals),
    };
    if ([tripLimit, safeValue, limitBoxes.min, limitBoxes.max].every(({ value }) => isBlank(value)))
      return known;
    if (this.lacksDecimals) throw new Error(text("scan.needsDecimals", { name: label }));
    const protection = new DeviceProtection(mapOf(model, { ...options, ...known }), known);
    const setpoint = protection.setpoint?.name;
    protection.setTripLimit(tripLimit.value);
    if (setpoint !== undefined) {
      protection.setSafeValue(setpoint, safeValue.value);
      for (const end of ["min", "max"] as const) protection.setLimit(setpoint, end, limitBoxes[end].value);
      // Operators may write the set point only if it has a maximum, which guards against typing errors.
      protection.setOperable(setpoint, !isBlank(limitBoxes.max.value));
    }
    const [problem] = protectionProblems(model, { ...options, ...protection.config, cell: "the new cell" });
    if (problem !== undefined) throw new Error(`${label}: ${problem}`);
    return protection.config;
  }
}
