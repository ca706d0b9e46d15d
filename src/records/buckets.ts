/** Null where there was no valid reading. */
export type Sample = number | null;

/** One sample of some columns, or the lowest and highest of several. */
export interface Stretch {
  time: number;
  until: number;
  /** How often samples were due. */
  interval: number;
  low: Sample[];
  high: Sample[];
}

/** Ready to draw. `high` is absent where it is the same as `low`. */
export interface Curves {
  times: number[];
  series: { low: Sample[]; high?: Sample[] }[];
}

/** Samples that are further apart than this many intervals have a gap between them. */
const GAP_FACTOR = 1.8;

/** Thins out any number of samples, in any order, and keeps every peak. */
export class Buckets {
  private readonly buckets = new Map<number, Stretch>();

  constructor(private width: number) {}

  get size(): number {
    return this.buckets.size;
  }

  get stretches(): Stretch[] {
    return [...this.buckets.values()].sort((a, b) => a.time - b.time);
  }

  /** `places` says where each of our columns is in the stretch, if they are not the same. */
  add({ time, until, interval, low, high }: Stretch, places?: readonly number[]): void {
    const key = Math.floor(time / this.width);
    const bucket = this.buckets.get(key) ?? { time, until, interval, low: [], high: [] };
    this.buckets.set(key, bucket);
    bucket.time = Math.min(bucket.time, time);
    bucket.until = Math.max(bucket.until, until);
    for (let column = 0; column < (places ?? low).length; column++) {
      const place = places?.[column] ?? column;
      const [least, most] = [low[place], high[place]];
      const isValid = typeof least === "number" && typeof most === "number";
      bucket.low[column] = isValid
        ? Math.min(bucket.low[column] ?? least, least)
        : (bucket.low[column] ?? null);
      bucket.high[column] = isValid
        ? Math.max(bucket.high[column] ?? most, most)
        : (bucket.high[column] ?? null);
    }
  }

  widen(): void {
    const { stretches } = this;
    this.width *= 2;
    this.buckets.clear();
    for (const stretch of stretches) this.add(stretch);
  }

  curves(columns: number): Curves {
    const rows = this.stretches.flatMap((stretch, index, all) => {
      const { until, interval } = stretch;
      const next = all[index + 1];
      const isGap = next && next.time - until > GAP_FACTOR * Math.max(interval, next.interval);
      return isGap ? [stretch, { time: until + interval, low: [], high: [] }] : [stretch];
    });
    const series = Array.from({ length: columns }, (_, column) => {
      const low = rows.map((row): Sample => row.low[column] ?? null);
      const high = rows.map((row): Sample => row.high[column] ?? null);
      return high.some((value, index) => value !== low[index]) ? { low, high } : { low };
    });
    return { times: rows.map(({ time }) => time), series };
  }
}
