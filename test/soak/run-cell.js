/** npm run soak:cell [-- DAYS [SEED]] */
const { EditSoak } = require("./cell/edit-soak");
const { RunSoak } = require("./cell/runs/soak");
const { CellSoak } = require("./cell/soak");
const { trace } = require("./cell/trace");

/** Each day has one shift of production, one episode of edits and one of runs. PART names the only part to run. */
async function main(days = 1000, seed = 1) {
  const parts = {
    production: [new CellSoak(seed), (soak) => soak.day()],
    edits: [new EditSoak(seed), (soak) => soak.episode()],
    runs: [new RunSoak(seed), (soak) => soak.episode()],
  };
  for (const [part, [soak, runDay]] of Object.entries(parts)) {
    if ((process.env.PART ?? part) !== part) continue;
    trace(soak);
    for (let day = 1; day <= days; day++) await runDay(soak);
    const { counts, breachCounts, breaches } = soak;
    console.log({ part, seed, ...counts, breachCounts, breaches });
    if (breaches.length > 0) process.exitCode = 1;
  }
}

main(...process.argv.slice(2).map(Number));
