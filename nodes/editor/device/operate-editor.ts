import { nameList } from "../../../src/device/point-names";
import { isOperable } from "../../../src/device/write/operate";
import type { RegisterMap } from "../../../src/maps/register-map";
import { el, collapsible } from "../dom";
import { PagedList } from "../paged-list";
import { text } from "../strings";
import { labelOfPoint } from "./point-label";

/** Edits the `operate` property: a checkbox for each point that operators could be allowed to write. */
export class OperateEditor {
  readonly element: HTMLDetailsElement;
  private readonly boxes = el("div");
  private readonly list = new PagedList<string>({
    textOf: (name) => `${name} ${this.map?.points.get(name)?.label ?? ""}`,
    render: (names) => this.boxes.replaceChildren(...names.map((name) => this.box(name))),
  });
  private readonly chosen: Set<string>;
  private map: RegisterMap | undefined;

  constructor(
    private readonly type: string,
    stored: unknown,
  ) {
    this.chosen = new Set(nameList(stored));
    this.element = collapsible(
      text("fields.operate.label"),
      false,
      el("div", "thermobus-hint", text("fields.operate.hint")),
      this.list.element,
      this.boxes,
    );
  }

  value(): string[] {
    return [...this.chosen];
  }

  setMap(map: RegisterMap): void {
    if (map === this.map) return;
    this.map = map;
    // A chosen point that is no longer in the map stays visible until the user unticks it.
    const names = new Set([
      ...[...map.points.values()].filter(isOperable).map(({ name }) => name),
      ...this.chosen,
    ]);
    this.list.show([...names]);
  }

  private box(name: string): HTMLElement {
    const label = labelOfPoint(this.map, this.type, name);
    const box = el("input", {
      type: "checkbox",
      checked: this.chosen.has(name),
      ariaLabel: `${text("fields.operate.label")}: ${label}`,
    });
    box.onchange = () => this.chosen[box.checked ? "add" : "delete"](name);
    return el("label", "thermobus-point", box, el("span", {}, label));
  }
}
