import type { Curves, Sample } from "../../../src/records/buckets";

export const TAIL_SPAN = 15 * 60_000;
const STEP = 3000;

/** The last quarter of an hour of some numbers, as this page has seen them. Curves from the record end in these. */
export class Tails {
  private rows: { time: number; samples: ReadonlyMap<string, Sample> }[] = [];

  /** Returns whether it was time for another point. */
  add(time: number, samples: ReadonlyMap<string, Sample>): boolean {
    const last = this.rows.at(-1);
    if (last && Math.abs(time - last.time) < STEP - 500) return false;
    this.rows = this.rows.filter((row) => row.time > time - TAIL_SPAN && row.time < time);
    if (last && time - last.time > 3 * STEP) this.rows.push({ time: last.time + STEP, samples: new Map() });
    this.rows.push({ time, samples });
    return true;
  }

  has(key: string): boolean {
    return this.rows.at(-1)?.samples.has(key) ?? false;
  }

  /** `patience` is how far apart the points of the record can be without a gap. */
  extend({ times, series }: Curves, keys: readonly string[], patience: number): Curves {
    const end = times.at(-1) ?? 0;
    const rows = this.rows.filter(({ time }) => time > end);
    if (rows[0] && end > 0 && rows[0].time - end > patience)
      rows.unshift({ time: end + 1, samples: new Map() });
    return {
      times: [...times, ...rows.map(({ time }) => time)],
      series: keys.map((key, index) => {
        const { low = times.map(() => null), high } = series[index] ?? {};
        const tail = rows.map(({ samples }) => samples.get(key) ?? null);
        return { low: [...low, ...tail], high: high && [...high, ...tail] };
      }),
    };
  }
}

export const NO_CURVES: Curves = { times: [], series: [] };
