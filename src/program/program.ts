import { Timer, type Clock } from "../clock";
import type { Device } from "../device/device";
import { lastingTime } from "../device/outage";
import type { DeviceRegistry } from "../device/registry";
import { ThermobusError } from "../errors";
import { denoise } from "../loose-values";
import { showValue } from "../maps/point";
import { isAt, placeOf, type Place } from "../safe/safe-write";
import type { SafeWrites } from "../safe/safe-writes";
import { Signal } from "../signal";
import type { ProgramConfig } from "./config";
import {
  farthestFrom,
  isFault,
  progressOf,
  waitingText,
  type PauseCause,
  type ProgramState,
  type Progress,
} from "./progress";
import { Run, type Position } from "./run";
import { SafeValue } from "./safe-value";
import { Sensors } from "./sensors";
import { SetpointGenerator } from "./setpoint-generator";
import { SetpointWriter } from "./setpoint-writer";
import { checkTripLimits, checkUnits, checkValues, targetOf } from "./start-check";
import type { Wiring } from "./wiring";

export const ACTIONS = ["start", "pause", "resume", "next", "stop"] as const;
export type Action = (typeof ACTIONS)[number];

const TICK_MS = 100;
const SLOW_TICK_MS = 500;
const REPORT_INTERVAL_MS = 1000;
const RESTARTED = { reason: "restarted", text: "paused by a restart or redeploy" } as const;

/** What a program needs from its surroundings. */
export interface ProgramHost {
  id: string;
  wiring: Wiring;
  site: { devices: DeviceRegistry; safeWrites: SafeWrites; clock: Clock };
  /** Throws if no run may start or resume now, for a cause outside the program. */
  checkRun(): void;
  /** False while a stop could not be saved. A restart would then bring back a run that has ended. */
  mayResumeByItself(): boolean;
}

function refuse(problem: string): never {
  throw new ThermobusError("INVALID_VALUE", problem);
}

/**
 * The state of a run. A glitch only stops the run's clock. A lasting fault pauses the run, and only `resume` or
 * `resumeWithin` makes it go on.
 */
export class Program {
  readonly sensors: Sensors;
  readonly safeValue: SafeValue;
  readonly writer: SetpointWriter;
  readonly changed = new Signal();
  state: ProgramState = "idle";
  /** When the last run was started, in milliseconds since 1970. */
  startedAt = 0;
  /** When the outage or restart began after which the run may resume by itself. Kept until a write is confirmed. */
  interruptedAt: number | undefined;
  /** When the run was paused by a restart or a fault. `maxPause` counts from here. */
  pausedAt: number | undefined;

  /** The instruments that the run has been wired to since it last started or resumed. */
  places: Place[] = [];

  /** The ids of the device nodes that the run was checked against. */
  zoneIds: string[] = [];
  /** The step that has ended last, counted from 1. */
  endedStep: { cycle: number; step: number; held: number; isSkipped: boolean } | undefined;

  private isClosed = false;
  private run: Run | undefined;
  private generator: SetpointGenerator | undefined;
  private pauseCause: PauseCause | undefined;

  private enteredAt = 0;
  private tickedAt = 0;
  private reportedAt = 0;
  private reportedSummary = "";
  private readonly clock: Clock;
  private readonly timer: Timer;

  constructor(
    readonly config: ProgramConfig,
    private readonly host: ProgramHost,
  ) {
    const { id, wiring, site } = host;
    this.clock = site.clock;
    this.sensors = new Sensors(config, wiring, site.devices, site.clock);
    this.safeValue = new SafeValue(id, config, wiring, site);
    this.writer = new SetpointWriter(config, site, this.safeValue, {
      isRunning: () => this.state === "running",
      hasRun: () => this.run !== undefined,
      ceilingAt: (zone) =>
        Math.max(this.run?.step?.target ?? Infinity, Math.floor(this.sensors.coldestAt(zone))),
      confirmed: () => (this.interruptedAt = undefined),
      failed: (cause, outageSince) => this.failIfRunning(cause, outageSince),
    });
    this.timer = new Timer(site.clock, () => this.tick());
  }

  /** Undefined when there is no run to go on with. */
  get position(): Position | undefined {
    return this.run?.position;
  }

  /** The unit of the point that the program writes, if a device node is wired to it. */
  get unit(): string | undefined {
    return targetOf(this.config, this.devices).unit;
  }

  /** The run has ended, and its safe value is on its way. Neither "stopped" nor a failure would be true yet. */
  get isEnding(): boolean {
    const status = this.run ? undefined : this.safeValue.status;
    return status?.state === "open" && status.problem === undefined;
  }

  get progress(): Progress {
    const { state, run, config } = this;
    const { values, readings } = this.sensors;
    const setpoint = run && this.writer.output.value;
    const progress: Progress = {
      state,
      text: state,
      ...(run && progressOf(run, readings, values, config.band)),
      ...(values && { measured: farthestFrom(run?.setpoint ?? (Number(config.safeValue) || 0), values) }),
      ...(setpoint !== undefined && { setpoint }),
    };
    if (state === "running") return { ...progress, ...this.waiting(progress) };
    if (this.pauseCause) Object.assign(progress, this.pauseCause, { canResume: this.canResume });
    return { ...progress, ...this.safety(progress) };
  }

  start(position: Position): void {
    if (this.state === "running") refuse("a run is under way. Stop it before starting another");
    const run = new Run(position);
    this.sensors.rewire();
    this.check(run);
    this.startedAt = this.clock.wall();
    this.interruptedAt = this.endedStep = undefined;
    this.go(run);
  }

  pause(): void {
    const wouldResume =
      this.state === "paused" && this.interruptedAt !== undefined && this.config.resumeWithin > 0;
    this.interruptedAt = undefined;
    if (this.state === "running" || wouldResume)
      this.enter("paused", { reason: "requested", text: "paused on request" });
  }

  resume(): void {
    if (this.state === "running") return;
    if (!this.run) refuse("there is no paused run to resume. Send start");
    this.check(this.run);
    this.interruptedAt = undefined;
    this.go(this.run);
  }

  /** Ends the present step. A paused run stays paused, unless that was its last step. */
  next(): void {
    if (!this.run) refuse("there is no run, so there is no step to end. Send start");
    const { cycle, index, held } = this.run.position;
    this.endedStep = { cycle: cycle + 1, step: index + 1, held, isSkipped: true };
    this.run.nextStep();
    if (this.run.step) this.report();
    else this.finish("done");
  }

  stop(): void {
    this.finish("stopped");
  }

  /** Takes up a saved run, paused. The two times are those of `interruptedAt` and `pausedAt`. */
  restore(position: Position, startedAt: number, interruptedAt: number | undefined, pausedAt: number): void {
    Object.assign(this, { run: new Run(position), startedAt, interruptedAt, pausedAt });
    if (this.config.maxPause !== null) this.writer.checkAfterRestart(this.run?.step?.target);
    this.enter("paused", RESTARTED);
  }

  /** Takes up a run that had ended before a restart, while its safe value was still pending. */
  restoreEnd(state: "stopped" | "done"): void {
    this.enter(state);
  }

  /** Pauses the run and writes the safe value at once, because the node is about to close and will not be back soon. */
  prepareToClose(): void {
    if (!this.run) return;
    if (this.state === "running") this.interruptedAt ??= this.clock.now();
    this.pausedAt ??= this.clock.now();
    this.state = "paused";
    this.pauseCause ??= RESTARTED;
    this.writer.sendSafeValue(true);
    this.enter("paused", this.pauseCause);
  }

  close(): void {
    this.isClosed = true;
    this.timer.stop();
    this.sensors.close();
    this.writer.close();
  }

  /** Follows a deploy. A run that now drives other devices is paused, since it was never checked against them. */
  rewire(): void {
    const ids = this.host.wiring.written().map(({ id }) => id);
    const added = this.devices.filter((device) => !this.places.some((place) => isAt(device, place)));
    this.places = [...this.places, ...added.map(placeOf)];
    this.sensors.rewire();
    this.writer.rewire(this.zoneIds.filter((id) => !ids.includes(id)));
    if (ids.join() !== this.zoneIds.join())
      this.failIfRunning({ reason: "restarted", text: "it was wired to other devices" });
  }

  /** Pauses a running run. A run that is already paused keeps its first reason. */
  failIfRunning(cause: PauseCause, outageSince?: number): void {
    if (this.state === "running" && !this.isClosed) this.fail(cause, outageSince);
  }

  /** Called when one of the program's safe writes has changed. Each zone that has confirmed it is checked from now on. */
  followSafeValue(): void {
    const hadZones = !this.writer.zones.isEmpty;
    this.writer.followSafeValue();
    this.reportIfChanged();
    if (!hadZones && !this.run) this.scheduleTick();
  }

  /** Reports if the state of the safe value, or whether the run can resume, has changed. */
  reportIfChanged(): void {
    if (this.state !== "idle" && this.summary !== this.reportedSummary) this.report();
  }

  private get devices(): Device[] {
    return this.host.wiring.written().flatMap(({ id }) => this.host.site.devices.get(id) ?? []);
  }

  private get canResume(): boolean {
    const { devices } = this;
    const areReachable =
      devices.length === this.host.wiring.written().length &&
      devices.every(({ health }) => health !== "offline");
    return areReachable && this.sensors.values !== undefined;
  }

  private get summary(): string {
    if (this.state === "running") return String(this.sensors.values === undefined);
    return JSON.stringify([
      this.safeValue.status,
      this.safety({ state: this.state, text: "" }),
      this.pauseCause && this.canResume,
    ]);
  }

  /** The part of the progress that says what the run's clock waits for. */
  private waiting({ text, measured }: Progress): Partial<Progress> {
    const { generator, run, sensors } = this;
    const aim = run?.setpoint ?? run?.step?.target ?? 0;
    const farthest = generator?.waitedMs
      ? sensors.readings.find((sensor) => sensor.measured === measured)
      : undefined;
    const waitingFor =
      sensors.missing ??
      (farthest && {
        ...farthest,
        offBy: denoise(Math.round(100 * ((farthest.measured ?? aim) - aim)) / 100),
      });
    if (!waitingFor) return {};
    const point = sensors.labelOfReading(waitingFor) ?? waitingFor.point;
    return {
      text: `${text}, ${waitingText({ ...waitingFor, point }, this.unit)}`,
      waitingFor,
      ...(generator?.isHeldBack && { heldBack: true }),
      ...(generator?.isStalled && { stalled: true }),
    };
  }

  /** The part of the progress that says what the instruments hold while the run is paused or has ended. */
  private safety({ text, reason }: Progress): Partial<Progress> {
    const { state, problem } = this.safeValue.status ?? {};
    const leftAt = this.run ? undefined : this.writer.lastSetpoint;
    if (problem !== undefined)
      return { safe: false, reason: reason ?? "writeFailed", text: reason ? `${text}; ${problem}` : problem };
    if (state === "sent") return { safe: false, text: `${text}; the safe value was sent, not confirmed` };
    if (state === "open") return { safe: false };
    if (state === "confirmed")
      return this.writer.zones.isInDoubt || !this.safeValue.coversAllZones ? {} : { safe: true };
    return state || leftAt === undefined
      ? {}
      : { leftAt, text: `${text}, left at ${showValue(leftAt, this.unit)}` };
  }

  private check({ position }: Run): void {
    const { config, devices } = this;
    const targets = position.steps.map(({ target }) => target);
    this.host.checkRun();
    checkValues(
      config,
      devices,
      typeof config.safeValue === "number" ? [...targets, config.safeValue] : targets,
    );
    checkUnits(config, devices, this.sensors.all);
    const ahead = position.cycle + 1 < position.cycles ? targets : targets.slice(position.index);
    checkTripLimits(config, devices, this.sensors.all, this.host.site.devices.all.values(), ahead);
    this.safeValue.checkZones(this.host.wiring.written());
  }

  private go(run: Run): void {
    const unwired = this.places.filter((place) => !this.devices.some((device) => isAt(device, place)));
    if (this.config.maxPause !== null) this.safeValue.requestAt(unwired);
    this.places = this.devices.map(placeOf);
    this.run = run;
    this.generator = new SetpointGenerator(run, this.config, targetOf(this.config, this.devices));
    this.zoneIds = this.host.wiring.written().map(({ id }) => id);
    this.tickedAt = this.clock.now();
    this.writer.output.forget();
    this.sensors.refresh();
    const problem = this.sensors.lastingProblem(this.clock.now());
    if (problem) {
      this.fail(problem);
      return;
    }
    this.enter("running");
    this.tick();
  }

  private tick(): void {
    const now = this.clock.now();
    const { run, generator } = this;
    if (run) this.sensors.refresh();
    if (this.state !== "running" || generator?.hasBegun) this.writer.check();
    if (this.state === "running" && run && generator) this.advance(run, generator, now - this.tickedAt);
    else if (run) this.watchPause(run);
    this.tickedAt = now;
    if (this.state === "running" && now - this.reportedAt >= REPORT_INTERVAL_MS) this.report();
    else this.reportIfChanged();
    this.scheduleTick();
  }

  private scheduleTick(): void {
    if (this.state === "running" || this.isEnding) this.timer.start(TICK_MS);
    else if (this.run || !this.writer.zones.isEmpty) this.timer.start(SLOW_TICK_MS);
    else this.timer.stop();
  }

  private advance(run: Run, generator: SetpointGenerator, ms: number): void {
    const { sensors, writer } = this;
    const { maxWait } = this.config;
    const problem = sensors.lastingProblem(this.enteredAt) ?? writer.zones.lastingProblem;
    // An idle instrument is probed seldom, so failures from before the start do not show that an outage has lasted.
    const isTooSoon = problem?.reason === "offline" && this.clock.now() - this.enteredAt < lastingTime(0);
    if (problem && !isTooSoon) {
      this.fail(problem, problem.reason === "fault" ? undefined : sensors.oldestAt);
      return;
    }
    if (!sensors.values || (!generator.hasBegun && sensors.hasSingleReading)) return;
    const stage = (): string => `${run.position.cycle} ${run.position.index} ${run.phase}`;
    const [stageBefore, hadBegun] = [stage(), generator.hasBegun];
    const { cycle, index } = run.position;
    const askedHold = run.step?.hold ?? 0;
    const recent = sensors.all.map((sensor) => sensor.recent);
    const countedMs = writer.output.failingSince === undefined && !sensors.isOverdue ? ms : 0;
    const setpoint = generator.advance(recent, sensors.unmeasuredZones, countedMs, writer.output.value);
    if (cycle !== run.position.cycle || index !== run.position.index)
      this.endedStep = { cycle: cycle + 1, step: index + 1, held: askedHold, isSkipped: false };
    if (generator.hasBegun && !hadBegun) {
      this.pausedAt = undefined;
      writer.takeOver();
    }
    if (!run.step) {
      this.finish("done");
    } else if (maxWait !== null && generator.waitedMs > maxWait) {
      this.fail({
        reason: "timedOut",
        text: `${setpoint ?? run.step.target} was not reached within ${maxWait / 1000} s`,
      });
    } else {
      if (setpoint !== undefined) writer.writeIfDue(setpoint, this.zoneIds);
      if (stageBefore !== stage()) this.report();
    }
  }

  /** A paused run still has a heater on, so a fault counts as it does while running, and `maxPause` is kept. */
  private watchPause(run: Run): void {
    const { maxPause, resumeWithin } = this.config;
    const now = this.clock.now();
    const problem = this.sensors.lastingProblem(this.enteredAt);
    if (problem?.reason === "fault") this.interruptedAt = undefined;
    if (problem && !isFault(this.pauseCause?.reason)) this.fail(problem, this.interruptedAt);
    const isTooLong = maxPause !== null && now - (this.pausedAt ?? Infinity) >= maxPause;
    if (isTooLong && !this.safeValue.status) this.writer.sendSafeValue();
    if (this.interruptedAt === undefined) return;
    if (now - this.interruptedAt >= resumeWithin || !this.host.mayResumeByItself()) {
      this.interruptedAt = undefined;
    } else if (this.canResume && this.sensors.oldestAt >= this.enteredAt) {
      try {
        this.check(run);
        this.go(run);
      } catch {
        // The limits have changed, or a trip holds the point. The run stays paused, and `resume` says why.
        this.interruptedAt = undefined;
      }
    }
  }

  private finish(state: "stopped" | "done"): void {
    this.run = this.interruptedAt = this.pausedAt = this.pauseCause = undefined;
    this.state = state;
    this.writer.sendSafeValue();
    this.enter(state);
  }

  /** Pauses the run. `outageSince` is given for the causes that `resumeWithin` covers. */
  private fail({ reason, text }: PauseCause, outageSince?: number): void {
    this.interruptedAt = outageSince === undefined ? undefined : (this.interruptedAt ?? outageSince);
    if (reason !== "overridden") this.pausedAt ??= this.clock.now();
    this.state = "paused";
    this.pauseCause = { reason, text: `paused: ${text}` };
    if (this.config.onFault === "safe" && isFault(reason)) this.writer.sendSafeValue();
    this.enter("paused", this.pauseCause);
  }

  private enter(state: ProgramState, pauseCause?: PauseCause): void {
    this.state = state;
    this.pauseCause = pauseCause;
    this.enteredAt = this.clock.now();
    this.report();
  }

  private report(): void {
    this.reportedAt = this.clock.now();
    this.reportedSummary = this.summary;
    this.changed.emit();
    this.scheduleTick();
  }
}
