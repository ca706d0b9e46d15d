const assert = require("node:assert/strict");
const { CELL, SETPOINT, TEMPERATURE, program } = require("../support/cell-flow");
const { ecm, hecr, multichannel, tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

/** A TM9x node. Each output is wired to an id that is named after it. */
function oven(more = {}) {
  const { pointOutputs = ["temperature", "setpoint"] } = more;
  return {
    id: "oven",
    type: "thermobus-tm9x",
    name: "Oven",
    bus: "bus",
    address: 1,
    limits: { setpoint: { min: 0, max: 200 } },
    pointOutputs,
    statusOutput: true,
    wires: ["readings", "results", "events", ...pointOutputs, "status"].map((id) => [id]),
    ...more,
  };
}

async function start(nodes = [oven()], slave = tm9x(1)) {
  const red = await new VirtualRed([slave]).boot(nodes);
  await red.run(1500);
  return { red, slave };
}

const statesAt = (red, id) => (red.heard[id] ?? []).map(({ payload, fault }) => payload ?? fault);

describe("a point's output", () => {
  it("sends the value with its topic and unit, after the three outputs", async () => {
    const { red } = await start([oven({ labels: { temperature: "Mould left" } })]);
    const { _msgid, timestamp, ...msg } = red.heard.setpoint[0];
    assert.deepEqual(msg, {
      topic: "Oven/setpoint",
      payload: 80,
      unit: "°C",
      enabled: true,
      device: { type: "tm9x", name: "Oven", address: 1 },
    });
    assert.deepEqual([typeof _msgid, timestamp], ["string", red.heard.readings[0].timestamp]);
    assert.equal(red.heard.temperature[0].topic, "Oven/Mould left");
    assert.equal(red.last("readings").temperature, 250);
  });

  it("costs no request and changes no other output", async () => {
    const plain = await start([oven({ pointOutputs: [], statusOutput: false })]);
    const added = await start();
    for (const { red } of [plain, added]) await red.run(30_000);
    assert.deepEqual(added.slave.requests, plain.slave.requests);
    assert.deepEqual(added.red.heard.readings, plain.red.heard.readings);
  });

  it("is polled even if output 1 does not report the point", async () => {
    const { red, slave } = await start([oven({ points: ["setpoint"] })]);
    slave.holding[TEMPERATURE] = 31;
    await red.run(1000);
    assert.deepEqual([red.last("temperature"), red.last("readings")], [31, { setpoint: 80 }]);
  });

  it("sends a live point on each poll, and a setting only when it changes", async () => {
    const { red, slave } = await start([oven({ onlyChanges: true })]);
    await red.run(20_000);
    assert.deepEqual([red.heard.temperature.length, statesAt(red, "setpoint")], [22, [80]]);
    slave.holding[SETPOINT] = 20;
    await red.run(10_000);
    assert.deepEqual(statesAt(red, "setpoint"), [80, 20]);
  });

  it("does not send a writable row on each poll, though it is live", async () => {
    const map = [{ name: "setpoint", address: SETPOINT, write: true }];
    const { red, slave } = await start([oven({ type: "thermobus-custom", map, pointOutputs: ["setpoint"] })]);
    await red.run(5000);
    slave.holding[SETPOINT] = 20;
    await red.run(1000);
    assert.deepEqual(statesAt(red, "setpoint"), [80, 20]);
  });

  for (const [how, payload, intercept, held] of [
    ["works", 140, undefined, 140],
    ["changes nothing", 80, undefined, 80],
    ["is outside the limits", 300, undefined, 80],
    ["is no number", "hot", undefined, 80],
    ["is refused by the instrument", 140, 10, 80],
    ["is acknowledged but not applied", 140, "ignore", 80],
    ["is applied but not acknowledged", 140, "lose", 140],
  ])
    it(`sends what the instrument holds after a write that ${how}`, async () => {
      const { red, slave } = await start();
      slave.intercept = ({ words }) => words && intercept;
      await red.tell("oven", { topic: "Oven/setpoint", payload }, 5000);
      const values = statesAt(red, "setpoint").filter((state) => state !== "offline");
      assert.deepEqual([values, slave.holding[SETPOINT]], [[80, held], held]);
    });

  it("sends a change at the keypad after a refused write, without waiting for the settings' poll", async () => {
    const { red, slave } = await start();
    slave.holding[SETPOINT] = 20;
    await red.tell("oven", { topic: "setpoint", payload: 300 }, 200);
    assert.deepEqual(statesAt(red, "setpoint"), [80, 20]);
  });

  for (const [delay, atOnce] of [
    [300, [80]],
    [0, [80, 80, 80, 125]],
  ])
    it(`answers a text input with the delay ${delay} ${delay ? "after the last digit" : "at once"}`, async () => {
      const widget = {
        id: "setpoint",
        type: "ui_text_input",
        delay,
        wires: [["shown"]],
        handle: (msg) => msg,
      };
      const { red } = await start([oven({ limits: { setpoint: { min: 20, max: 200 } } }), widget]);
      const shown = () => red.payloads("shown").filter(Boolean);
      for (const payload of ["1", "12", "125"]) await red.tell("oven", { topic: "setpoint", payload }, 900);
      assert.deepEqual(shown(), atOnce);
      await red.run(1500);
      assert.deepEqual(shown(), delay ? [80, 125] : atOnce);
    });

  it("leaves a widget alone that a deploy has wired to another node", async () => {
    const widget = { id: "temperature", wires: [["shown"]], handle: (msg) => msg };
    const { red } = await start([oven(), widget]);
    await red.deploy([{ id: "other", wires: [["temperature"]], handle: (msg) => msg }, widget]);
    await red.run(1000);
    assert.ok(red.heard.shown.every(({ enabled }) => enabled));
  });

  it("sends a write that another node has made", async () => {
    const other = { id: "other", type: "thermobus-tm9x", bus: "bus", address: 1, pollInterval: 0 };
    const { red } = await start([oven(), other]);
    await red.tell("other", { topic: "setpoint", payload: 90 }, 1500);
    assert.deepEqual(statesAt(red, "setpoint"), [80, 90]);
  });

  for (const type of ["full", "nodes"])
    for (const pollInterval of [1000, 0])
      it(`sends a setting once after a "${type}" deploy, with pollInterval ${pollInterval}`, async () => {
        const { red, slave } = await start([oven({ pollInterval })]);
        slave.holding[SETPOINT] = 20;
        await red.deploy([oven({ pollInterval })], type);
        await red.run(1500);
        assert.deepEqual(statesAt(red, "setpoint"), [80, 20]);
      });

  it("sends what a message has read, if the node does not poll", async () => {
    const { red } = await start([oven({ pollInterval: 0, points: ["offset"] })]);
    assert.deepEqual(statesAt(red, "temperature"), []);
    await red.tell("oven", {});
    assert.deepEqual(statesAt(red, "temperature"), [250]);
  });

  it("tells once that the instrument is offline, and sends its new values when it is back", async () => {
    const { red, slave } = await start();
    slave.silent = true;
    await red.run(60_000);
    const lost = red.heard.temperature.filter(({ enabled }) => !enabled);
    assert.deepEqual(
      lost.map((msg) => [msg.topic, msg.fault, "payload" in msg]),
      [["Oven/temperature", "offline", false]],
    );
    assert.equal(red.heard.temperature.at(-1), lost[0]);
    Object.assign(slave, { silent: false }).holding[SETPOINT] = 20;
    await red.run(3000);
    assert.deepEqual(statesAt(red, "setpoint"), [80, "offline", 20]);
    assert.equal(red.heard.temperature.at(-1).enabled, true);
  });

  it("tells that the value is overdue before a long timeout has ended", async () => {
    const { red, slave } = await start([oven({ timeout: 30_000 })]);
    slave.silent = true;
    await red.run(5000);
    assert.deepEqual(statesAt(red, "setpoint"), [80, "overdue"]);
    assert.equal(red.last("status"), "Oven: readings are overdue.");
  });

  it("tells once of a broken sensor, on that channel alone", async () => {
    const pointOutputs = ["temperature1", "temperature2"];
    const node = oven({ type: "thermobus-multichannel", channels: 2, limits: {}, pointOutputs });
    const { red, slave } = await start([{ ...node, points: ["temperature2"] }], multichannel(1, 2));
    Object.assign(slave.holding, { 0x1001: 0x7fff, 0x1200: 0 });
    await red.run(15_000);
    assert.deepEqual([...new Set(statesAt(red, "temperature1"))], [20.1, "overRange"]);
    assert.equal(statesAt(red, "temperature1").filter((state) => state === "overRange").length, 1);
    assert.equal(red.last("temperature2"), 20.2);
    assert.equal(red.last("status"), "Oven: Temperature 1: over range.");
  });

  it("tells of a point that this instrument does not have", async () => {
    const slave = ecm(1);
    slave.input[7] = 0x40;
    const node = oven({ type: "thermobus-ecm", limits: {}, pointOutputs: ["limiterTemperature"] });
    const { red } = await start([node], slave);
    assert.deepEqual(statesAt(red, "limiterTemperature"), ["absent"]);
  });

  for (const [edit, flows, fault, sentence] of [
    ["its node is deleted", [], "stopped", /its node is disabled, deleted/],
    ["its wires are removed", [oven({ wires: [] })], "stopped", /not wired to this widget/],
    ["its address has a typo", [oven({ address: "l" })], "misconfigured", /misconfigured: address must/],
    ["its bus is missing", [oven({ bus: "gone" })], "misconfigured", /misconfigured: bus is not set/],
    ["its cell is missing", [oven({ cell: "gone" })], "misconfigured", /misconfigured: cell is deleted/],
  ])
    it(`tells that the value is lost when ${edit}`, async () => {
      const widgets = ["temperature", "setpoint", "status"].map((id) => ({
        id,
        wires: [[`${id} shown`]],
        handle: (msg) => msg,
      }));
      const { red } = await start([oven(), ...widgets]);
      await red.deploy([...flows, ...widgets]);
      await red.run(3000);
      assert.deepEqual(
        [statesAt(red, "temperature shown").at(-1), statesAt(red, "setpoint shown")],
        [fault, [80, fault]],
      );
      assert.match(red.last("status shown"), sentence);
    });

  it("keeps its place when a cell's member runs without an earlier entry", async () => {
    const { red } = await start([CELL, oven({ cell: "cell", pointOutputs: ["temprature", "setpoint"] })]);
    assert.deepEqual([statesAt(red, "temprature"), statesAt(red, "setpoint")], [["misconfigured"], [80]]);
  });

  it("hides a FlowFuse gauge until it has a value, and while that is lost, also behind another node", async () => {
    const gauge = { id: "gauge", type: "ui-gauge", wires: [["shown"]], handle: (msg) => msg };
    const smooth = { id: "temperature", wires: [["gauge"]], handle: (msg) => msg };
    const { red, slave } = await start([oven(), smooth, gauge]);
    slave.silent = true;
    await red.run(3000);
    assert.deepEqual(
      red.heard.shown.map(({ visible }) => visible),
      [false, true, true, false],
    );
    assert.ok(red.heard.setpoint.every((msg) => !("visible" in msg)));
  });

  it("does not use a label that could mean another point", async () => {
    const { red, slave } = await start([oven({ labels: { setpoint: "offset", temperature: "Top/left" } })]);
    assert.equal(red.heard.setpoint[0].topic, "Oven/setpoint");
    assert.equal((await red.tell("oven", { topic: "Oven/offset", payload: 5 })).code, "UNKNOWN_POINT");
    assert.equal((await red.tell("oven", { topic: "Oven/Top/left", payload: 5 })).code, "READ_ONLY");
    assert.deepEqual(slave.writes, []);
  });

  it("is a reading for a program that it is wired to", async () => {
    const check = oven({ id: "check", address: 2, pointOutputs: ["temperature"] });
    check.wires[3] = ["program"];
    const run = program(["oven"], { steps: [{ target: 100, hold: 2000 }] });
    const slaves = [tm9x(1, 100), tm9x(2, 50)];
    const red = await new VirtualRed(slaves).boot([oven(), check, run]);
    await red.run(1500);
    await red.tell("program", { action: "start" }, 10_000);
    assert.equal(red.last("progress").state, "running");
    slaves[1].holding[TEMPERATURE] = 100;
    await red.run(10_000);
    assert.equal(red.last("progress").state, "done");
  });
});

describe("the status output", () => {
  it("says once that the device is online, offline and online again", async () => {
    const { red, slave } = await start();
    for (const silent of [true, false]) {
      slave.silent = silent;
      await red.run(20_000);
    }
    assert.deepEqual(red.payloads("status"), [
      "Oven is online.",
      "Oven: offline, no reply.",
      "Oven is online.",
    ]);
  });

  it("names an alarm and a fault, and never says online first", async () => {
    const slave = hecr(1);
    slave.holding[0x45] = 1 << 1;
    const node = oven({ type: "thermobus-hecr", limits: {}, labels: { temperature: "Bath" } });
    const { red } = await start([node], slave);
    assert.match(red.last("status"), /^Oven: .*Bath: sensor open.*ERR17 \(internal sensor is disconnected\)/);
    assert.ok(red.payloads("status").every((sentence) => !sentence.includes("online")));
  });

  it("names a watch's alarm once, and the trip", async () => {
    const watch = [{ point: "temperature", above: 260, trip: true }];
    const { red, slave } = await start([CELL, oven({ cell: "cell", watch, safe: { setpoint: 20 } })]);
    slave.holding[TEMPERATURE] = 270;
    await red.run(2000);
    const count = red.heard.status.length;
    assert.match(red.last("status"), /^Oven: tripped; Temperature.*270 °C/);
    for (const temperature of [271, 272, 273]) {
      slave.holding[TEMPERATURE] = temperature;
      await red.run(1000);
    }
    assert.deepEqual([red.heard.status.length, red.last("setpoint")], [count, 20]);
  });

  it("says why a write failed, until a write works or 30 s have passed", async () => {
    const failed =
      "Oven is online. Writing Set point failed: setpoint must be from 0 to 200 °C (the node's limits), not 300.";
    const { red } = await start();
    for (const payload of [300, 300, 100]) await red.tell("oven", { topic: "setpoint", payload }, 300);
    assert.deepEqual(red.payloads("status"), ["Oven is online.", failed, "Oven is online."]);
    await red.tell("oven", { topic: "setpoint", payload: 300 }, 29_000);
    assert.equal(red.last("status"), failed);
    await red.run(2000);
    assert.equal(red.last("status"), "Oven is online.");
  });

  it("says why a mistyped topic was refused", async () => {
    const { red } = await start();
    await red.tell("oven", { topic: "setpiont", payload: 100 });
    assert.match(red.last("status"), /An input was refused: it has no point "setpiont"/);
  });

  it("is sent again after a deploy that does not restart the node", async () => {
    const { red } = await start();
    await red.deploy([oven()], "nodes");
    assert.deepEqual(red.payloads("status"), ["Oven is online.", "Oven is online."]);
  });
});
