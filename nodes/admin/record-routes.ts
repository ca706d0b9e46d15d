import type { Request } from "express";
import type { NodeAPI } from "node-red";
import type { Recorder } from "../../src/recorder/recorder";
import { numberField, readField } from "../../src/common/fields";
import { readTimeRange } from "../../src/records/time-range";
import type { RunResult } from "../../src/records/verdict";
import { siteOf, type CellNode } from "../runtime/site";
import { CsvFile, HttpError } from "./http";

const runCountField = numberField({ min: 1, max: 10_000, fallback: 100 });

interface ListedResult extends RunResult {
  id: string;
  program: string;
  startedAt: number;
  endedAt?: number;
}

function recorderOf(RED: NodeAPI, id = ""): Recorder {
  const cell = (RED.nodes.getNode(id) as CellNode | null)?.cell;
  const recorder = cell && siteOf(RED).recorder(cell);
  if (!recorder) throw new HttpError(404, "there is no such cell with a record");
  return recorder;
}

export async function listRuns(RED: NodeAPI, { params, query }: Request): Promise<{ runs: ListedResult[] }> {
  const runs = await recorderOf(RED, params.id).runs.list(readField("count", runCountField, query.count));
  return {
    runs: runs.map(({ summary: { id, program, startedAt, ending }, result }) => ({
      id,
      program,
      startedAt,
      endedAt: ending?.time,
      ...result,
    })),
  };
}

export function recordCsv(RED: NodeAPI, part: "history" | "journal", { params, query }: Request): CsvFile {
  const recorder = recorderOf(RED, params.id);
  const span = readTimeRange(query);
  return new CsvFile(
    `${part}.csv`,
    part === "history" ? recorder.history.csv(span, recorder.columns) : recorder.journal.csv(span),
  );
}
