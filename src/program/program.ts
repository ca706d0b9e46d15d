import { Timer, type Clock } from "../time/clock";
import { lastingTime } from "../device/outage";
import { ThermobusError } from "../common/errors";
import { sameRegister, type SafeWrite } from "../safe/safe-write";
import { Signal } from "../common/signal";
import type { ProgramConfig } from "./config";
import { describe, loopBreakOf, summaryOf } from "./describe";
import {
  hasRun,
  transition,
  type Effect,
  type Lifecycle,
  type LifecycleEvent,
  type RunEnd,
  type SavedLifecycle,
  type Transition,
} from "./lifecycle";
import type { PauseCause, ProgramState, Progress } from "./progress";
import { Run, type Position } from "./run";
import { SafeValue } from "./safe-value";
import { Sensors } from "./sensors";
import { SetpointGenerator } from "./setpoint-generator";
import { SetpointWriter } from "./setpoint-writer";
import { checkTripLimits, checkUnits, checkValues, targetOf } from "./start-check";
import type { ProgramSite, Wiring } from "./wiring";
import { Zones } from "./zones";

export const ACTIONS = ["start", "pause", "resume", "next", "stop"] as const;
export type Action = (typeof ACTIONS)[number];

const TICK_MS = 100;
const SLOW_TICK_MS = 500;
const REPORT_INTERVAL_MS = 1000;

/** What a program needs from its surroundings. */
export interface ProgramHost {
  id: string;
  wiring: Wiring;
  site: ProgramSite;
  /** Returns the name of a tripped cell that the program or one of its zones is in, if there is one. */
  trippedCell(): string | undefined;
  otherPrograms(): { name: string; program: Program }[];
  /** Throws if no run may start or resume now, for another cause outside the program. */
  checkRun(): void;
  /** False while a stop could not be saved. A restart would then bring back a run that has ended. */
  mayResumeByItself(): boolean;
}

/** Turns actions, readings and the passing of time into events for the lifecycle, and carries out its effects. */
export class Program {
  readonly sensors: Sensors;
  readonly zones: Zones;
  readonly safeValue: SafeValue;
  readonly writer: SetpointWriter;
  /** Fires when anything that the status, the panel or the state file shows may have changed. */
  readonly changed = new Signal();
  /** Fires when the progress must go to the flow. */
  readonly told = new Signal();
  /** Fires once for each run, when its end is known. */
  readonly runEnded = new Signal<RunEnd>();
  /** The step that has ended last, counted from 1. */
  endedStep: { cycle: number; step: number; held: number; isSkipped: boolean } | undefined;

  private current: Lifecycle = { state: "idle" };
  private generator: SetpointGenerator | undefined;
  private isClosed = false;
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
    this.zones = new Zones(config.point, wiring, site);
    this.safeValue = new SafeValue(
      id,
      config,
      wiring,
      site,
      this.zones,
      (write) => this.rivalOn([write]) !== undefined,
      (write) =>
        host
          .otherPrograms()
          .some(({ program }) => program.zones.safeWrites.some((other) => sameRegister(write, other))),
    );
    this.writer = new SetpointWriter(config, site, this.zones, this.safeValue, {
      isRunning: () => this.state === "running",
      hasRun: () => this.run !== undefined,
      ceilingAt: (node) =>
        Math.max(this.run?.step?.target ?? Infinity, Math.floor(this.sensors.coldestAt(node))),
      confirmed: () => this.dispatch({ type: "writeConfirmed" }),
      failed: (cause, outageSince) => this.dispatch({ type: "failed", cause, outageSince }),
    });
    this.timer = new Timer(site.clock, () => this.tick());
  }

  get lifecycle(): Lifecycle {
    return this.current;
  }

  get state(): ProgramState {
    const { current } = this;
    if (current.state !== "ended") return current.state;
    return current.how === "done" ? "done" : "stopped";
  }

  /** Undefined when there is no run to go on with. */
  get run(): Run | undefined {
    return hasRun(this.current) ? this.current.run : undefined;
  }

  get position(): Position | undefined {
    return this.run?.position;
  }

  /** The unit of the point that the program writes, if a device node is wired to it. */
  get unit(): string | undefined {
    return targetOf(this.config, this.zones.wiredDevices).unit;
  }

  /** The run has ended, and its safe value is on its way. Neither "stopped" nor a failure would be true yet. */
  get isEnding(): boolean {
    const status = this.run ? undefined : this.safeValue.status;
    return status?.state === "open" && status.problem === undefined;
  }

  /** The safe value was confirmed, but a reply has been lost since, so it may be gone. */
  get isSafeInDoubt(): boolean {
    return this.safeValue.status?.state === "confirmed" && this.zones.isInDoubt;
  }

  /** Whether the readings are valid, and the zones can be reached. */
  get canResume(): boolean {
    const devices = this.zones.wiredDevices;
    const areReachable =
      devices.length === this.host.wiring.written().length &&
      devices.every(({ health }) => health !== "offline");
    return areReachable && this.sensors.values !== undefined;
  }

  get progress(): Progress {
    return describe(this, this.generator);
  }

  start(position: Position): void {
    const run = new Run(position, this.clock.wall());
    if (this.state !== "running") this.sensors.rewire();
    this.go({ type: "start", run });
  }

  pause(): void {
    this.dispatch({ type: "pause" });
  }

  resume(): void {
    this.go({ type: "resume" });
  }

  /** Ends the present step. A paused run stays paused, unless that was its last step. */
  next(): void {
    const { run } = this;
    if (!run)
      throw new ThermobusError("INVALID_VALUE", "there is no run, so there is no step to end. Send start");
    const { cycle, index, held } = run.position;
    const isSkipped = run.step?.until !== "next" || run.holdLeft > 0 || held === 0;
    this.endedStep = { cycle: cycle + 1, step: index + 1, held, isSkipped };
    run.nextStep();
    if (run.step) this.report();
    else this.dispatch({ type: "lastStepEnded" });
  }

  stop(): void {
    this.dispatch({ type: "stop" });
  }

  trip(): void {
    this.dispatch({ type: "trip" });
  }

  /** Takes up a saved run, paused, or the end of a run whose safe value is still pending. */
  restore(saved: SavedLifecycle): void {
    if (saved.run && this.config.maxPause !== null) this.writer.checkAfterRestart(saved.run.step?.target);
    this.dispatch({ type: "restored", saved });
  }

  /** Pauses the run and writes the safe value at once, because the node is about to close and will not be back soon. */
  prepareToClose(): void {
    this.dispatch({ type: "leaving" });
  }

  close(): void {
    this.isClosed = true;
    this.timer.stop();
    this.sensors.close();
    this.zones.forget();
  }

  /** Follows a deploy. A run that now drives other devices is paused, since it was never checked against them. */
  rewire(): void {
    const ids = this.host.wiring.written().map(({ id }) => id);
    this.sensors.rewire();
    this.zones.rewire(this.run !== undefined);
    if (this.state !== "running") return;
    if (this.host.trippedCell() !== undefined) this.trip();
    else if (ids.join() !== this.zones.nodes.join() || !this.zones.areOnSameInstruments)
      this.dispatch({
        type: "failed",
        cause: { reason: "restarted", text: "it was wired to other devices, or a zone has another address" },
      });
  }

  /** Called when one of the program's safe writes has changed. Each zone that has confirmed it is checked from now on. */
  followSafeValue(): void {
    const wereFollowed = this.zones.areFollowed;
    this.writer.followSafeValue();
    this.reportIfChanged();
    if (!wereFollowed && !this.run) this.scheduleTick();
  }

  /** Reports if the state of the safe value, or whether the run can resume, has changed. */
  reportIfChanged(): void {
    if (this.state !== "idle" && summaryOf(this) !== this.reportedSummary) this.report();
  }

  /** Returns the name of another program that is running on one of these registers. */
  private rivalOn(registers: readonly SafeWrite[]): string | undefined {
    const isShared = (other: SafeWrite): boolean => registers.some((own) => sameRegister(own, other));
    return this.host
      .otherPrograms()
      .find(({ program }) => program.state === "running" && program.zones.registers.some(isShared))?.name;
  }

  /** Leaves these registers to another program's run. That ends a paused run which has one of them. */
  private giveWay(registers: readonly SafeWrite[]): void {
    const lost = this.zones.giveUp(registers);
    for (const zone of lost) zone.forget();
    if (lost.length === 0) return;
    if (!this.zones.areFollowed) this.writer.lastSetpoint = undefined;
    this.dispatch({ type: "replaced" });
    this.reportIfChanged();
  }

  private outcomeOf(event: LifecycleEvent): Transition {
    const { onFault, onTrip, resumeWithin } = this.config;
    // Only these events need the facts about the zones, which take time to find.
    const mayDrive = event.type === "start" || event.type === "resume" || event.type === "recovered";
    return transition(this.current, event, {
      now: this.clock.now(),
      onFault,
      onTrip,
      resumeWithin,
      isTripped: mayDrive && this.host.trippedCell() !== undefined,
      isTaken: mayDrive && this.rivalOn(this.zones.registers) !== undefined,
      isOnSameInstruments: mayDrive && this.zones.areOnSameInstruments,
    });
  }

  private refusal(why: Extract<Effect, { type: "refuse" }>["why"]): ThermobusError {
    const texts = {
      underWay: "a run is under way. Stop it before starting another",
      noRun: "there is no paused run to resume. Send start",
      tripped: `the cell "${this.host.trippedCell() ?? ""}" is tripped. Reset it first`,
      taken: `${this.rivalOn(this.zones.registers) ?? ""} is running on the same heater. Stop that program first`,
    };
    return new ThermobusError(why === "tripped" ? "TRIPPED" : "INVALID_VALUE", texts[why]);
  }

  private dispatch(event: LifecycleEvent): void {
    if (this.isClosed) return;
    const { next, effects } = this.outcomeOf(event);
    this.current = next;
    for (const effect of effects) this.perform(effect);
  }

  private perform(effect: Effect): void {
    switch (effect.type) {
      case "refuse":
        throw this.refusal(effect.why);
      case "drive":
        this.drive();
        break;
      case "takeOver":
        this.writer.takeOver();
        break;
      case "writeSafeValue":
        this.writer.sendSafeValue(effect.scope, effect.isUrgent);
        break;
      case "report":
        this.report();
        break;
      case "tellEnd":
        this.told.emit();
        break;
      case "runEnded":
        this.runEnded.emit(effect.runEnd);
    }
  }

  /** Starts or resumes a run. If the lifecycle would let it go on, it is first checked against the zones. */
  private go(event: Extract<LifecycleEvent, { problem?: PauseCause }>): void {
    const { next, effects } = this.outcomeOf(event);
    if (!hasRun(next) || !effects.some(({ type }) => type === "drive")) {
      this.dispatch(event);
      return;
    }
    this.check(next.run);
    this.sensors.refresh();
    this.dispatch({ ...event, problem: this.sensors.lastingProblem(this.clock.now()) });
    if (this.state === "running") this.tick();
  }

  private check({ position }: Run): void {
    const { config, sensors, host } = this;
    const devices = this.zones.wiredDevices;
    const targets = position.steps.map(({ target }) => target);
    host.checkRun();
    checkValues(
      config,
      devices,
      typeof config.safeValue === "number" ? [...targets, config.safeValue] : targets,
    );
    checkUnits(config, devices, sensors.all);
    const ahead = position.cycle + 1 < position.cycles ? targets : targets.slice(position.index);
    checkTripLimits(config, devices, sensors.all, host.site.devices.all.values(), ahead);
    this.safeValue.checkZones(host.wiring.written());
  }

  private drive(): void {
    const { run, config, zones } = this;
    const unwired = zones.take();
    if (run !== this.generator?.run) this.endedStep = undefined;
    for (const { program } of this.host.otherPrograms()) program.giveWay(zones.registers);
    this.generator = run && new SetpointGenerator(run, config, targetOf(config, zones.wiredDevices));
    this.tickedAt = this.clock.now();
    this.writer.output.forget();
    if (config.maxPause !== null) this.safeValue.requestAt(unwired);
  }

  private tick(): void {
    const now = this.clock.now();
    const { generator } = this;
    if (this.run) this.sensors.refresh();
    if (this.state !== "running" || generator?.hasBegun) this.writer.check();
    const { current } = this;
    if (current.state === "running" && generator) this.advance(current, generator, now - this.tickedAt);
    else if (current.state === "paused") this.watchPause(current.since);
    this.tickedAt = now;
    if (this.state === "running" && now - this.reportedAt >= REPORT_INTERVAL_MS) this.report();
    else this.reportIfChanged();
    this.scheduleTick();
  }

  private scheduleTick(): void {
    if (this.state === "running" || this.isEnding) this.timer.start(TICK_MS);
    else if (this.run || this.zones.areFollowed) this.timer.start(SLOW_TICK_MS);
    else this.timer.stop();
  }

  /** A glitch only stops the run's clock. A fault that lasts pauses the run. */
  private advance(
    { run, since }: { run: Run; since: number },
    generator: SetpointGenerator,
    ms: number,
  ): void {
    const { sensors, writer } = this;
    const { maxWait } = this.config;
    const cause = sensors.lastingProblem(since) ?? this.zones.lastingProblem;
    // An idle instrument is probed seldom, so failures from before the start do not show that an outage has lasted.
    const isTooSoon = cause?.reason === "offline" && this.clock.now() - since < lastingTime(0);
    if (cause && !isTooSoon) {
      const outageSince = cause.reason === "fault" ? undefined : sensors.oldestAt;
      this.dispatch({ type: "readingsLost", cause, outageSince });
      return;
    }
    if (!sensors.values || (!generator.hasBegun && sensors.hasSingleReading)) return;
    const stage = (): string =>
      `${run.position.cycle} ${run.position.index} ${run.phase} ${generator.waitsForNext}`;
    const [stageBefore, hadBegun] = [stage(), generator.hasBegun];
    const { cycle, index } = run.position;
    const askedHold = run.step?.hold ?? 0;
    const recent = sensors.all.map((sensor) => sensor.recent);
    const countedMs = writer.output.failingSince === undefined && !sensors.isOverdue ? ms : 0;
    const setpoint = generator.advance(
      recent,
      sensors.unmeasuredZones,
      countedMs,
      writer.output.value,
      sensors.ofZones.map((sensor) => sensor.recent),
    );
    if (cycle !== run.position.cycle || index !== run.position.index)
      this.endedStep = { cycle: cycle + 1, step: index + 1, held: askedHold, isSkipped: false };
    if (generator.hasBegun && !hadBegun) this.dispatch({ type: "begun" });
    if (!run.step) {
      this.dispatch({ type: "lastStepEnded" });
    } else if (generator.brokenLoop !== undefined) {
      this.dispatch({ type: "failed", cause: loopBreakOf(this, generator.brokenLoop) });
    } else if (maxWait !== null && generator.waitedMs > maxWait) {
      const text = `${setpoint ?? run.step.target} was not reached within ${maxWait / 1000} s`;
      this.dispatch({ type: "failed", cause: { reason: "timedOut", text } });
    } else {
      if (setpoint !== undefined) writer.writeIfDue(setpoint);
      if (stageBefore !== stage()) this.report();
    }
  }

  private watchPause(since: number): void {
    const { maxPause, resumeWithin } = this.config;
    const now = this.clock.now();
    const cause = this.sensors.lastingProblem(since);
    if (cause) this.dispatch({ type: "readingsLost", cause });
    const paused = this.current;
    if (paused.state !== "paused") return;
    const isTooLong = maxPause !== null && now - (paused.pausedAt ?? Infinity) >= maxPause;
    const isSafeValueDue = this.zones.safeWrites.length > 0 || !this.safeValue.status;
    if (isTooLong && isSafeValueDue) this.dispatch({ type: "pausedTooLong" });
    if (paused.interruptedAt === undefined) return;
    if (now - paused.interruptedAt >= resumeWithin || !this.host.mayResumeByItself()) {
      this.dispatch({ type: "cannotRecover" });
    } else if (
      this.canResume &&
      this.sensors.oldestAt >= paused.since &&
      !this.host.site.devices.isDeploying
    ) {
      try {
        this.go({ type: "recovered" });
      } catch {
        // The limits have changed, or a trip holds the point. The run stays paused, and `resume` says why.
        this.dispatch({ type: "cannotRecover" });
      }
    }
  }

  private report(): void {
    this.reportedAt = this.clock.now();
    this.reportedSummary = summaryOf(this);
    const before = this.current;
    const status = this.isEnding ? "pending" : this.safeValue.status?.state === "open" ? "failed" : "settled";
    // The state is saved before the end is told, so that a restart cannot tell it again.
    const { next, effects } = this.outcomeOf({ type: "safeValueChecked", status });
    this.current = next;
    this.changed.emit();
    if (hasRun(before) && hasRun(this.current)) this.told.emit();
    for (const effect of effects) this.perform(effect);
    this.scheduleTick();
  }
}
