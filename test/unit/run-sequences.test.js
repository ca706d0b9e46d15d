/**
 * Puts every short sequence of events through the real nodes, beginning in a run on two heaters. A second program is
 * wired to one of them. The five rules of docs/program.md are judged by the instruments' registers.
 */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

/** Set SEQUENCE_LENGTH to try longer sequences. Each event more takes 16 times as long. */
const LENGTH = Number(process.env.SEQUENCE_LENGTH ?? 2);
const [SAFE, FIRST, SECOND, KEYPAD] = [20, 200, 100, 60];
/** This is long enough for the program to notice a change at the keypad first. It checks every 5 s. */
const MAX_PAUSE_MS = 12_000;

function flow(settings) {
  const zone = (id, address) => oven(id, address, { wires: [], cell: "cell", safe: { setpoint: SAFE } });
  const common = { readZones: true, cell: "cell", maxPause: MAX_PAUSE_MS, ...settings };
  const steps = [{ target: SECOND, hold: 600_000 }];
  return [
    ...[CELL, SUPERVISOR, zone("a", 1), zone("b", 2)],
    program(["a", "b"], { ...common, wires: [["a", "b"], ["progress"], ["verdicts"]] }),
    program(["a"], { ...common, steps, id: "second", name: "Second", wires: [["a"], ["secondProgress"]] }),
  ];
}

const tell = (id, action) => (red) => red.tell(id, { action }, 0);
const withAddress = (red, address) =>
  red.deploy(
    red.flows.map((node) => (node.id === "b" ? { ...node, address } : node)),
    "nodes",
  );
const EVENTS = {
  start: tell("program", "start"),
  pause: tell("program", "pause"),
  resume: tell("program", "resume"),
  next: tell("program", "next"),
  stop: tell("program", "stop"),
  trip: tell("supervisor", "trip"),
  reset: tell("supervisor", "reset"),
  acknowledge: tell("supervisor", "acknowledge"),
  second: tell("second", "start"),
  glitch: async (red, { a }) => ((a.silent = true), await red.run(2000), (a.silent = false)),
  unplug: async (red, { b }) => ((b.silent = true), await red.run(7000)),
  keypad: async (red, { b }) => ((b.holding[SETPOINT] = KEYPAD), await red.run(6000)),
  address: (red) => withAddress(red, 3),
  deploy: (red) => red.deploy(),
  kill: (red) => red.restart(),
  shutdown: (red) => red.restart(1000, false),
};

function sequences(length) {
  if (length === 0) return [[]];
  return sequences(length - 1).flatMap((before) => Object.keys(EVENTS).map((name) => [...before, name]));
}

async function check(names, settings) {
  const [a, b, c] = [1, 2, 3].map((address) => tm9x(address, 25));
  for (const slave of [a, b, c]) {
    slave.holding[SETPOINT] = 25;
    slave.intercept = () => void (slave.holding[TEMPERATURE] = slave.holding[SETPOINT]);
  }
  const red = await new VirtualRed([a, b, c]).boot(flow(settings));
  await red.run(1500);
  await red.tell("program", { action: "start" }, 1500);
  assert.deepEqual([a.holding[SETPOINT], b.holding[SETPOINT]], [FIRST, FIRST]);
  for (const name of names) {
    await EVENTS[name](red, { a, b });
    await red.run(1500);
  }
  b.silent = false;
  await red.run(MAX_PAUSE_MS + 5000);
  const after = (name) => (names.includes(name) ? names.slice(names.indexOf(name) + 1) : undefined);
  const hasAny = (list, ...wanted) => list.some((name) => wanted.includes(name));
  if (after("address") && !hasAny(after("address"), "start", "resume"))
    assert.ok(
      c.writes.every(([, word]) => word === SAFE),
      "rule 4: another instrument is heated",
    );
  if (after("address")) {
    await withAddress(red, 2);
    await red.run(MAX_PAUSE_MS + 5000);
  }

  const [first, second] = ["program", "second"].map((id) => red.site.programs.get(id).program.progress);
  const mayHeat = ({ state, reason }) => state === "running" || reason === "requested";
  const [atA, atB] = [a.holding[SETPOINT], b.holding[SETPOINT]];
  if (first.state === "running") assert.deepEqual([atA, atB], [FIRST, FIRST], "rule 1");
  if (second.state === "running") assert.equal(atA, SECOND, "rule 1");
  // The first write after a start or resume replaces whatever a zone holds, and it may still be waiting for writeInterval.
  if (names.at(-1) === "keypad" && !hasAny(names, "start", "resume", "trip", "unplug", "address", "glitch"))
    assert.equal(atB, KEYPAD, "rule 1: the keypad's value is overwritten");
  assert.ok(mayHeat(first) || (atA !== FIRST && atB !== FIRST), "rules 2 and 5: a heater is left on");
  assert.ok(mayHeat(second) || atA !== SECOND, "rules 2 and 5: a heater is left on");
  if (after("trip") && !hasAny(after("trip"), "start", "resume"))
    assert.notEqual(first.state, "running", "rule 4");

  const ends = red.payloads("progress").filter(({ state, reason }) => /stopped|done/.test(state) && !reason);
  // A stop or a trip is answered even if there is no run.
  const causes = names.filter((name) => ["next", "stop", "trip", "second"].includes(name));
  assert.ok(ends.length <= causes.length, "rule 3: an end is reported again");
  if (/stopped|done/.test(first.state)) assert.ok(ends.length > 0, "rule 3: no end is reported");
}

describe("short sequences of events", function () {
  this.timeout(600_000 * 16 ** (LENGTH - 2));

  for (const settings of [{ onFault: "safe", onTrip: "pause" }, { resumeWithin: 60_000 }])
    it(`keep the five rules, with ${JSON.stringify(settings)}`, async () => {
      const failures = [];
      for (const names of sequences(LENGTH))
        await check(names, settings).catch(({ message }) => failures.push(`${names.join(", ")}: ${message}`));
      assert.deepEqual(failures, []);
    });
});
