/** A fall by less than this may be noise, and so may the rise after it. */
const NOISE = 2;
const MIN_RISE = 0.05;
/** A value that comes no nearer for this long has stalled. That raises an alarm, in a run and in a waiting rule. */
export const STALL_MS = 600_000;

/** Returns the middle one of the readings, or the lower of two, so that one wild reading cannot raise it. */
export function medianOf(readings: readonly number[]): number {
  return readings.toSorted((a, b) => a - b)[(readings.length - 1) >> 1] ?? NaN;
}

/**
 * Measures for how long a value that is too low has come no nearer. That is a loop break: a dead heater, or a sensor
 * that has fallen out. Any new highest value counts, so a slow oven is no loop break. Flicker does not count.
 */
export class WarmUp {
  /** For how many milliseconds the value has not risen. */
  stalledMs = 0;
  /** The value to beat. After a true fall, as when a door was open, it follows the value down. */
  private mark: number | undefined;

  /** Takes the value after `ms` more of waiting. Pass the median of the last readings. */
  update(value: number, ms: number): void {
    const hasRisen = this.mark === undefined || value >= this.mark + MIN_RISE;
    this.mark = hasRisen ? value : Math.min(this.mark ?? value, value + NOISE);
    this.stalledMs = hasRisen ? 0 : this.stalledMs + ms;
  }

  /** Call this while the value is not too low. */
  reset(): void {
    this.mark = undefined;
    this.stalledMs = 0;
  }
}
