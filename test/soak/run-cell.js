/** npm run soak:cell [-- DAYS [SEED]] */
const { CellSoak } = require("./cell-soak");

async function main(days = 1000, seed = 1) {
  const soak = new CellSoak(seed);
  while (soak.counts.days < days) await soak.day();
  console.log({ seed, ...soak.counts, slowestDelivery: soak.slowestDelivery, breaches: soak.breaches });
  process.exitCode = soak.breaches.length > 0 ? 1 : 0;
}

main(...process.argv.slice(2).map(Number));
