/** npm run soak [-- EXCHANGES [SEED]] */
const { Soak } = require("./soak");

const MOST_GROWTH = 1;

function heapInMegabytes() {
  global.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

async function main(exchanges, seed) {
  const soak = new Soak(seed);
  await soak.learnTruth();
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

main(Number(process.argv[2] ?? 1_000_000), Number(process.argv[3] ?? 1));
