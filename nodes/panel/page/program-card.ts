import { cornersOf, type Corner } from "../../../src/program/profile";
import type { Plan } from "../../../src/program/run";
import type { Curves } from "../../../src/records/buckets";

import { waitingForText } from "../../catalog";
import { el } from "../../editor/dom";
import type { Commands, ProgramFrame, ProgramView, Queries } from "../protocol";
import { Chart } from "./chart";
import type { Connection } from "./connection";
import { CachedQuery } from "./cached-query";
import { confirm, type Dialog } from "./dialog";
import { NO_CURVES, LiveSamples } from "./live-samples";
import { openStartDialog } from "./start-dialog";
import { anyText, codeText, duration, lotText, numberText, strings, text, withUnit } from "./texts";
import { button, Feedback, setText } from "./widgets";

const RECORD_REFRESH_MS = 120_000;
const MIN_TIME_RANGE_MS = 60_000;
const PLANNED_KEY = "planned";

function zonesIn({ zones, measured }: ProgramFrame): (number | null)[] {
  return zones?.map((zone) => zone.measured ?? null) ?? [measured ?? null];
}

function runningTexts(frame: ProgramFrame, unit: string | undefined): (string | false | undefined)[] {
  const { phase = "ramp", step = 0, steps = 0, target = 0, cycle, cycles = 1, stalled } = frame;
  return [
    frame.recipe,
    cycle !== undefined && text("cycle", { cycle, cycles }),
    anyText(`program.phase.${phase}`, { step, steps, target: numberText(target) }),
    frame.name,
    frame.waitsForNext && anyText("program.waitsForNext"),
    waitingForText(strings, frame, unit, frame.waitingForLabel),
    stalled && anyText("program.stalled"),
  ];
}

function restingTexts(frame: ProgramFrame, unit = ""): (string | false | undefined)[] {
  const { state, reason, safe, isOnlySent, isSafeInDoubt, leftAt } = frame;
  const notSafe =
    (safe === false || isSafeInDoubt) &&
    anyText(`program.${isOnlySent ? "sentNotConfirmed" : "safeNotConfirmed"}`);
  if (state === "paused" && reason)
    return [
      `${anyText("program.state.paused")}: ${codeText(reason) ?? reason}`,
      waitingForText(strings, frame, unit, frame.waitingForLabel),
      notSafe,
      safe && anyText("program.atSafeValue"),
    ];
  // Do not show "stopped" until the safe value is confirmed.
  return [
    notSafe || anyText(`program.state.${state}`),
    leftAt !== undefined && anyText("program.leftAt", { value: withUnit(leftAt, unit) }),
  ];
}

function statusTextOf(frame: ProgramFrame, unit: string | undefined): string {
  if (frame.isEnding) return anyText("program.state.ending");
  const texts = frame.state === "running" ? runningTexts(frame, unit) : restingTexts(frame, unit);
  return [...texts, lotText(frame.lot)].filter(Boolean).join(" · ");
}

function levelOf(frame: ProgramFrame): "calm" | "warn" | "bad" {
  const { reason, safe, stalled, leftAt, isEnding, isSafeInDoubt, waitsForNext } = frame;
  if (stalled || (reason && (reason !== "requested" || safe === false))) return "bad";
  const isUnsafe = leftAt !== undefined || isSafeInDoubt || (safe === false && !isEnding);
  return isUnsafe || waitsForNext ? "warn" : "calm";
}

/** Extends the set point's curve with the planned profile. */
function withPlan({ times, series }: Curves, ahead: readonly Corner[], now: number): Curves {
  const start = Math.max(now, times.at(-1) ?? 0) + 1;
  return {
    times: [...times, ...ahead.map(({ time }, index) => start + time + index)],
    series: series.map(({ low, high }, index) => {
      const rest = ahead.map(({ value }) => (index === 0 ? value : null));
      return { low: [...low, ...rest], high: high && [...high, ...rest] };
    }),
  };
}

/** The card that shows one program, with its chart and its buttons. */
export class ProgramCard {
  readonly element: HTMLElement;
  private readonly statusLine = el("div", "state");
  private readonly timeLeftLabel = el("span", "left");

  private readonly buttons = {
    start: button(text("start"), () => this.confirmStart()),
    pause: button(text("pause"), () => this.sendAction({ action: "pause" })),
    resume: button(text("resume"), () => this.sendAction({ action: "resume" })),
    next: button(text("nextStep"), () => this.confirmNext()),
    goOn: button(text("continue"), () => this.goOn(), "primary"),
    stop: button(text("stopProgram"), () => this.confirmStop()),
  };
  private readonly feedback = new Feedback();
  private readonly chart = new Chart(11);
  private readonly record = new CachedQuery<Queries["runCurves"][1]>(() => this.draw());
  private dialog: Dialog | undefined;
  private lastRecipe: string | undefined;
  private liveSamples = new LiveSamples();
  private frame: ProgramFrame | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly view: ProgramView,
  ) {
    const header = el("header", {}, el("h2", {}, view.name), this.timeLeftLabel);
    this.element = el(
      "section",
      { className: "card program", ariaLabel: view.name },
      el("div", "summary", header, this.statusLine),
      this.chart.element,
      el("div", "tools", ...Object.values(this.buttons)),
      this.feedback.element,
    );
  }

  close(): void {
    this.chart.close();
    // The steps that a dialog lists may have changed.
    this.dialog?.close();
  }

  show(frame: ProgramFrame | undefined, time: number): void {
    const { start, pause, resume, next, goOn, stop } = this.buttons;
    const { state, timeLeft, canResume = false } = frame ?? {};
    const isTripped = this.connection.state?.trip !== undefined;
    if (frame && (frame.run !== this.frame?.run || !frame.steps)) this.liveSamples = new LiveSamples();
    if (state !== this.frame?.state) this.record.invalidate();
    this.frame = frame;
    const level = (this.element.dataset.level = frame ? levelOf(frame) : "calm");
    const sign = level === "calm" ? "" : "⚠ ";
    setText(this.statusLine, frame ? sign + statusTextOf(frame, this.view.unit) : text("presence.lost"));
    setText(
      this.timeLeftLabel,
      // While the run waits, nobody knows how long it will take.
      timeLeft === undefined || frame?.waitingFor || frame?.waitsForNext
        ? ""
        : anyText("program.left", { time: duration(timeLeft) }),
    );
    goOn.hidden = !frame?.waitsForNext;
    next.hidden = !goOn.hidden;
    next.disabled = frame?.step === undefined;
    start.disabled = !frame || isTripped || state === "running" || this.view.plans.length === 0;
    pause.disabled = state !== "running";
    resume.disabled = isTripped || !canResume;
    stop.disabled = !frame;
    if (!frame) return;
    const zones = zonesIn(frame).map((value, index) => [String(index), value] as const);
    this.liveSamples.add(
      time,
      new Map([[PLANNED_KEY, state === "running" ? (frame.setpoint ?? null) : null], ...zones]),
    );
    this.draw();
  }

  draw(): void {
    const { frame, connection, record } = this;
    const now = connection.state?.time;
    if (!frame || now === undefined) return;
    const { run } = frame;
    const { unit } = this.view;
    if (run !== undefined)
      record.refreshIfDue(run, RECORD_REFRESH_MS, () => connection.query("runCurves", { run }));
    const { zones, zoneLabels } = frame;
    const labels = zones?.map(({ device, point }, index) => `${device}.${zoneLabels?.[index] ?? point}`) ?? [
      text("measured"),
    ];
    const keys = [PLANNED_KEY, ...labels.map((_, index) => String(index))];
    const past = this.liveSamples.extend(
      run === undefined ? NO_CURVES : this.recorded(zones?.map(({ device, point }) => `${device}.${point}`)),
      keys,
      20_000,
    );
    const steps = this.plan?.steps ?? [];
    const curves = withPlan(
      past,
      frame.steps ? frame.ahead : cornersOf(steps, frame.measured ?? steps[0]?.target ?? 0),
      now,
    );
    const from = curves.times[0] ?? now;
    const lines = [
      { label: text("planned"), unit, isDashed: true },
      ...labels.map((label) => ({ label, unit })),
    ];
    this.chart.draw(lines, curves, {
      from,
      to: Math.max(from + MIN_TIME_RANGE_MS, curves.times.at(-1) ?? 0),
    });
  }

  private get plan(): Plan | undefined {
    return this.view.plans.find(({ recipe }) => recipe === this.lastRecipe) ?? this.view.plans[0];
  }

  /** Returns the run's recorded curves, with the zones in the order of `names`. */
  private recorded(names: string[] | undefined): Curves {
    const { curves = NO_CURVES, zones = [] } = this.record.value ?? {};
    const emptySeries = { low: curves.times.map(() => null) };
    const zoneIndexes = names?.map((name) => zones.indexOf(name)) ?? [zones.length - 1];
    return {
      ...curves,
      series: [
        curves.series[0] ?? emptySeries,
        ...zoneIndexes.map((zoneIndex) =>
          zoneIndex < 0 ? emptySeries : (curves.series[zoneIndex + 1] ?? emptySeries),
        ),
      ],
    };
  }

  private confirmStart(): void {
    const layout = this.connection.state?.versions.layout;
    if (!this.frame) return;
    this.dialog = openStartDialog(this.element, this.view, this.frame, this.lastRecipe, (choice) => {
      this.lastRecipe = choice.recipe;
      this.sendAction({ action: "start", ...choice }, layout);
    });
  }

  private goOn(): void {
    this.sendAction({ action: "next", step: this.frame?.step, waitsForNext: true });
  }

  private confirmNext(): void {
    const { step = 0, steps = 0 } = this.frame ?? {};
    const question = text("nextQuestion", { step, steps, name: this.view.name });
    this.dialog = confirm(
      this.element,
      question,
      text("endStep"),
      () => this.sendAction({ action: "next", step }),
      el("p", {}, text("nextHint")),
    );
  }

  private confirmStop(): void {
    const question = text("stopQuestion", { name: this.view.name });
    this.dialog = confirm(
      this.element,
      question,
      text("stopNow"),
      () => this.sendAction({ action: "stop" }),
      el("p", {}, text("stopProgramHint")),
    );
  }

  private sendAction(request: Omit<Commands["program"][0], "program">, layout?: string): void {
    void this.feedback.track(
      this.connection.command("program", { program: this.view.id, ...request }, layout),
    );
  }
}
