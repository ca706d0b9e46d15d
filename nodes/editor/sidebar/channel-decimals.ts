import type { RawConfig } from "../../../src/common/fields";
import type { Model } from "../../../src/maps/register-map";
import { el } from "../dom";
import { text } from "../strings";

export const DECIMALS = [0, 1, 2];
/** The example value that is shown until the instrument has been read. */
const SAMPLE_DIGITS = 123;

/** Whether the scan asks for a model's decimals. */
export function asksDecimals({ options: { decimals } }: Model): boolean {
  return decimals !== undefined;
}

export function withDecimals(digits: number | undefined, decimals: number): string {
  return ((digits ?? SAMPLE_DIGITS) / 10 ** decimals).toFixed(decimals);
}

/** Shows every channel of a found instrument, since channels with different sensors can differ in their decimals. */
export class ChannelDecimals {
  readonly element: HTMLElement | undefined;
  private readonly option: string;
  private readonly pickers: HTMLSelectElement[];
  /** The decimals that the user has chosen for single channels, by the channel's index. */
  private readonly chosen = new Map<number, number>();

  constructor(model: Model, options: RawConfig) {
    const [option = "", field] =
      Object.entries(model.options).find(([, { control }]) => control.kind === "perChannel") ?? [];
    const count = field?.control.kind === "perChannel" ? Number(options[field.control.count]) : 0;
    this.option = option;
    this.pickers = Array.from({ length: count > 1 ? count : 0 }, (_, index) => this.picker(index));
    if (this.pickers.length === 0) return;
    this.element = el(
      "div",
      "thermobus-channels",
      el("div", "thermobus-hint", text("scan.channels")),
      ...this.pickers.map((picker, index) =>
        el("label", {}, el("span", "thermobus-unit", String(index + 1)), picker),
      ),
    );
  }

  get areAllChosen(): boolean {
    return this.pickers.length > 0 && this.chosen.size === this.pickers.length;
  }

  chosenFor(index: number): number | undefined {
    return this.chosen.get(index);
  }

  /** Shows the instrument's common decimals in each channel that has none of its own. */
  follow(common: number | undefined): void {
    for (const [index, picker] of this.pickers.entries())
      picker.value = String(this.chosen.get(index) ?? common ?? "");
  }

  showDigits(digits: readonly (number | string)[]): void {
    for (const [index, { options }] of this.pickers.entries()) {
      const each = digits[index] ?? "";
      for (const option of options) {
        const isOpen = option.value === "";
        const shown = withDecimals(typeof each === "number" ? each : undefined, Number(option.value));
        if (typeof each === "number") option.text = isOpen ? `${shown} ?` : shown;
        else option.text = isOpen ? each || "?" : `${shown.replace(/\d/g, "#")} ${each}`;
      }
    }
  }

  /** Returns the node's property for the channels that differ from `common`. */
  properties(common: number | undefined): RawConfig {
    const own = [...this.chosen].filter(([, decimals]) => decimals !== common);
    const byChannel = Object.fromEntries(own.map(([index, decimals]) => [index + 1, decimals]));
    return own.length > 0 ? { [this.option]: byChannel } : {};
  }

  private picker(index: number): HTMLSelectElement {
    const picker = el(
      "select",
      { ariaLabel: text("form.channel", { channel: index + 1 }) },
      el("option", { value: "", hidden: true }),
      ...DECIMALS.map((decimals) => new Option("", String(decimals))),
    );
    picker.onchange = () => this.chosen.set(index, Number(picker.value));
    return picker;
  }
}
