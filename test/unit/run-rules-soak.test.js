/** Short sequences that the soak of runs has found. Each is judged by the instruments' registers. */
const assert = require("node:assert/strict");
const { oven, program, SETPOINT } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

/** Boots the flows with two instruments, and starts the program. */
async function started(flows) {
  const slaves = [tm9x(1, 25), tm9x(2, 25)];
  const red = await new VirtualRed(slaves).boot(flows);
  await red.run(2000);
  await red.tell("program", { action: "start" }, 3000);
  return { red, slaves, setpoints: () => slaves.map(({ holding }) => holding[SETPOINT]) };
}

describe("the rules of a run, in sequences from the soak", () => {
  it("keeps the safe value for a heater whose node has moved, when a new run starts at the new address", async () => {
    const at = (address) => [oven("a", address), program(["a"])];
    const { red, setpoints } = await started(at(1));
    await red.deploy(at(2), "nodes");
    await red.tell("program", { action: "stop" }, 3000);
    await red.tell("program", { action: "start" }, 12_000);
    assert.deepEqual(setpoints(), [200, 200]);
    await red.deploy([...at(2), oven("b", 1, { wires: [] })], "nodes");
    await red.run(5000);
    assert.deepEqual(setpoints(), [20, 200]);
  });

  it("leaves a heater to the run that wrote last, when a disabled program comes back past its maxPause", async () => {
    const heater = oven("a", 1, { wires: [] });
    const first = program(["a"], { readZones: true, maxPause: 5000 });
    const second = program(["a"], { id: "second", readZones: true, steps: [{ target: 150, hold: 600_000 }] });
    const { red, setpoints } = await started([heater, first, second]);
    await red.deploy([heater, second]);
    await red.run(10_000);
    await red.tell("second", { action: "start" }, 3000);
    await red.deploy([heater, first, second]);
    await red.run(10_000);
    assert.equal(setpoints()[0], 150);
  });
});
