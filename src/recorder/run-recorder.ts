import type { Clock } from "../time/clock";
import type { DeviceRegistry } from "../device/registry";
import type { Outcome } from "../program/lifecycle";
import type { Program } from "../program/program";
import type { Progress } from "../program/progress";
import type { Plan, Run } from "../program/run";
import { headingsOf, labelledHeadingsOf, type RecordedColumn } from "../records/columns";
import type { HoldProgress, RunEvent, RunHeader, RunSample } from "../records/run-types";
import { factsOf, type AlarmEntry } from "../cell/alarm-list";
import type { Cell } from "../cell/cell";
import { isSimulated, RunSensors } from "./run-sensors";
import type { Trip } from "../cell/trip";

/** For this long after a trip has ended a run, the record goes on. It then shows how high the temperatures went. */
const AFTER_TRIP_MS = 600_000;

function labelledZonesOf(zones: readonly RecordedColumn[]): RunHeader["labelledZones"] {
  const headings = labelledHeadingsOf(zones);
  const labelled = headingsOf(zones)
    .map((key, index) => [key, headings[index] ?? key] as const)
    .filter(([key, heading]) => key !== heading);
  return labelled.length > 0 ? Object.fromEntries(labelled) : undefined;
}

function tripOf(trip: Trip | undefined): Pick<RunEvent, "trip"> {
  return trip ? { trip: { reason: trip.reason, cause: trip.cause } } : {};
}

export function headerOf(program: string, startedAt: number, plan: Plan, interval: number): RunHeader {
  const { steps, recipe, lot, operator, cycles } = plan;
  return { program, recipe, lot, operator, steps, cycles, startedAt, interval, band: 0 };
}

/** `trip` is the trip that was on when the run began to end. */
export function endEventOf(
  outcome: Outcome,
  program: Program,
  trip: Trip | undefined,
): Omit<RunEvent, "time"> {
  const cause = outcome === "stopped" && tripOf(trip);
  // The progress is already that of the next run.
  if (program.run)
    return { event: outcome, text: outcome === "replaced" ? "another run was started" : outcome, ...cause };
  const { text, safe } = program.progress;
  return { event: outcome, text, ...cause, ...(safe === false && { isUnsafe: true }) };
}

interface Surroundings {
  cell: Cell | undefined;
  clock: Clock;
  devices: DeviceRegistry;
  /** Takes a line of the record, with the header that describes it. */
  write(header: RunHeader, line: RunEvent | RunSample): void;
}

/** Writes the record of one run while the run is in progress. */
export class RunRecorder {
  readonly sensors: RunSensors;
  private readonly program: Program;
  private head: RunHeader;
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
  private ending: { trip: Trip | undefined } | undefined;
  /** The step has counted its hold and waits for a person. That wait is no part of the hold. */
  private isWaiting: boolean;

  constructor(
    readonly id: string,
    { name, program, run }: { name: string; program: Program; run: Run },
    interval: number,
    private readonly around: Surroundings,
  ) {
    const { band } = program.config;
    this.program = program;
    this.head = { ...headerOf(name, run.startedAt, run.position, interval), band, unit: program.unit };
    this.sensors = new RunSensors(around.cell, program, around.clock);
    this.isWaiting = this.waitsForPerson;
    this.hold = this.isWaiting ? undefined : this.holdIn(program.progress);
    this.sample({ isFirst: true, ...(run.position.ramp && { hasBegun: true }) });
    for (const entry of around.cell?.entries.toReversed() ?? [])
      if (entry.active) this.addAlarm("alarm", entry);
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
    const {
      state,
      reason,
      text,
      step,
      phase,
      name,
      cycle,
      cycles = 1,
      inBand = false,
      waitingFor,
    } = progress;
    if (this.hasEnded) return;
    this.countTime(state === "running", inBand);
    this.followHold(progress);
    if (state === "stopped" || state === "done") {
      this.ending ??= { trip: around.cell?.trip };
      return;
    }
    const stage = state === "running" ? [cycle, step, phase].join() : [state, reason].join();
    if (stage === this.stage) return;
    if (this.stage !== "") this.sample();
    this.stage = stage;
    const where = [cycle && `cycle ${cycle} of ${cycles}`, text, name].filter(Boolean).join(", ");
    if (state === "paused")
      this.add({
        event: "paused",
        text,
        reason,
        waitingFor,
        ...(reason === "tripped" && tripOf(around.cell?.trip)),
      });
    else this.add({ event: this.wasPaused ? "resumed" : "step", text: where, cycle, step });
    this.wasPaused = state === "paused";
  }

  end(outcome: Outcome): void {
    if (this.hasEnded) return;
    const event = endEventOf(outcome, this.program, this.ending?.trip);
    this.sample(this.program.run && { setpoint: null });
    this.hold = undefined;
    this.add(event);
    this.recordsUntil = this.around.clock.now() + (event.trip ? AFTER_TRIP_MS : 0);
  }

  /** Takes a last sample, because the program's node has closed. */
  interrupt(): void {
    this.countTime(false, false);
    this.sample();
  }

  sample(more?: Partial<RunSample>): void {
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
    this.head = {
      ...this.head,
      sensors: columns,
      labelledZones: labelledZonesOf(zoneColumns),
      isSimulated: isSimulated(this.program, this.around.cell, this.around.devices),
    };
    this.add({ setpoint, zones, ran, inBand, ...ranges, hold: this.hold, ...more });
  }

  addAlarm(event: "alarm" | "cleared", entry: AlarmEntry): void {
    this.add({ event, text: entry.text, alarm: { ...factsOf(entry), id: entry.id, since: entry.since } });
  }

  private add(line: Omit<RunEvent, "time"> | Omit<RunSample, "time">): void {
    this.around.write(this.head, { time: this.around.clock.wall(), ...line });
  }

  private get waitsForPerson(): boolean {
    const { run } = this.program;
    return run?.step?.until === "next" && run.holdLeft === 0;
  }

  /** The hold that has begun to count. The wait for the band before that is no part of it. */
  private holdIn({ cycle = 1, step }: Progress): HoldProgress | undefined {
    const held = Math.round(this.program.position?.held ?? 0);
    return step !== undefined && held > 0 ? { cycle, step, held } : undefined;
  }

  /** Takes a sample wherever a hold begins or ends, so that each sample lies wholly inside or outside it. */
  private followHold(progress: Progress): void {
    const { endedStep } = this.program;
    const wasWaiting = this.isWaiting;
    const counted = this.holdIn(progress);
    this.isWaiting = this.waitsForPerson;
    const present = this.isWaiting ? undefined : counted;
    const isSame = present?.cycle === this.hold?.cycle && present?.step === this.hold?.step;
    if (endedStep && endedStep !== this.endedStep) {
      const { isSkipped, ...hold } = (this.endedStep = endedStep);
      if (wasWaiting) this.sample();
      else this.endHold(hold);
      if (isSkipped)
        this.add({
          event: "skipped",
          text: `step ${hold.step} was ended early`,
          cycle: hold.cycle,
          step: hold.step,
        });
    } else if (counted && this.isWaiting && !wasWaiting) this.endHold(counted);
    else if (!isSame) this.sample();
    this.hold = present;
  }

  private endHold(hold: HoldProgress): void {
    // A hold that is shorter than the time between two reports has not been seen to begin.
    if (!this.hold) this.sample();
    this.hold = hold.held > 0 ? { ...hold, held: Math.round(hold.held) } : undefined;
    if (this.hold) this.sample();
  }

  private countTime(isRunning: boolean, isInBand: boolean): void {
    const { last } = this;
    const at = this.around.clock.now();
    if (last?.isRunning) this.ran += at - last.at;
    if (last?.isRunning && last.isInBand) this.inBand += at - last.at;
    this.last = { at, isRunning, isInBand };
  }
}
