/** Tests the panel node with the requests of a page that cannot be trusted. */
const assert = require("node:assert/strict");
const { DASHBOARDS } = require("../../dist/nodes/panel/dashboards");
const { readExample } = require("../../dist/tools/examples");
const { CELL, oven, program, SETPOINT, SUPERVISOR } = require("../support/cell-flow");
const { tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const PANEL = { id: "panel", type: "thermobus-panel", cell: "cell", wires: [["page"]] };
const OVEN = oven("oven", 1, { cell: "cell", operate: ["setpoint"], limits: { setpoint: { max: 200 } } });
const CHECK = { id: "check", type: "thermobus-tmu104v", bus: "bus", cell: "cell", address: 2 };
const WRITE = { ask: "write", device: "oven", point: "setpoint", value: "85" };

async function open(nodes = [OVEN]) {
  const [heater, check] = [tm9x(1, 50), tmu104v(2)];
  const red = await new VirtualRed([heater, check]).boot([CELL, PANEL, ...nodes]);
  const heard = () => red.payloads("page").map((payload) => JSON.parse(payload));
  let requestCount = 0;
  const ask = async (request, socketid = "first") => {
    const payload = { id: `request ${++requestCount}`, ...request };
    await red.tell("panel", { payload, socketid });
    return heard().findLast(({ to }) => to === payload.id);
  };
  const frame = async () => (await ask({ ask: "hello", needsParts: true })).answer.frame;
  const commandContext = async () => {
    const { ticket, versions } = await frame();
    return { ticket, layout: versions.layout, connection: "first" };
  };
  await red.run(2000);
  return {
    red,
    heater,
    check,
    heard,
    ask,
    frame,
    commandContext,
    command: async (request) => ask({ ...(await commandContext()), ...request }),
  };
}

describe("the template of version 1", () => {
  // The system tests run the examples' templates. Once there is a new version, they must also run this fixture.
  it("is what the sidebar and the examples give", () => {
    for (const [name, format] of Object.entries(require("../fixtures/panel-template-1.json"))) {
      assert.equal(DASHBOARDS[name].page("Cell", [], String).template.format, format);
      assert.equal(readExample(`dashboard-${name}`).find((node) => node.format).format, format);
    }
  });
});

describe("the panel node", () => {
  it("writes only what operate lists, within the node's limits", async () => {
    const { heater, command } = await open();
    const codes = [];
    for (const more of [
      { point: "offset" },
      { point: "__proto__" },
      { value: 201 },
      { value: "" },
      { value: { a: 1 } },
      { device: "panel" },
    ])
      codes.push((await command({ ...WRITE, ...more })).error.code);
    assert.deepEqual(codes, [
      "READ_ONLY",
      "READ_ONLY",
      "OUT_OF_RANGE",
      "INVALID_VALUE",
      "INVALID_VALUE",
      "INVALID_CONFIG",
    ]);
    assert.deepEqual(
      [(await command(WRITE)).answer.values, heater.writes],
      [{ setpoint: 85 }, [[SETPOINT, 85]]],
    );
  });

  for (const more of [{ operate: undefined }, { readOnly: true }])
    it(`offers no entry field and accepts no write with ${Object.entries(more)}`, async () => {
      const { heater, command, frame } = await open([{ ...OVEN, ...more }]);
      assert.ok((await frame()).layout.devices[0].points.every(({ entry }) => !entry));
      assert.deepEqual([(await command(WRITE)).error.code, heater.writes], ["READ_ONLY", []]);
    });

  it("offers no field for a service point in operate", async () => {
    const { red, frame } = await open([{ ...CHECK, allowService: true, operate: ["sensorType"] }]);
    assert.ok((await frame()).layout.devices[0].points.every(({ entry }) => !entry));
    assert.match(red.logged.join(), /operate names sensorType, which is a service point/);
  });

  it("does nothing for a command that is old, from another connection, for another layout, or from before a restart", async () => {
    const { red, heater, ask, commandContext } = await open();
    for (const meanwhile of [
      () => red.run(5000),
      () => "second",
      () => red.deploy([CELL, PANEL, { ...OVEN, decimals: 1 }], "nodes"),
      () => red.restart(10).then(() => undefined),
    ]) {
      const old = await commandContext();
      assert.equal((await ask({ ...WRITE, ...old }, await meanwhile())).error.code, "EXPIRED");
    }
    assert.deepEqual(heater.writes, []);
  });

  it("obeys a Stop however late it comes", async () => {
    const { red, heater, ask, commandContext } = await open([{ ...OVEN, safe: { setpoint: 20 } }]);
    const old = await commandContext();
    await red.run(6000);
    assert.equal((await ask({ ask: "trip", ...old }, "second")).error, undefined);
    assert.equal(heater.holding[SETPOINT], 20);
  });

  it("says beforehand that Stop would switch nothing off, and raises no set point during a trip", async () => {
    const { heater, command, frame } = await open();
    assert.equal((await frame()).layout.hasSafeValues, false);
    await command({ ask: "trip" });
    assert.equal((await command(WRITE)).error.code, "TRIPPED");
    await command({ ...WRITE, value: "30" });
    assert.deepEqual(heater.writes, [[SETPOINT, 30]]);
  });

  it("names a heater that is missing in a trip, and gives the present value only while it is read", async () => {
    const watched = { ...CHECK, watch: [{ point: "temperature", above: 90, trip: true }] };
    const { red, check, frame } = await open([{ ...OVEN, safe: { setpoint: 20 } }, watched]);
    await red.deploy([CELL, PANEL, watched]);
    for (const word of [910, 1300]) {
      check.holding[9] = word;
      await red.run(2000);
    }
    const { safety, unconfirmed, cause, present } = (await frame()).trip;
    assert.deepEqual([safety, unconfirmed, cause.figures.value, present], ["unsafe", ["oven"], 91, 130]);
    check.silent = true;
    await red.run(4000);
    assert.equal((await frame()).trip.present, undefined);
  });

  it("runs a repeated command only once, and ignores its own output", async () => {
    const { red, heater, ask, commandContext, heard } = await open();
    const request = { ...WRITE, ...(await commandContext()), id: "once" };
    await ask(request);
    heater.holding[SETPOINT] = 10;
    await ask(request);
    for (const msg of [...red.heard.page].slice(-3)) assert.equal(await red.tell("panel", msg), undefined);
    assert.deepEqual([heater.writes.length, heard().filter(({ to }) => to === "once").length], [1, 1]);
  });

  it("sends no value for a device that is offline, faulted or in conflict with another node", async () => {
    const { red, heater, check, frame } = await open([OVEN, CHECK]);
    heater.silent = true;
    check.holding[9] = 32766;
    await red.run(5000);
    const { devices } = await frame();
    assert.deepEqual([devices[0], devices[1].values[0]], [{ presence: "offline" }, { fault: "sensorOpen" }]);
    heater.silent = false;
    await red.deploy([CELL, PANEL, OVEN, oven("copy", 1, { decimals: 1 })]);
    await red.run(3000);
    assert.deepEqual((await frame()).devices, [{ presence: "misconfigured" }]);
  });

  it("sends a frame a second while a page is open, and none otherwise", async () => {
    const { red, frame, heard } = await open();
    const framesIn = async (ms) => {
      red.heard.page = [];
      await red.run(ms);
      return heard().length;
    };
    assert.equal(await framesIn(10_000), 0);
    await frame();
    assert.equal(await framesIn(10_000), 10);
    assert.ok(heard().every(({ frame: each }) => !each.layout));
    await red.run(60_000);
    assert.equal(await framesIn(10_000), 0);
  });

  it("silences the alarm of a missing sensor, and never accepts its removal", async () => {
    const check = { ...CHECK, watch: [{ point: "temperature", above: 250, trip: true }] };
    const { red, heater, command, frame } = await open([
      OVEN,
      check,
      program(["oven"], { cell: "cell" }),
      SUPERVISOR,
    ]);
    await red.deploy(
      red.flows.filter(({ id }) => id !== "check"),
      "nodes",
    );
    await red.run(2000);
    await command({ ask: "acknowledge", ids: (await frame()).alarms.map(({ id }) => id) });
    await red.restart();
    await red.run(3000);
    const start = () => command({ ask: "program", program: "program", action: "start" });
    assert.match((await start()).error.message, /press Accept removal in the editor/);
    assert.deepEqual(
      [
        (await frame()).alarms.map(({ code, active, acknowledged }) => [code, active, acknowledged]),
        heater.writes,
      ],
      [[["missing", true, true]], []],
    );
    await red.tell("supervisor", { action: "acknowledge" });
    await start();
    await red.run(3000);
    assert.equal(heater.holding[SETPOINT], 200);
  });

  it("says when a Stop has switched nothing off, and acknowledges only what the page has seen", async () => {
    const { red, heater, command, frame } = await open();
    await command({ ask: "trip" });
    const { trip, alarms } = await frame();
    heater.silent = true;
    await red.run(5000);
    await command({ ask: "acknowledge", ids: alarms.map(({ id }) => id) });
    assert.equal(trip.safety, "none");
    assert.deepEqual(
      (await frame()).alarms.map(({ code, acknowledged }) => [code, acknowledged]),
      [
        ["offline", false],
        ["tripped", true],
      ],
    );
  });

  it("starts at a later step with a lot and an operator, and ends only the step that the page has shown", async () => {
    const steps = [60, 70, 80].map((target) => ({ target, hold: 60_000 }));
    const { red, heater, command } = await open([
      OVEN,
      program(["oven"], { cell: "cell", steps, writeInterval: 0 }),
    ]);
    const act = (action, more) => command({ ask: "program", program: "program", action, ...more });
    await act("start", { startStep: 2, lot: " L-7 ", operator: "Shift B" });
    await act("next", { step: 2 });
    assert.equal((await act("next", { step: 2 })).error.code, "EXPIRED");
    await red.restart();
    await red.run(100);
    const { lot, operator, index } = red.site.programs.get("program").program.position;
    assert.deepEqual(
      [heater.writes.map(([, word]) => word), lot, operator, index],
      [[70, 80], "L-7", "Shift B", 2],
    );
  });

  it("has a horn only if its node says so, and gives each faceplate its trip limits", async () => {
    const watch = [
      { point: "temperature", above: 90, trip: true },
      { point: "temperature", above: 70 },
    ];
    const { red, frame } = await open([{ ...OVEN, watch }]);
    const { layout } = await frame();
    await red.deploy([CELL, { ...PANEL, horn: true }]);
    assert.deepEqual(
      [layout.hasHorn, (await frame()).layout.hasHorn, layout.devices[0].points[0].trips],
      [false, true, { above: 90 }],
    );
  });

  it("starts only a program's own recipes, and none during a trip", async () => {
    const { heater, command } = await open([
      OVEN,
      program(["oven"], { cell: "cell", recipes: { low: [{ target: 60, hold: 60_000 }] } }),
    ]);
    const start = { ask: "program", program: "program", action: "start" };
    assert.equal((await command({ ...start, recipe: "high" })).error.code, "INVALID_VALUE");
    await command({ ...start, recipe: "low", steps: [{ target: 199 }] });
    await command({ ask: "trip" });
    assert.equal((await command(start)).error.code, "TRIPPED");
    assert.deepEqual(
      heater.writes.map(([, word]) => word),
      [60, 20],
    );
  });
});
