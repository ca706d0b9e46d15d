/**
 * Reads the values file of one hour, and its summary. The summary is only a cache: it is rebuilt whenever it does
 * not match the values file.
 */
import { stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { isPlainObject } from "../common/loose-values";
import { Buckets, type SampleValue, type Aggregate } from "./buckets";
import type { RecordedColumn } from "./columns";
import { isoTime, linesIn, parseLine, RECORD_VERSION } from "./lines";

export const HOUR_MS = 3_600_000;
export const VALUES_SUFFIX = ".values.jsonl";
const SUMMARY_SUFFIX = ".summary.jsonl";
const SUMMARY_STEP_MS = HOUR_MS / 4;
const MAX_CACHED_HEADERS = 16;

/** Describes the columns of the rows that have the same `set`. */
export interface ValuesHeader {
  version: number;
  set: string;
  interval: number;
  columns: RecordedColumn[];
}

export interface HistoryRow extends Aggregate {
  header: ValuesHeader;
}

type StoredRow = [time: number, set: string, low: SampleValue[], high?: SampleValue[], until?: number];

export function hourOf(time: number): string {
  return isoTime(time).slice(0, 13);
}

export function startOf(hour: string): number {
  return Date.parse(`${hour}:00Z`);
}

/** Caches parsed headers. Most hours share one header, and with many columns it is most of a summary file. */
const cachedHeaders = new Map<string, ValuesHeader>();

function parseHeader(line: string): ValuesHeader | undefined {
  const start = line.slice(0, 60);
  const parsed: unknown = cachedHeaders.get(start + String(line.length)) ?? parseLine(line);
  if (!isPlainObject(parsed) || parsed.version !== RECORD_VERSION || !Array.isArray(parsed.columns))
    return undefined;
  if (cachedHeaders.size >= MAX_CACHED_HEADERS) cachedHeaders.clear();
  cachedHeaders.set(start + String(line.length), parsed as unknown as ValuesHeader);
  return parsed as unknown as ValuesHeader;
}

function parseRow(line: string, headers: Map<string, ValuesHeader>): HistoryRow | [] {
  if (line.startsWith("{")) {
    const header = parseHeader(line);
    if (header) headers.set(header.set, header);
    return [];
  }
  const parsed = parseLine(line);
  if (!Array.isArray(parsed)) return [];
  const [time, set, low, high = low, until = time] = parsed as StoredRow;
  const header = headers.get(set);
  const isComplete =
    header && Number.isFinite(time) && Array.isArray(low) && low.length === header.columns.length;
  return isComplete ? { time, until, interval: header.interval, low, high, header } : [];
}

export async function* rowsOf(folder: string, hour: string): AsyncGenerator<HistoryRow[]> {
  const headers = new Map<string, ValuesHeader>();
  for await (const lines of linesIn(join(folder, hour + VALUES_SUFFIX)))
    yield lines.flatMap((line) => parseRow(line, headers));
}

/** Returns the last line of a summary file, which shows that the file is complete and up to date. */
function footerOf(size: number, rows: number): string {
  return JSON.stringify({ version: RECORD_VERSION, size, rows });
}

async function savedSummary(path: string, size: number): Promise<HistoryRow[] | undefined> {
  const headers = new Map<string, ValuesHeader>();
  const rows: HistoryRow[] = [];
  let last: string | undefined;
  for await (const lines of linesIn(path)) {
    rows.push(...lines.flatMap((line) => parseRow(line, headers)));
    last = lines.at(-1) ?? last;
  }
  return last === footerOf(size, rows.length) ? rows : undefined;
}

/**
 * Returns an hour's summary, and builds it if needed. It is saved only if `isClosed`, which means that no samples
 * are being added to that hour.
 */
export async function summaryOf(folder: string, hour: string, isClosed: boolean): Promise<HistoryRow[]> {
  const path = join(folder, hour + SUMMARY_SUFFIX);
  const { size } = await stat(join(folder, hour + VALUES_SUFFIX)).catch(() => ({ size: 0 }));
  const saved = await savedSummary(path, size);
  if (saved) return saved;
  const sets = new Map<string, { header: ValuesHeader; buckets: Buckets }>();
  for await (const rows of rowsOf(folder, hour))
    for (const row of rows) {
      const set = sets.get(row.header.set) ?? { header: row.header, buckets: new Buckets(SUMMARY_STEP_MS) };
      sets.set(row.header.set, set);
      set.buckets.add(row);
    }
  const rows = [...sets.values()].flatMap(({ header, buckets }) =>
    buckets.aggregates.map((each) => ({ ...each, header })),
  );
  const lines = [
    ...[...sets.values()].map(({ header }) => header),
    ...rows.map(({ time, header, low, high, until }): StoredRow => [time, header.set, low, high, until]),
  ].map((line) => JSON.stringify(line));
  if (isClosed && size > 0)
    await writeFile(path, [...lines, footerOf(size, rows.length)].join("\n")).catch(() => undefined);
  return rows;
}
