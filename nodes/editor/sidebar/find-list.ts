import type { Find } from "../../../src/device/scan/scan";
import { messageOf } from "../../../src/errors";
import { whileVisible } from "../api";
import { button, el, notice } from "../dom";
import { text } from "../strings";
import { addFinds } from "./add-finds";
import { FindEntry } from "./find-entry";
import { FlowChange } from "./flow-change";

const READ_INTERVAL = 1500;
/** A list that was forgotten must not keep the wire busy. */
const LIVE_TIME = 600_000;

/** What a scan has found, and the button that adds it to the flow. */
export class FindList {
  private readonly list = el("div");
  private readonly problem = notice("problem");
  private readonly doubt = notice("warning");
  private readonly outcome = notice("hint");
  private readonly add = button(text("scan.add"), "plus", () => this.addTicked());
  readonly element = el(
    "div",
    { hidden: true },
    this.list,
    el("div", "thermobus-foot", this.problem, this.doubt, this.outcome, el("div", "thermobus-bar", this.add)),
  );
  private entries: FindEntry[] = [];
  private bus: EditorNode | undefined;
  private isScanning = false;
  private liveUntil = 0;

  constructor() {
    this.list.onchange = () => {
      this.problem.textContent = "";
      this.refresh();
    };
    RED.events.on("workspace:dirty", () => this.refresh());
    whileVisible(this.list, READ_INTERVAL, () => this.read());
  }

  reset(bus: EditorNode): void {
    this.bus = bus;
    this.entries = [];
    this.list.replaceChildren();
    this.element.hidden = true;
    for (const line of [this.problem, this.doubt, this.outcome]) line.textContent = "";
  }

  /** Finds only ever grow, so the entries that are there keep their answers and the focus. */
  show(finds: readonly Find[], isScanning: boolean): void {
    const { bus, entries } = this;
    this.isScanning = isScanning;
    this.liveUntil = Date.now() + LIVE_TIME;
    if (!bus || finds.length === entries.length) return;
    for (const find of finds.slice(entries.length)) {
      const entry = new FindEntry(find, bus);
      const before = entries.filter(
        (other) => (Number(other.find.address) || 0) <= (Number(find.address) || 0),
      ).length;
      this.list.insertBefore(entry.element, entries[before]?.element ?? null);
      entries.splice(before, 0, entry);
    }
    this.element.hidden = false;
    this.refresh();
  }

  /** During the scan each is read once, so as not to slow it. */
  private async read(): Promise<void> {
    for (const entry of [...this.entries]) {
      if (Date.now() > this.liveUntil) entry.forgetValue();
      else if (!this.isScanning || !entry.wasRead) await entry.read();
    }
  }

  private refresh(): void {
    for (const entry of this.entries) entry.refresh();
    this.add.disabled = !this.entries.some(({ tick }) => tick.checked);
  }

  private addTicked(): void {
    const ticked = this.entries.filter(({ tick }) => tick.checked);
    const change = FlowChange.begin();
    try {
      if (!change || !this.bus) throw new Error(text("scan.locked"));
      const outcome = addFinds(
        change,
        ticked.map((entry) => entry.properties()),
        this.bus,
      );
      const names = ticked.filter(({ lacksDecimals }) => lacksDecimals).map(({ label }) => label);
      change.apply();
      this.outcome.replaceChildren(...outcome);
      this.doubt.textContent =
        names.length > 0 ? text("scan.uncheckedDecimals", { names: names.join(", ") }) : "";
      this.problem.textContent = "";
      // The deploy will want the port.
      this.liveUntil = 0;
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
    this.refresh();
  }
}
