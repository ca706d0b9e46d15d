import type { Recorder } from "../../src/recorder/recorder";
import type { Clock } from "../../src/time/clock";
import { quote, ThermobusError } from "../../src/common/errors";
import { numberField, readField, type RawConfig } from "../../src/common/fields";
import { spreadsheetCsv } from "../../src/records/csv";
import { readTimeRange } from "../../src/records/time-range";
import { Downloads } from "./downloads";

const MAX_QUEUED_QUERIES = 64;
/** Limits the total number of points in all the curves of one answer. */
const MAX_CURVE_POINTS = 64_000;
const MAX_JOURNAL_ENTRIES = 100;

function csvOf({ history, journal, runs, columns }: Recorder, request: RawConfig): AsyncGenerator<string> {
  const timeZone = typeof request.timeZone === "string" ? request.timeZone : "UTC";
  const style = spreadsheetCsv(timeZone, request.hasDecimalComma === true);
  if (request.of === "run") return runs.csv(request.run, style);
  const range = readTimeRange(request);
  return request.of === "journal" ? journal.csv(range, style) : history.csv(range, columns, style);
}

/**
 * Answers the pages' queries about the record. Queries run one at a time, so that more pages do not raise the peak
 * load.
 */
export class RecordQueries {
  private readonly downloads: Downloads;
  private lastQuery: Promise<unknown> = Promise.resolve();
  private queued = 0;

  constructor(clock: Clock) {
    this.downloads = new Downloads(clock);
  }

  async answer(recorder: Recorder | undefined, request: RawConfig): Promise<unknown> {
    if (!recorder) throw new ThermobusError("INVALID_CONFIG", "this Node-RED has no folder for a record");
    if (this.queued >= MAX_QUEUED_QUERIES)
      throw new ThermobusError("QUEUE_FULL", "too many questions are waiting");
    const answer = this.lastQuery.then(() => this.runQuery(recorder, request));
    this.queued++;
    this.lastQuery = answer.catch(() => undefined).finally(() => this.queued--);
    return answer;
  }

  private runQuery(recorder: Recorder, request: RawConfig): unknown {
    const { history, journal, runs } = recorder;
    const count = (name: string, max: number): number =>
      readField(name, numberField({ min: 1, max }), request[name]);
    switch (request.ask) {
      case "columns":
        return recorder.columns;
      case "curves": {
        const keys = (Array.isArray(request.keys) ? request.keys : [])
          .map(String)
          .slice(0, MAX_CURVE_POINTS / 50);
        return history.curves(
          readTimeRange(request),
          keys,
          Math.min(count("points", 2000), MAX_CURVE_POINTS / keys.length),
        );
      }
      case "runs":
        return runs.latest(count("count", 10_000));
      case "run":
        return runs.record(request.run);
      case "runCurves":
        return runs.record(request.run).then(({ curves, zones }) => ({ curves, zones }));
      case "journal":
        return journal.latest(MAX_JOURNAL_ENTRIES);
      case "csv":
        return this.downloads.begin(csvOf(recorder, request));
      case "more":
        return this.downloads.more(request.cursor);
      default:
        throw new ThermobusError("INVALID_VALUE", `a page cannot ask for ${quote(request.ask)}`);
    }
  }
}
