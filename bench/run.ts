/** npm run bench [-- CASE...]. BENCH_SECONDS sets the length of each sample. */
import { cpus } from "node:os";
import { setTimeout as pause } from "node:timers/promises";
import { ensurePackages } from "../tools/debian";
import { folderWith } from "../tools/npm";
import { scratchFolder } from "../tools/processes";
import { bareSample } from "./bare-master";
import {
  BASE,
  FAST,
  LIMIT,
  MIXED,
  monotonic,
  ONE_DEAD,
  ovens,
  setupOf,
  type Member,
  type Setup,
} from "./cases";
import {
  coreShare,
  guardsBreached,
  median,
  medianRate,
  readingsIn,
  shareOfLimit,
  silencesBreached,
  wireInUse,
} from "./figures";
import { peer, thermobus, type Contender } from "./flows";
import { lineChanges } from "./line-changes";
import { openPanels } from "./panel";
import { readRecord } from "./record";
import { Stand, type Sample } from "./stand";
import { tripDelay } from "./trip";

const PEER = "node-red-contrib-modbus@5.23.3";
const SECONDS = Number(process.env.BENCH_SECONDS ?? 30);
const WARM_UP = 5000;
const ROUNDS = 3;
const WRITES = 41;
const LONGEST_WRITE_WAIT = 90_000;

let peerDir: string | undefined;

function installPeer(): string {
  console.log(`Installing ${PEER} in a temporary folder`);
  return folderWith("--ignore-scripts", PEER);
}

async function onStand<T>(
  contender: Contender,
  buses: Setup[],
  measure: (stand: Stand) => Promise<T>,
): Promise<T> {
  const stand = await Stand.start(
    contender,
    buses,
    contender === peer ? (peerDir ??= installPeer()) : scratchFolder(),
  );
  await pause(WARM_UP);
  return measure(stand).finally(() => stand.stop());
}

/** Measures us, then the peer, and gives the ratio. */
async function compare(
  title: string,
  members: Member[],
  measure: (stand: Stand) => Promise<[number, string]>,
): Promise<void> {
  const [ours, ourText] = await onStand(thermobus, [setupOf(members)], measure);
  const [theirs, theirText] = await onStand(peer, [setupOf(members)], measure);
  console.log(
    `${title}\n  Thermobus: ${ourText}\n  peer:      ${theirText}\n  ratio:     ${(ours / theirs).toPrecision(3)}`,
  );
}

async function throughput(stand: Stand): Promise<[number, string]> {
  const sample = await stand.sample(SECONDS);
  const share = shareOfLimit(sample);
  return [
    share,
    `${share.toFixed(3)} of the limit, ${silencesBreached(sample.exchanges)} silences breached, ${coreShare(sample)}`,
  ];
}

/** From the POST that asks for each write until the far end hears it. The pauses drift against the polls. */
async function writeDelay(stand: Stand): Promise<[number, string]> {
  const askedAt = new Map<number, number>();
  for (let index = 0; index < WRITES; index++) {
    askedAt.set(100 + index, monotonic());
    await stand.write(1 + (index % BASE.length), 100 + index);
    await pause(400 + ((index * 13) % 35));
  }
  const delays = (): number[] =>
    [...askedAt].map(
      ([value, at]) => (stand.exchanges.find(({ written }) => written === value)?.askedAt ?? Infinity) - at,
    );
  for (const end = monotonic() + LONGEST_WRITE_WAIT; delays().includes(Infinity) && monotonic() < end;)
    await pause(100);
  const all = delays();
  const first = median(all.slice(0, BASE.length));
  return [
    median(all),
    `median ${median(all).toFixed(0)} ms (first write to each device ${first.toFixed(0)} ms), longest ${Math.max(...all).toFixed(0)} ms`,
  ];
}

/** We and the bare master take turns, so that a slow spell of the machine falls on both. */
async function againstBareMaster(title: string, setup: Setup, rival?: Contender): Promise<void> {
  const seconds = SECONDS / ROUNDS;
  const ours: Sample[] = [];
  const bare: Sample[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await onStand(thermobus, [setup], (stand) => stand.sample(seconds)));
    bare.push(await bareSample(setup, seconds));
  }
  const theirs = rival && [await onStand(rival, [setup], (stand) => stand.sample(SECONDS))];
  const total = (samples: Sample[], of: (sample: Sample) => number): number =>
    samples.reduce((sum, sample) => sum + of(sample), 0);
  const rate = (samples: Sample[]): number =>
    total(samples, readingsIn) / total(samples, (sample) => sample.seconds);
  const typical = (samples: Sample[]): number => medianRate(samples.flatMap(({ exchanges }) => exchanges));
  console.log(title);
  for (const [name, samples] of Object.entries({ Thermobus: ours, "bare master": bare, peer: theirs })) {
    if (!samples) continue;
    const breaches = total(samples, ({ exchanges }) => silencesBreached(exchanges, setup.line));
    const cpu = coreShare({
      cpuMs: total(samples, ({ cpuMs }) => cpuMs),
      seconds: total(samples, (sample) => sample.seconds),
    });
    const shares = `${(rate(samples) / rate(bare)).toFixed(3)} of the bare master (${(typical(samples) / typical(bare)).toFixed(3)} at the median exchange)`;
    console.log(
      `  ${name}: ${rate(samples).toFixed(1)} readings a second, ${shares}, ${breaches} silences breached, ${cpu}`,
    );
  }
}

async function mixed(): Promise<void> {
  const { exchanges, readings, seconds } = await onStand(thermobus, [setupOf(MIXED)], (stand) =>
    stand.sample(2 * SECONDS),
  );
  const counts = MIXED.map(({ type, address }) => `${type} ${readings[`bus0-${address}`] ?? 0}`);
  console.log(
    `Mixed bus\n  wire in use ${wireInUse(exchanges).toFixed(3)}, ${silencesBreached(exchanges)} silences and ${guardsBreached(exchanges)} guards breached`,
  );
  console.log(`  readings in ${seconds.toFixed(0)} s: ${counts.join(", ")}`);
}

function cpuPerReading(buses: number): Promise<number> {
  return onStand(thermobus, Array<Setup>(buses).fill(setupOf(ovens(64))), async (stand) => {
    await pause(1000 * SECONDS);
    const heapBefore = await stand.heapMegabytes();
    const sample = await stand.sample(2 * SECONDS);
    const heap = `heap ${heapBefore.toFixed(1)} MB, then ${(await stand.heapMegabytes()).toFixed(1)} MB`;
    const cost = sample.cpuMs / readingsIn(sample);
    console.log(
      `  ${64 * buses} devices: ${(shareOfLimit(sample) / buses).toFixed(3)} of the limit, ${cost.toFixed(3)} ms of CPU a reading, ${heap}`,
    );
    return cost;
  });
}

async function scale(): Promise<void> {
  console.log("Scale");
  const [one, ten] = [await cpuPerReading(1), await cpuPerReading(10)];
  const idleBuses = Array<Setup>(10).fill(setupOf(ovens(64, { pollInterval: 0 })));
  const idle = await onStand(thermobus, idleBuses, async (stand) => {
    // V8 tidies its heap for a while after start-up.
    await pause(1000 * SECONDS);
    return stand.sample(SECONDS);
  });
  console.log(`  ratio ${(ten / one).toFixed(2)}; 640 idle devices take ${coreShare(idle)}`);
}

const CASES: Record<string, () => Promise<void>> = {
  base: () => compare("Base case", BASE, throughput),
  dead: () => compare("One of the eight dead", ONE_DEAD, throughput),
  write: () => compare("A write during the base case", BASE, writeDelay),
  bare: () => againstBareMaster("The base case against a bare master", setupOf(BASE)),
  fast: () => againstBareMaster("Eight custom devices at 115200 baud", FAST, peer),
  trip: tripDelay,
  mixed,
  lines: lineChanges,
  scale,
  record: readRecord,
  panel: () => openPanels(SECONDS),
};

async function main(names: string[]): Promise<void> {
  ensurePackages(["socat"]);
  console.log(
    `Node.js ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model ?? "unknown"}; the limit is ${LIMIT.toFixed(1)} reads a second`,
  );
  for (const name of names.length > 0 ? names : Object.keys(CASES)) {
    const run = CASES[name];
    if (!run) throw new Error(`The cases are ${Object.keys(CASES).join(", ")}, not ${name}`);
    await run();
  }
}

void main(process.argv.slice(2));
