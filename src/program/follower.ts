import { denoise, roundToStep } from "../loose-values";
import { DEFAULT_RESOLUTION, type ProgramConfig } from "./config";
import { farthestFrom, isWithin } from "./progress";
import type { Run } from "./run";
import type { Target } from "./zones";

/** Moves a run on against the measured values, from one start or resume to the next pause. */
export class Follower {
  /** The ramp waits for a zone that lags. */
  isHeldBack = false;
  /** For how long it has been waiting for the process, without a break. */
  waited = 0;
  hasBegun = false;

  constructor(
    private readonly run: Run,
    private readonly config: ProgramConfig,
    private readonly target: Target,
  ) {}

  /** `written` is what the instruments were last given. Returns what they should hold now, or undefined at the end. */
  advance(values: readonly number[], ms: number, written: number | undefined): number | undefined {
    const { run } = this;
    const isInBand = values.every((value) => isWithin(this.config.band, value, run.setpoint));
    // From the zone that has furthest to go, so that none is driven faster than the rate.
    const rampFromHere = (): void => run.rampFrom(farthestFrom(run.step?.target ?? 0, values));
    if (this.hasBegun) {
      this.isHeldBack = run.phase === "ramp" && this.lags(values);
      this.waited = this.isHeldBack || (run.phase === "hold" && !isInBand) ? this.waited + ms : 0;
      if (!this.isHeldBack) run.advance(ms, isInBand && written === this.setpoint());
    } else if (run.phase === "ramp" || !isInBand) {
      rampFromHere();
    }
    this.hasBegun = true;
    if (!run.position.ramp) rampFromHere();
    return this.setpoint();
  }

  private lags(values: readonly number[]): boolean {
    const { holdback } = this.config;
    const { step, position } = this.run;
    const aim = this.setpoint();
    if (holdback === null || aim === undefined || !step || !position.ramp) return false;
    const direction = Math.sign(step.target - position.ramp.from);
    return values.some((value) => denoise(direction * (aim - value)) > holdback);
  }

  /** The resolution only thins out a ramp's writes: the target itself is written as it is, and never passed. */
  private setpoint(): number | undefined {
    const { setpoint, step, position } = this.run;
    if (setpoint === undefined || !step || !position.ramp) return undefined;
    const { min = -Infinity, max = Infinity, step: finest } = this.target;
    const aim = finest ? roundToStep(step.target, finest) : step.target;
    if (setpoint === step.target) return aim;
    const resolution = this.config.resolution ?? finest ?? DEFAULT_RESOLUTION;
    // A ramp can start from a temperature that the set point cannot take.
    const lowest = Math.ceil(denoise(min / resolution)) * resolution;
    const highest = Math.floor(denoise(max / resolution)) * resolution;
    const rounded = roundToStep(Math.min(highest, Math.max(lowest, setpoint)), resolution);
    const unpassed = position.ramp.from < step.target ? Math.min(aim, rounded) : Math.max(aim, rounded);
    return Math.min(max, Math.max(min, unpassed));
  }
}
