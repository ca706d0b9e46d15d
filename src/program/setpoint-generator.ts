import { medianOf, STALL_MS, WarmUp } from "../device/watch/warm-up";
import { denoise, roundToStep } from "../common/loose-values";
import { DEFAULT_RESOLUTION, type ProgramConfig } from "./config";
import { farthestFrom, isWithin } from "./progress";
import { agree, cappedReading, hasJumped, isOutlier, type Readings } from "./readings";
import type { Run } from "./run";
import type { Target } from "./start-check";
import { rampTime, type Step } from "./steps";

/** After this long, a reading that has jumped counts if any other recent reading is near it. */
const MAX_DOUBT_MS = 5000;

/**
 * Advances a run according to the measured values, and computes its set point. Each start or resume creates a new
 * generator.
 */
export class SetpointGenerator {
  /** True while the ramp waits for a zone that lags. */
  isHeldBack = false;
  /** How long the run has been waiting for the process without a break. */
  waitedMs = 0;
  /** True once the run has had readings to start from. */
  hasBegun = false;
  /** The step that has nothing left but to wait for the action `next`, if any. */
  private readyStep: string | undefined;
  /** For each sensor, how long it has been too cold without coming nearer. */
  private readonly warmUps: WarmUp[] = [];
  private doubtedMs = 0;
  /** How far off the process was when it last came nearer, and how long the run had waited by then. */
  private approach = { distance: Infinity, waitedMs: 0 };

  constructor(
    readonly run: Run,
    private readonly config: ProgramConfig,
    private readonly target: Target,
  ) {}

  get isStalled(): boolean {
    return this.waitedMs - this.approach.waitedMs >= STALL_MS;
  }

  get waitsForNext(): boolean {
    return this.readyStep === this.stepKey;
  }

  /** The place among the sensors of one that has a loop break, if there is one. */
  get brokenLoop(): number | undefined {
    const { stallTime } = this.config;
    const index = this.warmUps.findIndex(({ stalledMs }) => stallTime !== null && stalledMs >= stallTime);
    return index < 0 ? undefined : index;
  }

  /**
   * Advances the run by `ms`. Returns the set point that the instruments should hold now. That is undefined at the end
   * of the run, and while the readings that it depends on are in doubt. `written` is the last set point that was sent.
   * `unmeasured` has the temperatures of zones that are no sensors of the program. `zones` are those of `sensors` that
   * follow the set point.
   */
  advance(
    sensors: readonly Readings[],
    unmeasured: Readings,
    ms: number,
    written: number | undefined,
    zones = sensors,
  ): number | undefined {
    const { run } = this;
    const values = sensors.map((readings) => readings.at(-1) ?? NaN);
    const isInBand = values.every((value) => isWithin(this.config.band, value, run.setpoint));
    const isInDoubt = this.isInDoubt(sensors, ms);
    if (this.hasBegun && run.position.ramp) {
      this.isHeldBack = run.phase === "ramp" && this.isLagging(values);
      const isMet =
        this.waitsForNext || (run.step !== undefined && this.meetsUntil(run.step, values, isInBand));
      this.countWait(this.isHeldBack || (run.phase === "hold" && !isMet), sensors, ms);
      this.followWarmUps(sensors, ms, written);
      const holdCounts = isMet && !this.waitsForNext && written === this.rounded(run.setpoint);
      if (!this.isHeldBack && run.advance(ms, holdCounts, !isInDoubt)) this.readyStep = this.stepKey;
    }
    const needsRamp = !run.position.ramp || (!this.hasBegun && (run.phase === "ramp" || !isInBand));
    if (needsRamp && run.step) {
      const from = this.startOfRamp(sensors, unmeasured, isInDoubt);
      if (from === undefined) {
        this.countWait(true, sensors, ms);
        return undefined;
      }
      this.countWait(false, sensors, ms);
      this.isHeldBack = false;
      run.rampFrom(from);
    }
    this.hasBegun = true;
    // A ramp down follows the readings, so it must not follow a wrong one.
    if (isInDoubt && (run.setpoint ?? -Infinity) > (run.step?.target ?? Infinity)) return undefined;
    return this.limited(Math.min(...zones.map(cappedReading), ...unmeasured), written);
  }

  private get stepKey(): string {
    return `${this.run.position.cycle} ${this.run.position.index}`;
  }

  private meetsUntil({ until, target }: Step, values: Readings, isInBand: boolean): boolean {
    if (until === "above") return values.every((value) => value >= target);
    if (until === "below") return values.every((value) => value <= target);
    return until === "time" || isInBand;
  }

  /** A sensor counts as too cold while the run must wait for it to rise, and has asked for that heat. */
  private followWarmUps(sensors: readonly Readings[], ms: number, written = -Infinity): void {
    const { phase, setpoint, step, position } = this.run;
    const { band, holdback } = this.config;
    const isRising = (position.ramp?.from ?? Infinity) < (step?.target ?? -Infinity);
    const waitsForHeat =
      phase === "ramp"
        ? isRising && holdback !== null
        : step?.until !== "time" && step?.until !== "below" && !this.waitsForNext;
    const lowest = (this.rounded(setpoint) ?? -Infinity) - (phase === "ramp" ? (holdback ?? 0) : band);
    this.warmUps.length = Math.min(this.warmUps.length, sensors.length);
    for (const [index, value] of sensors.map(medianOf).entries()) {
      const warmUp = (this.warmUps[index] ??= new WarmUp());
      if (waitsForHeat && value < Math.min(lowest, written)) warmUp.update(value, ms);
      else warmUp.reset();
    }
  }

  /** A sensor that jumps again and again must not hold the run up, since the zones keep an old set point meanwhile. */
  private isInDoubt(sensors: readonly Readings[], ms: number): boolean {
    const { band } = this.config;
    const jumped = sensors.filter((readings) => hasJumped(readings, band));
    this.doubtedMs = jumped.length > 0 ? this.doubtedMs + ms : 0;
    return jumped.some((readings) => this.doubtedMs < MAX_DOUBT_MS || isOutlier(readings, band));
  }

  /**
   * A ramp starts from the coldest zone, so that no zone is heated faster than the rate, or heated by a ramp down.
   * Returns undefined while the readings do not show where that is, since one wild reading could set the whole ramp.
   */
  private startOfRamp(
    sensors: readonly Readings[],
    unmeasured: Readings,
    isInDoubt: boolean,
  ): number | undefined {
    const { step } = this.run;
    const coldest = Math.min(...sensors.map((readings) => readings.at(-1) ?? NaN));
    if (!step || (rampTime(step, coldest) === 0 && !step.rate)) return coldest;
    if (isInDoubt) return undefined;
    const isSteady = (readings: Readings): boolean => agree(readings, this.config.band);
    if (coldest > step.target) return sensors.every(isSteady) ? Math.min(coldest, ...unmeasured) : undefined;
    // A noisy signal soon rises again, so waiting after a fall cannot last.
    const hasFallen = (readings: Readings): boolean => (readings.at(-1) ?? NaN) < (readings.at(-2) ?? NaN);
    return sensors.some((readings) => hasFallen(readings) && !isSteady(readings)) ? undefined : coldest;
  }

  private countWait(isWaiting: boolean, sensors: readonly Readings[], ms: number): void {
    this.waitedMs = isWaiting ? this.waitedMs + ms : 0;
    // All recent readings count, so that one wild reading is not taken for an approach.
    const aim = this.run.setpoint ?? this.run.step?.target ?? 0;
    const distance = Math.abs(farthestFrom(aim, sensors.flat()) - aim);
    const { band, resolution } = this.config;
    if (!isWaiting) this.approach = { distance: Infinity, waitedMs: 0 };
    else if (
      denoise(this.approach.distance - distance) >= Math.max(band / 4, resolution ?? 0, DEFAULT_RESOLUTION)
    )
      this.approach = { distance, waitedMs: this.waitedMs };
  }

  private isLagging(values: Readings): boolean {
    const { holdback } = this.config;
    const { step, position, setpoint } = this.run;
    const wanted = this.rounded(setpoint);
    if (holdback === null || wanted === undefined || !step || !position.ramp) return false;
    const direction = Math.sign(step.target - position.ramp.from);
    return values.some((value) => denoise(direction * (wanted - value)) > holdback);
  }

  /**
   * Keeps a ramp down from heating a zone that has fallen below it. The band is allowed if the zones have just had that
   * much: a controller that slows the cooling runs a little below its set point, and would otherwise be chased down.
   */
  private limited(coldest: number, written = -Infinity): number | undefined {
    const { setpoint, step, previousStep } = this.run;
    const wanted = this.rounded(setpoint);
    if (wanted === undefined || !step || setpoint === step.target || wanted <= Math.max(step.target, coldest))
      return wanted;
    if (
      wanted <= Math.max(written, previousStep?.target ?? -Infinity) &&
      isWithin(this.config.band, coldest, wanted)
    )
      return wanted;
    const { resolution } = this;
    return this.rounded(Math.max(step.target, Math.floor(denoise(coldest / resolution)) * resolution));
  }

  private get resolution(): number {
    return this.config.resolution ?? this.target.step ?? DEFAULT_RESOLUTION;
  }

  /**
   * Rounds a set point for writing. The resolution only reduces the number of writes in a ramp: the target itself is
   * always written, and never passed.
   */
  private rounded(setpoint: number | undefined): number | undefined {
    const { step, position } = this.run;
    if (setpoint === undefined || !step || !position.ramp) return undefined;
    const { min = -Infinity, max = Infinity, step: pointStep } = this.target;
    const wanted = pointStep ? roundToStep(step.target, pointStep) : step.target;
    if (setpoint === step.target) return wanted;
    const { resolution } = this;
    // Keep within the point's range, because a ramp can start from a temperature outside that range.
    const lowest = Math.ceil(denoise(min / resolution)) * resolution;
    const highest = Math.floor(denoise(max / resolution)) * resolution;
    const rounded = roundToStep(Math.min(highest, Math.max(lowest, setpoint)), resolution);
    const limited = position.ramp.from < step.target ? Math.min(wanted, rounded) : Math.max(wanted, rounded);
    return Math.min(max, Math.max(min, limited));
  }
}
