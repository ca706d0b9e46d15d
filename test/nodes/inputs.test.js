/** Tests messages and settings that are probably not what the flow's author meant. */
const assert = require("node:assert/strict");
const { helper, load, serve, unload, until } = require("../support/helper");
const { ecm, tm9x, tmu104v } = require("../support/slave");

const OVEN = {
  id: "node",
  type: "thermobus-tm9x",
  name: "Oven",
  address: 1,
  pollInterval: 0,
  points: ["temperature", "setpoint"],
};
const statusOf = (id) =>
  helper
    .getNode(id)
    .status.getCalls()
    .findLast(({ thisValue }) => thisValue.id === id).args[0];

/** Starts two devices. `source` sends a message to the second, and resolves with a clone of its result. */
async function start(other = { type: "thermobus-tmu104v" }, otherSlave = tmu104v(2)) {
  const slave = tm9x(1);
  const flow = await load(
    [OVEN, { id: "other", name: "Other", address: 2, pollInterval: 0, ...other }],
    await serve([slave, otherSlave]),
  );
  const source = async (msg, output = flow.readings) => {
    const before = output.length;
    helper.getNode("other").receive(msg);
    return structuredClone(await until(() => output.slice(before).at(-1), "the other's result"));
  };
  return { ...flow, slave, source, warnings: () => flow.logged().map(({ msg }) => msg) };
}

describe("a device node's input", () => {
  afterEach(unload);

  it("is refused if it is a write that still has a read's action", async () => {
    const { send, source, slave } = await start();
    const result = await source({ action: "read" });
    for (const change of [
      { payload: { setpoint: 20 } },
      { topic: "setpoint", payload: 20 },
      { payload: { setpoint: 20 }, timestamp: 1 },
    ]) {
      const { error } = await send({ ...result, ...change });
      assert.equal(error.code, "INVALID_VALUE");
      assert.match(error.message, /still has msg.action "read" from Other.*Delete msg.action/);
    }
    assert.equal(await send({ ...result, action: "write", payload: { setpoint: 20 } }), undefined);
    assert.deepEqual(slave.writes, [[0x300, 20]]);
  });

  for (const output of ["object", "split"]) {
    it(`reads, and never writes, if it is an untouched result (${output})`, async () => {
      const other = { type: "thermobus-tm9x", points: ["setpoint"], output };
      const { send, source, slave, readings, warnings } = await start(other, tm9x(2));
      const result = await source({ action: "read" });
      assert.equal(await send(structuredClone(result)), undefined);
      assert.deepEqual([readings.at(-1).device.name, slave.writes, warnings()], ["Oven", [], []]);
      assert.equal((await send({ ...result, payload: { setpoint: 20 } })).error.code, "INVALID_VALUE");
    });
  }

  it("is still carried out if it looks like a mistake, with one warning for each kind", async () => {
    const { send, source, slave, results, readings, warnings } = await start(
      { type: "thermobus-tm9x", points: ["setpoint"] },
      tm9x(2),
    );
    await send({ ...(await source({})), payload: { setpoint: 5 }, unitid: "1" });
    assert.deepEqual(warnings(), []);
    for (let round = 0; round < 2; round++) {
      await send(await source({}));
      await send(await source({ payload: { offset: 3 + round } }, results));
      await send({ payload: '{"setpoint":30}' });
      await send({ action: "stop" });
      await send({ unitid: 7, payload: { cycleTime: 20 + round } });
    }
    assert.deepEqual(slave.writes, [
      [0x300, 5],
      [0x300, 80],
      [1, 3],
      [0x103, 20],
      [1, 4],
      [0x103, 21],
    ]);
    assert.equal(readings.filter(({ device }) => device.name === "Oven").length, 4);
    assert.equal(warnings().length, 4);
    [/output of Other.*remove the wire/, /JSON node/, /"stop" is not known/, /unitid 7 is ignored/].forEach(
      (advice, index) => assert.match(warnings()[index], advice),
    );
  });

  it("fails in the usual way whatever its msg.error is", async () => {
    const { send } = await start();
    for (const error of [{ hasOwnProperty: 1 }, Object.create(null), "text", 7])
      assert.equal((await send({ topic: "nothing", error })).error.code, "UNKNOWN_POINT");
  });
});

describe("a device node's status", () => {
  afterEach(unload);

  it("shows an alarm whose point is not selected", async () => {
    const module = ecm(1);
    module.input[0x23] = 0x82;
    const { status, readings } = await load(
      [{ ...OVEN, type: "thermobus-ecm", points: ["temperature"], pollInterval: 100 }],
      await serve([module]),
    );
    await until(() => readings.length > 0, "a reading");
    assert.deepEqual(status(), { fill: "yellow", shape: "dot", text: "-12 °C · limiterTrip" });
  });

  it("is yellow in both nodes of one instrument that differ in decimals", async () => {
    const nodes = [0, 1].map((decimals) => ({
      ...OVEN,
      id: decimals ? "fine" : "node",
      name: `Oven ${decimals}`,
      pollInterval: 50,
      decimals,
    }));
    const { readings, logged } = await load(
      [...nodes, { ...nodes[1], id: "apart", name: "Apart", address: 2 }],
      await serve([tm9x(1), tm9x(2)]),
    );
    await until(() => new Set(readings.map(({ topic }) => topic)).size === 3, "readings of all");
    assert.deepEqual(
      ["node", "fine", "apart"]
        .map(statusOf)
        .map(({ fill, text }) => `${fill} ${text.replace(/ · every.*/, "")}`),
      [
        "yellow 250 °C · decimals or unit differ from Oven 1",
        "yellow 25 °C · decimals or unit differ from Oven 0",
        "green 25 °C",
      ],
    );
    assert.equal(logged().length, 2);
  });

  it("reports a duplicate address", async () => {
    const { status, readings } = await load(
      [{ ...OVEN, pollInterval: 100 }],
      await serve([tm9x(1), tm9x(1, 300)]),
    );
    await until(() => status().fill === "red", "offline");
    assert.deepEqual([status().text, readings], ["offline: two instruments answer at this address", []]);
  });
});
