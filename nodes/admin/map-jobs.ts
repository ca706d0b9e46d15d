/** Reads map files in a worker thread. A large workbook takes seconds to read, and must not delay polls or trips. */
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { HttpError } from "./http";
import type { MapJob, MapJobResult } from "./map-worker";

const JOB_TIMEOUT_MS = 30_000;
const MAX_HEAP_MB = 256;
const OVER_LIMIT_MESSAGE =
  "the file takes too much time or memory to read. Save the table with the registers by itself";

let queue: Promise<unknown> = Promise.resolve();

function runInThread(job: MapJob): Promise<MapJobResult> {
  const worker = new Worker(join(__dirname, "map-worker.js"), {
    workerData: job,
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
  });
  let timer: NodeJS.Timeout | undefined;
  return new Promise<MapJobResult>((resolve, reject) => {
    timer = setTimeout(() => resolve({ error: OVER_LIMIT_MESSAGE }), JOB_TIMEOUT_MS);
    worker.once("message", resolve).once("error", (error: NodeJS.ErrnoException) => {
      if (error.code === "ERR_WORKER_OUT_OF_MEMORY") resolve({ error: OVER_LIMIT_MESSAGE });
      else reject(error);
    });
  }).finally(() => {
    clearTimeout(timer);
    void worker.terminate();
  });
}

/** Runs a job after the earlier jobs have finished. */
export async function runMapJob(job: MapJob): Promise<unknown> {
  const pending = queue.then(() => runInThread(job));
  queue = pending.catch(() => undefined);
  const outcome = await pending;
  if ("error" in outcome) throw new HttpError(400, outcome.error, { ask: outcome.ask, code: outcome.code });
  return outcome.result;
}
