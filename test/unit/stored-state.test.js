/** What a release left in the user folder must keep its meaning. Add fixtures; never edit one. */
const assert = require("node:assert/strict");
const { mkdirSync, readdirSync, readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { readCell } = require("../../dist/src/cell/saved");
const { restoreRun } = require("../../dist/src/program/saved");
const { FileStore } = require("../../dist/src/storage/state-store");
const { scratchFolder } = require("../../dist/tools/processes");
const { oven, program, SETPOINT } = require("../support/cell-flow");
const { omronE5cc } = require("../support/controllers");
const { ModbusSlave, multichannel, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const fixturesIn = (folder) => new FileStore(join(__dirname, "..", "fixtures", folder));

/** Starts `flows` on the state files in `folder`, `afterMs` after the fake clock's start, at which they were written. */
async function bootWith(folder, flows, slaves, afterMs) {
  const fixtures = fixturesIn(folder);
  const red = new VirtualRed(slaves);
  for (const name of fixtures.names()) red.disk.write(name, fixtures.read(name));
  red.wallOffset = afterMs;
  await red.boot(flows);
  await red.run(5000);
  return red;
}

describe("the state files of version 1", () => {
  it("bring back a trip and its alarms, a run, a pending safe value and a simulation that was left on", async () => {
    const [heater, check, kiln, dryer] = [tm9x(1, 50), tmu104v(2), tm9x(3, 50), tm9x(4, 50)];
    // What is written to register 9 is not what is read from it.
    check.intercept = ({ words }) => words && "ignore";
    const flows = require("../fixtures/flows-0.2.0.json");
    const red = await bootWith("state-1", flows, [heater, check, kiln, dryer], 3_600_000);
    const { state, safe, trip, alarms } = red.last("state");
    assert.deepEqual(
      [state, safe, trip.reason],
      ["tripped", true, "Check: temperature is above 90 °C, at 95 °C"],
    );
    assert.deepEqual(
      alarms.map(({ code, active }) => [code, active]),
      [
        ["tripped", true],
        ["high", false],
      ],
    );
    const { reason, recipe, name, cycles, holdLeft } = red.last("progress");
    assert.deepEqual(
      [reason, recipe, name, cycles, holdLeft < 590_000],
      ["restarted", "Anneal", "soak", 3, true],
    );
    assert.deepEqual(
      [heater, check, kiln, dryer].map(({ writes }) => writes),
      [[[SETPOINT, 20]], [[9, 0]], [], [[SETPOINT, 25]]],
    );
    assert.deepEqual([red.last("ending").state, red.last("ending").safe], ["stopped", true]);
  });

  it("give each alarm the kind and the rule that its id names", () => {
    const { alarms } = readCell(fixturesIn("state-1-alarms").read("cell-cell"));
    assert.deepEqual(
      alarms.map(({ id, kind, rule }) => [id, kind, rule]),
      [
        ["typo:config", "config", undefined],
        ["hot:watch2:temperature:high", "watch", 1],
        ["many:alarm:alarm1:alarm1", "alarm", undefined],
        ["many:fault:temperature1", "fault", undefined],
        ["silent:offline", "offline", undefined],
        ["cell:unsafe:silent:setpoint", "unsafe", undefined],
        ["cell:trip", "trip", undefined],
      ],
    );
  });

  it("keep acknowledged alarms whose causes last, and do not raise them again", async () => {
    const slaves = [tm9x(1, 50), multichannel(3, 1)];
    slaves[1].holding[0x1001] = 0x7fff;
    const red = await bootWith(
      "state-1-alarms",
      require("../fixtures/flows-0.2.0-alarms.json"),
      slaves,
      3_600_000,
    );
    await red.run(20_000);
    const summary = ({ id, since, active, acknowledged }) => [id, since, active, acknowledged];
    assert.deepEqual(
      [red.last("state").alarms.map(summary).reverse(), red.payloads("notices")],
      [fixturesIn("state-1-alarms").read("cell-cell").alarms.map(summary), []],
    );
  });
});

describe("the state files of version 2", () => {
  const flows = require("../fixtures/flows-0.3.0.json");
  const ovens = () =>
    [1, 2, 3].map((address) => tm9x(address, 50)).map((slave) => ((slave.holding[SETPOINT] = 50), slave));

  it("bring back a trip with its cause, and the members that the cell expects", async () => {
    const [oven, io] = [tm9x(1, 50), new ModbusSlave(3, { discrete: { 0: 1 }, coil: { 0: 1 } })];
    const withoutLoad = require("../fixtures/flows-0.3.0-protection.json").filter(({ id }) => id !== "load");
    const red = await bootWith("state-2-tripped", withoutLoad, [oven, io], 60_000);
    const active = red.last("state").alarms.filter((alarm) => alarm.active);
    assert.deepEqual(
      [
        active.map(({ code }) => code),
        oven.holding[SETPOINT],
        io.coil[0],
        red.nodes.get("cell").cell.trip.cause.figures,
      ],
      [["missing", "tripped"], 20, 0, { value: 95, limit: 90, unit: "°C" }],
    );
  });

  it("bring back a held stop code, and a held value with variable decimals", async () => {
    const heater = omronE5cc(1);
    Object.assign(heater.process, { setpoint: 200, decimals: 0 });
    const red = await bootWith(
      "state-2-controller",
      require("../fixtures/flows-0.3.0-controller.json"),
      [heater],
      60_000,
    );
    assert.deepEqual(
      [heater.process.isStopped, heater.process.setpoint, red.last("state").safe],
      [true, 15, true],
    );
  });

  it("bring back the alarms, and a run with its lot", async () => {
    const slaves = ovens();
    const red = await bootWith(
      "state-2",
      flows.filter(({ id }) => id !== "drying"),
      slaves,
      60_000,
    );
    const { reason, recipe, lot, name, holdLeft } = red.last("progress");
    assert.deepEqual(
      [reason, recipe, lot, name, holdLeft],
      ["restarted", "Anneal", "L-4711", "soak", 573_000],
    );
    assert.deepEqual(
      red
        .last("state")
        .alarms.slice(1)
        .map(({ code, since, active }) => [code, since, active]),
      [
        ["runLost", 1767225628500, true],
        ["high", 1767225600239, true],
      ],
    );
    assert.deepEqual(
      slaves.flatMap(({ writes }) => writes),
      [],
    );
  });

  it("say since when a run is paused, and bring back a run whose node had gone", async () => {
    const slaves = ovens();
    const red = await bootWith("state-2", flows, slaves, 3_600_000);
    assert.deepEqual(
      slaves.map(({ writes }) => writes),
      [[[SETPOINT, 20]], [[SETPOINT, 15]], []],
    );
    const { state, lot } = red.last("drying-progress");
    assert.deepEqual([state, lot], ["paused", "D-12"]);
  });
});

describe("a program's context from release 0.3.0", () => {
  it("brings back a run, paused, in an empty user folder", async () => {
    const red = new VirtualRed([tm9x(1, 200)]);
    red.contexts = { program: structuredClone(require("../fixtures/context-0.3.0/tab/program.json")) };
    const { saveCount, startedAt } = red.contexts.program.state;
    await red.boot([oven("heater", 1), program(["heater"])]);
    await red.run(5000);
    const saved = red.disk.read("program-program");
    assert.deepEqual(
      [red.last("progress").reason, saved.startedAt, saved.saveCount > saveCount],
      ["restarted", startedAt, true],
    );
  });
});

describe("a saved run of version 3", () => {
  it("keeps its lot and its position", () => {
    assert.deepEqual(restoreRun(["setpoint"], require("../fixtures/saved-run-v3.json")), {
      steps: [
        { name: "warm", target: 40, hold: 600_000 },
        { name: "soak", target: 50, hold: 600_000 },
      ],
      recipe: "Anneal",
      lot: "L-4711",
      cycles: 3,
      index: 1,
      cycle: 0,
      held: 27_000,
      ramp: { from: 50, duration: 0, elapsed: 0 },
    });
  });
});

describe("the folder of state files", () => {
  it("keeps any id inside itself, and a later write wins over a slow one", async () => {
    const folder = join(scratchFolder(), "thermobus");
    const [name, store] = ["cell-../ü %:", new FileStore(folder)];
    const slow = store.writeSoon(name, { count: 1 });
    await new Promise(setImmediate);
    store.write(name, { count: 2 });
    await slow;
    const reopened = new FileStore(folder);
    assert.deepEqual(
      [reopened.names(), reopened.read(name), readdirSync(folder).length],
      [[name], { count: 2 }, 1],
    );
  });

  it("tells a missing state from a damaged one, and keeps the damaged one", () => {
    const folder = join(scratchFolder(), "thermobus");
    const store = new FileStore(folder);
    assert.equal(store.read("cell-a"), undefined);
    mkdirSync(folder);
    writeFileSync(join(folder, "cell-a.json"), "");
    assert.throws(() => store.read("cell-a"));
    store.setAside("cell-a");
    assert.equal(readFileSync(join(folder, "cell-a.json.unreadable"), "utf8"), "");
  });

  it("keeps in memory a state that it could not write", () => {
    const file = join(scratchFolder(), "thermobus");
    writeFileSync(file, "");
    const store = new FileStore(file);
    assert.equal(store.read("cell-a"), undefined);
    assert.throws(() => store.write("cell-a", { count: 1 }));
    assert.deepEqual(store.read("cell-a"), { count: 1 });
  });
});

describe("the program files of version 3", () => {
  it("bring back a run that a trip has paused, and an end that has not been reported", async () => {
    const slaves = [tm9x(1, 25), tm9x(2, 25)];
    const red = await bootWith("state-3", require("../fixtures/flows-0.4.0.json"), slaves, 3_600_000);
    const { state, until, holdLeft, lot } = red.last("progress");
    assert.deepEqual([state, until, holdLeft, lot], ["paused", "above", 590_700, "L-4712"]);
    assert.deepEqual(
      slaves.map(({ holding }) => holding[SETPOINT]),
      [20, 15],
    );
    assert.deepEqual(
      red.payloads("drying-progress").map((progress) => progress.state),
      ["stopped"],
    );
    assert.deepEqual(
      red.payloads("drying-verdicts").map(({ outcome, passed, lot }) => [outcome, passed, lot]),
      [["stopped", false, "D-13"]],
    );
    assert.deepEqual([red.heard.gauge.at(-1).topic, red.last("field")], ["Oven/Air", 20]);
  });
});
