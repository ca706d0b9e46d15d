/** A trip's writes and a watch's reads get through on a line that misbehaves. */
const assert = require("node:assert/strict");
const { CELL, oven, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { fakeClock } = require("../support/clock");
const { rtuFrame } = require("../support/frames");
const { rig, solo } = require("../support/rig");
const { gateway } = require("../support/servers");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

describe("a trip's write that is refused once", () => {
  for (const [exception, transport] of [
    [4, "tcp"],
    [10, "modbus-tcp"],
  ])
    it(`is sent again within a second, for exception ${exception} over ${transport}`, async () => {
      const heater = tm9x(1);
      const red = new VirtualRed([heater]);
      if (transport === "modbus-tcp") gateway(red);
      const bus = { id: "bus", type: "thermobus-bus", transport, host: "127.0.0.1", port: 4001 };
      await red.boot([bus, CELL, SUPERVISOR, oven("oven", 1, { cell: "cell", safe: { setpoint: 20 } })]);
      await red.run(3000);
      heater.intercept = ({ words }) => (words && heater.writes.length === 1 ? exception : undefined);
      await red.tell("supervisor", { action: "trip" }, 1000);
      assert.deepEqual([heater.holding[SETPOINT], heater.writes.length], [20, 2]);
      assert.equal(/no path/.test(red.logged.join()), exception === 10);
    });

  it("is not sent that often to an instrument that is write-protected", async () => {
    const heater = tm9x(1);
    const red = await new VirtualRed([heater]).boot([
      CELL,
      oven("oven", 1, { cell: "cell", safe: { setpoint: 20 } }),
      SUPERVISOR,
    ]);
    heater.intercept = ({ words }) => (words ? 10 : undefined);
    await red.tell("supervisor", { action: "trip" }, 15_000);
    assert.equal(heater.writes.length, 2);
  });
});

describe("Node-RED is held up for 8 s soon after the start, while a watched oven replies", () => {
  it("reads the oven at its poll interval afterwards, on a busy bus", async () => {
    for (const start of [20, 300, 1200, 5010]) {
      const fake = fakeClock();
      let heldUpMs = 0;
      const clock = { ...fake, now: () => fake.now() + heldUpMs };
      const slaves = Array.from({ length: 9 }, (_, index) => tm9x(index + 1));
      const { device, wire } = rig(slaves, { clock });
      const watched = device("tm9x", {
        address: 1,
        pollInterval: 1000,
        watch: [{ point: "temperature", above: 300 }],
      });
      for (const { unit } of slaves.slice(1)) device("tm9x", { address: unit, pollInterval: 100 });
      await clock.run(start);
      for (const { length } = wire.sent; wire.sent.length === length || wire.sent.at(-1).frame[0] !== 1;)
        await clock.run(5);
      heldUpMs = 8000;
      let longestMs = 0;
      for (const from = clock.now(); clock.now() < from + 30_000; await clock.run(100))
        longestMs = Math.max(longestMs, clock.now() - Math.max(from, watched.watches[0].validAt ?? 0));
      assert.ok(longestMs < 2000, `unread for ${longestMs} ms, with the stall at ${start} ms`);
    }
  });
});

describe("an acknowledgement with another register's address", () => {
  const misaddressed = (isApplied) => {
    const testRig = solo("tm9x", tm9x(1));
    testRig.slave.intercept = ({ words }) => (words && !isApplied ? "ignore" : undefined);
    testRig.wire.deliver = (reply) => [
      [0, reply[1] === 6 ? rtuFrame([1, 6, TEMPERATURE >> 8, 0, reply[4], reply[5]]) : reply],
    ];
    return testRig;
  };

  it("is written once, if the read-back shows the value", async () => {
    const { slave, write, device } = misaddressed(true);
    const { outcome } = await write({ setpoint: 90 });
    assert.deepEqual(
      [outcome, slave.writes, device.told.map(({ event }) => event)],
      [{ setpoint: "written" }, [[SETPOINT, 90]], ["online"]],
    );
  });

  it("fails after the usual retry, if the read-back does not", async () => {
    const { slave, write } = misaddressed(false);
    await assert.rejects(write({ setpoint: 90 }), { code: "BAD_REPLY" });
    assert.deepEqual([slave.holding[SETPOINT], slave.writes.length], [80, 2]);
  });
});
