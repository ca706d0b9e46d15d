/** Each fake here differs from its ready map in a fact that our sources do not confirm. See docs/controllers.md. */
const assert = require("node:assert/strict");
const { readDeviceConfig } = require("../../../dist/src/device/config");
const { findModel } = require("../../../dist/src/maps/models");
const { deltaDtb, eurotherm3200, omronE5cc } = require("../../support/controllers");
const { eventsOf, solo } = require("../../support/rig");

const FAKES = { "delta-dtb": deltaDtb, "omron-e5cc": omronE5cc, "eurotherm-3200": eurotherm3200 };

function start(name, editRow = (row) => row) {
  const { node, rows } = require(`../../../maps/${name}.json`);
  const fake = FAKES[name](1, () => setup.clock.now());
  const setup = solo("custom", fake, { ...node, map: rows.map(editRow), pollInterval: 1000 });
  return { ...setup, fake };
}

const alarmsOf = (device) => eventsOf(device).filter((event) => event.startsWith("alarm"));

describe("a controller that differs from its ready map", () => {
  for (const name of Object.keys(FAKES)) {
    const unitRow = name === "delta-dtb" ? "celsius" : "temperatureUnit";

    it(`raises an alarm for as long as it shows °F: ${name}`, async () => {
      const { fake, device, clock } = start(name);
      await clock.run(15_000);
      assert.deepEqual(alarmsOf(device), []);
      for (const isFahrenheit of [true, false]) {
        fake.process.isFahrenheit = isFahrenheit;
        await clock.run(15_000);
      }
      assert.deepEqual(alarmsOf(device), [`alarm ${unitRow} wrongUnit`, `alarmCleared ${unitRow} wrongUnit`]);
    });

    it(`raises none if the rows are in °F too: ${name}`, async () => {
      const { fake, device, clock } = start(name, (row) => (row.role ? { ...row, unit: "°F" } : row));
      fake.process.isFahrenheit = true;
      await clock.run(15_000);
      assert.deepEqual([alarmsOf(device), device.seen.at(-1).units.temperature], [[], "°F"]);
    });
  }

  const unconfirmed = [
    ["delta-dtb", "output", 0x1012],
    ["omron-e5cc", "temperatureUnit", 0x2c01],
    ["eurotherm-3200", "temperatureUnit", 516],
  ];
  for (const [name, row, register] of unconfirmed)
    it(`is still read and written if it has no ${row} register: ${name}`, async () => {
      const { fake, device, clock, write } = start(name);
      fake.disturb = ({ address }) => (address === register ? 2 : undefined);
      await clock.run(3000);
      await write({ setpoint: 60 });
      assert.deepEqual([device.seen.at(-1).faults, fake.heatsTo], [{ [row]: "refused" }, 60]);
    });

  it("gives no temperature while an Omron reports a converter error", async () => {
    const { fake, read } = start("omron-e5cc");
    fake.process.hasConverterError = true;
    assert.equal((await read()).faults.temperature, "converterError");
    Object.assign(fake.process, { hasConverterError: false, isBroken: true });
    assert.equal((await read()).faults.temperature, "inputError");
  });

  it("gives no temperature for a Delta's error code that the map does not list", async () => {
    const { fake, read } = start("delta-dtb");
    Object.assign(fake.process, { isBroken: true, faultCode: 0x8009 });
    assert.equal((await read()).faults.temperature, "outOfRange");
  });

  it("has a write fail if a Delta's keypad must enable writing", async () => {
    const { fake, write } = start("delta-dtb");
    fake.disturb = ({ fn }) => (fn === 5 ? 3 : undefined);
    await assert.rejects(write({ setpoint: 60 }), { message: /beforeWrite failed/ });
    assert.equal(fake.heatsTo, 25);
  });

  it("has a stop fail if a Eurotherm does not take the code for standby", async () => {
    const { fake, write } = start("eurotherm-3200");
    fake.disturb = ({ address, words }) => (words && address === 199 ? "ignore" : undefined);
    await assert.rejects(write({ mode: "standby" }), { code: "NOT_APPLIED" });
  });

  it("refuses rows whose faultIf leads in a circle", () => {
    const map = [
      { name: "a", address: 0, bit: 0, faultIf: "b" },
      { name: "b", address: 0, bit: 1, faultIf: "a" },
    ];
    assert.throws(() => readDeviceConfig(findModel("custom"), { address: 1, map }), /back to this row/);
  });
});
