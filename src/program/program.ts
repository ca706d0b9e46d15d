import { Timer, type Clock } from "../clock";
import { ThermobusError } from "../errors";
import { denoise, roundToStep } from "../loose-values";
import type { Range } from "../maps/point";
import { Signal } from "../signal";
import { DEFAULT_RESOLUTION, type ProgramConfig } from "./config";
import { Output } from "./output";
import { Run, type Position } from "./run";
import type { Step } from "./steps";

export type ProgramState = "idle" | "running" | "paused" | "stopped" | "done";
export type Reason = "requested" | "restarted" | "noReadings" | "fault" | "offline" | "writeFailed";

export interface Progress {
  state: ProgramState;
  /** Why it is paused; or `writeFailed` after the end, when the safe value did not arrive. */
  reason?: Reason;
  text: string;
  /** Counted from 1. */
  step?: number;
  steps?: number;
  phase?: "ramp" | "hold";
  target?: number;
  setpoint?: number;
  measured?: number;
  inBand?: boolean;
  holdLeft?: number;
  timeLeft?: number;
}

/** What is known of the point that is written. */
export interface Target extends Range {
  step?: number;
  /** Throws if the instrument could not be given this value. */
  check?: (value: number) => void;
}

const TICK = 100;
const REPORT_INTERVAL = 1000;

function refuse(problem: string): never {
  throw new ThermobusError("INVALID_VALUE", problem);
}

/** Runs steps against readings. Whatever goes wrong pauses it, and only `resume` makes it go on. */
export class Program {
  readonly output: Output;
  readonly changed = new Signal();
  state: ProgramState = "idle";

  private run: Run | undefined;
  private target: Target = {};
  private halt: { reason: Reason; text: string } | undefined;
  private reading: { value: number; at: number } | undefined;
  /** Why there is no valid reading, if we were told. */
  private trouble: { reason: Reason; text: string } | undefined;
  private needsStartingPoint = false;
  private runningSince = 0;
  private tickedAt = 0;
  private reportedAt = 0;
  private readonly timer: Timer;

  constructor(
    private readonly config: ProgramConfig,
    private readonly clock: Clock,
  ) {
    this.output = new Output(config.writeInterval, clock);
    this.timer = new Timer(clock, () => this.tick());
  }

  /** Undefined when there is no run to go on with. */
  get position(): Position | undefined {
    return this.run?.position;
  }

  get progress(): Progress {
    const { state, run, halt, measured } = this;
    const brief = { state, text: state, ...halt, ...(measured !== undefined && { measured }) };
    if (!run?.step) return brief;
    const { phase, step, position } = run;
    return {
      ...brief,
      text:
        halt?.text ??
        `step ${position.index + 1} of ${position.steps.length}: ${phase} ${phase === "ramp" ? "to" : "at"} ${step.target}`,
      step: position.index + 1,
      steps: position.steps.length,
      phase,
      target: step.target,
      ...(this.output.value !== undefined && { setpoint: this.output.value }),
      inBand: this.isInBand(),
      holdLeft: Math.round(run.holdLeft),
      timeLeft: Math.round(run.timeLeft(measured)),
    };
  }

  start(steps: Step[], target: Target): void {
    if (this.state === "running") refuse("a run is under way. Stop it before starting another");
    if (steps.length === 0) refuse("there are no steps. Add some in the node, or send them in msg.steps");
    this.go(new Run({ steps, index: 0, held: 0 }), target);
  }

  /** Picks up a saved run, paused. */
  restore(position: Position): void {
    this.run = new Run(position);
    this.enter("paused", { reason: "restarted", text: "paused by a restart or redeploy" });
  }

  pause(): void {
    if (this.state === "running") this.enter("paused", { reason: "requested", text: "paused on request" });
  }

  resume(target: Target): void {
    if (this.state === "running") return;
    if (!this.run) refuse("there is no paused run to resume. Send start");
    this.go(this.run, target);
  }

  stop(): void {
    this.finish("stopped");
  }

  close(): void {
    this.timer.stop();
  }

  measure(value: number): void {
    this.reading = { value, at: this.clock.now() };
    this.trouble = undefined;
  }

  /** The measured point has no valid reading. */
  lose(reason: "fault" | "offline", text: string): void {
    this.reading = undefined;
    this.trouble = { reason, text: `paused: ${text}` };
    if (this.state === "running") this.enter("paused", this.trouble);
  }

  writeEnded(serial: number, problem?: string): void {
    if (this.output.settle(serial) && problem !== undefined) this.writeFailed(problem);
  }

  private get measured(): number | undefined {
    const { reading } = this;
    return reading && this.clock.now() - reading.at <= this.config.readingTimeout ? reading.value : undefined;
  }

  private isInBand(): boolean {
    const { measured } = this;
    const aim = this.run?.setpoint;
    return (
      measured !== undefined && aim !== undefined && denoise(Math.abs(measured - aim)) <= this.config.band
    );
  }

  private go(run: Run, target: Target): void {
    const { safeValue } = this.config;
    for (const { target: value } of run.position.steps) target.check?.(value);
    if (safeValue !== null) target.check?.(safeValue);
    this.run = run;
    this.target = target;
    this.needsStartingPoint = true;
    this.runningSince = this.tickedAt = this.clock.now();
    this.output.forget();
    if (this.trouble) {
      this.enter("paused", this.trouble);
      return;
    }
    this.enter("running");
    this.tick();
  }

  private tick(): void {
    const now = this.clock.now();
    const { run, measured } = this;
    this.timer.stop();
    if (this.output.isOverdue) {
      this.writeFailed("no result came back. Wire the first output to the device node");
    } else if (this.state === "running" && run && measured !== undefined) {
      this.follow(run, measured, now - this.tickedAt);
    } else if (
      this.state === "running" &&
      (!this.needsStartingPoint || now - this.runningSince > this.config.readingTimeout)
    ) {
      this.enter("paused", {
        reason: "noReadings",
        text: `paused: no reading of ${this.config.measured} has come in time`,
      });
    }
    this.tickedAt = now;
    if (this.state === "running" && now - this.reportedAt >= REPORT_INTERVAL) this.report();
    // After the end, the safe value is still followed.
    if (this.state === "running" || this.output.isAwaiting) this.timer.start(TICK);
  }

  private follow(run: Run, measured: number, ms: number): void {
    const before = `${run.position.index} ${run.phase}`;
    const holdCounts = this.isInBand() && this.output.value === this.writable(run.step?.target ?? NaN);
    if (!this.needsStartingPoint) run.advance(ms, holdCounts);
    else if (run.phase === "ramp" || !this.isInBand()) run.rampFrom(measured);
    this.needsStartingPoint = false;
    if (!run.position.ramp) run.rampFrom(measured);
    const { setpoint } = run;
    if (setpoint === undefined) {
      this.finish("done");
      return;
    }
    this.output.offer(this.writable(setpoint));
    if (before !== `${run.position.index} ${run.phase}`) this.report();
  }

  /** A ramp can start from a temperature that the set point cannot take. */
  private writable(value: number): number {
    const { min = -Infinity, max = Infinity, step } = this.target;
    const resolution = this.config.resolution ?? step ?? DEFAULT_RESOLUTION;
    const lowest = Math.ceil(denoise(min / resolution)) * resolution;
    const highest = Math.floor(denoise(max / resolution)) * resolution;
    return roundToStep(Math.min(highest, Math.max(lowest, value)), resolution);
  }

  private finish(state: "stopped" | "done"): void {
    this.run = undefined;
    this.output.forget();
    if (this.config.safeValue !== null) this.output.force(this.config.safeValue);
    this.enter(state);
    this.timer.start(TICK);
  }

  private writeFailed(problem: string): void {
    this.output.forget();
    const text = this.run
      ? `paused: a write failed: ${problem}`
      : `the safe value was not written: ${problem}`;
    this.enter(this.run ? "paused" : this.state, { reason: "writeFailed", text });
  }

  private enter(state: ProgramState, halt?: { reason: Reason; text: string }): void {
    this.state = state;
    this.halt = halt;
    this.report();
  }

  private report(): void {
    this.reportedAt = this.clock.now();
    this.changed.emit();
  }
}
