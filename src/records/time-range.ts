import { ConfigError, numberField, readFields, type RawConfig } from "../common/fields";

/** The end of the year 9999, after which dates no longer sort as text. */
const MAX_TIME_MS = 253_402_300_799_999;

/** A range of time in milliseconds since 1970. Both ends are included. */
export interface TimeRange {
  from: number;
  to: number;
}

/** Reads a time range from a request. If `from` or `to` is missing, the range has no limit at that end. */
export function readTimeRange(raw: RawConfig): TimeRange {
  const time = (fallback: number): ReturnType<typeof numberField> =>
    numberField({ min: 0, max: Number.MAX_SAFE_INTEGER, fallback, fractions: true });
  const { from, to } = readFields({ from: time(0), to: time(MAX_TIME_MS) }, raw);
  if (from > to) throw new ConfigError("from", "is later than to");
  return { from: Math.min(from, MAX_TIME_MS), to: Math.min(to, MAX_TIME_MS) };
}
