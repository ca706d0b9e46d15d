/** A paused run must not heat again after a sensor fault, or towards a step that would trip its cell. */
const assert = require("node:assert/strict");
const { CELL, program, oven, SETPOINT, TEMPERATURE } = require("../support/cell-flow");
const { ModbusSlave, tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;

describe("a run with resumeWithin, whose sensor has had a fault", () => {
  const OPEN = 0x7fff;
  const HEATER = {
    id: "oven",
    type: "thermobus-custom",
    bus: "bus",
    address: 1,
    pollInterval: 200,
    map: [
      { name: "temperature", address: 0, unit: "°C", faults: { [OPEN]: "open" } },
      { name: "setpoint", address: 1, unit: "°C", write: true },
    ],
    wires: [["program"], [], ["program"]],
  };

  /** `fault` opens the sensor. Once the sensor works again, only a resume may bring the heat back. */
  async function assertWaitsAfter(fault) {
    const heater = new ModbusSlave(1, { holding: { 0: 200, 1: 25 } });
    const red = await new VirtualRed([heater]).boot([
      HEATER,
      program(["oven"], { onFault: "safe", resumeWithin: 10 * MINUTE_MS }),
    ]);
    const state = () => [red.last("progress").state, heater.holding[1]];
    await red.run(3000);
    await red.tell("program", { action: "start" }, 10_000);
    assert.deepEqual(state(), ["running", 200]);
    await fault(red, heater);
    heater.holding[0] = 200;
    await red.run(MINUTE_MS);
    assert.deepEqual(state(), ["paused", 20]);
    await red.tell("program", { action: "resume" }, 10_000);
    assert.deepEqual(state(), ["running", 200]);
  }

  // The quick poll brings a good reading before the paused run looks at its sensor again.
  it("waits for a person, even if the fault ends as soon as it has paused the run", () =>
    assertWaitsAfter(async (red, heater) => {
      heater.holding[0] = OPEN;
      for (let ms = 0; ms < MINUTE_MS && red.last("progress").state === "running"; ms += 50)
        await red.run(50);
    }));

  it("waits for a person if the fault follows an outage", () =>
    assertWaitsAfter(async (red, heater) => {
      heater.silent = true;
      await red.run(20_000);
      heater.silent = false;
      heater.holding[0] = OPEN;
      await red.run(MINUTE_MS);
    }));
});

describe("a run whose first step is behind it, and above a new trip limit", () => {
  async function resumeInSecondStep(repeat) {
    const heater = tm9x(1, 25);
    heater.intercept = () => void (heater.holding[TEMPERATURE] = heater.holding[SETPOINT]);
    const steps = [200, 100].map((target) => ({ target, hold: MINUTE_MS }));
    const flows = (above) => [
      CELL,
      oven("oven", 1, { cell: "cell", watch: [{ point: "temperature", above, trip: true }] }),
      program(["oven"], { cell: "cell", steps, repeat }),
    ];
    const red = await new VirtualRed([heater]).boot(flows(250));
    await red.run(3000);
    await red.tell("program", { action: "start" }, 1.5 * MINUTE_MS);
    assert.equal(heater.holding[SETPOINT], 100);
    await red.deploy(flows(150));
    await red.run(5000);
    const error = await red.tell("program", { action: "resume" }, 2 * MINUTE_MS);
    return [error?.code, red.last("progress").state, heater.holding[SETPOINT]];
  }

  it("does not resume if a later cycle would repeat that step", async () => {
    assert.deepEqual(await resumeInSecondStep(2), ["OUT_OF_RANGE", "paused", 100]);
  });

  it("resumes in its last cycle", async () => {
    assert.deepEqual(await resumeInSecondStep(1), [undefined, "done", 20]);
  });
});
