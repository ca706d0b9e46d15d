/** npm run soak [-- EXCHANGES [SEED [FAULT_RATE]]] */
const { Soak } = require("./soak");

const MOST_GROWTH = 1;

function heapInMegabytes() {
  global.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

async function main(exchanges = 1_000_000, seed = 1, faultRate) {
  const soak = new Soak(seed);
  await soak.learnTruth(faultRate);
  await soak.runUntil(exchanges / 10);
  const early = heapInMegabytes();
  await soak.runUntil(exchanges);
  await soak.finish();
  const late = heapInMegabytes();
  if (late - early > MOST_GROWTH) soak.breach("the heap grew");
  console.log({
    seed,
    ...soak.counts,
    heap: `${early.toFixed(1)} MB after a tenth, ${late.toFixed(1)} MB at the end`,
    breaches: soak.breaches,
  });
  process.exitCode = soak.breaches.length > 0 ? 1 : 0;
}

main(...process.argv.slice(2).map(Number));
