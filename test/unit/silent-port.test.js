const assert = require("node:assert/strict");
const { eventsOf, solo } = require("../support/rig");
const { tm9x } = require("../support/slave");

/** One oven at default settings. `opens` lists when the port was opened, and each open ends `wire.fault`. */
async function oven() {
  const testRig = solo("tm9x", tm9x(1), { pollInterval: undefined });
  const { wire, clock } = testRig;
  await clock.run(5000);
  const [opens, open] = [[], wire.open.bind(wire)];
  wire.deliver = (reply) => wire.fault?.(reply) ?? [[0, reply]];
  wire.open = (...args) => {
    assert.equal(wire.listener, undefined, "the port is still open");
    opens.push(clock.now());
    wire.fault = undefined;
    return open(...args);
  };
  return { ...testRig, opens };
}

describe("a port on which nothing answers", () => {
  for (const [name, fault, echoes] of [
    ["the adapter stops receiving", () => [], false],
    ["only the adapter's echo comes", () => [], true],
    ["a wrong baud rate garbles the replies", () => [[0, Buffer.from([0xe0, 0x1c, 0x78])]], false],
  ])
    it(`is opened again within 5 s if ${name}`, async () => {
      const { clock, wire, device, opens, write, slave } = await oven();
      Object.assign(wire, { fault, echoes });
      await clock.run(5500);
      assert.deepEqual([opens.length, device.health], [1, "online"]);
      await write({ setpoint: 20 });
      assert.deepEqual(slave.writes, [[0x300, 20]]);
    });

  it("is opened with growing pauses, of which the flows see nothing", async () => {
    const { clock, bus, device, slave, opens } = await oven();
    bus.changed.on(() => assert.equal(bus.state, "idle"));
    slave.silent = true;
    await clock.run(8000);
    device.changed.on(() => assert.ok(!slave.silent, "the status has changed"));
    await clock.run(600_000);
    const pauses = opens.slice(1).map((at, index) => Math.round((at - opens[index]) / 3000));
    assert.deepEqual(pauses.slice(0, 5), [2, 4, 8, 10, 10]);
    slave.silent = false;
    await clock.run(2000);
    assert.deepEqual(eventsOf(device), ["online", "offline TIMEOUT", "online"]);
    await clock.settle(device.close());
    assert.equal(clock.timers(), 0);
  });

  it("stays open while another instrument answers", async () => {
    const { clock, add, opens } = await oven();
    add("tm9x", { address: 2, pollInterval: undefined });
    await clock.run(120_000);
    assert.deepEqual(opens, []);
  });
});
