/** The check's second step: it finds out what the instrument sends while a sensor is unplugged. */
import type { CheckAnswers } from "../../../../src/device/diagnostics/format";
import { judgeUnplugged } from "../../../../src/device/diagnostics/sensor-test";
import { messageOf } from "../../../../src/common/errors";
import { showValue } from "../../../../src/maps/point";
import type { Model } from "../../../../src/maps/register-map";
import type { SensorUsers } from "../../../admin/reports";
import { fullPointLabel } from "../../../catalog";
import { button, el } from "../../dom";
import type { Form } from "../../form/form";
import { strings, text } from "../../strings";
import { mapOf } from "../node-map";
import { sensorPoints } from "./asked-points";
import { checkRead, type CheckRead } from "./check-read";
import { faultValueCure } from "./cures";

/** The time between the two reads that show whether the value still moves. */
const SETTLE_MS = 2000;

const say = (key: string, params = {}): string => text(`check.sensor.${key}`, params);
const warning = (key: string, params = {}): HTMLElement => el("div", "thermobus-warning", say(key, params));
const hint = (key: string, params = {}): HTMLElement => el("div", "thermobus-hint", say(key, params));

function warningsFor({ cells, programs }: SensorUsers): HTMLElement[] {
  return [
    ...Object.entries({ trips: cells, faultsRun: programs })
      .filter(([, names]) => names.length > 0)
      .map(([key, names]) => warning(key, { names: names.join(", ") })),
    warning("heaterOff"),
  ];
}

export class SensorStep {
  readonly element: HTMLElement;
  answer: CheckAnswers["sensor"];
  private readonly picker = el("select", { ariaLabel: say("which"), onchange: () => this.hide() });
  private readonly start = button(say("start"), "plug", () => void this.run(() => this.prepare()));
  private readonly report = el("div", { role: "status" });
  /** Counts the tasks, so that one which was overtaken shows nothing. */
  private tasks = 0;

  constructor(
    private readonly model: Model,
    private readonly form: Form,
  ) {
    this.element = el("div", {}, el("div", "thermobus-bar", this.picker, this.start), this.report);
  }

  offerPoints({ config, diagnostics: { reading } }: CheckRead): void {
    const chosen = this.picker.value;
    const points = sensorPoints(mapOf(this.model, config), reading);
    this.picker.replaceChildren(
      ...points.map(
        (point) =>
          new Option(
            fullPointLabel(strings, this.model.type, point),
            point.name,
            false,
            point.name === chosen,
          ),
      ),
    );
    this.picker.hidden = points.length < 2;
    this.start.disabled = points.length === 0;
  }

  /** Ends a test that is under way. */
  hide(): void {
    this.tasks++;
    this.report.replaceChildren();
  }

  forget(): void {
    this.hide();
    this.answer = undefined;
    this.picker.hidden = this.start.disabled = true;
  }

  private async run(task: () => Promise<HTMLElement[]>): Promise<void> {
    const number = ++this.tasks;
    this.report.replaceChildren(el("div", "thermobus-hint", text("device.values.testing")));
    const parts = await task().catch((error: unknown) => [el("div", "thermobus-problem", messageOf(error))]);
    if (number !== this.tasks) return;
    this.report.replaceChildren(...parts);
    this.report.scrollIntoView({ block: "nearest" });
  }

  /** Reads the sound sensor, and asks the runtime what a break would set off at this moment. */
  private async prepare(): Promise<HTMLElement[]> {
    const name = this.picker.value;
    const { problem, diagnostics, sensorUsers } = await checkRead(this.form.config);
    const before = diagnostics.reading.values[name];
    if (typeof before !== "number") {
      if (problem !== undefined) throw new Error(problem);
      return [warning("alreadyFault")];
    }
    const unplugged = button(say("unplugged"), "arrow-right", () => {
      void this.run(async () => [...(await this.judge(name, before, unplugged)), hint("plugIn")]);
    });
    return [
      ...warningsFor(sensorUsers),
      hint("unplug"),
      el(
        "div",
        "thermobus-bar",
        unplugged,
        button(text("scan.cancel"), "times", () => this.hide()),
      ),
    ];
  }

  private async judge(name: string, before: number, again: HTMLElement): Promise<HTMLElement[]> {
    const { config } = this.form;
    const task = this.tasks;
    const first = await checkRead(config);
    await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    const last = await checkRead(config);
    const readings = [first, last].map(({ diagnostics }) => diagnostics.reading);
    const { values, units, faults } = last.diagnostics.reading;
    const [value, fault] = [values[name], faults[name]];
    const retry = el("div", "thermobus-bar", again);
    if (value === undefined && fault === undefined)
      return [el("div", "thermobus-problem", last.problem), retry];
    const verdict = judgeUnplugged(name, before, readings);
    if (task === this.tasks) this.answer = { point: name, verdict, frames: last.frames };
    if (value === undefined) return [hint("fault", { fault })];
    const shown = { value: showValue(value, units[name]) };
    if (verdict === "zero") return [warning(verdict)];
    if (verdict !== "looksValid") return [warning(verdict, shown), retry];
    const words = last.words[name] ?? [];
    const offer = faultValueCure(this.model, config, name, words);
    if (typeof offer === "string")
      return [warning("looksValid", shown), warning(offer, { words: words.join(", ") })];
    const add = button(offer.label, "check", () => {
      // The user may have edited the list since the offer was made.
      const cure = faultValueCure(this.model, this.form.config, name, words);
      if (typeof cure === "string") {
        this.report.replaceChildren(warning(cure, { words: words.join(", ") }), hint("plugIn"));
        return;
      }
      this.form.set(cure.property, cure.value);
      this.report.replaceChildren(el("div", "thermobus-hint", text("check.applied")), hint("plugIn"));
    });
    return [warning("looksValid", shown), el("div", "thermobus-bar", add), hint("alsoSound", shown)];
  }
}
