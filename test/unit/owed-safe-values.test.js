/** No acknowledgement and no edit cancels a safe value. Each test judges by the instrument's registers. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const HOUR_MS = 3_600_000;
const HEATER = oven("heater", 1, { cell: "cell", safe: { setpoint: 20 }, wires: [] });
const PROGRAM = program(["heater"], {
  cell: "cell",
  readZones: true,
  safeValue: "zones",
  steps: [{ target: 180, hold: HOUR_MS }],
});

async function running(node = HEATER) {
  const heater = tm9x(1, 180);
  const red = await new VirtualRed([heater]).boot([CELL, SUPERVISOR, node, PROGRAM]);
  await red.run(3000);
  await red.tell("program", { action: "start" }, 5000);
  assert.equal(heater.holding[SETPOINT], 180);
  return {
    red,
    heater,
    act: (action) => red.tell("supervisor", { action }, 5000),
    async deployWith(...nodes) {
      await red.deploy([CELL, SUPERVISOR, ...nodes, PROGRAM], "nodes");
      await red.run(15_000);
    },
  };
}

describe("a safe value whose node is disabled while the cable is broken", () => {
  const stops = {
    "a program's stop": ({ red }) => red.tell("program", { action: "stop" }, 10_000),
    "a trip": ({ act }) => act("trip"),
  };
  async function stranded(stop) {
    const cell = await running();
    cell.heater.silent = true;
    await stop(cell);
    await cell.deployWith();
    await cell.act("acknowledge");
    assert.equal(cell.red.last("state").safe, false);
    await cell.act("reset");
    await cell.act("acknowledge");
    cell.heater.silent = false;
    return cell;
  }

  for (const [what, stop] of Object.entries(stops)) {
    for (const id of ["heater", "another"])
      it(`arrives after ${what}, an acknowledgement and a restart, through the node "${id}"`, async () => {
        const { red, heater, deployWith } = await stranded(stop);
        const { state, alarms } = red.last("state");
        assert.deepEqual([state, alarms.every(({ acknowledged }) => acknowledged)], ["alarm", true]);
        assert.ok(red.payloads("progress").every(({ safe }) => safe !== true));
        await red.restart(23 * HOUR_MS);
        await red.run(3000);
        await deployWith({ ...HEATER, id });
        assert.deepEqual([heater.holding[SETPOINT], red.last("state").state], [20, "ok"]);
      });

    for (const isOff of [false, true])
      it(`is given up with an alarm a day after ${what}, with Node-RED ${isOff ? "off" : "on"}`, async () => {
        const { red, heater, deployWith } = await stranded(stop);
        await red.restart(23.9 * HOUR_MS);
        if (isOff) {
          red.kill();
          await red.run(HOUR_MS);
          await red.boot([...red.flows, HEATER]);
        }
        await red.run(0.2 * HOUR_MS);
        await deployWith(HEATER);
        assert.equal(heater.holding[SETPOINT], 180);
        assert.ok(red.payloads("progress").every(({ safe }) => safe !== true));
        const fresh = red.last("state").alarms.filter(({ active, acknowledged }) => active && !acknowledged);
        assert.match(fresh.map(({ text }) => text).join(), /never confirmed.* for a day/);
      });
  }

  it("is not owed if it had arrived, once the removal is accepted", async () => {
    for (const order of [
      ["acknowledge", "reset"],
      ["reset", "acknowledge"],
    ]) {
      const { red, heater, act, deployWith } = await running();
      await act("trip");
      await deployWith();
      for (const action of order) await act(action);
      assert.deepEqual([heater.holding[SETPOINT], red.last("state").state], [20, "ok"]);
    }
  });

  it("is taken from a state file of version 3, for what is left of its day", async () => {
    const stored = require("../fixtures/state-3-stranded/owed-cell.json");
    for (const [hours, expected] of [
      [23, 20],
      [25, 80],
    ]) {
      const heater = tm9x(1, 50);
      const red = new VirtualRed([heater]);
      red.disk.write("owed-cell", stored);
      red.wallOffset = hours * HOUR_MS;
      await red.boot([CELL, SUPERVISOR, HEATER]);
      await red.run(5000);
      assert.deepEqual([heater.holding[SETPOINT], red.last("state").trip], [expected, undefined]);
    }
  });
});

describe("a trip after the heater's safe value was removed in a run", () => {
  for (const restarts of [false, true])
    it(`is safe only while a read shows the value that the run owed${restarts ? ", also after a restart" : ""}`, async () => {
      const { red, heater, act, deployWith } = await running();
      await deployWith({ ...HEATER, safe: {} });
      await act("trip");
      if (restarts) await red.restart();
      await red.run(15_000);
      assert.deepEqual([heater.holding[SETPOINT], red.last("state").safe], [20, true]);
      heater.intercept = ({ words }) => words && 3;
      heater.holding[SETPOINT] = 180;
      await red.run(3000);
      assert.equal(red.last("state").safe, false);
      heater.intercept = () => undefined;
      await red.run(15_000);
      assert.deepEqual([heater.holding[SETPOINT], red.last("state").safe], [20, true]);
    });
});

describe("a trip whose safe value keeps its cause on", () => {
  it("names a way out, which works", async () => {
    const withLimit = (below) => ({ ...HEATER, watch: [{ point: "temperature", below, trip: true }] });
    const { red, heater, act, deployWith } = await running(withLimit(100));
    heater.holding[TEMPERATURE] = 20;
    await red.run(3000);
    assert.match((await act("reset")).message, /change that limit or safe value in the editor, deploy/);
    await deployWith(withLimit(10));
    assert.deepEqual([await act("reset"), heater.holding[SETPOINT]], [undefined, 20]);
  });
});
