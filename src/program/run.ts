import { cornersOf, durationOf, type Corner } from "./profile";
import { MINUTE_MS, rampTime, type Step } from "./steps";

/** The steps that a run performs. */
export interface Plan {
  steps: Step[];
  recipe?: string;
  /** Names the batch, for progress and the record. */
  lot?: string;
  /** Who started the run at the panel, as typed there. */
  operator?: string;
  /** How many times the run goes through the steps. */
  cycles: number;
}

/** How far a run has come. This is all that must be saved for the run to resume after a restart. */
export interface Position extends Plan {
  /** The present step. `index` and `cycle` are both counted from 0. */
  index: number;
  cycle: number;
  /** Milliseconds of this step's hold that have counted. */
  held: number;
  /** Absent until the step has had a reading to start from. */
  ramp?: { from: number; duration: number; elapsed: number };
  /** The rate of the last ramp, in units a minute. */
  lastRate?: number;
}

/** A ramp by time over less than this has no rate to speak of. */
const MIN_RAMP_SPAN = 5;

/** Computes ramps and holds. A run has no clock: it moves only when `advance` is called. */
export class Run {
  constructor(
    readonly position: Position,
    /** Milliseconds since 1970. This identifies the run's record. */
    readonly startedAt = 0,
  ) {}

  get step(): Step | undefined {
    return this.position.steps[this.position.index];
  }

  /** The step before the present one. For a later cycle's first step, that is the last step. */
  get previousStep(): Step | undefined {
    const { steps, index, cycle } = this.position;
    return index > 0 || cycle > 0 ? steps.at(index - 1) : undefined;
  }

  get phase(): "ramp" | "hold" {
    const { ramp } = this.position;
    return ramp && ramp.elapsed >= ramp.duration ? "hold" : "ramp";
  }

  get setpoint(): number | undefined {
    const { step, position } = this;
    if (!step || !position.ramp) return undefined;
    const { from, duration, elapsed } = position.ramp;
    return elapsed >= duration ? step.target : from + ((step.target - from) * elapsed) / duration;
  }

  get holdLeft(): number {
    return Math.max(0, (this.step?.hold ?? 0) - this.position.held);
  }

  /** The milliseconds until the run ends, assuming that the process keeps up. */
  timeLeft(measured: number | undefined): number {
    const { steps, index, ramp, cycle, cycles } = this.position;
    const { step } = this;
    if (!step) return 0;
    const rampLeft = ramp ? ramp.duration - ramp.elapsed : rampTime(step, measured ?? step.target);
    const laterCycles = (cycles - cycle - 1) * durationOf(steps, steps.at(-1)?.target ?? 0);
    return rampLeft + this.holdLeft + durationOf(steps.slice(index + 1), step.target) + laterCycles;
  }

  /** The profile from now to the end of the present cycle. */
  cornersAhead(measured: number | undefined): Corner[] {
    const { steps, index, ramp } = this.position;
    const [step, ...later] = steps.slice(index);
    if (!step) return [];
    const rest = ramp
      ? { target: step.target, time: ramp.duration - ramp.elapsed, hold: this.holdLeft }
      : step;
    return cornersOf([rest, ...later], this.setpoint ?? measured ?? step.target);
  }

  /**
   * Starts the step's ramp at the measured value. After a pause the ramp keeps its slope, but never takes longer
   * than a new ramp would.
   */
  rampFrom(measured: number): void {
    const { step, position } = this;
    if (!step) return;
    let duration = rampTime(step, measured);
    const span = Math.abs(step.target - measured);
    if (duration === 0 && step.rate === undefined) {
      position.ramp = { from: measured, duration: this.timeBackFrom(measured, step), elapsed: 0 };
      return;
    }
    const before = position.ramp;
    if (before && step.rate === undefined && before.from !== step.target) {
      const atOldSlope = (before.duration * span) / Math.abs(step.target - before.from);
      duration = Math.min(duration, atOldSlope);
    }
    position.ramp = { from: measured, duration, elapsed: 0 };
    if (step.rate !== undefined || (span >= MIN_RAMP_SPAN && duration > 0))
      position.lastRate = step.rate ?? (MINUTE_MS * span) / duration;
  }

  /** A step with no ramp jumps. But if its target had been reached before a pause, it heats back at the last rate. */
  private timeBackFrom(measured: number, { target }: Step): number {
    const { ramp, held, steps, index, lastRate } = this.position;
    // A run that 0.3.0 saved has no `lastRate`.
    const rate = lastRate ?? steps.slice(0, index).findLast((step) => step.rate)?.rate;
    const wasReached = held > 0 || this.previousStep?.target === target;
    return ramp && wasReached && rate && measured < target ? (MINUTE_MS * (target - measured)) / rate : 0;
  }

  /**
   * Advances the ramp or the hold by `ms`. `holdCounts` is true if the target has been written and the step's `until`
   * is met. The step goes on while `mayEnd` is false. Returns true once a step has nothing left but to wait for `next`.
   */
  advance(ms: number, holdCounts: boolean, mayEnd = true): boolean {
    const { position, step } = this;
    if (!position.ramp) return false;
    if (this.phase === "ramp") {
      position.ramp.elapsed = Math.min(position.ramp.duration, position.ramp.elapsed + ms);
    } else if (holdCounts) {
      position.held += ms;
      if (this.holdLeft > 0 || !mayEnd) return false;
      if (step?.until === "next") return true;
      this.nextStep();
    }
    return false;
  }

  nextStep(): void {
    const { position } = this;
    Object.assign(position, { index: position.index + 1, held: 0, ramp: undefined });
    if (!this.step && position.cycle + 1 < position.cycles)
      Object.assign(position, { index: 0, cycle: position.cycle + 1 });
  }
}
