import { createHash } from "node:crypto";
import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { Appender } from "./appender";
import { Buckets, type Curves, type SampleValue } from "./buckets";
import { columnKey, type RecordedColumn } from "./columns";
import { csvLine, PLAIN_CSV } from "./csv";
import {
  HOUR_MS,
  hourOf,
  rowsOf,
  startOf,
  summaryOf,
  VALUES_SUFFIX,
  type ValuesHeader,
  type HistoryRow,
} from "./hour-files";
import { filesIn, RECORD_VERSION } from "./lines";
import type { TimeRange } from "./time-range";

/** Time ranges longer than this are drawn from the summaries instead of the samples. */
const MAX_RAW_RANGE_MS = 26 * HOUR_MS;
const MAX_PARALLEL_SUMMARIES = 3;
const CSV_CHUNK_CHARS = 200_000;

/** Returns a function that finds the index of each of `keys` in a header's columns, or -1 for a missing key. */
function columnIndexFinder(keys: readonly string[]): (header: ValuesHeader) => number[] {
  const cache = new Map<string, number[]>();
  return ({ set, columns }) => {
    let columnIndexes = cache.get(set);
    if (!columnIndexes) {
      const indexByKey = new Map(columns.map((column, index) => [columnKey(column), index]));
      cache.set(set, (columnIndexes = keys.map((key) => indexByKey.get(key) ?? -1)));
    }
    return columnIndexes;
  };
}

/**
 * Records and reads a cell's values over time. Each sample goes into the file of its own hour, so that a jump of
 * the clock overwrites nothing.
 */
export class History {
  private currentHour: string | undefined;

  constructor(private readonly appender: Appender) {}

  add(
    time: number,
    interval: number,
    columns: readonly RecordedColumn[],
    samples: readonly SampleValue[],
  ): void {
    const { appender, currentHour } = this;
    const set = createHash("sha1")
      .update(JSON.stringify([interval, columns]))
      .digest("base64url")
      .slice(0, 8);
    const header = JSON.stringify({ version: RECORD_VERSION, set, interval, columns });
    this.currentHour = hourOf(time);
    appender.add(this.currentHour + VALUES_SUFFIX, header, [time, set, samples]);
    if (currentHour !== undefined && currentHour !== this.currentHour)
      appender
        .flush()
        .then(() => this.summary(currentHour))
        // If this fails, the next query builds the summary again and reports the error.
        .catch(() => undefined);
  }

  /** Returns a curve of at most about `points` points for each of the columns `keys`. */
  async curves({ from, to }: TimeRange, keys: readonly string[], points: number): Promise<Curves> {
    const buckets = new Buckets(Math.max(1, (to - from) / points));
    const columnIndexesIn = columnIndexFinder(keys);
    const hours = await this.hoursIn({ from, to });
    for await (const rows of to - from > MAX_RAW_RANGE_MS ? this.summaries(hours) : this.rows(hours))
      for (const row of rows)
        if (row.until >= from && row.time <= to) buckets.add(row, columnIndexesIn(row.header));
    return buckets.curves(keys.length);
  }

  /** Yields the history as CSV, in chunks. `currentColumns` come first, then any other columns in the time range. */
  async *csv(
    { from, to }: TimeRange,
    currentColumns: readonly RecordedColumn[],
    style = PLAIN_CSV,
  ): AsyncGenerator<string> {
    const hours = await this.hoursIn({ from, to });
    const columns = new Map(currentColumns.map((column) => [columnKey(column), column]));
    const seen = new Set<string>();
    for await (const rows of this.summaries(hours.toReversed()))
      for (const { header, time, until } of rows.toReversed()) {
        if (until < from || time > to || seen.has(header.set)) continue;
        seen.add(header.set);
        for (const column of header.columns)
          if (!columns.has(columnKey(column))) columns.set(columnKey(column), column);
      }
    const columnIndexesIn = columnIndexFinder([...columns.keys()]);
    const all = [...columns.values()];
    const headings = style.columnNames(all).map((name, index) => style.heading(name, all[index]?.unit));
    let chunk = csvLine([style.timeHeading, ...headings], style);
    for await (const rows of this.stretches(hours))
      for (const { time, header, low } of rows) {
        if (time < from || time > to) continue;
        const cells = columnIndexesIn(header).map((index) =>
          typeof low[index] === "number" ? style.number(low[index]) : "",
        );
        chunk += `${style.time(time)}${style.delimiter}${cells.join(style.delimiter)}\n`;
        if (chunk.length < CSV_CHUNK_CHARS) continue;
        yield chunk;
        chunk = "";
        await yieldToEventLoop();
      }
    yield chunk;
  }

  /** The latest time that has a sample. 0 if there is none. */
  async lastTime(): Promise<number> {
    const hours = await this.hoursIn({ from: 0, to: Infinity });
    const rows = hours.length > 0 ? await this.summary(hours.at(-1) ?? "") : [];
    return Math.max(0, ...rows.map(({ until }) => until));
  }

  /**
   * Yields the rows in order of time. If the clock has gone back, some hours were recorded twice. Each pass through those
   * hours then comes whole, so that the values of two different times do not alternate.
   */
  private async *stretches(hours: readonly string[]): AsyncGenerator<HistoryRow[]> {
    let repeated: { hour: string; passes: number }[] = [];
    for (const hour of [...hours, undefined]) {
      const passes = hour === undefined ? [] : await this.passesThrough(hour);
      if (passes.length < 2) {
        for (let pass = 1; repeated.some((each) => each.passes > pass); pass++)
          for (const each of repeated) yield (await this.passesThrough(each.hour))[pass] ?? [];
        repeated = [];
      } else repeated.push({ hour: hour ?? "", passes: passes.length });
      yield passes[0] ?? [];
    }
  }

  /** An hour's rows as they were written, split wherever the time goes back. */
  private async passesThrough(hour: string): Promise<HistoryRow[][]> {
    const passes: HistoryRow[][] = [];
    for await (const rows of this.rows([hour]))
      for (const row of rows) {
        if (row.time < (passes.at(-1)?.at(-1)?.time ?? Infinity)) passes.push([]);
        passes.at(-1)?.push(row);
      }
    return passes;
  }

  private async hoursIn({ from, to }: TimeRange): Promise<string[]> {
    await this.appender.flush();
    const hours = (await filesIn(this.appender.folder, VALUES_SUFFIX)).map((name) =>
      name.slice(0, -VALUES_SUFFIX.length),
    );
    return hours.filter((hour) => startOf(hour) + HOUR_MS > from && startOf(hour) <= to);
  }

  private summary(hour: string): Promise<HistoryRow[]> {
    return summaryOf(this.appender.folder, hour, hour !== this.currentHour);
  }

  private async *summaries(hours: readonly string[]): AsyncGenerator<HistoryRow[]> {
    for (let first = 0; first < hours.length; first += MAX_PARALLEL_SUMMARIES)
      yield* await Promise.all(
        hours.slice(first, first + MAX_PARALLEL_SUMMARIES).map((hour) => this.summary(hour)),
      );
  }

  private async *rows(hours: readonly string[]): AsyncGenerator<HistoryRow[]> {
    for (const hour of hours) yield* rowsOf(this.appender.folder, hour);
  }
}
