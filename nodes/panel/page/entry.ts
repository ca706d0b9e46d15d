import { looksGrouped } from "../../../src/common/loose-values";
import type { WriteResult } from "../../../src/device/write/result";
import { isTemperature } from "../../../src/maps/faceplate";
import { el } from "../../editor/dom";
import type { DeviceView, PointView, ShownValue } from "../protocol";
import type { Connection } from "./connection";
import { button, Feedback } from "./widgets";
import { labelOf, language, NO_VALUE, numberText, shownText, text, valueText } from "./texts";

/** Unsent text is cleared after this long, so that the next operator does not send it by mistake. */
const DRAFT_TIMEOUT_MS = 60_000;

function rangeText({ entry = {}, unit = "", kind }: PointView): string {
  const { min, max, also = [], choices = [] } = entry;
  if (kind !== "number") return "";
  const [from, to] = [min, max].map((end) => (end === undefined ? undefined : numberText(end)));
  const range = from && to ? `${from} … ${to}` : from ? `≥ ${from}` : to ? `≤ ${to}` : "";
  return [...also, ...choices, `${range} ${unit}`.trim()].join(", ");
}

function controlFor(point: PointView, ariaLabel: string): HTMLInputElement | HTMLSelectElement {
  const { kind, entry = {} } = point;
  if (kind !== "choice" && kind !== "flag") {
    // Use a phone's decimal keyboard only if the value cannot be negative, because it has no minus key.
    const inputMode = kind === "number" && (entry.min ?? -1) >= 0 ? "decimal" : "text";
    return el("input", { type: "text", ariaLabel, inputMode, autocomplete: "off", enterKeyHint: "send" });
  }
  const values = kind === "flag" ? [true, false] : (entry.choices ?? []);
  return el(
    "select",
    { ariaLabel, autocomplete: "off" },
    new Option(""),
    ...values.map((value) => new Option(valueText(value, point), String(value))),
  );
}

/** The field in which an operator sets one point. It never holds a value that was read, and is cleared on sending. */
export class EntryField {
  readonly element = el("form", "entry");
  private readonly control: HTMLInputElement | HTMLSelectElement;
  private readonly submit: HTMLButtonElement;
  private readonly feedback = new Feedback();
  /** Asks for a second press, before an action that needs a confirmation. It is here, as the field may be in a dialog. */
  private readonly question = el("div", { className: "question", hidden: true });
  private draftTimer: ReturnType<typeof setTimeout> | undefined;
  private readBack: string | undefined;
  private isWaiting = false;
  private isEnabled = true;

  constructor(
    private readonly connection: Connection,
    private readonly device: DeviceView,
    private readonly point: PointView,
  ) {
    const label = labelOf(device.type, point);
    const { element } = this;
    const control = (this.control = controlFor(point, `${device.name}: ${label}`));
    const isCommand = point.kind === "command";
    this.submit = isCommand
      ? button(label, () => this.ask(`${device.name}: ${label}?`, true))
      : el("button", { type: "submit" }, text("set"));
    element.append(
      ...(isCommand ? [] : [control]),
      this.submit,
      el("small", {}, rangeText(point)),
      this.question,
      this.feedback.element,
    );
    element.onsubmit = (event) => {
      event.preventDefault();
      this.readBack = undefined;
      if (looksGrouped(control.value, language))
        this.feedback.show(`⚠ ${text("refused")}: ${text("grouped")}`, "bad");
      else if (!control.value.trim()) return;
      else if (this.disturbsRun) this.ask(text("setInRun", { value: control.value }), control.value);
      else this.send(control.value);
    };
    control.onkeydown = ({ key }) => (key === "Escape" ? this.clear() : undefined);
    control.oninput = () => {
      if (!this.isWaiting) this.feedback.show("");
      this.question.hidden = true;
      clearTimeout(this.draftTimer);
      this.draftTimer = setTimeout(() => this.clear(), DRAFT_TIMEOUT_MS);
    };
  }

  enable(isEnabled: boolean): void {
    if (isEnabled === this.isEnabled) return;
    this.isEnabled = isEnabled;
    this.control.disabled = this.submit.disabled = !isEnabled;
    this.clear();
    // Remove the read-back message, because the instrument may no longer hold that value.
    if (!this.isWaiting && !this.feedback.element.classList.contains("bad")) this.feedback.show("");
  }

  /** Removes the read-back message once the point has a different value. */
  clearStaleReadBack(shown: ShownValue | undefined): void {
    const now = shownText(shown, this.point);
    if (this.readBack === undefined || now === this.readBack || now === NO_VALUE) return;
    this.readBack = undefined;
    this.feedback.show("");
  }

  /** Whether this is a set point, and a program has a run. */
  private get disturbsRun(): boolean {
    const { connection, device, point } = this;
    const isSetpoint =
      isTemperature(point) ||
      device.points.some(({ name, role }) => name === point.name && role === "setpoint");
    return isSetpoint && (connection.state?.programs.some(({ steps }) => steps !== undefined) ?? false);
  }

  private ask(question: string, value: unknown): void {
    const cancel = button(text("cancel"), () => {
      this.clear();
      this.submit.focus();
    });
    this.question.replaceChildren(
      el("p", {}, question),
      button(text("confirm"), () => this.send(value), "primary"),
      cancel,
    );
    this.question.hidden = false;
    clearTimeout(this.draftTimer);
    this.draftTimer = setTimeout(() => this.clear(), DRAFT_TIMEOUT_MS);
    cancel.focus();
  }

  private clear(): void {
    this.control.value = "";
    this.question.hidden = true;
  }

  private send(value: unknown): void {
    const { device, point } = this;
    if (this.isWaiting) return;
    this.clear();
    this.isWaiting = true;
    this.readBack = undefined;
    const written = this.connection.command("write", { device: device.id, point: point.name, value });
    void this.feedback
      .track(written, (result) => this.outcomeText(result), text("writing"))
      .finally(() => (this.isWaiting = false));
  }

  private outcomeText({ values, outcome }: WriteResult): string {
    const { point } = this;
    const pointOutcome = outcome[point.name];
    if (pointOutcome === "sent" || pointOutcome === "superseded") return text(pointOutcome);
    this.readBack = shownText(values[point.name], point);
    return `✓ ${text("readBack", { value: this.readBack })}`;
  }
}
