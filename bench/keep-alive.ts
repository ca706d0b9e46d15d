/** What repeating a set point costs three slow Eurotherms in readings, and how long they then take to trip. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import type { RawConfig } from "../src/common/fields";
import { scratchFolder, until } from "../tools/processes";
import { LINE, monotonic, type Setup } from "./cases";
import { readingsIn } from "./figures";
import { supervised } from "./flows";
import { TestBench } from "./test-bench";

const ADDRESSES = [1, 2, 3];
const TURNAROUND_MS = 50;
const TRIPS = 3;
/** The simulated controllers have no decimals, so these are also the words on the wire. */
const [SAFE, HELD, LIMIT] = [15, 60, 150];
const SETTLE_MS = 4000;

function eurotherms(isKeptAlive: boolean): Setup {
  const file = join(__dirname, "..", "..", "maps", "eurotherm-3200.json");
  const { node, rows } = JSON.parse(readFileSync(file, "utf8")) as { node: RawConfig; rows: RawConfig[] };
  const options = {
    ...node,
    map: isKeptAlive ? rows : rows.map((row) => ({ ...row, keepAlive: undefined })),
    cell: "cell",
    safe: { setpoint: SAFE },
    watch: [{ point: "temperature", above: LIMIT, trip: true }],
  };
  const members = ADDRESSES.map((address) => ({ type: "custom", address, options }));
  return { members, line: LINE, pollInterval: 1000, turnaround: TURNAROUND_MS };
}

async function hold(bench: TestBench): Promise<void> {
  for (const address of ADDRESSES) await bench.write(address, HELD);
  await pause(SETTLE_MS);
}

/** From the moment that one temperature passes its limit until the last safe value is on the wire. */
async function tripTime(bench: TestBench): Promise<number> {
  const [from, crossedAt] = [bench.exchanges.length, monotonic()];
  const safeAt = (address: number): number =>
    bench.exchanges.slice(from).find(({ unit, written }) => unit === address && written === SAFE)?.askedAt ??
    Infinity;
  bench.pin(1, LIMIT + 1);
  await until(() => ADDRESSES.every((address) => safeAt(address) < Infinity), "the safe values");
  bench.pin(1, SAFE);
  return Math.max(...ADDRESSES.map(safeAt)) - crossedAt;
}

async function measure(isKeptAlive: boolean, seconds: number): Promise<number> {
  const bench = await TestBench.start(supervised, [eurotherms(isKeptAlive)], scratchFolder());
  try {
    await pause(SETTLE_MS);
    await hold(bench);
    const sample = await bench.sample(seconds);
    const rate = readingsIn(sample) / sample.seconds;
    const repeats = sample.exchanges.filter(({ written }) => written === HELD).length;
    console.log(
      `  ${isKeptAlive ? "with" : "without"}: ${rate.toFixed(2)} readings a second, ${repeats} repeats`,
    );
    const trips: number[] = [];
    while (isKeptAlive && trips.push(await tripTime(bench)) < TRIPS) {
      await pause(SETTLE_MS);
      await bench.post("reset");
      await hold(bench);
    }
    if (isKeptAlive) console.log(`  trips after ${trips.map((ms) => ms.toFixed(0)).join(", ")} ms`);
    return rate;
  } finally {
    await bench.stop();
  }
}

export async function keepAliveCost(seconds: number): Promise<void> {
  console.log("Three Eurotherms, with and without keep-alive");
  const [kept, plain] = [await measure(true, seconds), await measure(false, seconds)];
  console.log(`  ratio ${(kept / plain).toFixed(2)}`);
}
