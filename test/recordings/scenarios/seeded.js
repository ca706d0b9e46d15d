/** Runs in which settings and troubles are drawn from a seed, to reach orders of events that no script has. */
const { seeded } = require("../../support/random");
const { CELL, SUPERVISOR, WIRED_BACK, WITH_FAULTS, guardedOven, program } = require("./nodes");

const SEEDS = [1, 2, 3, 4, 5, 6];
const STEP_COUNT = 14;

/** Each entry has a weight and a step. */
const STEPS = [
  [1, "tell program start"],
  [3, "tell program resume"],
  [1, "tell program pause"],
  [1, "tell program next"],
  [1, "tell program stop; 1; tell program start"],
  [1, "tell supervisor trip; 1.5; tell supervisor reset; tell supervisor acknowledge; tell program start"],
  [1, "outage a 2"],
  [2, "outage a 9; 6"],
  [1, "loseReplies a 3"],
  [2, "breakSensor a 7; 4"],
  [1, "keypad a 30"],
  [1, "powerLoss a 3 60"],
  [1, "deployFull"],
  [1, "deployNodes program"],
  [1, "deployFlows a"],
  [1, "sigterm 2"],
  [1, "kill 2"],
];

function scenarioOf(seed) {
  const random = seeded(seed);
  const readZones = random.chance(0.5);
  const settings = {
    cell: "cell",
    readZones,
    steps: [
      { target: 30, hold: 15_000 },
      { target: 40, hold: 15_000 },
    ],
    safeValue: random.pick([18, "zones"]),
    maxPause: random.pick([undefined, 4000]),
    onFault: random.pick(["pause", "safe"]),
    resumeWithin: random.pick([undefined, 20_000]),
  };
  const steps = Array.from(
    { length: STEP_COUNT },
    () => `${STEPS[random.weighted(STEPS)][1]}; ${random.between(0.05, 5).toFixed(2)}`,
  );
  return {
    flows: [
      CELL,
      SUPERVISOR,
      guardedOven("a", 1, { ...WITH_FAULTS, wires: readZones ? [] : WIRED_BACK }),
      program(["a"], settings),
    ],
    script: ["2; tell program start; 3", ...steps, "10"].join("; "),
  };
}

module.exports = Object.fromEntries(SEEDS.map((seed) => [`seed-${seed}`, scenarioOf(seed)]));
