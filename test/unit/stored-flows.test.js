/** Flows as a release stored them must keep their meaning. Add fixtures; never edit one. */
const assert = require("node:assert/strict");
const { monitorFields } = require("../../dist/nodes/monitor-config");
const { readBusConfig } = require("../../dist/src/bus/config");
const { readDeviceConfig } = require("../../dist/src/device/config");
const { readFields } = require("../../dist/src/common/fields");
const { findModel } = require("../../dist/src/maps/models");
const { readProgramConfig } = require("../../dist/src/program/config");
const FLOWS = require("../fixtures/flows-0.1.0.json");

const stored = (id) => FLOWS.find((node) => node.id === id);
const device = (id) => readDeviceConfig(findModel(stored(id).type), stored(id));
const has = (actual, expected) => assert.deepEqual(actual, { ...actual, ...expected });
const decode = ({ map }, name, words) => map.points.get(name).read.decode(words);

describe("a flow from release 0.1.0", () => {
  it("keeps its buses", () => {
    has(readBusConfig(stored("serial")), {
      path: "COM7",
      echo: "on",
      line: { baudRate: 19200, dataBits: 7, parity: "odd", stopBits: 2 },
    });
    has(readBusConfig(stored("gateway")), {
      port: 502,
      echo: "auto",
      line: { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1 },
    });
  });

  it("keeps the settings that devices share, and their defaults", () => {
    const oven = device("tm9x");
    has(oven, {
      address: 4,
      topic: "cell/oven",
      pollInterval: 250,
      settingsInterval: 0,
      output: "split",
      onlyChanges: true,
      deadband: 0.5,
      timeout: 300,
      retries: 2,
      guard: 10,
      guardScope: "bus",
      readOnly: true,
      allowService: true,
      limits: new Map([["setpoint", { min: -Infinity, max: 180.5 }]]),
      line: { baudRate: 9600, parity: "none" },
    });
    assert.deepEqual(
      oven.points.map(({ name }) => name),
      ["temperature", "setpoint"],
    );
    has(device("ecm"), {
      topic: "ECM 5",
      pollInterval: 1000,
      settingsInterval: 10_000,
      output: "object",
      onlyChanges: false,
      timeout: 1000,
      retries: 1,
      guard: 500,
      guardScope: "device",
      readOnly: false,
      allowService: false,
    });
  });

  it("keeps each instrument's options", () => {
    has(device("tm9x").map.points.get("setpoint"), { step: 0.1, unit: "°F" });
    const zones = device("multichannel");
    assert.deepEqual(
      ["temperature1", "temperature3", "setpoint1"].map((name) => decode(zones, name, [1234])),
      [12.34, 1234, 123.4],
    );
    assert.deepEqual([zones.points.length, zones.map.maxRead, zones.guard], [10, 1, 200]);
    assert.equal(device("tmu104v").map.points.get("simulation").write.normal.restoreOnClose, false);
    has(device("hecr").map, { protocol: "hec", persist: true });
    const custom = device("custom");
    has(custom.map, { protocol: "ascii", maxRead: 8, writeFunction: 16 });
    assert.deepEqual(
      [decode(custom, "energy", [0, 1]), decode(custom, "energy", [0, 0]).code, decode(custom, "pump", [8])],
      [6553.6, "reset", "run"],
    );
  });

  it("keeps its monitor and program", () => {
    has(readFields(monitorFields, stored("monitor")), { interval: 0, frames: true });
    has(readProgramConfig(stored("program")), {
      point: ["setpoint1"],
      onFault: "pause",
      readZones: false,
      maxPause: null,
      repeat: 1,
      resumeWithin: 0,
      holdback: null,
      maxWait: null,
      measured: ["temperature1"],
      band: 1.5,
      safeValue: 20,
      writeInterval: 5000,
      readingTimeout: 3000,
      resolution: null,
      store: "file",
      steps: [
        { target: 80, rate: 2, hold: 600_000 },
        { target: 40, time: 60_000, hold: 0 },
        { target: 20, hold: 0 },
      ],
    });
  });
});

describe("a flow saved with 0.2.0", () => {
  it("keeps the columns of map format 2", () => {
    const config = readDeviceConfig(
      findModel("custom"),
      require("../fixtures/flows-0.2.0.json").find(({ id }) => id === "meter"),
    );
    const { points, maxGap } = config.map;
    assert.deepEqual(
      config.points.map(({ read }) => read.decode([0x4130])),
      [0x3041 - 40, 3, "A0"],
    );
    assert.deepEqual(
      [maxGap, points.get("core").label, points.get("core").live, points.get("go").write.once],
      [4, "Core", false, true],
    );
  });

  it("has a program that does not read its zones, and has no limit on a pause", () => {
    const program = require("../fixtures/flows-0.2.0.json").find(({ id }) => id === "free");
    has(readProgramConfig(program), { readZones: false, safeValue: 20, maxPause: null });
  });
});

describe("a flow saved with 0.3.0", () => {
  it("keeps a program that reads its zones and uses their safe values", () => {
    const program = require("../fixtures/flows-0.3.0.json").find(({ id }) => id === "program");
    has(readProgramConfig(program), { readZones: true, safeValue: "zones", maxPause: 600_000 });
  });
});
