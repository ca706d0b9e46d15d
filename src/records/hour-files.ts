/** The numbers of one hour, and their summary. The summary is only a cache: it is made anew whenever it does not fit. */
import { stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { isPlainObject } from "../loose-values";
import { Buckets, type Sample, type Stretch } from "./buckets";
import type { Column } from "./columns";
import { isoTime, linesIn, parseLine, RECORD_VERSION } from "./lines";

export const HOUR = 3_600_000;
export const VALUES = ".values.jsonl";
const SUMMARY = ".summary.jsonl";
const SUMMARY_STEP = HOUR / 4;
const MOST_CACHED_HEADS = 16;

/** Says what the lines with its `set` hold. */
export interface Head {
  version: number;
  set: string;
  interval: number;
  columns: Column[];
}

export interface Row extends Stretch {
  head: Head;
}

type Line = [time: number, set: string, low: Sample[], high?: Sample[], until?: number];

export function hourOf(time: number): string {
  return isoTime(time).slice(0, 13);
}

export function startOf(hour: string): number {
  return Date.parse(`${hour}:00Z`);
}

/** Most hours have the same head, and with many columns it is most of a summary. */
const cachedHeads = new Map<string, Head>();

function headIn(line: string): Head | undefined {
  const start = line.slice(0, 60);
  const parsed: unknown = cachedHeads.get(start + String(line.length)) ?? parseLine(line);
  if (!isPlainObject(parsed) || parsed.version !== RECORD_VERSION || !Array.isArray(parsed.columns))
    return undefined;
  if (cachedHeads.size >= MOST_CACHED_HEADS) cachedHeads.clear();
  cachedHeads.set(start + String(line.length), parsed as unknown as Head);
  return parsed as unknown as Head;
}

function rowIn(line: string, heads: Map<string, Head>): Row | [] {
  if (line.startsWith("{")) {
    const head = headIn(line);
    if (head) heads.set(head.set, head);
    return [];
  }
  const parsed = parseLine(line);
  if (!Array.isArray(parsed)) return [];
  const [time, set, low, high = low, until = time] = parsed as Line;
  const head = heads.get(set);
  const isWhole = head && Number.isFinite(time) && Array.isArray(low) && low.length === head.columns.length;
  return isWhole ? { time, until, interval: head.interval, low, high, head } : [];
}

export async function* rowsOf(folder: string, hour: string): AsyncGenerator<Row[]> {
  const heads = new Map<string, Head>();
  for await (const lines of linesIn(join(folder, hour + VALUES)))
    yield lines.flatMap((line) => rowIn(line, heads));
}

/** The last line of a summary, which shows that it is whole and up to date. */
function sealOf(size: number, rows: number): string {
  return JSON.stringify({ version: RECORD_VERSION, size, rows });
}

async function savedSummary(path: string, size: number): Promise<Row[] | undefined> {
  const heads = new Map<string, Head>();
  const rows: Row[] = [];
  let last: string | undefined;
  for await (const lines of linesIn(path)) {
    rows.push(...lines.flatMap((line) => rowIn(line, heads)));
    last = lines.at(-1) ?? last;
  }
  return last === sealOf(size, rows.length) ? rows : undefined;
}

/** `isClosed`: nothing is being added to that hour, so its summary is worth keeping. */
export async function summaryOf(folder: string, hour: string, isClosed: boolean): Promise<Row[]> {
  const path = join(folder, hour + SUMMARY);
  const { size } = await stat(join(folder, hour + VALUES)).catch(() => ({ size: 0 }));
  const saved = await savedSummary(path, size);
  if (saved) return saved;
  const sets = new Map<string, { head: Head; buckets: Buckets }>();
  for await (const rows of rowsOf(folder, hour))
    for (const row of rows) {
      const set = sets.get(row.head.set) ?? { head: row.head, buckets: new Buckets(SUMMARY_STEP) };
      sets.set(row.head.set, set);
      set.buckets.add(row);
    }
  const rows = [...sets.values()].flatMap(({ head, buckets }) =>
    buckets.stretches.map((each) => ({ ...each, head })),
  );
  const lines = [
    ...[...sets.values()].map(({ head }) => head),
    ...rows.map(({ time, head, low, high, until }): Line => [time, head.set, low, high, until]),
  ].map((line) => JSON.stringify(line));
  if (isClosed && size > 0)
    await writeFile(path, [...lines, sealOf(size, rows.length)].join("\n")).catch(() => undefined);
  return rows;
}
