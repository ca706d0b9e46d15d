import { denoise } from "../../common/loose-values";
import { medianOf, STALL_MS, WarmUp } from "./warm-up";

/** A gap between readings that is longer than this, and than the gap before it, is an outage and no time of waiting. */
const MAX_GAP_MS = 60_000;

/**
 * Tells whether a value is still on its way to its set point, while a rule waits for the band. Only the value's own
 * movement counts, so a set point that ramps away from a slow oven is no failure.
 */
export class Approach {
  private readonly warmUp = new WarmUp();
  /** The last three readings. Their median is judged, so that one wild reading changes nothing. */
  private readings: number[] = [];
  private readAt: number | undefined;
  private gapMs = 0;
  private waitedMs = 0;
  /** The nearest that the value has come, and from which side. */
  private nearest: { value: number; isTooLow: boolean } | undefined;

  /** Takes each valid reading, whether or not the rule waits. */
  record(value: number, now: number): void {
    const gapMs = now - (this.readAt ?? now);
    this.waitedMs = Math.min(gapMs, Math.max(this.gapMs, MAX_GAP_MS));
    this.gapMs = gapMs;
    this.readAt = now;
    this.readings = [...this.readings.slice(-2), value];
  }

  /** Call this once after each reading while the rule waits. Returns how the approach has failed, if it has. */
  judge(setpoint: number, within: number): "movesAway" | "stalled" | undefined {
    if (this.readings.length < 3) return undefined;
    const value = medianOf(this.readings);
    const isTooLow = value < setpoint;
    if (this.nearest?.isTooLow !== isTooLow) this.restart();
    const nearest = (isTooLow ? Math.max : Math.min)(value, this.nearest?.value ?? value);
    this.nearest = { value: nearest, isTooLow };
    if (isTooLow) this.warmUp.update(value, this.waitedMs);
    if (denoise(Math.abs(value - nearest)) > within) return "movesAway";
    return this.warmUp.stalledMs >= STALL_MS ? "stalled" : undefined;
  }

  restart(): void {
    this.nearest = undefined;
    this.warmUp.reset();
  }
}
