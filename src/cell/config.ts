import { advanced, numberField, type Field, type Settings } from "../common/fields";

const MIN_RECORD_INTERVAL_MS = 100;
const interval = numberField({ min: 0, max: 3_600_000, fallback: 10_000, unit: "ms" });

const recordInterval: Field<number> = {
  ...interval,
  parse(raw) {
    const value = interval.parse(raw);
    if (value > 0 && value < MIN_RECORD_INTERVAL_MS)
      throw new Error(`must be 0, or at least ${MIN_RECORD_INTERVAL_MS} ms, not ${value}`);
    return value;
  },
};

export const recordFields = {
  recordInterval,
  keepDays: numberField({ min: 1, max: 3650, fallback: 30 }),
  keepRunDays: numberField({ min: 1, max: 36_500, fallback: 400 }),
  keepMegabytes: advanced(numberField({ min: 1, max: 1_000_000, fallback: 500, unit: "MB" })),
};

export type RecordSettings = Settings<typeof recordFields>;
