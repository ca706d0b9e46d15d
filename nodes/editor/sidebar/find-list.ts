import type { Candidate } from "../../../src/device/scan/identify";
import type { Find } from "../../../src/device/scan/scan";
import { describeLine } from "../../../src/protocol/line";
import { deviceNodesOn, addressOf } from "../device/node-map";
import { button, el, notice } from "../dom";
import { text } from "../strings";
import { addFinds, type Choice } from "./add-finds";

interface Entry {
  element: HTMLElement;
  tick: HTMLInputElement;
  choice(): Choice | undefined;
  refresh(): void;
}

function isInFlow({ address, protocol }: Find, bus: EditorNode): boolean {
  return deviceNodesOn(bus.id).some((node) => {
    const own = addressOf(node);
    return own?.unit === address && (own.protocol === protocol || bus.transport === "modbus-tcp");
  });
}

function entryFor(find: Find, bus: EditorNode): Entry {
  const unknown: Candidate = {
    type: "custom",
    title: text("scan.unknown"),
    options: { protocol: find.protocol },
  };
  const candidates = find.isSure || find.protocol === "hec" ? find.candidates : [...find.candidates, unknown];
  const labelOf = ({ title }: Candidate, index: number): string =>
    find.isSure || index >= find.candidates.length ? title : text("scan.perhaps", { title });
  const picker = el(
    "select",
    { ariaLabel: text("scan.candidates") },
    ...candidates.map((candidate, index) => new Option(labelOf(candidate, index))),
  );
  // Only a sure find is ticked: a wrong guess would show wrong values.
  const tick = el("input", { type: "checkbox", checked: find.isSure });
  const facts = el("span", "thermobus-facts");
  const name = candidates.length > 1 ? picker : el("span", {}, candidates[0]?.title ?? unknown.title);
  return {
    element: el(
      "label",
      "thermobus-point thermobus-find",
      tick,
      name,
      el("span", "thermobus-value", text("sidebar.address", { address: find.address })),
      facts,
    ),
    tick,
    choice() {
      const candidate = candidates[picker.selectedIndex];
      return candidate && tick.checked ? { find, candidate } : undefined;
    },
    refresh() {
      tick.disabled = isInFlow(find, bus);
      if (tick.disabled) tick.checked = false;
      facts.textContent = [
        text(`scan.protocols.${find.protocol}`),
        describeLine(find.line),
        tick.disabled && text("scan.inFlow"),
      ]
        .filter(Boolean)
        .join(" · ");
    },
  };
}

/** What a scan has found, and the button that adds it to the flow. */
export class FindList {
  private readonly list = el("div");
  private readonly problem = notice("problem");
  private readonly add = button(text("scan.add"), "plus", () => this.addTicked());
  readonly element = el(
    "div",
    { hidden: true },
    this.list,
    el("div", "thermobus-bar", this.add),
    this.problem,
  );
  private entries: (Entry & { order: number })[] = [];
  private bus: EditorNode | undefined;

  constructor() {
    this.list.onchange = () => this.refresh();
    RED.events.on("workspace:dirty", () => this.refresh());
  }

  reset(bus: EditorNode): void {
    this.bus = bus;
    this.entries = [];
    this.element.hidden = true;
  }

  /** Finds only ever grow, so the entries that are there keep their ticks. */
  show(finds: readonly Find[]): void {
    const { bus } = this;
    if (!bus || finds.length === this.entries.length) return;
    this.entries.push(
      ...finds
        .slice(this.entries.length)
        .map((find) => ({ ...entryFor(find, bus), order: Number(find.address) || 0 })),
    );
    this.list.replaceChildren(
      ...this.entries.sort((a, b) => a.order - b.order).map(({ element }) => element),
    );
    this.element.hidden = false;
    this.refresh();
  }

  private refresh(): void {
    for (const entry of this.entries) entry.refresh();
    this.add.disabled = !this.entries.some(({ tick }) => tick.checked);
  }

  private addTicked(): void {
    const choices = this.entries.flatMap((entry) => entry.choice() ?? []);
    this.problem.textContent = this.bus && addFinds(choices, this.bus) ? "" : text("scan.locked");
    this.refresh();
  }
}
