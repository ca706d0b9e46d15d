/** No edit removes a cell's protection in silence. Each test judges by the instruments' registers. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { ModbusSlave, multichannel, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const HEATER = oven("heater", 1, { cell: "cell", safe: { setpoint: 20 }, wires: [["readings"]] });
const TRIP = { point: "temperature", above: 250, trip: true };
const CHECK = {
  id: "check",
  type: "thermobus-tmu104v",
  name: "Check",
  bus: "bus",
  cell: "cell",
  address: 2,
  watch: [TRIP],
};
const PROGRAM = program(["heater"], { cell: "cell", readZones: true, safeValue: "zones", onFault: "safe" });

async function start(nodes = [HEATER, CHECK, PROGRAM], more = []) {
  const [heater, check] = [tm9x(1, 200), tmu104v(2)];
  const red = await new VirtualRed([heater, check, ...more]).boot([CELL, SUPERVISOR, ...nodes]);
  await red.run(3000);
  const deploy = async (flows, type, ms = 1500) => {
    await red.deploy(flows, type);
    await red.run(ms);
  };
  return {
    red,
    heater,
    check,
    deploy,
    act: (action, options, ms = 3000) => red.tell("supervisor", { action, ...options }, ms),
    run: () => red.tell("program", { action: "start" }, 3000),
    edit: (id, changes, ms) =>
      deploy(
        red.flows.map((node) => (node.id === id ? { ...node, ...changes } : node)),
        "nodes",
        ms,
      ),
    remove: (id, type = "nodes") =>
      deploy(
        red.flows.filter((node) => node.id !== id),
        type,
      ),
    state: () => [red.last("state").state, red.last("state").safe],
    alarms: () =>
      red
        .last("state")
        .alarms.filter(({ active }) => active)
        .map(({ code }) => code),
  };
}

/** The flows as an import gives them: with new ids for these nodes. */
const reimported = (flows, ids) =>
  JSON.parse(JSON.stringify(flows), (key, value) =>
    ids.includes(value) && key !== "name" ? `${value}2` : value,
  );

describe("a bad setting of a member", () => {
  const settings = [
    [{ operate: ["setpiont"] }, true, true],
    [{ points: ["temperature", "setpiont"] }, true, true],
    [{ pollInterval: "soon", timeout: -1, deadband: "x" }, true, true],
    [{ watch: [{ point: "temprature", above: 5 }, TRIP] }, true, true],
    [{ output: "splat" }, false, true],
    [{ limits: { setpiont: { max: 100 } } }, true, false],
    [{ readOnly: "maybe" }, true, false],
    [{ temperatureUnit: "K" }, false, false],
  ];
  for (const [bad, reads, writes] of settings)
    it(`costs only what depends on it: ${JSON.stringify(bad)}`, async () => {
      const { red, heater, state, alarms } = await start([{ ...HEATER, watch: [TRIP], ...bad }]);
      assert.deepEqual([alarms()[0], red.statuses.heater.fill], ["INVALID_CONFIG", "red"]);
      assert.equal(red.heard.readings !== undefined, reads);
      const error = await red.tell("heater", { payload: { setpoint: 150 } });
      assert.deepEqual(
        [error?.code, heater.holding[SETPOINT]],
        writes ? [undefined, 150] : ["INVALID_CONFIG", 80],
      );
      heater.holding[TEMPERATURE] = 251;
      await red.run(2000);
      assert.deepEqual([state(), heater.holding[SETPOINT]], [["tripped", true], 20]);
    });

  it("writes the other safe values when one is bad, and is not safe", async () => {
    const { heater, act, state } = await start([{ ...HEATER, safe: { ofset: 0, setpoint: 20 } }]);
    await act("trip");
    assert.deepEqual([state(), heater.holding[SETPOINT]], [["tripped", false], 20]);
  });

  it("keeps the good rows of a map with a bad row", async () => {
    const map = [
      { name: "odd", address: "here" },
      { name: "setpoint", address: SETPOINT, write: true },
    ];
    const { heater, act } = await start([{ ...HEATER, type: "thermobus-custom", points: [], map }]);
    await act("trip");
    assert.equal(heater.holding[SETPOINT], 20);
  });

  it("writes nothing if the scale or the instrument is not known", async () => {
    for (const bad of [{ decimals: "one" }, { address: "" }, { line: { baudRate: "fast" } }]) {
      const { heater, act, state } = await start([{ ...HEATER, ...bad }]);
      await act("trip");
      assert.deepEqual([state(), heater.writes], [["tripped", false], []]);
    }
  });

  it("writes the safe value of a program that has a typo elsewhere", async () => {
    const { heater, act, state } = await start([
      { ...HEATER, safe: {} },
      { ...PROGRAM, safeValue: 5, band: "2x" },
    ]);
    await act("trip");
    assert.deepEqual([state(), heater.holding[SETPOINT]], [["tripped", true], 5]);
  });
});

describe("a member that is deleted or disabled", () => {
  const removals = {
    "by a deploy of the changed nodes": ({ remove }, id) => remove(id),
    "by a full deploy": ({ remove }, id) => remove(id, "full"),
    "while Node-RED is off": async ({ red }, id) => {
      red.kill();
      await red.boot(red.flows.filter((node) => node.id !== id));
      await red.run(1500);
    },
    "from the cell alone": ({ edit }, id) => edit(id, { cell: "", watch: [], safe: {} }),
  };
  for (const [how, remove] of Object.entries(removals)) {
    it(`trips a run, if it had a tripping watch and goes ${how}`, async () => {
      const cell = await start();
      await cell.run();
      await remove(cell, "check");
      assert.deepEqual([cell.state(), cell.heater.holding[SETPOINT]], [["tripped", true], 20]);
      assert.match((await cell.act("reset")).message, /Check is deleted, disabled or moved/);
      await cell.act("acknowledge");
      assert.deepEqual(
        [await cell.act("reset"), await cell.run(), cell.state()[0]],
        [undefined, undefined, "ok"],
      );
    });

    it(`is named, and keeps the cell from being safe, if it had a safe value and goes ${how}`, async () => {
      const cell = await start([HEATER, CHECK]);
      await remove(cell, "heater");
      await cell.act("trip");
      await cell.red.restart();
      await cell.red.run(3000);
      assert.deepEqual(
        [cell.state(), cell.alarms()],
        [
          ["tripped", false],
          ["tripped", "missing"],
        ],
      );
      assert.match(cell.red.last("state").alarms[1].text, /^heater is deleted, disabled or moved/);
      await cell.act("acknowledge");
      assert.deepEqual(cell.state(), ["tripped", true]);
    });
  }

  it("only raises missing with no run, refuses a start, and clears when it returns", async () => {
    const { red, remove, deploy, run, alarms, heater } = await start();
    const { flows } = red;
    await remove("check");
    assert.deepEqual([alarms(), (await run()).code, heater.writes], [["missing"], "INVALID_CONFIG", []]);
    await deploy(flows);
    assert.deepEqual(alarms(), []);
  });

  it("is not missed if another node gives the same protection on that instrument, or if it gave none", async () => {
    const { red, deploy, remove, alarms, state } = await start([
      HEATER,
      CHECK,
      PROGRAM,
      oven("plain", 1, { cell: "cell" }),
    ]);
    await deploy(reimported(red.flows, ["heater", "check", "program"]));
    await remove("plain");
    await remove("program2");
    assert.deepEqual([state()[0], red.last("state").alarms], ["ok", []]);
    await deploy(
      reimported(red.flows, ["check2"]).map((node) =>
        node.watch ? { ...node, watch: [{ ...TRIP, above: "", below: 0 }] } : node,
      ),
    );
    assert.deepEqual(alarms(), ["missing"]);
  });

  it("is missed if its node gets the address of another instrument, until it has its own again", async () => {
    const other = { ...HEATER, id: "other", name: "other", address: 3 };
    const { edit, act, alarms, state } = await start([HEATER, other], [tm9x(3)]);
    await edit("heater", { address: 3 });
    assert.deepEqual(alarms(), ["missing"]);
    await act("trip");
    assert.deepEqual(state(), ["tripped", false]);
    await edit("heater", { address: 1 }, 3000);
    assert.deepEqual([state(), alarms()], [["tripped", true], ["tripped"]]);
  });

  it("is missed even if a typo had already cost it its safe value", async () => {
    const { edit, remove, alarms } = await start([HEATER]);
    await edit("heater", { safe: { setpiont: 20 } });
    await remove("heater");
    assert.deepEqual(alarms(), ["missing"]);
  });

  it("is missed even if a program that cannot run once had the same safe value", async () => {
    const { edit, remove, alarms } = await start([HEATER, { ...PROGRAM, safeValue: 20 }]);
    await edit("program", { band: "wide" });
    await remove("heater");
    await edit("program", { band: 2 });
    assert.deepEqual(alarms(), ["missing"]);
  });

  it("trips a run when a tripping watch is edited away, but not when its limit is changed", async () => {
    const { run, edit, state, heater } = await start();
    await run();
    await edit("check", { watch: [{ ...TRIP, above: 260 }] });
    assert.equal(state()[0], "ok");
    await edit("check", { watch: [{ ...TRIP, trip: false }] });
    assert.deepEqual([state()[0], heater.holding[SETPOINT]], ["tripped", 20]);
  });

  it("journals each change to a watch, a safe value or a limit, with the old and the new value", async () => {
    const { red, edit, deploy } = await start();
    const journal = [];
    red.nodes.get("cell").cell.journal.on(({ kind, text }) => kind === "setting" && journal.push(text));
    await deploy();
    await edit("check", { watch: [{ trip: "true", above: "250", point: "temperature" }] });
    await edit("check", { watch: [{ ...TRIP, above: 300 }] });
    await edit("heater", { safe: { setpoint: 25 }, limits: { setpoint: { max: 220 } } });
    assert.deepEqual(journal, [
      "Check: watch changed from temperature above 250, trips to temperature above 300, trips",
      "heater: safe changed from setpoint 20 to setpoint 25",
      "heater: limits changed from none to setpoint at most 220",
    ]);
  });
});

describe("a trip and edits", () => {
  for (const isOff of [false, true])
    it(`passes on to a cell that takes over the instruments${isOff ? " while Node-RED is off" : ""}`, async () => {
      const { red, heater, act, deploy, state, run } = await start();
      await act("trip", { reason: "door" });
      heater.holding[SETPOINT] = 200;
      const flows = reimported(red.flows, ["cell", "heater", "check"]);
      await (isOff ? (red.kill(), red.boot(flows)) : red.deploy(flows));
      await red.run(3000);
      assert.deepEqual(
        [state(), red.last("state").trip.reason, heater.holding[SETPOINT]],
        [["tripped", true], "door", 20],
      );
      assert.equal((await run()).code, "TRIPPED");
      await act("reset");
      await deploy(reimported(red.flows, ["cell2"]));
      assert.equal(state()[0], "ok");
    });

  it("keeps the alarm of a write whose node has moved or gone for a day, and writes to no other instrument", async () => {
    for (const isMoved of [true, false]) {
      const spare = tm9x(5);
      const { red, heater, act, edit, remove, alarms, state } = await start([HEATER, CHECK], [spare]);
      heater.silent = true;
      await act("trip", {}, 10_000);
      await act("reset");
      await act("acknowledge");
      await (isMoved ? edit("heater", { address: 5 }, 3000) : remove("heater"));
      assert.ok(alarms().includes("unsafe"));
      await act("acknowledge");
      assert.deepEqual(alarms(), ["unsafe"]);
      red.wallOffset = 24 * 60 * MINUTE_MS;
      await red.restart();
      await red.run(3000);
      await act("acknowledge");
      assert.deepEqual([alarms(), spare.writes], [[], []]);
      await act("trip");
      assert.deepEqual(state(), ["tripped", true]);
    }
  });

  const OTHER = [
    { ...CELL, id: "other", name: "Other" },
    { ...SUPERVISOR, id: "second", cell: "other", wires: [["other state", "toFirst"]] },
  ];

  for (const keepsId of [true, false])
    it(`ends when two cells trip each other, ${keepsId ? "by wires" : "through a broker"}`, async () => {
      const relay = (id, target) => ({
        id,
        type: "function",
        handle: ({ payload, _msgid }) =>
          payload.state === "tripped" ? { action: "trip", ...(keepsId && { _msgid }) } : null,
        wires: [[target]],
      });
      const { red, act, deploy } = await start([HEATER]);
      const first = { ...SUPERVISOR, wires: [["state", "toSecond"]] };
      await deploy([
        CELL,
        first,
        HEATER,
        ...OTHER,
        relay("toSecond", "second"),
        relay("toFirst", "supervisor"),
      ]);
      const journal = [];
      red.nodes.get("cell").cell.journal.on(({ kind }) => kind === "action" && journal.push(kind));
      await act("trip", {}, 10_000);
      assert.deepEqual(
        [red.last("other state").state, journal.length, red.heard.state.length < 20],
        ["tripped", 1, true],
      );
      await act("reset");
      await red.tell("second", { action: "reset" }, 3000);
      assert.deepEqual([red.last("state").state, red.last("other state").state], ["ok", "ok"]);
    });

  it("holds the lower of two cells' values for one heater, with an alarm", async () => {
    const { red, heater, act } = await start([
      HEATER,
      ...OTHER,
      { ...PROGRAM, cell: "other", safeValue: 60 },
    ]);
    await red.tell("second", { action: "trip" }, 3000);
    await act("trip", {}, 2 * MINUTE_MS);
    assert.deepEqual(
      heater.writes.map(([, word]) => word),
      [60, 20],
    );
    assert.match(red.last("other state").alarms[0].text, /the cell "Cure" holds it at 20/);
    assert.deepEqual([red.last("state").safe, red.last("other state").safe], [true, false]);
  });

  it("refuses a recipe that goes past a zone's or a sensor's trip limit", async () => {
    for (const nodes of [
      [{ ...HEATER, watch: [{ ...TRIP, above: 210 }] }, PROGRAM],
      [HEATER, { ...CHECK, watch: [{ ...TRIP, above: 210 }], wires: [["program"]] }, PROGRAM],
    ]) {
      const { red, heater } = await start(nodes);
      const error = await red.tell("program", { action: "start", steps: [{ target: 100 }, { target: 220 }] });
      assert.deepEqual([error.code, heater.writes], ["OUT_OF_RANGE", []]);
      assert.match(error.message, /a step goes to 220, but temperature of \w+ trips above 210/);
    }
  });
});

describe("a Node-RED with no folder for the state", () => {
  for (const [settings, state] of [
    [{}, "alarm"],
    [{ userDir: "user", thermobusDir: true }, "alarm"],
    [{ thermobusDir: "state" }, "ok"],
  ])
    it(`is ${state} with the settings ${JSON.stringify(settings)}`, async () => {
      const red = Object.assign(new VirtualRed([]), { settings });
      await red.boot([CELL, SUPERVISOR]);
      await red.run(100);
      const { alarms, state: reported } = red.last("state");
      assert.deepEqual(
        [reported, alarms.some(({ text }) => /thermobusDir/.test(text))],
        [state, state === "alarm"],
      );
    });
});

describe("watches", () => {
  it("do not trip on an outage of under 5 s, whenever it begins", async () => {
    const { red, check, state } = await start();
    for (let round = 0; round < 20; round++) {
      check.silent = true;
      await red.run([2100, 3500, 4900][round % 3]);
      check.silent = false;
      await red.run(10_000 + 137 * round);
    }
    assert.ok(red.payloads("state").every(({ trip }) => !trip));
    assert.equal(state()[0], "ok");
  });

  it("wait for the band after a change of set point, also across restarts, and never block a reset", async () => {
    const watch = [{ point: "temperature", within: 10, of: "setpoint", trip: true }];
    const { red, heater, run, act, state } = await start([
      { ...HEATER, watch, safe: { setpoint: 0 } },
      PROGRAM,
    ]);
    const after = async (temperature, change = () => {}) => {
      await change();
      heater.holding[TEMPERATURE] = temperature;
      await red.run(3000);
      return state()[0];
    };
    assert.deepEqual([await after(22), await after(22, run), await after(200)], ["ok", "ok", "ok"]);
    assert.equal(await after(22, () => red.tell("program", { action: "stop" }, 2000)), "ok");
    assert.deepEqual([await after(22, () => red.restart()), await after(200, run)], ["ok", "ok"]);
    assert.equal(await after(215, () => red.restart()), "tripped");
    assert.deepEqual([await act("reset"), await after(215)], [undefined, "ok"]);
  });

  it("go on following a set point through the small steps of a ramp", async () => {
    const watch = [{ point: "temperature", within: 10, of: "setpoint", delay: 30_000, trip: true }];
    const { red, heater, run, state } = await start([
      { ...HEATER, watch },
      { ...PROGRAM, steps: [{ target: 240, rate: 6 }] },
    ]);
    await run();
    await red.run(15_000);
    heater.holding[TEMPERATURE] = 260;
    await red.run(35_000);
    assert.deepEqual(state(), ["tripped", true]);
  });

  it("do not count the time that a request waits for the wire as an outage", async () => {
    const slow = {
      id: "slow",
      type: "thermobus-hecr",
      bus: "bus",
      address: 4,
      watch: [{ point: "temperature", above: 70 }],
    };
    const { red, check } = await start([HEATER, CHECK, slow]);
    for (let delay = 0; delay < 14_000; delay += 700) {
      await red.restart();
      await red.run(delay);
      check.silent = true;
      await red.run(2500);
      check.silent = false;
      await red.run(8000);
    }
    assert.ok(red.payloads("state").every(({ trip }) => !trip));
  });

  it("can be reset while the deviation is still there", async () => {
    const watch = [{ point: "temperature", within: 10, of: "setpoint", trip: true }];
    const { red, heater, act, state } = await start([{ ...HEATER, watch, safe: {} }]);
    for (const temperature of [80, 100]) {
      heater.holding[TEMPERATURE] = temperature;
      await red.run(2000);
    }
    assert.deepEqual([state()[0], await act("reset"), state()[0]], ["tripped", undefined, "ok"]);
  });

  it("trip on false for a contact that is closed when healthy", async () => {
    const module = new ModbusSlave(3, { discrete: { 0: 1 } });
    const map = [{ name: "door", address: 0, table: "discrete" }];
    const door = {
      ...CHECK,
      type: "thermobus-custom",
      address: 3,
      map,
      watch: [{ point: "door", is: false, trip: true }],
    };
    const { red, heater, act, state, alarms } = await start([HEATER, door], [module]);
    assert.equal(state()[0], "ok");
    module.discrete[0] = 0;
    await red.run(2000);
    assert.deepEqual(
      [alarms(), heater.holding[SETPOINT], (await act("reset")).code],
      [["tripped", "door"], 20, "TRIPPED"],
    );
  });

  it("take a list of points", async () => {
    const controller = multichannel(3);
    controller.holding[0x1200] = 0;
    const point = Array.from({ length: 16 }, (_, index) => `temperature${index + 1}`);
    const many = {
      ...CHECK,
      type: "thermobus-multichannel",
      address: 3,
      channels: 16,
      watch: [{ ...TRIP, point }],
    };
    const { red } = await start([HEATER, many], [controller]);
    controller.holding[0x1010] = 2600;
    await red.run(3000);
    assert.match(red.last("state").trip.reason, /temperature16 is above 250/);
  });

  const courses = {
    "an ordinary overshoot": [(minutes) => 91 + 12 * minutes * Math.exp(-minutes / 1.5), false],
    "one wild reading": [(minutes) => (Math.abs(minutes - 4) < 0.005 ? 850 : 92), false],
    "a welded relay": [(minutes) => 91 + 4 * minutes, true],
    "a slow climb": [(minutes) => 91 + 0.5 * minutes, true],
  };
  for (const [what, [temperatureAt, isRising]] of Object.entries(courses))
    it(`${isRising ? "raise" : "do not raise"} stillRising for ${what}`, async () => {
      const { red, check, alarms } = await start([HEATER, { ...CHECK, watch: [{ ...TRIP, above: 90 }] }]);
      for (let second = 0; second < 600; second++) {
        check.holding[9] = Math.round(10 * temperatureAt(second / 60));
        await red.run(1000);
      }
      assert.equal(
        red.payloads("notices").some(({ code }) => code === "stillRising"),
        isRising,
      );
      if (!isRising) return;
      assert.match(
        red.last("state").alarms[0].text,
        new RegExp(`now ${Math.round(temperatureAt(10))} °C.*cut the power`),
      );
      check.holding[9] -= 30;
      await red.run(3000);
      assert.deepEqual(alarms(), ["tripped", "high"]);
    });
});
