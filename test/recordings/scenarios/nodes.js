/** The nodes that the scenarios are built from. The recordings depend on them, so no other test shares them. */
const CELL = { id: "cell", type: "thermobus-cell", name: "Cure" };
const SUPERVISOR = { id: "supervisor", type: "thermobus-supervisor", cell: "cell", wires: [] };

const oven = (id, address, more) => ({
  id,
  type: "thermobus-tm9x",
  name: id,
  bus: "bus",
  address,
  points: ["temperature", "setpoint"],
  wires: [],
  ...more,
});

/** The settings of an oven that reports a broken sensor as a fault. A TM9x has no code for that. */
const WITH_FAULTS = {
  type: "thermobus-custom",
  map: [
    { name: "temperature", address: 0x1000, faults: { 32767: "sensorOpen" } },
    { name: "setpoint", address: 0x300, write: true },
  ],
};

/** An oven in the cell, with a safe value. */
const guardedOven = (id, address, more) =>
  oven(id, address, { cell: "cell", safe: { setpoint: 15 }, ...more });

const checkSensor = (more) => ({
  ...oven("check", 3, { type: "thermobus-tmu104v", points: ["temperature"], cell: "cell" }),
  watch: [{ point: "temperature", above: 90, hysteresis: 5, trip: true }],
  ...more,
});

/** A program that jumps to 50 and holds for ten minutes, so that a script has time for all its troubles. */
const program = (zones, more) => ({
  id: "program",
  type: "thermobus-program",
  name: "Program",
  steps: [{ target: 50, hold: 600_000 }],
  readZones: true,
  safeValue: 15,
  wires: [zones, []],
  ...more,
});

/** Stands in for a Change or Function node. */
const change = (id, targets, handle) => ({ id, type: "change", handle, wires: [targets] });

/** The wires of a device whose readings and events go to the program. */
const WIRED_BACK = [["program"], [], ["program"]];

module.exports = {
  CELL,
  SUPERVISOR,
  WIRED_BACK,
  WITH_FAULTS,
  change,
  checkSensor,
  guardedOven,
  oven,
  program,
};
