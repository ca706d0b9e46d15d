import { createHash } from "node:crypto";
import { setImmediate as letOthersRun } from "node:timers/promises";
import type { Appender } from "./appender";
import { Buckets, type Curves, type Sample } from "./buckets";
import { columnKey, headingsOf, type Column } from "./columns";
import { csvLine } from "./csv";
import { HOUR, hourOf, rowsOf, startOf, summaryOf, VALUES, type Head, type Row } from "./hour-files";
import { filesIn, isoTime, RECORD_VERSION } from "./lines";
import type { Span } from "./span";

/** Longer spans are drawn from the summaries. */
const LONGEST_RAW_SPAN = 26 * HOUR;
const SUMMARIES_AT_ONCE = 3;
const CSV_PIECE = 200_000;

/** Where each of `keys` is in the rows of a head; -1 if it is not. */
function placeFinder(keys: readonly string[]): (head: Head) => number[] {
  const known = new Map<string, number[]>();
  return ({ set, columns }) => {
    let places = known.get(set);
    if (!places) {
      const own = new Map(columns.map((column, index) => [columnKey(column), index]));
      known.set(set, (places = keys.map((key) => own.get(key) ?? -1)));
    }
    return places;
  };
}

/** A cell's numbers. Each sample goes into the file of its own hour, so that a clock that jumps overwrites nothing. */
export class History {
  private openHour: string | undefined;

  constructor(private readonly appender: Appender) {}

  add(time: number, interval: number, columns: readonly Column[], samples: readonly Sample[]): void {
    const { appender, openHour } = this;
    const set = createHash("sha1")
      .update(JSON.stringify([interval, columns]))
      .digest("base64url")
      .slice(0, 8);
    const head = JSON.stringify({ version: RECORD_VERSION, set, interval, columns });
    this.openHour = hourOf(time);
    appender.add(this.openHour + VALUES, head, [time, set, samples]);
    if (openHour !== undefined && openHour !== this.openHour)
      appender
        .flush()
        .then(() => this.summary(openHour))
        // Whoever needs it makes it, and hears of the cause.
        .catch(() => undefined);
  }

  /** At most about `points` points for each of the columns `keys`. */
  async curves({ from, to }: Span, keys: readonly string[], points: number): Promise<Curves> {
    const buckets = new Buckets(Math.max(1, (to - from) / points));
    const placesIn = placeFinder(keys);
    const hours = await this.hoursIn({ from, to });
    for await (const rows of to - from > LONGEST_RAW_SPAN ? this.summaries(hours) : this.rows(hours))
      for (const row of rows) if (row.until >= from && row.time <= to) buckets.add(row, placesIn(row.head));
    return buckets.curves(keys.length);
  }

  /** In pieces. It has the `present` columns, and then any others that the span has. */
  async *csv({ from, to }: Span, present: readonly Column[]): AsyncGenerator<string> {
    const hours = await this.hoursIn({ from, to });
    const columns = new Map(present.map((column) => [columnKey(column), column]));
    const seen = new Set<string>();
    for await (const rows of this.summaries(hours.toReversed()))
      for (const { head, time, until } of rows.toReversed()) {
        if (until < from || time > to || seen.has(head.set)) continue;
        seen.add(head.set);
        for (const column of head.columns)
          if (!columns.has(columnKey(column))) columns.set(columnKey(column), column);
      }
    const placesIn = placeFinder([...columns.keys()]);
    let piece = csvLine(["time", ...headingsOf([...columns.values()])]);
    for (const hour of hours) {
      const lines: [number, string][] = [];
      for await (const rows of this.rows([hour]))
        for (const { time, head, low } of rows) {
          if (time < from || time > to) continue;
          const cells = placesIn(head).map((place) => (typeof low[place] === "number" ? low[place] : ""));
          lines.push([time, `${isoTime(time)},${cells.join()}\n`]);
        }
      for (const [, line] of lines.sort((a, b) => a[0] - b[0])) {
        piece += line;
        if (piece.length < CSV_PIECE) continue;
        yield piece;
        piece = "";
        await letOthersRun();
      }
    }
    yield piece;
  }

  private async hoursIn({ from, to }: Span): Promise<string[]> {
    await this.appender.flush();
    const hours = (await filesIn(this.appender.folder, VALUES)).map((name) => name.slice(0, -VALUES.length));
    return hours.filter((hour) => startOf(hour) + HOUR > from && startOf(hour) <= to);
  }

  private summary(hour: string): Promise<Row[]> {
    return summaryOf(this.appender.folder, hour, hour !== this.openHour);
  }

  private async *summaries(hours: readonly string[]): AsyncGenerator<Row[]> {
    for (let first = 0; first < hours.length; first += SUMMARIES_AT_ONCE)
      yield* await Promise.all(
        hours.slice(first, first + SUMMARIES_AT_ONCE).map((hour) => this.summary(hour)),
      );
  }

  private async *rows(hours: readonly string[]): AsyncGenerator<Row[]> {
    for (const hour of hours) yield* rowsOf(this.appender.folder, hour);
  }
}
