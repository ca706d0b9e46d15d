const assert = require("node:assert/strict");
const { rtuFrame } = require("../../support/frames");
const { eventsOf, solo } = require("../../support/rig");
const { multichannel } = require("../../support/slave");

const start = (config) => solo("multichannel", multichannel(1), { channels: 16, ...config });

describe("multichannel controller", () => {
  it("reads temperatures, outputs and alarms, with decimals by channel and its two fault codes", async () => {
    const { read, slave, device } = start({ channelDecimals: { 2: 0 } });
    Object.assign(slave.holding, { 0x1003: 0x7fff, 0x1004: 0x7f00, 0x1005: 0xff9c, 0x1110: 0xffff });
    const { values, faults } = await read();
    assert.deepEqual(
      [values.temperature1, values.temperature2, values.temperature5, values.temperature16],
      [20.1, 202, -10, 21.6],
    );
    assert.deepEqual(
      [values.output1, values.output16, values.alarm1, values.alarm2, values.alarm16],
      [1, 65535, true, false, true],
    );
    assert.deepEqual(faults, { temperature3: "overRange", temperature4: "underRange" });
    assert.equal(Object.keys(values).length, 46);
    assert.ok(eventsOf(device).includes("alarm alarm16 alarm16"));
  });

  it("tries a block read only after the first reply, and keeps using block reads that single reads agree with", async () => {
    const { read, slave } = start();
    await read();
    await read();
    const poll = [
      [0x1001, 16],
      [0x1101, 16],
      [0x1200, 1],
    ];
    const singles = Array.from({ length: 16 }, (_, index) => [0x1001 + index, 1]);
    assert.deepEqual(slave.reads, [[0x1001, 1], poll[0], ...singles, ...poll.slice(1), ...poll]);
  });

  const failures = {
    "a refusal": ({ slave }) => (slave.intercept = ({ count }) => (count > 1 ? 3 : undefined)),
    "no reply": ({ slave }) => (slave.intercept = ({ count }) => count > 1 && "silent"),
    "a short reply": ({ wire }) => (wire.deliver = (reply) => [[0, rtuFrame([1, 3, 2, reply[3], reply[4]])]]),
  };
  for (const [name, arrange] of Object.entries(failures)) {
    it(`goes back to single reads on ${name}, without going offline`, async () => {
      const setup = start({ pollInterval: 1000 });
      arrange(setup);
      await setup.clock.run(30_000);
      assert.equal(setup.slave.reads.filter(([, count]) => count > 1).length, 1);
      assert.equal(setup.device.seen.at(-1).values.temperature16, 21.6);
      assert.ok(!eventsOf(setup.device).some((event) => event.startsWith("offline")));
    });
  }

  it("obeys blockRead on and off, 200 ms apart", async () => {
    const on = start({ blockRead: "on" });
    await on.read();
    assert.deepEqual(on.slave.reads[0], [0x1001, 16]);
    const off = start({ blockRead: "off" });
    await off.read();
    assert.deepEqual(
      off.slave.reads.map(([, count]) => count),
      Array(33).fill(1),
    );
    assert.ok(off.clock.now() > 32 * (200 + 30));
  });

  it("accepts any third byte in a one-register reply", async () => {
    const { read, wire } = start();
    wire.deliver = () => [[0, rtuFrame([1, 3, 0x10, 0x00, 0xfa])]];
    assert.deepEqual((await read("temperature1")).values, { temperature1: 25 });
  });

  it("writes a user's parameter with function 6, within its range only", async () => {
    const { write, slave } = start({
      parameters: [{ name: "setpoint1", address: "000AH", decimals: 1, min: 0, max: 300, write: true }],
    });
    slave.holding[10] = 0;
    await assert.rejects(write({ setpoint1: 300.1 }), { code: "OUT_OF_RANGE" });
    await write({ setpoint1: 120.5 });
    assert.deepEqual(
      slave.requests.filter(({ words }) => words),
      [{ fn: 6, address: 10, words: [1205] }],
    );
  });

  it("refuses a writable parameter without a range, and one with a channel's name", () => {
    assert.throws(
      () => start({ parameters: [{ name: "sp", address: 1, write: true, min: 0 }] }),
      /row 1: a writable row needs min and max/,
    );
    assert.throws(() => start({ parameters: [{ name: "alarm3", address: 1 }] }), /alarm3/);
  });
});
