const assert = require("node:assert/strict");
const { eventsOf, rig, solo } = require("../support/rig");
const { tm9x } = require("../support/slave");

const oven = (config) => solo("tm9x", tm9x(1), { points: ["temperature"], pollInterval: 100, ...config });

describe("the port", () => {
  it("is open only while a device uses it, and leaves no timer behind", async () => {
    const { clock, wire, device } = rig([tm9x(1)]);
    await clock.run(5000);
    assert.equal(wire.opens, 0);
    const devices = [device("tm9x", { pollInterval: 10 }), device("tm9x", { pollInterval: 10 })];
    await clock.run(100);
    await clock.settle(devices[0].close());
    assert.ok(wire.listener);
    await clock.settle(devices[1].close());
    assert.deepEqual([wire.listener, clock.timers()], [undefined, 0]);
  });

  it("ends a close that the driver never ends", async () => {
    const { clock, wire, device } = oven();
    await clock.run(500);
    wire.closeHangs = true;
    await clock.settle(device.close(), 3000);
    assert.equal(clock.timers(), 0);
  });

  it("gives up on an open that never ends", async () => {
    const { wire, device, read } = rig();
    wire.open = () => new Promise(() => {});
    await assert.rejects(read(device("tm9x")), { code: "BUS_UNAVAILABLE", message: /does not open/ });
  });

  it("handles input at start-up, fails it while disconnected, and reconnects", async () => {
    const { clock, wire, device, read, write, slave } = oven();
    assert.equal((await read()).values.temperature, 250);
    const underWay = assert.rejects(device.read(), { code: "BUS_UNAVAILABLE" });
    await clock.run(10);
    wire.openProblem = "no such port";
    wire.listener.lost("pulled");
    await clock.run(5000);
    await underWay;
    await assert.rejects(write({ setpoint: 1 }), { code: "BUS_UNAVAILABLE", message: /no such port/ });
    wire.openProblem = undefined;
    await clock.run(2500);
    assert.deepEqual([eventsOf(device), slave.writes], [["online", "offline BUS_UNAVAILABLE", "online"], []]);
  });

  it("is released after the running transaction, and reopened only on request", async () => {
    const { clock, wire, bus, device, read } = oven();
    await clock.run(1000);
    for (const sent = wire.sent.length; wire.sent.length === sent;) await clock.run(1);
    await clock.settle(bus.release());
    assert.deepEqual(
      [clock.now() - wire.sent.at(-1).at, wire.listener, bus.state],
      [31, undefined, "released"],
    );
    await assert.rejects(read(), { code: "BUS_UNAVAILABLE", message: /released/ });
    await clock.run(60_000);
    assert.equal(wire.opens, 1);
    await clock.settle(bus.resume());
    await clock.run(200);
    assert.deepEqual(eventsOf(device), ["online", "offline BUS_UNAVAILABLE", "online"]);
  });

  it("reconnects when a TCP link stays silent, without a change of state", async () => {
    const { clock, wire, slave, bus } = oven();
    wire.mayDropSilently = true;
    await clock.run(20_000);
    assert.equal(wire.opens, 1);
    bus.changed.on(() => assert.fail(`the bus became ${bus.state}`));
    slave.silent = true;
    await clock.run(5000);
    assert.equal(wire.opens, 2);
  });

  it("gives a new device no reply that was meant for the device that it replaces", async () => {
    const { clock, wire, device, add } = oven({ timeout: 2000 });
    wire.deliver = (reply) => [[1500, reply]];
    await clock.run(20);
    await clock.settle(device.close());
    const successor = add("tm9x", { points: ["setpoint"], timeout: 2000 });
    assert.deepEqual((await clock.settle(successor.read())).values, { setpoint: 80 });
  });
});
