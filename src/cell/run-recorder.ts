import type { Clock } from "../clock";
import type { Program } from "../program/program";
import type { Progress } from "../program/progress";
import { headingsOf, labelledHeadingsOf, type RecordedColumn } from "../records/columns";
import type { HoldProgress, RunEvent, RunHeader, RunSample } from "../records/run-types";
import type { Runs } from "../records/runs";
import { factsOf, type AlarmEntry } from "./alarm-list";
import type { Cell } from "./cell";
import { RunSensors } from "./run-sensors";

/** For this long after a trip has ended a run, the record goes on. It then shows how high the temperatures went. */
const AFTER_TRIP_MS = 600_000;

function labelledZonesOf(zones: readonly RecordedColumn[]): RunHeader["labelledZones"] {
  const headings = labelledHeadingsOf(zones);
  const labelled = headingsOf(zones)
    .map((key, index) => [key, headings[index] ?? key] as const)
    .filter(([key, heading]) => key !== heading);
  return labelled.length > 0 ? Object.fromEntries(labelled) : undefined;
}

/** Writes the record of one run while the run is in progress. */
export class RunRecorder {
  readonly sensors: RunSensors;
  /** Once the run has ended: until when its record goes on. */
  private recordsUntil: number | undefined;
  private stage = "";
  private wasPaused = false;
  private last: { at: number; isRunning: boolean; isInBand: boolean } | undefined;
  private ran = 0;
  private inBand = 0;
  private hold: HoldProgress | undefined;
  private endedStep: Program["endedStep"];
  /** The trip that was on when the run began to end. */
  private ending: Pick<RunEvent, "trip"> | undefined;

  constructor(
    readonly id: string,
    private head: RunHeader,
    private readonly program: Program,
    private readonly around: { cell: Cell; runs: Runs; clock: Clock },
  ) {
    this.sensors = new RunSensors(around.cell, program, around.clock);
    this.hold = this.holdIn(program.progress);
    this.sample(true);
    for (const entry of around.cell.entries.toReversed()) if (entry.active) this.addAlarm("alarm", entry);
  }

  get hasEnded(): boolean {
    return this.recordsUntil !== undefined;
  }

  /** True once there is nothing more to record. */
  get isFinished(): boolean {
    return this.around.clock.now() >= (this.recordsUntil ?? Infinity);
  }

  /** Records a change of the program's state, step or phase. */
  update(): void {
    const { program, around } = this;
    const { progress } = program;
    const { state, reason, text, step, phase, name, cycle, cycles = 1, inBand = false } = progress;
    if (this.hasEnded) return;
    this.countTime(state === "running", inBand);
    this.followHold(progress);
    if (state === "stopped" || state === "done") {
      const { trip } = around.cell;
      this.ending ??= trip && state === "stopped" ? { trip: { reason: trip.reason, cause: trip.cause } } : {};
      if (!program.isEnding)
        this.end({ event: state, text, ...this.ending, ...(progress.safe === false && { isUnsafe: true }) });
      return;
    }
    const stage = state === "running" ? [cycle, step, phase].join() : [state, reason].join();
    if (stage === this.stage) return;
    if (this.stage !== "") this.sample();
    this.stage = stage;
    const where = [cycle && `cycle ${cycle} of ${cycles}`, text, name].filter(Boolean).join(", ");
    if (state === "paused") this.add({ event: "paused", text, reason });
    else this.add({ event: this.wasPaused ? "resumed" : "step", text: where, cycle, step });
    this.wasPaused = state === "paused";
  }

  end(event: Omit<RunEvent, "time">): void {
    if (this.hasEnded) return;
    if (event.event !== "replaced") this.sample();
    this.hold = undefined;
    this.add(event);
    this.recordsUntil = this.around.clock.now() + (event.trip ? AFTER_TRIP_MS : 0);
  }

  /** Takes a last sample, because the program's node has closed. */
  interrupt(): void {
    this.countTime(false, false);
    this.sample();
  }

  sample(isFirst = false): void {
    const { sensors, writer, state } = this.program;
    const zoneColumns = sensors.all.map((sensor) => ({
      node: sensor.source.id,
      name: sensor.source.name,
      point: sensor.point,
      label: sensors.labelOf(sensor),
    }));
    const names = headingsOf(zoneColumns);
    const zones: RunSample["zones"] = Object.fromEntries(
      sensors.all.map((sensor, index) => [names[index] ?? "", sensors.valueOf(sensor) ?? null]),
    );
    const setpoint = state === "running" && !this.hasEnded ? (writer.output.value ?? null) : null;
    const [ran, inBand] = [Math.round(this.ran), Math.round(this.inBand)];
    const { sensors: columns, ...ranges } = this.sensors.take();
    this.ran = this.inBand = 0;
    this.head = { ...this.head, sensors: columns, labelledZones: labelledZonesOf(zoneColumns) };
    this.add({ setpoint, zones, ran, inBand, ...ranges, hold: this.hold, ...(isFirst && { isFirst }) });
  }

  addAlarm(event: "alarm" | "cleared", entry: AlarmEntry): void {
    this.add({ event, text: entry.text, alarm: { ...factsOf(entry), id: entry.id, since: entry.since } });
  }

  private add(line: Omit<RunEvent, "time"> | Omit<RunSample, "time">): void {
    this.around.runs.add(this.id, this.head, { time: this.around.clock.wall(), ...line });
  }

  /** The hold that has begun to count. The wait for the band before that is no part of it. */
  private holdIn({ cycle = 1, step }: Progress): HoldProgress | undefined {
    const held = Math.round(this.program.position?.held ?? 0);
    return step !== undefined && held > 0 ? { cycle, step, held } : undefined;
  }

  /** Takes a sample wherever a hold begins or ends, so that each sample lies wholly inside or outside it. */
  private followHold(progress: Progress): void {
    const { endedStep } = this.program;
    const present = this.holdIn(progress);
    const isSame = present?.cycle === this.hold?.cycle && present?.step === this.hold?.step;
    if (endedStep && endedStep !== this.endedStep) {
      const { isSkipped, ...hold } = (this.endedStep = endedStep);
      // A hold that is shorter than the time between two reports has not been seen to begin.
      if (!this.hold) this.sample();
      this.hold = hold.held > 0 ? { ...hold, held: Math.round(hold.held) } : undefined;
      if (this.hold) this.sample();
      if (isSkipped)
        this.add({
          event: "skipped",
          text: `step ${hold.step} was ended early`,
          cycle: hold.cycle,
          step: hold.step,
        });
    } else if (!isSame) this.sample();
    this.hold = present;
  }

  private countTime(isRunning: boolean, isInBand: boolean): void {
    const { last } = this;
    const at = this.around.clock.now();
    if (last?.isRunning) this.ran += at - last.at;
    if (last?.isRunning && last.isInBand) this.inBand += at - last.at;
    this.last = { at, isRunning, isInBand };
  }
}
