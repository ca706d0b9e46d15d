import { MAX_RULES } from "../../../src/device/watch/rules";
import { isBlank, isPlainObject, looseBoolean, looseNumber } from "../../../src/common/loose-values";
import { LIMIT_KINDS } from "../../../src/device/watch/limits";
import { isReadable, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { asText, el, collapsible, iconButton } from "../dom";
import { selectEditor } from "../form/controls";
import { listEditor } from "../form/list-editor";
import { text } from "../strings";
import { channelsOf, labelOfPoints } from "./point-label";

type RawRule = Record<string, unknown>;

const LIMIT_KEYS = [...LIMIT_KINDS, "of", "hysteresis"];

function set(rule: RawRule, key: string, value: unknown): void {
  if (isBlank(value) || value === false) Reflect.deleteProperty(rule, key);
  else rule[key] = value;
}

/** Edits the `watch` property, with a card for each rule. */
export class WatchEditor {
  readonly element: HTMLDetailsElement;
  private readonly rules: RawRule[];
  private readonly list: { show(): void };
  private map: RegisterMap | undefined;
  private hasCell = true;

  constructor(
    private readonly type: string,
    private readonly stored: unknown,
  ) {
    this.rules = Array.isArray(stored) ? structuredClone(stored.filter(isPlainObject)) : [];
    const list = (this.list = listEditor({
      items: this.rules,
      render: (rule, number, remove) => this.card(rule, number, remove),
      addLabel: text("watch.add"),
      create: () => ({ point: this.pointOptions[0] }),
      maxItems: MAX_RULES,
    }));
    const hint = el("div", "thermobus-hint", text("fields.watch.hint"));
    this.element = collapsible(text("fields.watch.label"), false, hint, list.element);
  }

  /** Returns the rules. A stored value that is not a list, such as `${WATCH}`, is kept until a rule is added. */
  value(): unknown {
    return this.rules.length === 0 && !isBlank(this.stored) && !Array.isArray(this.stored)
      ? this.stored
      : structuredClone(this.rules);
  }

  setMap(map: RegisterMap): void {
    if (map === this.map) return;
    this.map = map;
    this.list.show();
  }

  /** A rule can trip only a cell. Without one, that choice is shown only for a rule that has made it. */
  setHasCell(hasCell: boolean): void {
    if (hasCell === this.hasCell) return;
    this.hasCell = hasCell;
    this.list.show();
  }

  private get points(): NamedPoint[] {
    const readable = [...(this.map?.points.values() ?? [])].filter(isReadable);
    return readable.filter(({ kind, alarm }) => kind === "number" || kind === "flag" || alarm);
  }

  /** Each point's name. The list of all channels of a point comes before its first channel. */
  private get pointOptions(): (string | string[])[] {
    return this.points.flatMap(({ name, channel }) => {
      const all = channel?.number === 1 ? channelsOf(this.map, name) : [];
      return all.length > 1 ? [all, name] : [name];
    });
  }

  private card(rule: RawRule, number: number, remove: () => void): HTMLElement {
    const labelled = (key: string, control: HTMLElement): HTMLElement => {
      control.ariaLabel = `${text(`watch.${key}`)} ${number}`;
      return el(
        "label",
        `thermobus-part thermobus-part-${key}`,
        el("span", {}, text(`watch.${key}`)),
        control,
      );
    };
    const box = (key: string): HTMLElement => {
      const input = el("input", { type: "text", value: asText(rule[key]), autocomplete: "off" });
      input.oninput = () => set(rule, key, looseNumber(input.value) ?? input.value);
      return labelled(key, input);
    };
    // Each option is a value that the key can have. A stored value that is not among them is kept as a further option.
    const picker = (
      key: string,
      options: readonly unknown[],
      labelOf: (option: unknown) => string,
      picked = (): void => undefined,
    ): HTMLElement => {
      const optionFor = (choice: unknown): unknown =>
        [...options, rule[key]].find((each) => asText(each) === choice);
      const select = selectEditor(options.map(asText), rule[key] ?? options[0], (choice) =>
        labelOf(optionFor(choice) ?? ""),
      );
      const stored = rule[key];
      select.element.onchange = () => {
        const option = optionFor(select.value()) ?? stored;
        if (isBlank(option)) set(rule, key, undefined);
        else rule[key] = option;
        picked();
      };
      return labelled(key, select.element);
    };
    const pointLabel = (point: unknown): string => labelOfPoints(this.map, this.type, point);
    const kindOfPoint = (): string => this.map?.points.get(asText([rule.point].flat()[0]))?.kind ?? "number";
    const isNumber = (): boolean => kindOfPoint() === "number";
    const picked = (): void => {
      if (!isNumber()) for (const key of LIMIT_KEYS) set(rule, key, undefined);
      if (kindOfPoint() !== "flag") set(rule, "is", undefined);
      const fresh = this.card(rule, number, remove);
      card.replaceWith(fresh);
      $(fresh).trigger("change").find("select").first().trigger("focus");
    };
    const trip = el("input", { type: "checkbox", checked: looseBoolean(rule.trip) === true });
    trip.onchange = () => set(rule, "trip", trip.checked);
    const numbers = this.points.filter(({ kind }) => kind === "number").map(({ name }) => name);
    const state =
      kindOfPoint() === "flag"
        ? picker("is", [true, false], (is) => text(`watch.states.${asText(is)}`))
        : el("span", "thermobus-hint", text("watch.ownAlarms"));
    const limits =
      isNumber() || LIMIT_KEYS.some((key) => key in rule)
        ? [
            ...LIMIT_KINDS.map((kind) => box(kind)),
            picker("of", ["", ...numbers], pointLabel),
            box("hysteresis"),
          ]
        : [state];
    const card = el(
      "div",
      "thermobus-group",
      el(
        "div",
        "thermobus-parts",
        picker("point", this.pointOptions, pointLabel, picked),
        box("delay"),
        (this.hasCell || Boolean(rule.trip)) && labelled("trip", trip),
        iconButton(text("watch.remove", { number }), "remove", remove),
      ),
      el("div", "thermobus-parts", ...limits),
    );
    return card;
  }
}
