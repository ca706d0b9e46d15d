import type { FoundInstrument } from "../../../src/device/scan/scan";
import { messageOf } from "../../../src/common/errors";
import { whileVisible } from "../api";
import { button, el, notice } from "../dom";
import { text } from "../strings";
import { addScanResults, zonesAmong } from "./add-scan-results";
import { ScanResultItem } from "./scan-result-item";
import { FlowChange } from "./flow-change";

const READ_INTERVAL_MS = 1500;
/** Live values are read for this long at most, so that a forgotten list does not keep the bus busy. */
const LIVE_READ_DURATION_MS = 600_000;

/** Shows the instruments that a scan has found, and the button that adds them to the flow. */
export class ScanResultList {
  private readonly list = el("div");
  private readonly problem = notice("problem");
  private readonly warning = notice("warning");
  private readonly outcome = notice("hint");
  private readonly withProgram = el("input", { type: "checkbox" });
  private readonly programText = el("span");
  private readonly programOffer = el("label", "thermobus-inline", this.withProgram, this.programText);
  private readonly add = button(text("scan.add"), "plus", () => this.addTicked());
  readonly element = el(
    "div",
    { hidden: true },
    this.list,
    el(
      "div",
      "thermobus-foot",
      this.problem,
      this.warning,
      this.outcome,
      el("div", "thermobus-bar", this.add, this.programOffer),
    ),
  );
  private items: ScanResultItem[] = [];
  private bus: EditorNode | undefined;
  private isScanning = false;
  private liveUntil = 0;

  constructor() {
    this.list.onchange = () => {
      this.problem.textContent = "";
      this.refresh();
    };
    RED.events.on("workspace:dirty", () => this.refresh());
    whileVisible(this.list, READ_INTERVAL_MS, () => this.read());
  }

  reset(bus: EditorNode): void {
    this.bus = bus;
    this.items = [];
    this.list.replaceChildren();
    this.element.hidden = true;
    for (const line of [this.problem, this.warning, this.outcome]) line.textContent = "";
  }

  /** Adds the new results. A scan never removes a result, so the existing items keep their answers and the focus. */
  show(finds: readonly FoundInstrument[], isScanning: boolean): void {
    const { bus, items } = this;
    this.isScanning = isScanning;
    this.liveUntil = Date.now() + LIVE_READ_DURATION_MS;
    if (!bus || finds.length === items.length) return;
    for (const find of finds.slice(items.length)) {
      const item = new ScanResultItem(find, bus);
      const before = items.filter(
        (other) => (Number(other.find.address) || 0) <= (Number(find.address) || 0),
      ).length;
      this.list.insertBefore(item.element, items[before]?.element ?? null);
      items.splice(before, 0, item);
    }
    this.element.hidden = false;
    this.refresh();
  }

  /** Reads the live values. During the scan each instrument is read only once, so that the scan is not slowed. */
  private async read(): Promise<void> {
    for (const item of [...this.items]) {
      if (Date.now() > this.liveUntil) item.clearValue();
      else if (!this.isScanning || !item.wasRead) await item.read();
    }
  }

  private refresh(): void {
    for (const item of this.items) item.refresh();
    const ticked = this.items.filter(({ tick }) => tick.checked);
    const { zones } = zonesAmong(ticked.map(({ draft }) => draft));
    this.add.disabled = ticked.length === 0;
    this.programOffer.hidden = zones.length === 0;
    this.programText.textContent = text("scan.withProgram", {
      names: zones.map(({ name }) => name).join(", "),
    });
  }

  private addTicked(): void {
    const ticked = this.items.filter(({ tick }) => tick.checked);
    const change = FlowChange.begin();
    try {
      if (!change || !this.bus) throw new Error(text("scan.locked"));
      const outcome = addScanResults(
        change,
        ticked.map((item) => item.properties()),
        this.bus,
        this.withProgram.checked && !this.programOffer.hidden,
      );
      const names = ticked.filter(({ lacksDecimals }) => lacksDecimals).map(({ label }) => label);
      change.apply();
      this.outcome.replaceChildren(...outcome);
      this.warning.textContent =
        names.length > 0 ? text("scan.uncheckedDecimals", { names: names.join(", ") }) : "";
      this.problem.textContent = "";
      // Live reads stop, because the next deploy needs the port.
      this.liveUntil = 0;
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
    this.refresh();
  }
}
