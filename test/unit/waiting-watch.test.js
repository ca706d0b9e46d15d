/** A rule with `of: "setpoint"` that waits for its band. Each test judges by the instrument's set point. */
const assert = require("node:assert/strict");
const { CELL, oven, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const SAFE = 20;

/** Starts an oven that is at its set point `from`, and then sets `to` at the keypad. */
async function start(from, to, more) {
  const slave = tm9x(1, from);
  slave.holding[SETPOINT] = from;
  const watch = [{ point: "temperature", within: 15, of: "setpoint", trip: true, ...more }];
  const heater = oven("heater", 1, {
    cell: "cell",
    safe: { setpoint: SAFE },
    watch,
    wires: [[], [], ["events"]],
  });
  const red = await new VirtualRed([slave]).boot([CELL, SUPERVISOR, heater]);
  await red.run(5000);
  slave.holding[SETPOINT] = to;
  await red.run(2000);
  return {
    red,
    slave,
    setpoint: () => slave.holding[SETPOINT],
    /** Shows each temperature for `ms`. */
    async show(temperatures, ms = 4000) {
      for (const temperature of temperatures) {
        slave.holding[TEMPERATURE] = temperature;
        await red.run(ms);
      }
    },
  };
}

const steps = (from, count, step) => Array.from({ length: count }, (_, index) => from + index * step);

describe("a rule that waits for its band", () => {
  for (const [to, tolerated, tooFar] of [
    [60, [105, 115], 116],
    [40, [80, 95], 96],
    [180, [140, 125], 124],
  ])
    it(`trips once the value has moved away from ${to} by more than the band`, async () => {
      const { red, show, setpoint } = await start(100, to);
      await show(tolerated);
      assert.equal(setpoint(), to);
      await show([tooFar]);
      assert.equal(setpoint(), SAFE);
      assert.match(red.last("state").trip.reason, /moves away/);
    });

  it("trips when a value that is too low has come no nearer for ten minutes, and waits anew after a reset", async () => {
    const { red, slave, show, setpoint } = await start(22, 180);
    for (const round of [1, 2]) {
      await show(
        steps(0, 58, 1).map((index) => 23 - (index % 2)),
        10_000,
      );
      assert.equal(setpoint(), 180, `round ${round}`);
      await red.run(30_000);
      assert.equal(setpoint(), SAFE);
      assert.match(red.last("state").trip.reason, /no nearer for ten minutes/);
      assert.equal(await red.tell("supervisor", { action: "reset" }), undefined);
      slave.holding[SETPOINT] = 180;
    }
  });

  for (const [what, from, to, temperatures, ms] of [
    ["a slow oven", 22, 180, steps(22, 5, 1), 480_000],
    ["a cool-down that ends above the band", 180, 0, [190, 150, 60, 22, 22, 22], 240_000],
    ["an overshoot", 22, 180, [100, 160, 180, 194, 180], 10_000],
    ["an overshoot that skips the band between two readings", 22, 180, [100, 160, 200, 205, 180], 10_000],
  ])
    it(`lets ${what} be`, async () => {
      const { red, slave, show } = await start(from, to);
      await show(temperatures, ms);
      assert.deepEqual([red.last("state").alarms, slave.writes], [[], []]);
    });

  it("lets a set point ramp away from a slow oven", async () => {
    const { slave, show } = await start(22, 60);
    for (const temperature of steps(22, 20, 1)) {
      slave.holding[SETPOINT] += 8;
      await show([temperature]);
    }
    assert.deepEqual(slave.writes, []);
  });

  it("ignores one wild reading on either side", async () => {
    const { red, slave, show } = await start(22, 180);
    for (const wild of [150, 0, 850]) {
      await show([50]);
      slave.holding[TEMPERATURE] = wild;
      const isRead = () => red.site.devices.get("heater").watches[0].present.value === wild;
      while (!isRead()) await red.run(50);
    }
    await show([50]);
    assert.deepEqual(slave.writes, []);
  });

  it("keeps its delay, and raises one alarm that lasts until the value is in the band", async () => {
    const { red, show } = await start(100, 60, { trip: false, delay: 10_000 });
    const events = () => red.payloads("events").flatMap(({ event }) => (/alarm/.test(event) ? event : []));
    await show([120, 100]);
    assert.deepEqual(events(), []);
    await show([120, 110, 120, 90], 15_000);
    assert.deepEqual(events(), ["alarm"]);
    await show([70]);
    assert.deepEqual(events(), ["alarm", "alarmCleared"]);
  });
});
