import type { Candidate } from "../../../src/device/scan/identify";
import type { FoundInstrument } from "../../../src/device/scan/scan";
import type { RawConfig } from "../../../src/common/fields";
import { denoise } from "../../../src/common/loose-values";
import { mainPointsAmong } from "../../../src/maps/faceplate";
import { findModel, NODE_PREFIX } from "../../../src/maps/models";
import { isReadable, showValue } from "../../../src/maps/point";
import { describeLine } from "../../../src/protocol/line";
import type { LiveValues } from "../../admin/reports";
import { api } from "../api";
import { busProperties, lineOf } from "../bus-nodes";
import { addressOf, deviceNodesOn, mapOf } from "../device/node-map";
import { el } from "../dom";
import { text } from "../strings";
import { asksDecimals } from "./channel-decimals";
import { ScanResultQuestions } from "./scan-result-questions";

/** With no decimals, -40.0 would be read as -400, which is below absolute zero and so a fault. */
const READ_DECIMALS = 2;

/** Shows one instrument that a scan has found, with its live value and the questions about it. */
export class ScanResultItem {
  readonly element = el("div", "thermobus-device");
  readonly tick: HTMLInputElement;
  wasRead = false;
  private readonly candidates: Candidate[];
  private readonly picker: HTMLSelectElement;
  private readonly value = el("span", "thermobus-value");
  private readonly facts = el("span", "thermobus-facts");
  private questions: ScanResultQuestions | undefined;
  /** Each channel's process value without its decimal point, or its fault. */
  private live: { digits: (number | string)[]; unit?: string } = { digits: [] };

  constructor(
    readonly find: FoundInstrument,
    private readonly bus: EditorNode,
  ) {
    const unknown = { type: "custom", title: text("scan.unknown"), options: { protocol: find.protocol } };
    const candidates = (this.candidates =
      find.isSure || find.protocol === "hec" ? find.candidates : [...find.candidates, unknown]);
    const labelOf = ({ title }: Candidate, index: number): string =>
      find.isSure || index >= find.candidates.length ? title : text("scan.perhaps", { title });
    this.picker = el(
      "select",
      { ariaLabel: text("scan.candidates"), onchange: () => this.showQuestions() },
      ...candidates.map((candidate, index) => new Option(labelOf(candidate, index))),
    );
    // Only a sure match is ticked, because a wrong model would show wrong values.
    this.tick = el("input", { type: "checkbox", checked: find.isSure });
    const title = candidates.length > 1 ? this.picker : el("span", {}, candidates[0]?.title ?? unknown.title);
    this.element.append(
      el("label", "thermobus-point thermobus-find", this.tick, title, this.value, this.facts),
    );
    this.showQuestions();
  }

  get label(): string {
    return `${this.candidate?.title ?? ""} ${this.find.address}`;
  }

  /** What is known of the new node, even while some answers are not valid. */
  get draft(): RawConfig & { name: string } {
    return { ...this.found, name: this.questions?.givenName || this.label };
  }

  get lacksDecimals(): boolean {
    return this.questions?.lacksDecimals === true;
  }

  /** Returns the new node's properties. Throws if the answers are invalid. */
  properties(): RawConfig {
    return { ...this.found, ...this.questions?.properties(this.label) };
  }

  refresh(): void {
    const { find, tick, questions, live } = this;
    tick.disabled = this.isInFlow;
    if (tick.disabled) tick.checked = false;
    if (questions) questions.element.hidden = !tick.checked;
    const facts = [
      text("sidebar.address", { address: find.address }),
      text(`scan.protocols.${find.protocol}`),
      describeLine(find.line),
    ];
    this.facts.textContent = [...facts, ...(tick.disabled ? [this.inFlowText] : [])].join(" · ");
    questions?.showDigits(live.digits);
    const index = live.digits.findIndex((each) => typeof each === "number");
    const digits = live.digits[Math.max(0, index)] ?? "";
    const decimals = questions?.decimalsOf(index);
    if (typeof digits === "string") this.value.textContent = digits;
    else if (this.lacksDecimals && decimals === undefined) this.value.textContent = `${digits} ?`;
    else this.value.textContent = showValue(digits / 10 ** (decimals ?? 0), live.unit);
  }

  async read(): Promise<void> {
    const { found, candidate } = this;
    const model = findModel(found.type);
    const main = model ? mainPointsAmong([...mapOf(model, found).points.values()].filter(isReadable)) : [];
    const points = main.map(({ name }) => name);
    this.wasRead = true;
    if (points[0] === undefined || this.isInFlow) return;
    const readWith = async (
      decimals: number,
    ): Promise<Pick<LiveValues, "reading"> & { decimals: number }> => {
      const request = { node: { ...found, decimals }, bus: busProperties(this.bus), points };
      const { reading } = await api<LiveValues>("POST", "test", request).catch(() => ({
        reading: undefined,
      }));
      return { reading, decimals };
    };
    // Whole degrees come first, since a simulated instrument takes its decimals from the request.
    const whole = await readWith(0);
    const needsDecimals =
      model && asksDecimals(model) && Object.values(whole.reading?.faults ?? {}).includes("outOfRange");
    const { reading, decimals } = needsDecimals ? await readWith(READ_DECIMALS) : whole;
    const digits = points.map((name) => {
      const value = reading?.values[name];
      return typeof value === "number" ? denoise(value * 10 ** decimals) : (reading?.faults[name] ?? "");
    });
    if (candidate === this.candidate) this.live = { digits, unit: reading?.units[points[0]] };
    this.refresh();
  }

  /** Clears the live value, because it is no longer being read. */
  clearValue(): void {
    this.live = { digits: [] };
    this.refresh();
  }

  private get candidate(): Candidate | undefined {
    return this.candidates[this.picker.selectedIndex];
  }

  private get found(): RawConfig {
    const { find, candidate } = this;
    const busLine: Record<string, unknown> = { ...lineOf(this.bus) };
    const line = Object.fromEntries(
      Object.entries(find.line).filter(([name, value]) => busLine[name] !== value),
    );
    return {
      ...candidate?.options,
      type: NODE_PREFIX + (candidate?.type ?? "custom"),
      address: find.address,
      line,
    };
  }

  private get isInFlow(): boolean {
    return this.nodesAtAddress.length > 0;
  }

  /** Says that a node has this address, and warns if that node is for another kind of instrument. */
  private get inFlowText(): string {
    const kinds = this.nodesAtAddress.flatMap(({ type }) => findModel(type) ?? []);
    const fits = kinds.some(
      ({ type }) => type === "custom" || this.find.candidates.some((each) => each.type === type),
    );
    return fits || this.find.candidates.length === 0
      ? text("scan.inFlow")
      : text("scan.inFlowAsOther", { title: kinds[0]?.title ?? "" });
  }

  private get nodesAtAddress(): EditorNode[] {
    const { find, bus } = this;
    return deviceNodesOn(bus.id).filter((node) => {
      const own = addressOf(node);
      return own?.unit === find.address && (own.protocol === find.protocol || bus.transport === "modbus-tcp");
    });
  }

  private showQuestions(): void {
    const model = findModel(this.found.type);
    this.questions?.element.remove();
    this.questions = model && new ScanResultQuestions(model, this.found);
    if (this.questions) this.element.append(this.questions.element);
    this.clearValue();
  }
}
