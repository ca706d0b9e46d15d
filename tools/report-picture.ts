/** Makes the report that docs/record.md shows: a run in which the check sensor stays too cold. */
import type { Browser } from "playwright-core";
import { Rack, STANDARD_RACK } from "../src/simulator/rack";
import { serveTcp } from "../src/simulator/serve";
import { systemClock } from "../src/time/system-clock";
import { openPage } from "./browser";
import { readExample } from "./examples";
import { startNodeRed } from "./node-red";
import { downloadReport, press } from "./panel-actions";
import { LOOPBACK } from "./processes";

const RUN_TIMEOUT_MS = 400_000;
const SENSOR_INTERVAL_MS = 200;
const LINE = { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1 } as const;
const STEPS = [
  { name: "dry", target: 50, rate: 60, hold: 30_000 },
  { name: "cure", target: 80, rate: 60, hold: 60_000 },
];

/** Makes the check sensor follow the oven up to 50 °C, and fall behind above that. */
function followColdly(rack: Rack): void {
  const oven = rack.at(1)?.actual("temperature") ?? 0;
  const reading = oven - 0.2 * Math.max(0, oven - 50);
  rack.at(3)?.pin("temperature", [Math.round(reading * 10)]);
}

/** Returns the report's HTML. */
export async function reportWithColdSensor(browser: Browser): Promise<string> {
  const rack = new Rack(
    systemClock,
    STANDARD_RACK.map((placement) => ({ ...placement, options: { decimals: 1 } })),
  );
  const server = await serveTcp(0, { rack, clock: systemClock, line: LINE });
  const sensor = setInterval(() => followColdly(rack), SENSOR_INTERVAL_MS);
  const changes: Record<string, object> = {
    "thermobus-bus": { transport: "tcp", host: LOOPBACK, port: server.port },
    "thermobus-cell": { recordInterval: 2000 },
    "thermobus-program": { recipes: [{ name: "Epoxy", steps: STEPS }] },
    "thermobus-tmu104v": { points: ["temperature"] },
  };
  const flows = readExample("dashboard-flowfuse")
    .filter(({ type }) => !["thermobus-ecm", "thermobus-multichannel"].includes(type))
    .map((node) => ({ ...node, ...changes[node.type] }));
  const nodeRed = await startNodeRed({ flows });
  try {
    const panel = await openPage(browser, `${nodeRed.url}/dashboard/cell`, { serviceWorkers: "block" });
    await press(panel, "Start");
    await panel.getByLabel("Lot").fill("L-17");
    await panel.getByLabel("Operator").fill("Shift B");
    await press(panel, "Start now");
    await panel.getByText("Epoxy: done").waitFor({ timeout: RUN_TIMEOUT_MS });
    return await downloadReport(panel).finally(() => panel.close());
  } finally {
    clearInterval(sensor);
    await nodeRed.stop();
    await server.close();
  }
}
