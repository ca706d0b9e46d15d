import { Timer, type Clock } from "../clock";
import { ThermobusError } from "../errors";
import { Signal } from "../signal";
import type { ProgramConfig } from "./config";
import { Follower } from "./follower";
import { Output } from "./output";
import { farthestFrom, isFault, progressOf, type Halt, type ProgramState, type Progress } from "./progress";
import { Run, type Plan, type Position } from "./run";
import { SafeValue } from "./safe-value";
import { Sensors, type Loss, type Source } from "./sensors";
import { NO_ZONES, type Zones } from "./zones";

export const ACTIONS = ["start", "pause", "resume", "stop"] as const;
export type Action = (typeof ACTIONS)[number];

const TICK = 100;
const PAUSED_TICK = 500;
const REPORT_INTERVAL = 1000;

function refuse(problem: string): never {
  throw new ThermobusError("INVALID_VALUE", problem);
}

/** Runs steps against readings. Whatever goes wrong pauses it, and only `resume` or `resumeWithin` makes it go on. */
export class Program {
  readonly output: Output;
  readonly sensors: Sensors;
  readonly safeValue: SafeValue;
  readonly changed = new Signal();
  state: ProgramState = "idle";
  /** When the outage or restart began that it may go on after by itself. Kept until a write is confirmed again. */
  interruptedAt: number | undefined;

  /** When the last run was started, in milliseconds since 1970. */
  startedAt = 0;

  private run: Run | undefined;
  private follower: Follower | undefined;
  private halt: Halt | undefined;
  private drivenZones = "";
  private enteredAt = 0;
  private tickedAt = 0;
  private reportedAt = 0;
  private reportedStanding = "";
  private readonly timer: Timer;

  constructor(
    readonly config: ProgramConfig,
    private readonly clock: Clock,
    private readonly zones: Zones = NO_ZONES,
  ) {
    this.output = new Output(config.writeInterval, clock, zones);
    this.sensors = new Sensors(() => config.measured, config.readingTimeout, clock);
    this.safeValue = new SafeValue(this.output, zones, clock);
    this.timer = new Timer(clock, () => this.tick());
  }

  /** Undefined when there is no run to go on with. */
  get position(): Position | undefined {
    return this.run?.position;
  }

  /** Of the point that it writes, if it is wired straight to a device. */
  get unit(): string | undefined {
    return this.zones.target().unit;
  }

  /** It has ended, and its safe value is on its way: neither "stopped" nor a failure would be true yet. */
  get isEnding(): boolean {
    return !this.run && this.safeValue.isOwed && this.safeValue.problem === undefined;
  }

  get progress(): Progress {
    const { state, run, safeValue, output } = this;
    const { values } = this.sensors;
    return {
      state,
      text: state,
      ...(run && progressOf(run, this.sensors, this.config.band)),
      ...this.standing,
      ...(values && { measured: farthestFrom(run?.setpoint ?? this.config.safeValue ?? 0, values) }),
      ...(run && output.value !== undefined && { setpoint: output.value }),
      ...(state === "running" && this.follower?.isHeldBack && { heldBack: true }),
      ...(state === "paused" && { canResume: this.canResume }),
      ...(state !== "running" && safeValue.hasArrived !== undefined && { safe: safeValue.hasArrived }),
    };
  }

  start(plan: Plan): void {
    if (this.state === "running") refuse("a run is under way. Stop it before starting another");
    if (plan.steps.length === 0)
      refuse("there are no steps. Add some in the node, or name a recipe, or send them in msg.steps");
    const run = new Run({ ...plan, index: 0, cycle: 0, held: 0 });
    this.check(run);
    this.sensors.forgetSilent();
    this.startedAt = this.clock.wall();
    this.interruptedAt = undefined;
    this.go(run);
  }

  /** Picks up a saved run, paused. `downtime` is for how long it has not run, if it was running. */
  restore(position: Position, downtime?: number, startedAt = this.clock.wall()): void {
    this.startedAt = startedAt;
    this.run = new Run(position);
    this.interruptedAt = downtime === undefined || downtime < 0 ? undefined : this.clock.now() - downtime;
    if (this.zones.owed().length > 0) this.safeValue.resume();
    this.enter("paused", { reason: "restarted", text: "paused by a restart or redeploy" });
  }

  /** It had ended before a restart, with its safe value still owed. */
  restoreEnd(state: "stopped" | "done"): void {
    this.safeValue.resume();
    this.enter(state);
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

  stop(): void {
    this.finish("stopped");
  }

  close(): void {
    this.timer.stop();
  }

  /** A measured or written point has no valid reading. */
  lose(source: Source, { reason, text }: Loss): void {
    const since = this.sensors.oldestAt;
    this.sensors.lose(source, { reason, text: `paused: ${text}` });
    if (reason === "fault") this.interruptedAt = undefined;
    if (this.state === "running")
      this.fail({ reason, text: `paused: ${text}` }, reason === "offline" ? since : undefined);
  }

  /** `isOutage`: the instrument could not be reached, rather than refusing. */
  writeEnded(serial: number, zone: string, problem?: string, isOutage = false): void {
    this.safeValue.settle(serial, problem);
    if (problem === undefined) {
      this.output.confirm(serial, zone);
      if (this.state === "running" && !this.output.isAwaiting) this.interruptedAt = undefined;
    } else if (this.output.matters(serial)) {
      this.writeFailed(problem, isOutage);
    }
    this.reportNews();
  }

  /** A deploy has ended. A run that now drives other instruments was never checked against them, nor asked for. */
  rewired(): void {
    this.expectFeeders();
    if (this.state === "running" && this.zones.ids().join() !== this.drivenZones)
      this.fail({ reason: "restarted", text: "paused, since it was wired to other devices" });
  }

  /** Somebody else has set the point. */
  override(text: string): void {
    if (this.state === "running") this.fail({ reason: "overridden", text: `paused: ${text}` });
  }

  /** Reports if what is owed, or whether it can go on, has changed. */
  reportNews(): void {
    if (this.state !== "idle" && this.standingNow() !== this.reportedStanding) this.report();
  }

  private get standing(): Partial<Halt> {
    const { halt } = this;
    const { problem } = this.safeValue;
    if (problem === undefined) return { ...halt };
    const text = `the safe value was not written: ${problem}`;
    return halt ? { ...halt, text: `${halt.text}; ${text}` } : { reason: "writeFailed", text };
  }

  private get canResume(): boolean {
    return this.sensors.values !== undefined && !this.sensors.loss && this.zones.areReachable();
  }

  private standingNow(): string {
    return [this.safeValue.isOwed, this.safeValue.problem, this.state === "paused" && this.canResume].join();
  }

  private check({ position }: Run): void {
    const { safeValue } = this.config;
    this.zones.check([
      ...position.steps.map(({ target }) => target),
      ...(safeValue === null ? [] : [safeValue]),
    ]);
  }

  private go(run: Run): void {
    this.run = run;
    this.follower = new Follower(run, this.config, this.zones.target());
    this.drivenZones = this.zones.ids().join();
    this.tickedAt = this.clock.now();
    this.output.forget();
    this.expectFeeders();
    const { loss } = this.sensors;
    if (loss) {
      this.fail(loss);
      return;
    }
    this.enter("running");
    this.tick();
  }

  private expectFeeders(): void {
    for (const { source, point } of this.zones.feeders()) this.sensors.expect(source, point);
  }

  private tick(): void {
    const now = this.clock.now();
    const { run, follower } = this;
    if (this.output.isOverdue)
      this.writeFailed("no result came back. Wire the first output to the device node", false);
    else if (this.state === "running" && run && follower) this.follow(run, follower, now - this.tickedAt);
    else if (this.state === "paused" && run) this.resumeByItself(run);
    this.tickedAt = now;
    if (this.state === "running" && now - this.reportedAt >= REPORT_INTERVAL) this.report();
    else this.reportNews();
    this.planTick();
  }

  private planTick(): void {
    if (this.state === "running" || this.isEnding) this.timer.start(TICK);
    else if (this.state === "paused") this.timer.start(PAUSED_TICK);
    else this.timer.stop();
  }

  private follow(run: Run, follower: Follower, ms: number): void {
    const { band, maxWait, readingTimeout } = this.config;
    const { values, missing = "", oldestAt } = this.sensors;
    if (!values) {
      const text = `paused: no reading of ${missing} has come in time`;
      if (follower.hasBegun || this.clock.now() - this.enteredAt > readingTimeout)
        this.fail({ reason: "noReadings", text }, oldestAt);
      return;
    }
    if (!follower.hasBegun) {
      this.safeValue.forget();
      this.zones.takeOver();
    }
    const override = this.output.isAwaiting ? undefined : this.zones.override(band);
    if (override !== undefined) {
      this.override(override);
      return;
    }
    const place = (): string => `${run.position.cycle} ${run.position.index} ${run.phase}`;
    const before = place();
    const setpoint = follower.advance(values, ms, this.output.value);
    if (setpoint === undefined) {
      this.finish("done");
    } else if (maxWait !== null && follower.waited > maxWait) {
      this.fail({
        reason: "timedOut",
        text: `paused: ${setpoint} was not reached within ${maxWait / 1000} s`,
      });
    } else {
      this.output.offer(setpoint);
      if (before !== place()) this.report();
    }
  }

  private resumeByItself(run: Run): void {
    this.expectFeeders();
    if (this.interruptedAt === undefined) return;
    if (this.clock.now() - this.interruptedAt >= this.config.resumeWithin) this.interruptedAt = undefined;
    else if (this.canResume && this.sensors.oldestAt >= this.enteredAt) {
      try {
        this.check(run);
        this.go(run);
      } catch {
        // The limits have changed, or a trip holds the point: it stays paused, and `resume` says why.
        this.interruptedAt = undefined;
      }
    }
  }

  private finish(state: "stopped" | "done"): void {
    this.run = this.interruptedAt = this.halt = undefined;
    this.state = state;
    this.output.forget();
    this.sendSafeValue();
    this.enter(state);
  }

  private sendSafeValue(): void {
    if (this.config.safeValue === null) return;
    this.output.forget();
    this.safeValue.send(this.config.safeValue);
  }

  private writeFailed(problem: string, isOutage: boolean): void {
    this.output.forget();
    const halt = { reason: "writeFailed", text: `paused: a write failed: ${problem}` } as const;
    // A run that is already paused keeps its first reason.
    if (this.state === "running") this.fail(halt, isOutage ? this.clock.now() : undefined);
  }

  /** `outageSince` is given for what `resumeWithin` covers. */
  private fail(halt: Halt, outageSince?: number): void {
    this.interruptedAt = outageSince === undefined ? undefined : (this.interruptedAt ?? outageSince);
    this.state = "paused";
    this.halt = halt;
    if (this.config.onFault === "safe" && isFault(halt.reason)) this.sendSafeValue();
    this.enter("paused", halt);
  }

  private enter(state: ProgramState, halt?: Halt): void {
    this.state = state;
    this.halt = halt;
    this.enteredAt = this.clock.now();
    this.report();
    this.planTick();
  }

  private report(): void {
    this.reportedAt = this.clock.now();
    this.reportedStanding = this.standingNow();
    this.changed.emit();
  }
}
