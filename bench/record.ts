/** How long a record of 30 days takes to read, and what that does to memory and the event loop. */
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as pause } from "node:timers/promises";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Appender } from "../src/records/appender";
import { columnKey, type RecordedColumn } from "../src/records/columns";
import { History } from "../src/records/history";
import { HOUR_MS } from "../src/records/hour-files";
import { systemClock } from "../src/time/system-clock";
import { scratchFolder } from "../tools/processes";

const DAYS = 30;
const INTERVAL_MS = 10_000;
const END = Date.UTC(2026, 0, 31);
const SPANS = {
  "15 min": HOUR_MS / 4,
  "8 h": 8 * HOUR_MS,
  "24 h": 24 * HOUR_MS,
  "7 days": 7 * 24 * HOUR_MS,
  "30 days": DAYS * 24 * HOUR_MS,
};
/** As many as the panel's trend can show. */
const CURVES = 18;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

async function fill(folder: string, columns: RecordedColumn[]): Promise<void> {
  const appender = new Appender(folder, systemClock);
  const history = new History(appender);
  for (let time = END - SPANS["30 days"]; time <= END; time += INTERVAL_MS) {
    history.add(
      time,
      INTERVAL_MS,
      columns,
      columns.map((_, index) => Math.round(1200 + 300 * Math.sin(time / 1e6 + index)) / 10),
    );
    if (time % HOUR_MS === 0) await appender.flush();
  }
  await pause(1000);
}

/** It is run twice, since looking at the heap holds up the event loop. */
async function measure(title: string, work: () => Promise<unknown>): Promise<void> {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  collectGarbage();
  delay.enable();
  await pause(10);
  const startedAt = performance.now();
  await work();
  const took = performance.now() - startedAt;
  await pause(10);
  delay.disable();
  const held = (): number => {
    collectGarbage();
    return getHeapStatistics().used_heap_size / 2 ** 20;
  };
  const before = held();
  let most = before;
  const timer = setInterval(() => (most = Math.max(most, held())), Math.max(5, took / 4));
  const result = await work();
  clearInterval(timer);
  most = Math.max(most, result ? held() : 0);
  console.log(
    `  ${title}: ${took.toFixed(0)} ms, event loop held for ${(delay.max / 1e6).toFixed(1)} ms, ${(most - before).toFixed(1)} MB of heap`,
  );
}

export async function readRecord(): Promise<void> {
  for (const count of [64, 640]) {
    const folder = scratchFolder();
    const columns = Array.from({ length: count }, (_, index) => ({
      node: String(index).padStart(16, "0"),
      name: `Oven ${index}`,
      point: "temperature",
      unit: "°C",
    }));
    await fill(folder, columns);
    const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
    const history = new History(new Appender(folder, systemClock));
    console.log(`${DAYS} days of ${count} points: ${(bytes / 1e6).toFixed(0)} MB`);
    for (const [title, span] of Object.entries(SPANS))
      await measure(title, () =>
        history.curves({ from: END - span, to: END }, columns.slice(0, CURVES).map(columnKey), 400),
      );
    const days = count > 64 ? 3 : DAYS;
    await measure(`${days} days as CSV`, async () => {
      let length = 0;
      for await (const piece of history.csv({ from: END - days * 24 * HOUR_MS, to: END }, columns))
        length += piece.length;
      return length;
    });
    rmSync(folder, { recursive: true });
  }
}
