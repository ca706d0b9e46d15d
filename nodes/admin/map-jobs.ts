/** A large workbook takes seconds to read, which polls and trips must not wait for. So files are read in a thread. */
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { HttpError } from "./http";
import type { MapJob, MapJobEnd } from "./map-worker";

const TIME_LIMIT = 30_000;
const HEAP_MB = 256;
const TOO_MUCH =
  "the file takes too much time or memory to read. Save the table with the registers by itself";

let queue: Promise<unknown> = Promise.resolve();

function runInThread(job: MapJob): Promise<MapJobEnd> {
  const worker = new Worker(join(__dirname, "map-worker.js"), {
    workerData: job,
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
  });
  let timer: NodeJS.Timeout | undefined;
  return new Promise<MapJobEnd>((resolve, reject) => {
    timer = setTimeout(() => resolve({ error: TOO_MUCH }), TIME_LIMIT);
    worker.once("message", resolve).once("error", (error: NodeJS.ErrnoException) => {
      if (error.code === "ERR_WORKER_OUT_OF_MEMORY") resolve({ error: TOO_MUCH });
      else reject(error);
    });
  }).finally(() => {
    clearTimeout(timer);
    void worker.terminate();
  });
}

/** One at a time. */
export async function runMapJob(job: MapJob): Promise<unknown> {
  const ending = queue.then(() => runInThread(job));
  queue = ending.catch(() => undefined);
  const end = await ending;
  if ("error" in end) throw new HttpError(400, end.error, { ask: end.ask });
  return end.result;
}
