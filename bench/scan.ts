/** How much longer a scan takes beside three nodes that are deployed at wrong addresses. */
import { setTimeout as pause } from "node:timers/promises";
import type { ScanReport } from "../nodes/admin/reports";
import { scratchFolder } from "../tools/processes";
import { LINE, monotonic, type BenchInstrument } from "./cases";
import { thermobus, type Contender } from "./flows";
import { TestBench } from "./test-bench";

const OFFLINE: BenchInstrument[] = [1, 2, 3].map((address) => ({ type: "tm9x", address, isDead: true }));
const PRESENT: BenchInstrument[] = [11, 12, 13].map((address) => ({ type: "tm9x", address }));
const GO_OFFLINE_MS = 5000;
const PROGRESS_INTERVAL_MS = 200;

/** Times a scan of addresses 1 to 32 in Modbus RTU. Only `deployed` have nodes. */
async function scanSeconds(deployed: BenchInstrument[]): Promise<number> {
  const flow: Contender = (path, setup, bus) => thermobus(path, { ...setup, members: deployed }, bus);
  const bench = await TestBench.start(
    flow,
    [{ members: PRESENT, line: LINE, pollInterval: 1000 }],
    scratchFolder(),
  );
  const ask = async (path: string, init?: RequestInit): Promise<ScanReport> =>
    (await (await fetch(`${bench.url}/thermobus/${path}`, init)).json()) as ScanReport;
  try {
    if (deployed.length > 0) await pause(GO_OFFLINE_MS);
    const from = monotonic();
    const headers = { "content-type": "application/json" };
    let report = await ask("scans", {
      method: "POST",
      headers,
      body: JSON.stringify({ bus: "bus0", protocols: ["rtu"] }),
    });
    while (report.state === "running") {
      await pause(PROGRESS_INTERVAL_MS);
      report = await ask(`scans/${report.id}`);
    }
    if (report.state !== "done" || report.finds.length !== PRESENT.length)
      throw new Error(`The scan went wrong: ${JSON.stringify(report)}`);
    return (monotonic() - from) / 1000;
  } finally {
    await bench.stop();
  }
}

export async function scanBesideOffline(): Promise<void> {
  const [free, beside] = [await scanSeconds([]), await scanSeconds(OFFLINE)];
  console.log(
    `A scan\n  on a free bus ${free.toFixed(1)} s, beside three offline nodes ${beside.toFixed(1)} s, ratio ${(beside / free).toFixed(2)}`,
  );
}
