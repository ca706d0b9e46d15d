import { outputsOf } from "../../../../src/device/outputs";
import { isReadable } from "../../../../src/maps/point";
import type { RegisterMap } from "../../../../src/maps/register-map";
import { el } from "../../dom";
import { PagedList } from "../../paged-list";
import { text } from "../../strings";
import { labelOfEntry, labelOfPoint } from "../point-label";

/** Edits the `pointOutputs` property: a checkbox for each readable point. A newly ticked point comes last. */
export class PointOutputsEditor {
  readonly element: HTMLElement;
  private readonly boxes = el("div", "thermobus-point-outputs");
  /** Where each point of this page shows the number of its output. */
  private readonly numbers = new Map<string, HTMLElement>();
  private readonly list = new PagedList<string>({
    textOf: (name) => `${name} ${labelOfPoint(this.map, this.type, name)}`,
    render: (names) => {
      this.numbers.clear();
      this.boxes.replaceChildren(...names.map((name) => this.box(name)));
      this.showNumbers();
    },
    size: 16,
  });
  private chosen: string[];
  private isEdited = false;
  private map: RegisterMap | undefined;

  constructor(
    private readonly type: string,
    private readonly stored: unknown,
  ) {
    this.chosen = outputsOf({ pointOutputs: stored }).flatMap(({ point }) => point ?? []);
    const hint = el("div", "thermobus-hint", text("fields.pointOutputs.hint"));
    this.element = el("div", {}, hint, this.list.element, this.boxes);
  }

  /** Returns the names. A stored value in another form, such as `${POINTS}`, is kept until a tick changes. */
  value(): unknown {
    return this.isEdited ? [...this.chosen] : (this.stored ?? []);
  }

  setMap(map: RegisterMap): void {
    if (map === this.map) return;
    this.map = map;
    const readable = [...map.points.values()].filter(isReadable).map(({ name }) => name);
    // Chosen points come first, so that they are found in a long map. That includes those that the map has lost.
    this.list.show([...new Set([...this.chosen, ...readable])]);
  }

  private box(name: string): HTMLElement {
    const label = labelOfEntry(this.map, this.type, name);
    const box = el("input", {
      type: "checkbox",
      checked: this.chosen.includes(name),
      ariaLabel: `${text("fields.pointOutputs.label")}: ${label}`,
    });
    box.onchange = () => {
      this.chosen = box.checked ? [...this.chosen, name] : this.chosen.filter((other) => other !== name);
      this.isEdited = true;
      this.showNumbers();
    };
    const number = el("span", "thermobus-unit");
    this.numbers.set(name, number);
    return el("label", "thermobus-point", box, el("span", {}, label), number);
  }

  private showNumbers(): void {
    const outputs = outputsOf({ pointOutputs: this.chosen });
    for (const [name, element] of this.numbers) {
      const number = outputs.findIndex(({ point }) => point === name) + 1;
      element.textContent = number > 0 ? text("device.outputNumber", { number }) : "";
    }
  }
}
