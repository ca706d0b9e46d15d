import { isBlank, isPlainObject } from "../../../src/common/loose-values";
import type { RegisterMap } from "../../../src/maps/register-map";
import { asText, collapsible, el, rowOfCells, table } from "../dom";
import { PagedList } from "../paged-list";
import { text } from "../strings";
import { labelOfEntry, labelOfPoint } from "./point-label";

/** Edits the `labels` property: a box for the user's name of each point. */
export class LabelsEditor {
  readonly element: HTMLDetailsElement;
  private readonly body = el("tbody", "thermobus-labels");
  private readonly labels: Map<string, unknown>;
  private readonly list = new PagedList<string>({
    textOf: (name) => `${name} ${labelOfPoint(this.map, this.type, name)} ${asText(this.labels.get(name))}`,
    render: (names) => this.body.replaceChildren(...names.map((name) => this.row(name))),
    size: 16,
  });
  private map: RegisterMap | undefined;

  constructor(
    private readonly type: string,
    private readonly stored: unknown,
  ) {
    this.labels = new Map(Object.entries(isPlainObject(stored) ? stored : {}));
    this.element = collapsible(
      text("fields.labels.label"),
      false,
      el("div", "thermobus-hint", text("fields.labels.hint")),
      this.list.element,
      table([text("device.point"), text("device.yourLabel")], this.body),
    );
  }

  /** Returns the labels. A stored value that is not an object, such as `${LABELS}`, is kept until a label is typed. */
  value(): unknown {
    const isKept = this.labels.size === 0 && !isBlank(this.stored) && !isPlainObject(this.stored);
    return isKept ? this.stored : Object.fromEntries(this.labels);
  }

  /** `map` must not carry the labels, or each letter that is typed would build the boxes again. */
  setMap(map: RegisterMap): void {
    if (map === this.map) return;
    this.map = map;
    // A label whose point is no longer in the map stays visible until the user clears it.
    const missing = [...this.labels.keys()].filter((name) => !map.points.has(name));
    this.list.show([...missing, ...map.points.keys()]);
  }

  private row(name: string): HTMLElement {
    const point = labelOfEntry(this.map, this.type, name);
    const input = el("input", {
      type: "text",
      value: asText(this.labels.get(name)),
      autocomplete: "off",
      ariaLabel: `${text("device.yourLabel")}: ${point}`,
    });
    input.oninput = () => {
      if (isBlank(input.value)) this.labels.delete(name);
      else this.labels.set(name, input.value.trim());
    };
    return rowOfCells(point, input);
  }
}
