/**
 * The flows of the soak of runs: two programs that share a heater. Each writer has values of its own, so that a
 * register shows who wrote to it.
 */
const { CELL, oven, program, SUPERVISOR } = require("../../../support/cell-flow");

const HOLDBACK = 10;
const STALL_MS = 40_000;
const SAFE_WORDS = { cell: 5, first: 10, second: 11 };
/** The first program writes only even set points, and the second only odd ones. */
const RECIPES = {
  first: {
    brief: [{ target: 60, rate: 240, hold: 3000 }],
    long: [
      { target: 100, rate: 120, hold: 20_000 },
      { target: 180, hold: 90_000 },
    ],
  },
  second: { brief: [{ target: 51, hold: 3000 }], long: [{ target: 151, hold: 90_000 }] },
};
const PROGRAMS = Object.keys(RECIPES);

const isHeat = (word) => !Object.values(SAFE_WORDS).includes(word);

/** Returns "cell", or the id of the program that writes this word. */
function writerOf(word) {
  return Object.keys(SAFE_WORDS).find((id) => SAFE_WORDS[id] === word) ?? PROGRAMS[word % 2];
}

/** A layout has what a deploy can change: the device nodes' addresses, the programs' settings, and what is disabled. */
function pickLayout(random) {
  const settings = (zones, cell) => ({
    zones,
    cell,
    readZones: random.chance(0.5),
    maxPause: random.pick([undefined, 5000, 20_000]),
    onFault: random.pick(["pause", "safe"]),
    onTrip: random.pick(["stop", "pause"]),
    resumeWithin: random.pick([undefined, 60_000]),
  });
  return {
    addresses: { a: 1, b: 2 },
    programs: {
      first: settings(random.pick([["a"], ["a", "b"], ["a", "b"]]), "cell"),
      second: settings(random.pick([["a"], ["a"], ["b"], ["a", "b"]]), random.pick(["cell", undefined])),
    },
    disabled: [],
  };
}

function flowsOf({ addresses, programs, disabled }) {
  const devices = Object.entries(addresses).map(([id, address]) => {
    const readers = PROGRAMS.filter((each) => programs[each].zones.includes(id) && !programs[each].readZones);
    return oven(id, address, {
      cell: "cell",
      safe: { setpoint: SAFE_WORDS.cell },
      wires: [readers, [], readers],
    });
  });
  const programNodes = Object.entries(programs).map(([id, { zones, ...settings }]) =>
    program(zones, {
      id,
      name: id,
      recipes: RECIPES[id],
      safeValue: SAFE_WORDS[id],
      holdback: HOLDBACK,
      stallTime: STALL_MS,
      ...(id === "first" && { resolution: 2 }),
      wires: [zones, [`progress ${id}`]],
      ...settings,
    }),
  );
  return [CELL, SUPERVISOR, ...devices, ...programNodes].filter(({ id }) => !disabled.includes(id));
}

module.exports = { HOLDBACK, PROGRAMS, STALL_MS, flowsOf, isHeat, pickLayout, writerOf };
