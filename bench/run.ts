/** npm run bench [-- CASE...]. BENCH_SECONDS sets the length of each sample. */
import { cpus } from "node:os";
import { setTimeout as pause } from "node:timers/promises";
import { ensurePackages } from "../tools/debian";
import { folderWith } from "../tools/npm";
import { scratchFolder } from "../tools/processes";
import { bareSample } from "./bare-master";
import { BASE, FAST, LIMIT, MIXED, monotonic, ONE_DEAD, ovens, setupOf, type Setup } from "./cases";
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
import { keepAliveCost } from "./keep-alive";
import { lineChanges } from "./line-changes";
import { openPanels } from "./panel";
import { readRecord } from "./record";
import { scanBesideOffline } from "./scan";
import { TestBench, type Sample } from "./test-bench";
import { tripDelay } from "./trip";
import { watchedPolls } from "./watched";

const PEER = "node-red-contrib-modbus@5.23.3";
const SECONDS = Number(process.env.BENCH_SECONDS ?? 30);
const WARM_UP_MS = 5000;
const ROUNDS = 3;
const WRITES = 41;
const NOISE_PERCENTS = [1, 5, 15];
const MAX_WRITE_WAIT_MS = 90_000;

let peerDir: string | undefined;

function installPeer(): string {
  console.log(`Installing ${PEER} in a temporary folder`);
  return folderWith("--ignore-scripts", PEER);
}

async function onTestBench<T>(
  contender: Contender,
  buses: Setup[],
  measure: (bench: TestBench) => Promise<T>,
): Promise<T> {
  const bench = await TestBench.start(
    contender,
    buses,
    contender === peer ? (peerDir ??= installPeer()) : scratchFolder(),
  );
  await pause(WARM_UP_MS);
  return measure(bench).finally(() => bench.stop());
}

/** Measures us, then the peer, and gives the ratio. */
async function compare(
  title: string,
  setup: Setup,
  measure: (bench: TestBench) => Promise<[number, string]>,
): Promise<void> {
  const [ours, ourText] = await onTestBench(thermobus, [setup], measure);
  const [theirs, theirText] = await onTestBench(peer, [setup], measure);
  console.log(
    `${title}\n  Thermobus: ${ourText}\n  peer:      ${theirText}\n  ratio:     ${(ours / theirs).toPrecision(3)}`,
  );
}

async function throughput(bench: TestBench): Promise<[number, string]> {
  const sample = await bench.sample(SECONDS);
  const share = shareOfLimit(sample);
  return [
    share,
    `${share.toFixed(3)} of the limit, ${silencesBreached(sample.exchanges)} silences breached, ${coreShare(sample)}`,
  ];
}

/** From the POST that asks for each write until the far end hears it. The pauses drift against the polls. */
async function writeDelay(bench: TestBench): Promise<[number, string]> {
  const askedAt = new Map<number, number>();
  for (let index = 0; index < WRITES; index++) {
    askedAt.set(100 + index, monotonic());
    await bench.write(1 + (index % BASE.length), 100 + index);
    await pause(400 + ((index * 13) % 35));
  }
  const delays = (): number[] =>
    [...askedAt].map(
      ([value, at]) => (bench.exchanges.find(({ written }) => written === value)?.askedAt ?? Infinity) - at,
    );
  for (const end = monotonic() + MAX_WRITE_WAIT_MS; delays().includes(Infinity) && monotonic() < end;)
    await pause(100);
  const all = delays();
  const first = median(all.slice(0, BASE.length));
  return [
    median(all),
    `median ${median(all).toFixed(0)} ms (first write to each device ${first.toFixed(0)} ms), longest ${Math.max(...all).toFixed(0)} ms`,
  ];
}

/** Thermobus and the bare master run alternately, so that a slow period of the machine affects both. */
async function againstBareMaster(title: string, setup: Setup, competitor?: Contender): Promise<void> {
  const seconds = SECONDS / ROUNDS;
  const ours: Sample[] = [];
  const bare: Sample[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await onTestBench(thermobus, [setup], (bench) => bench.sample(seconds)));
    bare.push(await bareSample(setup, seconds));
  }
  const theirs = competitor && [await onTestBench(competitor, [setup], (bench) => bench.sample(SECONDS))];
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
  const blocked =
    total(ours, ({ blockedMs = 0 }) => blockedMs) / total(ours, (sample) => sample.seconds) / 10;
  console.log(`  Thermobus blocks the event loop for ${blocked.toFixed(1)}% of the time`);
  if (theirs) console.log(`  ratio to the peer: ${(rate(ours) / rate(theirs)).toFixed(2)}`);
}

async function noise(): Promise<void> {
  for (const percent of NOISE_PERCENTS)
    await compare(
      `${percent}% of the replies damaged`,
      { ...setupOf(BASE), noise: percent / 100 },
      throughput,
    );
}

async function mixed(): Promise<void> {
  const { exchanges, readings, seconds } = await onTestBench(thermobus, [setupOf(MIXED)], (bench) =>
    bench.sample(2 * SECONDS),
  );
  const counts = MIXED.map(({ type, address }) => `${type} ${readings[`bus0-${address}`] ?? 0}`);
  console.log(
    `Mixed bus\n  wire in use ${wireInUse(exchanges).toFixed(3)}, ${silencesBreached(exchanges)} silences and ${guardsBreached(exchanges)} guards breached`,
  );
  console.log(`  readings in ${seconds.toFixed(0)} s: ${counts.join(", ")}`);
}

function cpuPerReading(buses: number): Promise<number> {
  return onTestBench(thermobus, Array<Setup>(buses).fill(setupOf(ovens(64))), async (bench) => {
    await pause(1000 * SECONDS);
    const heapBefore = await bench.heapMegabytes();
    const sample = await bench.sample(2 * SECONDS);
    const heap = `heap ${heapBefore.toFixed(1)} MB, then ${(await bench.heapMegabytes()).toFixed(1)} MB`;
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
  const idle = await onTestBench(thermobus, idleBuses, async (bench) => {
    await pause(1000 * SECONDS);
    // Take the median, because V8 collects all garbage once, at some time in the first minutes.
    const cpuTimes: number[] = [];
    for (let round = 0; round < ROUNDS; round++) cpuTimes.push((await bench.sample(SECONDS / ROUNDS)).cpuMs);
    return { cpuMs: median(cpuTimes), seconds: SECONDS / ROUNDS };
  });
  console.log(`  ratio ${(ten / one).toFixed(2)}; 640 idle devices take ${coreShare(idle)}`);
}

const CASES: Record<string, () => Promise<void>> = {
  base: () => compare("Base case", setupOf(BASE), throughput),
  dead: () => compare("One of the eight dead", setupOf(ONE_DEAD), throughput),
  write: () => compare("A write during the base case", setupOf(BASE), writeDelay),
  bare: () => againstBareMaster("The base case against a bare master", setupOf(BASE)),
  fast: () => againstBareMaster("Eight custom devices at 115200 baud", FAST, peer),
  trip: tripDelay,
  watched: () => watchedPolls(SECONDS),
  noise,
  keepalive: () => keepAliveCost(2 * SECONDS),
  scan: scanBesideOffline,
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
