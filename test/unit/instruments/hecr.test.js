const assert = require("node:assert/strict");
const { spaced } = require("../../support/frames");
const { eventsOf, solo } = require("../../support/rig");
const { HecSlave, hecr } = require("../../support/slave");

describe("HECR over Modbus ASCII", () => {
  it("reads every point in two requests, across the reserved register", async () => {
    const { read, slave } = solo("hecr", hecr(1));
    assert.deepEqual((await read()).values, {
      temperature: 25.29,
      externalTemperature: -9.9,
      averageTemperature: -9.9,
      outputRatio: -100,
      setpoint: 30,
      mode: "run",
      running: true,
      alarm: false,
      warning: true,
      alarms: ["WRN_UPPER"],
      offset: 0.5,
      proportionalBand: 0.3,
      integralTime: 999,
      derivativeTime: 99.9,
      heatLimit: 100,
      coolLimit: -100,
    });
    assert.deepEqual(slave.reads, [
      [0x40, 7],
      [0x50, 9],
    ]);
  });

  it("lists alarms in register and bit order, and faults the sensors that they name", async () => {
    const { read, slave } = solo("hecr", hecr(1));
    Object.assign(slave.holding, { 0x44: 0xffff, 0x45: 0xffff });
    const { values, faults } = await read();
    const errors = ["01", "02", "03", 11, 12, 13, 14, 15, 16, 17, 18, 19, 20].map((number) => `ERR${number}`);
    assert.deepEqual(values.alarms, [...errors, "WRN_UPPER", "WRN_LOWER"]);
    assert.deepEqual(faults, {
      temperature: "sensorOpen",
      externalTemperature: "sensorOpen",
      averageTemperature: "sensorOpen",
    });
  });

  it("sees an open sensor even when only the temperature is reported", async () => {
    const { read, slave } = solo("hecr", hecr(1), { points: ["temperature"] });
    slave.holding[0x45] = 0b10;
    assert.deepEqual((await read()).faults, { temperature: "sensorOpen" });
  });

  it("reports each alarm once when it is raised, and once when it clears", async () => {
    const { clock, slave, device } = solo("hecr", hecr(1), { pollInterval: 500 });
    await clock.run(2000);
    Object.assign(slave.holding, { 0x44: 0x8000, 0x45: 0 });
    await clock.run(2000);
    assert.deepEqual(eventsOf(device), [
      "online",
      "alarm alarms WRN_UPPER",
      "alarmCleared alarms WRN_UPPER",
      "alarm alarms ERR15",
    ]);
  });

  it("writes and reads back in one transaction, rounded to the step", async () => {
    const { read, write, wire, slave } = solo("hecr", hecr(1));
    await read();
    assert.deepEqual((await write({ setpoint: 25.26 })).values, { setpoint: 25.3 });
    assert.deepEqual(
      wire.sent.slice(2).map(({ frame }) => frame.toString()),
      [":011700510001005100010209E257\r\n"],
    );
    await write({
      mode: "STOP",
      offset: -9.99,
      proportionalBand: 9.9,
      integralTime: 1,
      derivativeTime: 0.04,
      heatLimit: 50,
      coolLimit: -50,
    });
    assert.deepEqual(slave.writes.slice(1), [
      [0x50, 0],
      [0x52, 0xfc19],
      [0x53, 0x03de],
      [0x55, 1],
      [0x56, 0],
      [0x57, 50],
      [0x58, 0xffce],
    ]);
  });

  it("never sends a set point that the instrument would clamp, and names SeriRem when a write is not applied", async () => {
    const { write, slave } = solo("hecr", hecr(1));
    for (const setpoint of [9.9, 60.1]) await assert.rejects(write({ setpoint }), { code: "OUT_OF_RANGE" });
    slave.intercept = () => "ignore";
    await assert.rejects(write({ setpoint: 20 }), { code: "NOT_APPLIED", message: /holds 30.*SeriRem/ });
    assert.equal(slave.writes.length, 1);
  });
});

describe("HECR over HEC", () => {
  const start = (unit, data, config) =>
    solo("hecr", new HecSlave(unit, data), { protocol: "hec", ...config });

  it("reads every point with the manual's frames", async () => {
    const { read, wire } = start(2, { 4: "080" });
    assert.deepEqual((await read()).values, {
      temperature: 25.02,
      externalTemperature: 30.02,
      setpoint: 25,
      offset: -1.52,
      alarms: ["ERR11"],
    });
    assert.equal(spaced(wire.sent[0].frame), "01 32 05 31 36 38 0D");
  });

  it("reads a negative temperature, and both spellings of the alarm digits", async () => {
    assert.equal((await start("none", { 2: "-520" }).read()).values.temperature, -5.2);
    for (const digits of [";9<", "B9C"]) {
      assert.deepEqual((await start(0, { 4: digits }).read()).values.alarms, [
        "ERR12",
        "ERR13",
        "ERR15",
        "WRN_UPPER",
        "ERR11",
        "ERR19",
        "ERR16_OR_ERR20",
      ]);
    }
    assert.deepEqual((await start(0, { 4: "003" }).read()).faults, {
      temperature: "sensorOpen",
      externalTemperature: "sensorOpen",
    });
  });

  it("does not say that a tune has failed, since ERR19 is also set while it runs", async () => {
    const { read, device } = start(0, { 4: "004" });
    await read();
    assert.match(device.told.find(({ code }) => code === "ERR19").text, /under way, or has failed/);
  });

  it("writes to RAM unless told to persist, and never skips a persisting write", async () => {
    const { write, slave } = start(15);
    assert.equal((await write({ setpoint: 25 })).outcome.setpoint, "unchanged");
    assert.equal((await write({ setpoint: 25 }, { persist: true })).outcome.setpoint, "written");
    await write({ setpoint: 30, offset: -0.05 });
    assert.deepEqual(slave.writes, [
      ["7", "2500"],
      ["1", "3000"],
      ["6", "-005"],
    ]);
    const persisting = start("none", {}, { persist: true });
    await persisting.write({ offset: 1.5 });
    await persisting.write({ offset: 1 }, { persist: false });
    assert.deepEqual(persisting.slave.writes, [
      ["8", "0150"],
      ["6", "0100"],
    ]);
  });

  it("finds out by reading back that an acknowledged value was dropped", async () => {
    const { write, slave } = start(1);
    slave.dropsWrites = true;
    await assert.rejects(write({ setpoint: 40 }), { code: "NOT_APPLIED" });
  });

  it('allows address "none" only for a single HEC instrument, and refuses HEC through a gateway', () => {
    const { add } = start("none");
    assert.throws(() => add("hecr", { protocol: "hec", address: 1 }), {
      code: "INVALID_CONFIG",
      message: /only one/,
    });
    assert.equal(add("hecr", { protocol: "hec", address: "none" }).address, "none");
    assert.throws(() => solo("hecr", new HecSlave(1), { protocol: "hec" }, { isGateway: true }), /gateway/);
  });
});
