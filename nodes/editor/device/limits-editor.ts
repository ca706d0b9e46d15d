import { isBlank, isPlainObject, looseNumber } from "../../../src/common/loose-values";
import { isAdjustable, type NamedPoint } from "../../../src/maps/point";
import { findPoint, type RegisterMap } from "../../../src/maps/register-map";
import { isBounded } from "../../catalog";
import { asText, rowOfCells, el, collapsible, table } from "../dom";
import { PagedList } from "../paged-list";
import { text } from "../strings";
import { labelOfPoint } from "./point-label";

type RawLimits = Record<string, unknown>;

/** Edits the `limits` property: the lowest and highest value for each writable number. */
export class LimitsEditor {
  readonly element: HTMLDetailsElement;
  private readonly body = el("tbody");
  private readonly missingLimitsWarning = el("div", "thermobus-warning");
  private readonly limits = new Map<string, RawLimits>();
  private readonly list = new PagedList<string>({
    textOf: (name) => `${name} ${this.map?.points.get(name)?.label ?? ""}`,
    render: (names) =>
      this.body.replaceChildren(...names.map((name) => this.row(name, this.map?.points.get(name)))),
  });
  private map: RegisterMap | undefined;

  constructor(
    private readonly type: string,
    stored: unknown,
  ) {
    for (const [name, range] of Object.entries(isPlainObject(stored) ? stored : {})) {
      this.limits.set(name, isPlainObject(range) ? { ...range } : {});
    }
    const headings = [text("device.point"), text("device.min"), text("device.max"), ""];
    const hint = el("div", "thermobus-hint", text("fields.limits.hint"));
    this.element = collapsible(
      // The warning is in the title, so that it shows while the fold is closed.
      [text("fields.limits.label"), this.missingLimitsWarning],
      false,
      hint,
      this.list.element,
      table(headings, this.body),
    );
  }

  value(): Record<string, RawLimits> {
    const set = [...this.limits].filter(([, range]) => Object.keys(range).length > 0);
    return Object.fromEntries(set.map(([name, range]) => [name, { ...range }]));
  }

  setMap(map: RegisterMap): void {
    const setpoint = findPoint(map, "setpoint");
    const isOpenEnded =
      setpoint?.write !== undefined && !isBounded(setpoint) && !(setpoint.name in this.value());
    this.missingLimitsWarning.textContent = isOpenEnded ? text("device.inviteLimits") : "";
    if (map === this.map) return;
    this.map = map;
    const writable = [...map.points.values()].filter(isAdjustable);
    // A limit whose point is no longer in the map stays visible until the user clears it.
    const names = new Set([...writable.map(({ name }) => name), ...Object.keys(this.value())]);
    this.list.show([...names]);
  }

  private row(name: string, point: NamedPoint | undefined): HTMLElement {
    const label = labelOfPoint(this.map, this.type, name);
    const range = this.limits.get(name) ?? {};
    this.limits.set(name, range);
    const box = (end: "min" | "max"): HTMLElement => {
      const placeholder = point && isBounded(point) ? asText(point[end]) : "";
      const input = el("input", {
        type: "text",
        value: asText(range[end]),
        placeholder,
        ariaLabel: `${label} ${text(`device.${end}`)}`,
      });
      input.oninput = () => {
        if (isBlank(input.value)) Reflect.deleteProperty(range, end);
        else range[end] = looseNumber(input.value) ?? input.value;
      };
      return input;
    };
    return rowOfCells(label, box("min"), box("max"), point?.unit);
  }
}
