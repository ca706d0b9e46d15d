/** A code that an instrument gives for a broken sensor must never pass for a temperature. */
const assert = require("node:assert/strict");
const { readDeviceConfig } = require("../../dist/src/device/config");
const { findModel } = require("../../dist/src/maps/models");
const { CELL, oven, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { solo } = require("../support/rig");
const { ecm, hecr, ModbusSlave, multichannel, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const custom = (unit) => new ModbusSlave(unit, { holding: { 0: 0, 1: 0, 2: 1 } });
const PV = { name: "pv", role: "temperature", address: 0, unit: "°C" };

/** Each is the node's type and settings, the instrument, and the temperature's point, table and register. */
const INSTRUMENTS = {
  tm9x: ["tm9x", { decimals: 1 }, tm9x, "temperature", "holding", 0x1000],
  multichannel: ["multichannel", { channels: 2 }, multichannel, "temperature2", "holding", 0x1002],
  tmu104v: ["tmu104v", {}, tmu104v, "temperature", "holding", 9],
  hecr: ["hecr", {}, hecr, "externalTemperature", "holding", 0x41],
  ecm: ["ecm", {}, ecm, "temperature", "input", 0x0d],
  "custom row": ["custom", { map: [PV] }, custom, "pv", "holding", 0],
  "custom row with decimalsFrom": [
    "custom",
    {
      map: [
        { ...PV, decimalsFrom: "dp" },
        { name: "dp", address: 2 },
      ],
    },
    custom,
    "pv",
    "holding",
    0,
  ],
};

async function readWith(instrument, register, more) {
  const [type, config, create, point, table, address] = INSTRUMENTS[instrument];
  const { slave, read } = solo(type, create(1), { ...config, ...more });
  slave[table][address] = register;
  const { values, faults } = await read();
  return values[point] ?? faults[point];
}

describe("a broken sensor's code", () => {
  for (const instrument of Object.keys(INSTRUMENTS)) {
    it(`is a fault on a ${instrument} if it is no possible temperature`, async () => {
      assert.equal(await readWith(instrument, -9999), "outOfRange");
    });

    it(`is a fault on a ${instrument} if faultValues lists it, signed or unsigned`, async () => {
      assert.equal(typeof (await readWith(instrument, -50)), "number");
      for (const faultValues of [[7, -50], [65486], "7, -50", "[7,0xFFCE]", -50])
        assert.equal(await readWith(instrument, -50, { faultValues }), "sensorFault");
      assert.equal(typeof (await readWith(instrument, -51, { faultValues: [-50] })), "number");
    });
  }

  it("is judged in the unit that a TM9x is set to", async () => {
    const cases = [
      [-1999, "C", "outOfRange"],
      [-273, "C", -273],
      [-400, "F", -400],
      [1820, "C", 1820],
      [9999, "C", "outOfRange"],
    ];
    for (const [register, temperatureUnit, expected] of cases)
      assert.equal(await readWith("tm9x", register, { decimals: 0, temperatureUnit }), expected);
    assert.equal(await readWith("tm9x", 0x7fff), "outOfRange");
  });

  it("is judged in the unit that an ECM reports", async () => {
    const { slave, read } = solo("ecm", ecm(1));
    slave.input[0x0d] = slave.input[0x1c] = 900;
    assert.deepEqual((await read()).faults, { temperature: "outOfRange", limiterTemperature: "outOfRange" });
    slave.input[0x0a] = 0;
    assert.equal((await read()).values.temperature, 900);
  });

  it("is no fault in a set point", async () => {
    const { slave, read } = solo("tm9x", tm9x(1), { faultValues: [80] });
    slave.holding[TEMPERATURE] = 80;
    const { values, faults } = await read();
    assert.deepEqual([values.setpoint, faults], [80, { temperature: "sensorFault" }]);
  });

  it("can be a float's value or its bit pattern", async () => {
    const slave = new ModbusSlave(1, { holding: { 0: 0x461c, 1: 0x3c00 } });
    for (const code of [9999, 0x461c3c00]) {
      const { read } = solo("custom", slave, { map: [{ ...PV, type: "float32" }], faultValues: [code] });
      assert.deepEqual((await read()).faults, { pv: "sensorFault" });
    }
  });

  it("is refused if it is scaled, too large, or for a map with no temperature", () => {
    const check = (type, config) => () => readDeviceConfig(findModel(type), { address: 1, ...config });
    assert.throws(check("tm9x", { faultValues: [-199.9] }), /faultValues must be whole register values/);
    assert.throws(check("tm9x", { faultValues: "-199,9" }), /faultValues must be whole register values/);
    assert.throws(check("tm9x", { faultValues: [70_000] }), /no temperature's register can hold/);
    assert.throws(
      check("custom", { map: [{ name: "a", address: 0 }], faultValues: [1] }),
      /role temperature/,
    );
  });

  for (const [register, more] of [
    [-9999, {}],
    [-1999, { decimals: 1, faultValues: [-1999] }],
  ])
    it(`trips a cell that watches the temperature: ${register}`, async () => {
      const slave = tm9x(1, 100);
      const protection = {
        cell: "cell",
        safe: { setpoint: 0 },
        watch: [{ point: "temperature", above: 150, trip: true }],
      };
      const red = await new VirtualRed([slave]).boot([
        CELL,
        SUPERVISOR,
        oven("a", 1, { ...protection, ...more }),
      ]);
      await red.run(3000);
      assert.equal(slave.holding[SETPOINT], 80);
      slave.holding[TEMPERATURE] = register;
      await red.run(10_000);
      assert.equal(slave.holding[SETPOINT], 0);
      assert.notEqual(red.statuses.a.fill, "green");
    });
});
