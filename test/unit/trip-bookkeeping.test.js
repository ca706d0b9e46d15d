/** What a cell holds, expects and acknowledges. Each test guards a rule that a mutation test found unguarded. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { HecSlave, ModbusSlave, tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const TRIPS = [{ point: "temperature", above: 90, trip: true }];
const heater = (id, address, more) =>
  oven(id, address, { cell: "cell", safe: { setpoint: 20 }, wires: [], ...more });
const sensor = (id, address, more) => oven(id, address, { cell: "cell", watch: TRIPS, wires: [], ...more });
const outsider = (address) => oven("outsider", address, { wires: [] });
const OTHER_CELL = [
  { ...CELL, id: "other", name: "Other" },
  { ...SUPERVISOR, id: "otherSupervisor", cell: "other", wires: [["otherState"], []] },
];

/** Starts a cell on three TM9x, at the addresses 1 to 3. Each is at 50 °C, and has the set point 80. */
async function start(nodes, slaves = [1, 2, 3].map((unit) => tm9x(unit, 50))) {
  const red = new VirtualRed(slaves);
  await red.boot([CELL, SUPERVISOR, ...nodes]);
  await red.run(3000);
  const deploy = async (flows) => {
    await red.deploy(flows, "nodes");
    await red.run(3000);
  };
  const alarms = () => red.last("state").alarms;
  return {
    red,
    slaves,
    alarms,
    deploy,
    state: () => red.last("state"),
    active: () => alarms().flatMap(({ active, code }) => (active ? code : [])),
    act: (action, more) => red.tell("supervisor", { action, ...more }, 3000),
    write: async (id, setpoint) => (await red.tell(id, { payload: { setpoint } }, 2000))?.code,
    remove: (...ids) => deploy(red.flows.filter(({ id }) => !ids.includes(id))),
    edit: (id, change) => deploy(red.flows.map((node) => (node.id === id ? { ...node, ...change } : node))),
  };
}

describe("a trip's hold", () => {
  it("follows a safe value that a deploy changes, and releases one that a deploy removes", async () => {
    const { slaves, act, edit, write, state } = await start([heater("a", 1), heater("b", 2), outsider(1)]);
    await act("trip");
    await edit("a", { safe: { setpoint: 15 } });
    assert.deepEqual(
      [slaves[0].holding[SETPOINT], state().safe, await write("a", 20)],
      [15, true, "TRIPPED"],
    );
    await edit("a", { safe: {} });
    assert.deepEqual([await write("outsider", 60), await write("b", 60)], [undefined, "TRIPPED"]);
  });

  it("stays on the register of a member that is deleted, or whose safe value gets a typo", async () => {
    for (const change of [({ remove }) => remove("a"), ({ edit }) => edit("a", { safe: { setpiont: 20 } })]) {
      const cell = await start([heater("a", 1), outsider(1)]);
      await cell.act("trip");
      await change(cell);
      assert.deepEqual([await cell.write("outsider", 60), cell.state().safe], ["TRIPPED", false]);
    }
  });

  it("has the device's own safe value, not the program's, in whichever order they start", async () => {
    const nodes = [program(["a"], { cell: "cell", safeValue: 10 }), heater("a", 1)];
    for (const order of [nodes, nodes.toReversed()]) {
      const { red, slaves, act } = await start(order);
      await act("trip");
      await red.restart();
      await red.run(15_000);
      assert.deepEqual([...new Set(slaves[0].writes.map(([, word]) => word))], [20]);
    }
  });

  it("stays confirmed when an alarm is acknowledged", async () => {
    const { red, act } = await start([heater("a", 1), heater("b", 2)]);
    await act("trip");
    red.heard.state = [];
    await act("acknowledge");
    assert.deepEqual([...new Set(red.payloads("state").map(({ safe }) => safe))], [true]);
  });

  it("leaves a program's zone to another tripped cell that holds it", async () => {
    const { red, slaves, act } = await start([
      ...OTHER_CELL,
      heater("a", 1, { cell: "other" }),
      program(["a"], { cell: "cell", safeValue: 10 }),
    ]);
    await red.tell("otherSupervisor", { action: "trip" }, 3000);
    await act("trip");
    await red.run(15_000);
    assert.equal(slaves[0].holding[SETPOINT], 20);
  });

  it("ends with its own cell only", async () => {
    const { red, act, remove, write } = await start([
      heater("a", 1),
      ...OTHER_CELL,
      heater("b", 2, { cell: "other" }),
      outsider(1),
    ]);
    await act("trip");
    await red.tell("otherSupervisor", { action: "trip" }, 3000);
    await remove("cell", "supervisor", "a");
    assert.deepEqual([await write("outsider", 60), await write("b", 60)], [undefined, "TRIPPED"]);
  });

  it("does not pass from a deleted cell to a cell on other instruments", async () => {
    const { red, act, deploy } = await start([heater("a", 1)]);
    await act("trip");
    await deploy([...OTHER_CELL, heater("b", 2, { cell: "other" })]);
    assert.deepEqual([red.last("otherState").state, red.last("otherState").alarms], ["ok", []]);
  });

  it("counts a damaged file of held values as a trip", async () => {
    const { red, slaves, state } = await start([heater("a", 1)]);

    red.disk.write("owed-cell", { version: 1, owed: "damaged" });
    await red.restart();
    await red.run(5000);
    assert.deepEqual([state().state, slaves[0].holding[SETPOINT]], ["tripped", 20]);
  });

  it("keeps the first cause when a second one comes", async () => {
    const { red, slaves, act, state } = await start([heater("a", 1), sensor("b", 2)]);
    await act("trip", { reason: "door" });
    slaves[1].holding[TEMPERATURE] = 95;
    await red.run(3000);
    assert.equal(state().trip.reason, "door");
  });
});

describe("a safe write", () => {
  it("goes to RAM, although the node's other writes are persistent", async () => {
    const chiller = new HecSlave(2);
    const node = {
      id: "chiller",
      type: "thermobus-hecr",
      bus: "bus",
      cell: "cell",
      protocol: "hec",
      address: 2,
      persist: true,
      safe: { setpoint: 15 },
    };
    const { red, act } = await start([node], [chiller]);
    await act("trip");
    await red.run(5000);
    assert.deepEqual(chiller.writes, [["1", "1500"]]);
  });

  const TWO_VALUES = {
    id: "a",
    type: "thermobus-custom",
    bus: "bus",
    cell: "cell",
    address: 1,
    map: [0, 10].map((address) => ({ name: `r${address}`, address, write: true })),
    safe: { r0: 1, r10: 2 },
  };
  const startCustom = async (intercept) => {
    const slave = new ModbusSlave(1, { holding: { 0: 0, 10: 0 } });
    const cell = await start([TWO_VALUES], [slave]);
    slave.intercept = intercept;
    await cell.act("trip");
    return { ...cell, slave };
  };

  it("waits while the write before it gets no reply, so that their order holds", async () => {
    let lost = 0;
    const { red, slave } = await startCustom(({ address, words }) =>
      words && address === 0 && lost++ < 2 ? "silent" : undefined,
    );
    await red.run(15_000);
    assert.deepEqual(
      slave.writes.map(([address]) => address),
      [0, 0, 0, 10],
    );
  });

  it("is not repeated quickly for ever when the instrument keeps failing", async () => {
    const { red, slave } = await startCustom(({ address, words }) =>
      words && address === 0 ? 4 : undefined,
    );
    await red.run(60_000);
    const count = slave.writes.filter(([address]) => address === 0).length;
    assert.ok(count > 11 && count < 20, String(count));
  });

  it("is not confirmed while its register cannot be read", async () => {
    const slave = new ModbusSlave(1, { holding: { 0: 0, 10: 0 } });
    slave.intercept = ({ address, words }) => (!words && address === 10 ? 2 : undefined);
    const { red, act } = await start([TWO_VALUES], [slave]);
    await act("trip");
    await red.run(5000);
    assert.deepEqual(
      [slave.holding[10], red.payloads("state").some(({ safe }) => safe === true)],
      [2, false],
    );
  });

  it("is read again, not written again, after a lost reply", async () => {
    const { red, slaves, act, state } = await start([heater("a", 1)]);
    await act("trip");
    await red.run(15_000);
    slaves[0].silent = true;
    await red.run(6000);
    assert.equal(state().safe, false);
    slaves[0].silent = false;
    await red.run(6000);
    assert.deepEqual([state().safe, slaves[0].writes.length], [true, 1]);
  });

  describe("of a stopped program, while its instrument refuses it", () => {
    async function stoppedInVain(...others) {
      const cell = await start([
        oven("a", 1, { cell: "cell", wires: [] }),
        program(["a"], { cell: "cell", readZones: true }),
        ...others,
      ]);
      const [slave] = cell.slaves;
      await cell.red.tell("program", { action: "start" }, 5000);
      slave.intercept = ({ words }) => (words?.[0] === 20 ? 3 : undefined);
      await cell.red.tell("program", { action: "stop" }, 5000);
      const heal = async () => {
        slave.intercept = () => undefined;
        await cell.red.run(30_000);
        return slave.holding[SETPOINT];
      };
      return { ...cell, heal };
    }

    it("gives way to a later write", async () => {
      const { write, heal } = await stoppedInVain();
      await write("a", 60);
      assert.equal(await heal(), 60);
    });

    it("is not given up by acknowledging its alarm", async () => {
      const { act, heal } = await stoppedInVain();
      await act("acknowledge");
      assert.equal(await heal(), 20);
    });

    it("goes through another node on that instrument once its own node is deleted", async () => {
      const { remove, heal } = await stoppedInVain(outsider(1));
      await remove("a");
      assert.equal(await heal(), 20);
    });

    it("is not given up by any acknowledgement while no node can send it", async () => {
      for (const code of ["missing", "writeFailed"]) {
        const { red, act, alarms, remove, deploy, heal } = await stoppedInVain(heater("b", 2));
        await remove("a", "b");
        await act("acknowledge", { id: alarms().find((alarm) => alarm.code === code).id });
        await deploy([...red.flows, outsider(1)]);
        assert.equal(await heal(), 20);
      }
    });
  });
});

describe("an acknowledgement", () => {
  it("accepts only the removal that it names", async () => {
    const { act, alarms, remove, active, state } = await start([
      heater("a", 1),
      heater("b", 2),
      heater("c", 3),
    ]);
    await remove("a", "b");
    assert.equal((await act("acknowledge", { id: "no such alarm" })).code, "INVALID_VALUE");
    await act("acknowledge", { id: alarms().find(({ text }) => text.startsWith("a ")).id });
    await act("trip");
    await act("acknowledge", { id: alarms().find(({ code }) => code === "tripped").id });
    assert.deepEqual([active().sort(), state().safe], [["missing", "tripped"], false]);
    assert.match(
      alarms().find(({ code, active }) => code === "missing" && active).text,
      /^b .*so its safe value cannot be written/,
    );
  });

  it("comes with a reset for the trip alone", async () => {
    const { red, slaves, act, alarms } = await start([heater("a", 1), sensor("b", 2)]);
    for (const temperature of [95, 50]) {
      slaves[1].holding[TEMPERATURE] = temperature;
      await red.run(3000);
    }
    await act("reset");
    assert.deepEqual(
      alarms().flatMap(({ code, acknowledged }) => (acknowledged ? [] : code)),
      ["high"],
    );
  });
});

describe("a member that is lost", () => {
  const RUN = [
    heater("a", 1),
    program(["a"], { cell: "cell", readZones: true, steps: [{ target: 50, hold: 600_000 }] }),
  ];

  it("trips a run, and bars a start, only if it had a tripping watch", async () => {
    const { red, remove, state } = await start([...RUN, heater("b", 2), sensor("c", 3)]);
    await remove("b");
    assert.equal(await red.tell("program", { action: "start" }, 3000), undefined);
    assert.equal(red.last("progress").state, "running");
    await remove("c");
    assert.match(state().trip.reason, /\bc\b/);
  });

  it("is not replaced by a node with that protection on another instrument", async () => {
    const { red, deploy, active } = await start([heater("a", 1), sensor("b", 2)]);
    await deploy([...red.flows.filter(({ id }) => id !== "b"), sensor("c", 3)]);
    assert.deepEqual(active(), ["missing"]);
  });

  it("trips for a bad rule only if that rule was meant to trip, and then cannot be reset", async () => {
    const bad = { point: "temprature", above: 90 };
    for (const [watch, isTripped] of [
      [[bad], false],
      [[{ ...bad, trip: false }], false],
      [[bad, { ...bad, trip: true }], true],
      [[{ ...bad, Trip: "yes" }], true],
      ['[{"trip": true', true],
      ["nonsense", false],
    ]) {
      const { red, act, state } = await start([heater("a", 1), sensor("b", 2, { watch })]);
      await red.run(10_000);
      await act("reset");
      assert.equal(state().state === "tripped", isTripped, JSON.stringify(watch));
    }
  });

  it("leaves a trip unsafe only if it cannot run and has a safe value", async () => {
    for (const [safe, isSafe] of [
      [undefined, true],
      [{}, true],
      [{ setpoint: 20 }, false],
    ]) {
      const { act, state } = await start([heater("a", 1), heater("b", "two", { safe })]);
      await act("trip");
      assert.equal(state().safe, isSafe);
    }
  });
});

describe("the alarm list", () => {
  it("names two nodes that read one instrument in different scales", async () => {
    const { alarms } = await start([heater("a", 1), { ...outsider(1), decimals: 1 }]);
    assert.match(alarms().find(({ active }) => active).text, /outsider/);
  });

  it("keeps each rule's alarm through a restart, and clears the one whose cause has gone", async () => {
    const watch = [70, 90].map((above) => ({ point: "temperature", above }));
    const { red, slaves, alarms } = await start([sensor("a", 1, { watch })]);
    slaves[0].holding[TEMPERATURE] = 95;
    await red.run(3000);
    const before = alarms().map(({ since }) => since);
    slaves[0].holding[TEMPERATURE] = 80;
    await red.restart();
    await red.run(5000);
    assert.deepEqual(
      [alarms().map(({ since }) => since), alarms().filter(({ active }) => active).length],
      [before, 1],
    );
  });

  it("remembers across a restart, for each member, whether it had reached its band", async () => {
    const watch = [{ point: "temperature", of: "setpoint", within: 5 }];
    const slaves = [tm9x(1, 80), tm9x(2, 80)];
    const { red, alarms } = await start([sensor("a", 1, { watch }), sensor("b", 2, { watch })], slaves);
    slaves[1].holding[SETPOINT] = 120;
    await red.run(15_000);
    await red.restart(1000, false);
    slaves[0].holding[TEMPERATURE] = 50;
    await red.run(5000);
    assert.deepEqual(
      alarms().map(({ device }) => device),
      ["a"],
    );
  });
});

describe("a cell that is imported again", () => {
  const moved = (nodes) => [...OTHER_CELL, ...nodes.map((node) => ({ ...node, cell: "other" }))];

  it("misses a member that was left out, and no member that a third cell has taken", async () => {
    const { red, deploy } = await start([heater("a", 1), heater("b", 2), heater("c", 3)]);
    await deploy([...moved([heater("a", 1)]), { ...CELL, id: "third" }, heater("c", 3, { cell: "third" })]);
    assert.deepEqual(
      red.last("otherState").alarms.map(({ code, text }) => [code, text.split(" ")[0]]),
      [["missing", "b"]],
    );
  });

  it("keeps its trip while no cell takes its instruments", async () => {
    const nodes = [heater("a", 1)];
    const { act, deploy, state } = await start(nodes);
    await act("trip");
    await deploy([]);
    await deploy([CELL, SUPERVISOR, ...nodes]);
    assert.equal(state().state, "tripped");
  });

  it("does not trip a cell that already had a node on one of its instruments", async () => {
    const others = moved([sensor("b", 1)]);
    const { red, act, deploy } = await start([heater("a", 1), ...others]);
    await act("trip");
    await deploy(others);
    assert.equal(red.last("otherState").state, "ok");
  });
});

describe("a cell that is deleted during a trip", () => {
  it("leaves another cell's pending safe value to be delivered", async () => {
    const { red, slaves, act, remove } = await start([
      heater("a", 1),
      ...OTHER_CELL,
      heater("b", 2, { cell: "other" }),
    ]);
    slaves[1].silent = true;
    await act("trip");
    for (const action of ["trip", "reset"]) await red.tell("otherSupervisor", { action }, 3000);
    await remove("cell", "supervisor", "a");
    slaves[1].silent = false;
    await red.run(15_000);
    assert.equal(slaves[1].holding[SETPOINT], 20);
  });
});

describe("the alarm of a safe value that has not arrived", () => {
  it("gives up no write when it is acknowledged", async () => {
    const { red, slaves, act, alarms, remove, deploy } = await start([heater("a", 1), heater("b", 2)]);
    for (const slave of slaves) slave.silent = true;
    await act("trip");
    await act("reset");
    await remove("a", "b");
    const isOfA = ({ code, active, text }) => code === "unsafe" && active && text.startsWith("a:");
    await act("acknowledge", { id: alarms().find(isOfA).id });
    for (const slave of slaves) slave.silent = false;
    await deploy([...red.flows, outsider(1), { ...outsider(2), id: "second" }]);
    await red.run(15_000);
    assert.deepEqual([slaves[0].holding[SETPOINT], slaves[1].holding[SETPOINT]], [20, 20]);
  });
});

describe("an alarm that was on before a restart", () => {
  it("stays on while its cause does, without being raised again", async () => {
    for (const [code, cause] of [
      ["stillRising", (slave) => (slave.holding[TEMPERATURE] = 150)],
      ["offline", (slave) => (slave.silent = true)],
    ]) {
      const { red, slaves, active } = await start([heater("a", 1), sensor("b", 2)]);
      slaves[1].holding[TEMPERATURE] = 95;
      await red.run(3000);
      cause(slaves[1]);
      await red.run(30_000);
      assert.ok(active().includes(code), code);
      red.heard.notices = [];
      await red.restart(1000, false);
      await red.run(30_000);
      assert.deepEqual(
        [active().includes(code), red.payloads("notices").filter((alarm) => alarm.code === code)],
        [true, []],
      );
    }
  });

  it("clears if it was a bad setting that has been corrected", async () => {
    const { edit, active } = await start([heater("a", 1, { operate: ["setpiont"] })]);
    assert.deepEqual(active(), ["INVALID_CONFIG"]);
    await edit("a", { operate: ["setpoint"] });
    assert.deepEqual(active(), []);
  });

  it("stays on until it is acknowledged, if it tells of a lost run", async () => {
    const { red, act, remove, active } = await start([
      heater("a", 1),
      program(["a"], { cell: "cell", readZones: true, safeValue: "zones" }),
    ]);
    await red.tell("program", { action: "start" }, 5000);
    await remove("program");
    await red.restart(1000, false);
    await red.run(5000);
    assert.ok(active().includes("runLost"));
    await act("acknowledge");
    assert.deepEqual(active(), []);
  });
});

describe("a program that was not loaded during a trip", () => {
  it("does not resume by itself after the reset and a restart", async () => {
    const nodes = [
      heater("a", 1),
      program(["a"], { cell: "cell", readZones: true, resumeWithin: 3_600_000 }),
    ];
    const { red, slaves, act, remove } = await start(nodes);
    await red.tell("program", { action: "start" }, 5000);
    await remove("program");
    await act("trip");
    await act("reset");
    await red.shutDown();
    await red.boot([CELL, SUPERVISOR, ...nodes]);
    await red.run(30_000);
    assert.notEqual(red.last("progress").state, "running");
    assert.equal(slaves[0].holding[SETPOINT], 20);
  });
});

describe("a reset", () => {
  it("is refused at once, with the cause, while a tripping watch is offline or has a typo", async () => {
    const { red, slaves, act, edit } = await start([heater("a", 1), sensor("b", 2)]);
    slaves[1].silent = true;
    await red.run(30_000);
    assert.match(
      (await act("reset")).message,
      /b: the watch on temperature cannot be read, since it is offline/,
    );
    slaves[1].silent = false;
    await edit("b", { watch: [{ ...TRIPS[0], point: "temprature" }] });
    assert.match((await act("reset")).message, /b: a watch that trips cannot be read/);
  });
});

describe("the journal of settings", () => {
  it("has a changed lower limit and a changed address", async () => {
    const { red, edit } = await start([heater("a", 1, { limits: { setpoint: { min: 5 } } })]);
    const texts = [];
    red.nodes.get("cell").cell.journal.on(({ kind, text }) => kind === "setting" && texts.push(text));
    await edit("a", { limits: { setpoint: { min: 10 } } });
    assert.deepEqual(texts, ["a: limits changed from setpoint at least 5 to setpoint at least 10"]);
    await edit("a", { address: 2 });
    assert.match(texts.join("\n"), /a: address changed from 1 on test wire to 2 on test wire/);
  });
});
