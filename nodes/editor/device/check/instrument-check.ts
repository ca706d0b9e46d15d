/** The form's "Check instrument": the display, an unplugged sensor, and the diagnostics file. It only reads. */
import type { Diagnostics } from "../../../../src/device/diagnostics/format";
import { messageOf } from "../../../../src/common/errors";
import type { RawConfig } from "../../../../src/common/fields";
import type { Model } from "../../../../src/maps/register-map";
import { identityOf } from "../../../fingerprint";
import { busNode, busProperties } from "../../bus-nodes";
import { button, download, el, notice, stopChangeEvents } from "../../dom";
import type { Form } from "../../form/form";
import { text } from "../../strings";
import { checkRead } from "./check-read";
import type { Cure } from "./cures";
import { DisplayStep } from "./display-step";
import { SensorStep } from "./sensor-step";

function heading(step: string): HTMLElement[] {
  return [
    el("div", "thermobus-check-title", text(`check.${step}.title`)),
    el("div", "thermobus-hint", text(`check.${step}.hint`)),
  ];
}

/** Returns, as text, the settings that say which instrument is meant. */
function instrumentOf({ bus, address, protocol }: RawConfig): string {
  const node = busNode(bus);
  return JSON.stringify([node && busProperties(node), address, protocol]);
}

export class InstrumentCheck {
  readonly opener = button(text("check.open"), "stethoscope", () => this.toggle());
  readonly element = el("div", { className: "thermobus-check", hidden: true, tabIndex: -1 });
  private readonly state = notice("hint");
  private readonly problem = notice("problem");
  private readonly applied = notice("hint");
  private readonly saved = el("div", { role: "status" });
  private readonly display: DisplayStep;
  private readonly sensor: SensorStep;
  /** The form's settings at the latest read. `reading` is undefined once they have changed. */
  private settings: { instrument: string; reading?: string } | undefined;
  private reads = 0;

  constructor(
    private readonly model: Model,
    private readonly form: Form,
  ) {
    this.display = new DisplayStep(model, (cure) => this.apply(cure));
    this.sensor = new SensorStep(model, form);
    this.opener.ariaExpanded = "false";
    stopChangeEvents(this.element);
    form.changed.on((config) => this.dropWhatIsOld(config));
  }

  private toggle(): void {
    const { element } = this;
    element.hidden = !element.hidden;
    this.opener.ariaExpanded = String(!element.hidden);
    if (element.hidden) return;
    if (element.childElementCount === 0) this.build();
    element.focus();
    void this.read();
  }

  private build(): void {
    const readAgain = button(text("check.readAgain"), "refresh", () => void this.read());
    const save = button(text("check.file.save"), "download", () => void this.save());
    this.sensor.forget();
    this.element.append(
      ...heading("display"),
      this.display.element,
      this.applied,
      this.problem,
      el("div", "thermobus-bar", readAgain, this.state),
      ...heading("sensor"),
      this.sensor.element,
      ...heading("file"),
      el("div", "thermobus-bar", save, this.saved),
    );
  }

  /** A cure that was found with other settings could give a wrong scale, so it must not stay on offer. */
  private dropWhatIsOld(config: RawConfig): void {
    const { settings } = this;
    if (!settings) return;
    const isSameInstrument = settings.instrument === instrumentOf(config);
    if (isSameInstrument && [undefined, identityOf(this.model, config)].includes(settings.reading)) return;
    this.reads++;
    this.settings = isSameInstrument ? { instrument: settings.instrument } : undefined;
    for (const step of [this.display, this.sensor]) step[isSameInstrument ? "hide" : "forget"]();
    this.problem.textContent = this.applied.textContent = "";
    this.state.textContent = text("check.changed");
  }

  private async read(): Promise<void> {
    const { config } = this.form;
    this.dropWhatIsOld(config);
    const number = ++this.reads;
    this.settings = { instrument: instrumentOf(config), reading: identityOf(this.model, config) };
    this.display.hide();
    this.problem.textContent = "";
    this.state.textContent = text("device.values.testing");
    const read = await checkRead(config).catch(messageOf);
    if (number !== this.reads) return;
    const isRead = typeof read !== "string";
    this.problem.textContent = isRead ? (read.problem ?? "") : read;
    this.state.textContent = isRead && read.diagnostics.simulated ? text("status.simulated") : "";
    if (!isRead) return;
    this.display.show(read);
    this.sensor.offerPoints(read);
  }

  private apply({ property, value }: Cure): void {
    // The form notices an edit only after a moment, so the offer may already be old.
    const { reads } = this;
    this.dropWhatIsOld(this.form.config);
    if (reads !== this.reads) return;
    this.form.set(property, value);
    void this.read();
    this.applied.textContent = text("check.applied");
  }

  private async save(): Promise<void> {
    const { config } = this.form;
    this.dropWhatIsOld(config);
    const answers = { ...this.display.answers, sensor: this.sensor.answer };
    this.saved.replaceChildren(el("div", "thermobus-hint", text("device.values.testing")));
    try {
      const file: Diagnostics = { ...(await checkRead(config)).diagnostics, answers };
      const name = `thermobus-diagnostics-${this.model.type}-${file.takenAt.slice(0, 10)}.json`;
      download(name, `${JSON.stringify(file, undefined, 2)}\n`);
      this.saved.replaceChildren(el("div", "thermobus-hint", text("check.file.saved", { file: name })));
    } catch (error) {
      this.saved.replaceChildren(el("div", "thermobus-problem", messageOf(error)));
    }
  }
}
