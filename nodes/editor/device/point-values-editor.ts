import { isBlank, isPlainObject, looseBoolean, looseNumber } from "../../../src/common/loose-values";
import type { NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { asText, el, collapsible, iconButton } from "../dom";
import { selectEditor, textEditor } from "../form/controls";
import { listEditor } from "../form/list-editor";
import { text } from "../strings";
import { labelOfPoint } from "./point-label";

type PointValue = [point: string, value: unknown];

/** The points that each property can name. A safe value must be read back. */
const OFFERED = {
  safe: ({ read, write }: NamedPoint): boolean => read !== undefined && write !== undefined && !write.once,
  beforeWrite: ({ write }: NamedPoint): boolean => write !== undefined && !write.changesAddress,
};

/** Edits `safe` or `beforeWrite`: points and their values, in the order in which they are written. */
export class PointValuesEditor {
  readonly element: HTMLDetailsElement;
  private readonly entries: PointValue[];
  private readonly list: { show(): void };
  private map: RegisterMap | undefined;

  constructor(
    private readonly property: keyof typeof OFFERED,
    private readonly type: string,
    private readonly stored: unknown,
  ) {
    this.entries = Object.entries(isPlainObject(stored) ? stored : {});
    const list = (this.list = listEditor<PointValue>({
      items: this.entries,
      render: (entry, number, remove) => this.row(entry, number, remove),
      addLabel: text(`${this.property}.add`),
      create: () => [this.freePoints()[0]?.name ?? "", ""],
      maxItems: 100,
    }));
    const hint = el("div", "thermobus-hint", text(`fields.${property}.hint`));
    this.element = collapsible(text(`fields.${property}.label`), false, hint, list.element);
  }

  /**
   * Returns the values. A stored value that is not an object, such as `${SAFE}`, is kept until a row is added.
   */
  value(): unknown {
    const isKept = this.entries.length === 0 && !isBlank(this.stored) && !isPlainObject(this.stored);
    return isKept ? this.stored : Object.fromEntries(this.entries);
  }

  setValue(values: unknown): void {
    this.entries.splice(0, Infinity, ...Object.entries(isPlainObject(values) ? values : {}));
    this.element.open = this.entries.length > 0;
    this.list.show();
  }

  setMap(map: RegisterMap): void {
    if (map === this.map) return;
    this.map = map;
    this.list.show();
  }

  private freePoints(own?: PointValue): NamedPoint[] {
    const isTaken = (name: string): boolean =>
      this.entries.some((entry) => entry !== own && entry[0] === name);
    return [...(this.map?.points.values() ?? [])].filter(
      (point) => OFFERED[this.property](point) && !isTaken(point.name),
    );
  }

  private row(entry: PointValue, number: number, remove: () => void): HTMLElement {
    const labelOf = (name: string): string => labelOfPoint(this.map, this.type, name);
    const picker = selectEditor(
      this.freePoints(entry).map(({ name }) => name),
      entry[0],
      labelOf,
    );
    const point = this.map?.points.get(entry[0]);
    const choices =
      point?.kind === "flag" ? ["false", "true"] : point?.kind === "choice" ? point.choices : undefined;
    const value = choices ? selectEditor(["", ...choices], entry[1], String) : textEditor(entry[1]);
    picker.element.ariaLabel = `${text(`${this.property}.point`)} ${number}`;
    value.element.ariaLabel = `${text(`${this.property}.value`)} ${number}`;
    picker.element.onchange = () => {
      entry.splice(0, 2, asText(picker.value()), "");
      $(picker.element).trigger("input");
      this.list.show();
    };
    value.element.oninput = () => {
      const typed = value.value();
      entry[1] =
        (point?.kind === "flag" ? looseBoolean(typed) : choices ? undefined : looseNumber(typed)) ?? typed;
    };
    const unit = el("span", "thermobus-unit", point?.unit);
    return el(
      "div",
      "thermobus-parts",
      picker.element,
      value.element,
      unit,
      iconButton(text(`${this.property}.remove`, { number }), "remove", remove),
    );
  }
}
