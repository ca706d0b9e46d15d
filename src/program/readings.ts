/** Tells from a sensor's last few readings whether the latest can be believed. */

/** A sensor's last readings, oldest first. */
export type Readings = readonly number[];

/** How many readings are kept. A jump is doubted until it has left this list, which outlasts a glitch of three. */
export const RECENT_READINGS = 4;
/** Two readings agree if they differ by no more than this share, or by no more than the band. */
const AGREEMENT_SHARE = 0.05;

/** Whether the last reading is near the one before it, or goes on at the same pace as the two before it. */
export function agree(readings: Readings, band: number): boolean {
  const [last = NaN, before = NaN, third = NaN] = readings.toReversed();
  const tolerance = Math.max(band, AGREEMENT_SHARE * Math.min(Math.abs(last), Math.abs(before)));
  return Math.abs(last - before) <= tolerance || Math.abs(last - before - (before - third)) <= tolerance;
}

/**
 * Whether a steady signal has just jumped. A signal that is always noisy does not count, and neither does one that
 * goes on at a new pace, so waiting for this to end cannot last.
 */
export function hasJumped(readings: Readings, band: number): boolean {
  const isSteadyAt = (index: number): boolean => index === 0 || agree(readings.slice(0, index + 1), band);
  const isNewPaceAt = (index: number): boolean =>
    index + 1 < readings.length && isSteadyAt(index + 1) && !agree(readings.slice(index, index + 2), band);
  return readings.some(
    (_, index) => index > 0 && !isSteadyAt(index) && isSteadyAt(index - 1) && !isNewPaceAt(index),
  );
}

/** Whether the last reading is near none of the others. */
export function isOutlier(readings: Readings, band: number): boolean {
  const last = readings.at(-1) ?? NaN;
  return !readings.slice(0, -1).some((other) => agree([other, last], band));
}

/** The last reading, but no more than the readings before it have shown. One wild reading cannot raise this value. */
export function cappedReading(readings: Readings): number {
  const last = readings.at(-1) ?? NaN;
  return readings.length > 1 ? Math.min(last, Math.max(...readings.slice(0, -1))) : last;
}
