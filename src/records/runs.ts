import { stat } from "node:fs/promises";
import { join } from "node:path";
import { quote, ThermobusError } from "../common/errors";
import { isPlainObject } from "../common/loose-values";
import { escapeName } from "../storage/state-store";
import type { Appender } from "./appender";
import { csvLine, PLAIN_CSV } from "./csv";
import { filesIn, isoTime, linesIn, parseLine } from "./lines";
import { RunReader, type RunLine } from "./run-reader";
import type { RunEvent, RunHeader, RunRecord, RunSample, RunSummary } from "./run-types";
import { resultOf, type RunResult } from "./verdict";

export const RUN_SUFFIX = ".run.jsonl";
/**
 * Version 1 has only the zones' values and the texts of events. It has no lot, operator, sensors or holds. Version 2 has
 * no `until` in a step, no `isSimulated` and `hasBegun`, and no `trip` or `waitingFor` in a pause.
 */
const RUN_VERSION = 3;

export interface ListedRun {
  summary: RunSummary;
  result: RunResult;
}

/** Returns the id of a run, which is also the start of its file's name. */
export function runId(program: string, startedAt: number): string {
  return `${isoTime(startedAt).replaceAll(":", "-")}-${escapeName(program)}`;
}

/** Records and reads the runs of programs, in one file for each run. */
export class Runs {
  private listed = new Map<string, { size: number; run: ListedRun | undefined }>();

  constructor(private readonly appender: Appender) {}

  add(id: string, header: RunHeader, line: RunEvent | RunSample): void {
    this.appender.add(id + RUN_SUFFIX, JSON.stringify({ version: RUN_VERSION, ...header }), line);
  }

  /** Adds an event only if the run has a record. */
  async addToExisting(id: string, header: RunHeader, event: RunEvent): Promise<void> {
    if ((await this.ids().catch((): string[] => [])).includes(id)) this.add(id, header, event);
  }

  /** Returns the summaries of the latest `count` runs, newest first. */
  async latest(count: number): Promise<RunSummary[]> {
    return (await this.list(count)).map(({ summary }) => summary);
  }

  /** Returns the latest `count` runs with their results, newest first. */
  async list(count: number): Promise<ListedRun[]> {
    const known = this.listed;
    const listed: typeof known = new Map();
    for (const id of (await this.ids()).reverse().slice(0, count)) {
      const { size } = await stat(this.pathOf(id));
      const old = known.get(id);
      listed.set(id, old?.size === size ? old : { size, run: await this.readListed(id) });
    }
    this.listed = listed;
    return [...listed.values()].flatMap(({ run }) => run ?? []);
  }

  async record(id: unknown): Promise<RunRecord> {
    const known = (await this.ids()).find((each) => each === id);
    const run = known === undefined ? undefined : (await this.read(known)).record;
    if (!run) throw new ThermobusError("INVALID_VALUE", `there is no record of the run ${quote(id)}`);
    return run;
  }

  /** Each sample has the zones' values, and then the lowest and highest reading of every sensor since the last sample. */
  async *csv(id: unknown, style = PLAIN_CSV): AsyncGenerator<string> {
    const { id: known, zones, zoneHeadings, unit, sensors = [] } = await this.record(id);
    const sensorNames = style.columnNames(
      sensors.map(({ device, label, userLabel }) => ({
        node: device,
        name: device,
        point: label.name,
        label: userLabel,
      })),
    );
    const headings = [
      ...["setpoint", ...zoneHeadings].map((name) => style.heading(name, unit)),
      ...sensors.flatMap((sensor, index) =>
        ["lowest", "highest"].map((end) => style.heading(`${sensorNames[index] ?? ""} ${end}`, sensor.unit)),
      ),
    ];
    let columns: number[] = [];
    const lineOf = (line: RunLine): string => {
      if (!("time" in line)) {
        columns = sensors.map(({ key }) => line.sensors?.findIndex((sensor) => sensor.key === key) ?? -1);
        return "";
      }
      if ("event" in line)
        return csvLine([style.time(line.time), ...headings.map(() => null), line.event, line.text], style);
      const ranges = columns.flatMap((column) => [line.low?.[column], line.high?.[column]]);
      return csvLine(
        [
          style.time(line.time),
          line.setpoint,
          ...zones.map((zone) => line.zones[zone]),
          ...ranges,
          null,
          null,
        ],
        style,
      );
    };
    yield csvLine([style.timeHeading, ...headings, "event", "text"], style);
    for await (const lines of this.linesOf(known)) yield lines.map(lineOf).join("");
  }

  private async ids(): Promise<string[]> {
    await this.appender.flush();
    return (await filesIn(this.appender.folder, RUN_SUFFIX)).map((name) => name.slice(0, -RUN_SUFFIX.length));
  }

  private pathOf(id: string): string {
    return join(this.appender.folder, id + RUN_SUFFIX);
  }

  private async *linesOf(id: string): AsyncGenerator<RunLine[]> {
    const isKnown = (line: unknown): line is RunLine =>
      isPlainObject(line) &&
      ([1, 2, RUN_VERSION].some((version) => version === line.version) ||
        (typeof line.time === "number" && (typeof line.event === "string" || isPlainObject(line.zones))));
    for await (const lines of linesIn(this.pathOf(id))) yield lines.map(parseLine).filter(isKnown);
  }

  private async readListed(id: string): Promise<ListedRun | undefined> {
    const { summary, record } = await this.read(id);
    return summary && record && { summary, result: resultOf(record) };
  }

  private async read(id: string): Promise<RunReader> {
    const reader = new RunReader(id);
    for await (const lines of this.linesOf(id)) for (const line of lines) reader.add(line);
    return reader;
  }
}
