/** Runs one map job in a worker thread, which map-jobs.ts starts. */
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../src/common/errors";
import { AmbiguousAddress, type Addressing } from "../../src/maps/files/addressing";
import { importMap, type Imported } from "../../src/maps/files/strict-import";
import { inspect } from "../../src/maps/inspect/inspect";
import type { Answers, Corrections, Inspection } from "../../src/maps/inspect/report";
import { NoTable } from "../../src/maps/inspect/sources/grid";

export type MapJob = { bytes: Uint8Array } & (
  | { kind: "parse"; addressing?: Addressing }
  | { kind: "inspect"; answers: Answers; tryRows?: number[]; corrections: Corrections }
);

export type MapJobResult =
  { result: Imported | Inspection } | { error: string; ask?: string; code?: "NO_TABLE" };

function run(job: MapJob): MapJobResult {
  const bytes = Buffer.from(job.bytes);
  try {
    return {
      result:
        job.kind === "parse"
          ? importMap(bytes, job.addressing)
          : inspect(bytes, job.answers, job.tryRows, job.corrections),
    };
  } catch (error) {
    return {
      error: messageOf(error),
      ask: error instanceof AmbiguousAddress ? "addresses" : undefined,
      code: error instanceof NoTable ? "NO_TABLE" : undefined,
    };
  }
}

parentPort?.postMessage(run(workerData as MapJob));
