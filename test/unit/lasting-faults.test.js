/** Tests lasting faults in which a valid reply may belong to another request. The timing is the default. */
const assert = require("node:assert/strict");
const { WireState } = require("../../dist/src/bus/bus");
const { rtuFrame } = require("../support/frames");
const { eventsOf, rig, solo } = require("../support/rig");
const { queueingServer } = require("../support/servers");
const { ModbusSlave, tm9x } = require("../support/slave");

const ROWS = [
  { name: "temperature", address: 0 },
  { name: "setpoint", address: 100 },
];

/** Returns an instrument whose temperature changes in the last digit with each request. */
function flickering(holding = { 100: 80 }, base = 250) {
  const slave = new ModbusSlave(1, { holding: { 0: base, ...holding } });
  slave.intercept = () => void (slave.holding[0] = base + (slave.requests.length % 3));
  return slave;
}

function assertOwnValues({ seen }) {
  for (const { values } of seen)
    assert.ok(
      values.temperature >= 250 && values.temperature <= 252 && values.setpoint === 80,
      JSON.stringify(values),
    );
}

async function assertReadsAgain({ clock, device }, within) {
  await clock.run(within);
  const before = device.seen.length;
  await clock.run(3000);
  assert.ok(device.seen.length >= before + 2 && device.health === "online");
}

describe("a serial server that stalls, then answers its queue", () => {
  for (const spacing of [30, 200]) {
    it(`gives no point another's value, whenever it begins and ends, with replies ${spacing} ms apart`, async () => {
      for (const start of [0, 2990, 3020, 3050]) {
        for (let length = 500; length <= 10_000; length += 730) {
          const testRig = solo("custom", flickering(), { map: ROWS, pollInterval: 1000 });
          const server = queueingServer(testRig, spacing);
          await testRig.clock.run(start);
          server.stall(length);
          await assertReadsAgain(testRig, length + 8000);
          assertOwnValues(testRig.device);
        }
      }
    });
  }

  it("does not count the reply during a retry as answering both attempts", async () => {
    const testRig = solo("custom", flickering(), { map: ROWS });
    await testRig.read();
    const first = testRig.wire.sent.length;
    // The first attempt's reply arrives during the retry, and the retry's reply during the next read.
    testRig.wire.deliver = (reply) => [[[2050, 120][testRig.wire.sent.length - first - 1] ?? 150, reply]];
    assert.equal((await testRig.read()).values.setpoint, 80);
  });

  it("says how slow an instrument is, gives no value, and stays offline until it is quick again", async () => {
    const testRig = solo("custom", flickering(), { map: ROWS, pollInterval: 1000 });
    testRig.wire.deliver = (reply) => [[1185, reply]];
    await testRig.clock.run(60_000);
    assert.deepEqual([testRig.device.seen, eventsOf(testRig.device)], [[], ["offline TIMEOUT"]]);
    assert.match(testRig.device.told[0].text, /it answers after 1.2 s: raise the timeout/);
    testRig.wire.deliver = (reply) => [[0, reply]];
    await assertReadsAgain(testRig, 4000);
  });

  it("shows no old value while it is unclear whether an instrument is offline", async () => {
    const testRig = solo("custom", flickering(), { map: ROWS, pollInterval: 1000 });
    await testRig.clock.run(3500);
    testRig.wire.deliver = (reply) => [[2300, reply]];
    await testRig.clock.run(9000);
    assert.ok(testRig.device.isOverdue || testRig.device.health === "offline");
    assert.equal(testRig.device.readForEditor(), undefined);
  });

  it("reads a slow instrument once its timeout allows for that", async () => {
    const testRig = solo("custom", flickering(), { map: ROWS, pollInterval: 1000, timeout: 2000 });
    testRig.wire.deliver = (reply) => [[1185, reply]];
    await testRig.clock.run(60_000);
    assertOwnValues(testRig.device);
    assert.ok(testRig.device.seen.length > 12);
  });

  it("keeps a clean line at full speed, with one pause to listen in each poll", async () => {
    const map = Array.from({ length: 20 }, (_, index) => ({ name: `r${index}`, address: 2 * index }));
    const holding = Object.fromEntries(map.map(({ address }) => [address, address]));
    const { clock, read } = solo("custom", new ModbusSlave(1, { holding }), { map });
    await read();
    const from = clock.now();
    await read();
    assert.ok(clock.now() - from < 21.5 * 35, `${clock.now() - from} ms`);
  });
});

describe("a stall while a bit is written", () => {
  const map = [ROWS[0], { name: "lamp", address: 100, bit: 0, write: true }];

  it("writes that bit or nothing", async () => {
    let written = 0;
    for (let length = 500; length <= 6000; length += 250) {
      for (const delay of [0, 40, 500, 1500, 2500]) {
        const testRig = solo("custom", flickering({ 100: 0 }), { map, pollInterval: 1000 });
        const server = queueingServer(testRig);
        await testRig.clock.run(2990);
        server.stall(length);
        await testRig.clock.run(delay);
        const result = await testRig.write({ lamp: true }).catch((error) => error);
        await testRig.clock.run(15_000);
        for (const write of testRig.slave.writes) assert.deepEqual(write, [100, 1]);
        if (result.outcome?.lamp === "written") written += testRig.slave.holding[100];
        else
          assert.match(
            result.message,
            testRig.slave.writes.length > 0 ? /may have been applied/ : /Nothing was written|dropped/,
          );
      }
    }
    assert.ok(written > 40, `${written}`);
  });

  it("reads the word again before a retry, so that a bit set meanwhile is kept", async () => {
    const { write, slave } = solo("custom", new ModbusSlave(1, { holding: { 0: 0, 100: 0 } }), { map });
    slave.intercept = ({ words }) =>
      words && slave.writes.length === 1 && (slave.holding[100] = 4) && "silent";
    assert.equal((await write({ lamp: true })).outcome.lamp, "written");
    assert.equal(slave.holding[100], 5);
  });
});

describe("two instruments at one address", () => {
  const twoAtOneAddress = (gap, second = tm9x(1, 300)) => {
    const testRig = rig([tm9x(1)]);
    testRig.wire.deliver = (reply, frame) => [
      [0, reply],
      ...(second.silent ? [] : [[gap, second.answer(frame)]]),
    ];
    const device = testRig.device("tm9x", { points: ["temperature", "setpoint"], pollInterval: 1000 });
    return { ...testRig, device, second };
  };
  const withSetpoint = (slave) => Object.assign(slave, { holding: { ...slave.holding, 0x300: 90 } });

  for (const gap of [5, 30, 90]) {
    it(`gives no value from the first poll on, and names the cause, when the second is ${gap} ms behind`, async () => {
      const testRig = twoAtOneAddress(gap, withSetpoint(tm9x(1, 300)));
      await testRig.clock.run(60_000);
      assert.deepEqual([testRig.device.seen, eventsOf(testRig.device)], [[], ["offline BAD_REPLY"]]);
      await assert.rejects(
        testRig.write(testRig.device, { setpoint: 5 }),
        /two instruments answer at address 1.*Nothing was written/,
      );
      assert.deepEqual(testRig.second.writes, []);
      testRig.second.silent = true;
      await assertReadsAgain(testRig, 3000);
    });
  }

  it("gives no point another's value when the second is switched on later, however far behind it is", async () => {
    for (let gap = 5; gap < 480; gap += 13) {
      const testRig = twoAtOneAddress(gap, Object.assign(withSetpoint(tm9x(1, 300)), { silent: true }));
      await testRig.clock.run(9900);
      testRig.second.silent = false;
      await testRig.clock.run(30_000);
      for (const { values } of testRig.device.seen)
        assert.deepEqual(values, { temperature: 250, setpoint: 80 });
      assert.equal(testRig.device.instrument.health.diagnosis?.kind, "duplicateAddress", `${gap} ms`);
    }
  });

  it("does not write a bit, as its first message, into a second one that is slow", async () => {
    const [first, second] = [0x0f00, 0x9000].map((word) => new ModbusSlave(1, { holding: { 30: word } }));
    const { wire, write } = solo("custom", first, {
      map: [{ name: "lamp", address: 30, bit: 0, write: true }],
    });
    wire.deliver = (reply, frame) => [
      [0, reply],
      [300, second.answer(frame)],
    ];
    await assert.rejects(write({ lamp: true }), /two instruments/);
    assert.deepEqual(second.writes, []);
  });

  it("goes on reading while both reply with the same data, and notes the duplicate replies", async () => {
    const { clock, device } = twoAtOneAddress(30, tm9x(1));
    await clock.run(20_000);
    for (const { values } of device.seen) assert.deepEqual(values, { temperature: 250, setpoint: 80 });
    assert.ok(device.seen.length >= 18 && device.client.replies.repliesTwice);
  });

  it("gives the right values if a duplicate reply and then a lost reply are the first errors on a clean line", async () => {
    const { read, wire } = solo("custom", new ModbusSlave(1, { holding: { 0: 250, 100: 80 } }), {
      map: ROWS,
    });
    await read();
    const first = wire.sent.length;
    wire.deliver = (reply) =>
      [
        [
          [0, reply],
          [20, reply],
        ],
        [],
      ][wire.sent.length - first - 1] ?? [[0, reply]];
    assert.deepEqual((await read()).values, { temperature: 250, setpoint: 80 });
  });
});

describe("a converter that keeps the reply of a dropped connection", () => {
  const KEPT_REPLY = rtuFrame([1, 3, 2, 0, 80]);
  const injectAfterConnect = (wire, delay) => {
    const open = wire.open.bind(wire);
    wire.mayDropSilently = true;
    wire.open = (...args) => open(...args).finally(() => wire.inject(KEPT_REPLY, delay));
  };

  for (const delay of [20, 110, 135, 400]) {
    it(`discards it ${delay} ms after the next connect`, async () => {
      const testRig = solo("custom", flickering(), { map: ROWS, pollInterval: 1000 });
      await testRig.clock.run(1500);
      injectAfterConnect(testRig.wire, delay);
      testRig.wire.deliver = (reply) => {
        if (reply.equals(KEPT_REPLY) && testRig.wire.opens === 1)
          return testRig.clock.after(5, () => testRig.wire.listener.lost("reset")) && [];
        return [[0, reply]];
      };
      await assertReadsAgain(testRig, 5000);
      assertOwnValues(testRig.device);
      assert.equal(testRig.wire.opens, 2);
    });
  }

  it("discards it after a restart, when nothing is known of it", async () => {
    const testRig = rig([flickering()]);
    injectAfterConnect(testRig.wire, 20);
    testRig.wire.deliver = (reply) => [[400, reply]];
    const { values } = await testRig.read(testRig.device("custom", { map: ROWS }), "temperature");
    assert.ok(values.temperature >= 250);
  });

  it("discards replies to an earlier process, when a stall outlasts a restart", async () => {
    const testRig = solo("custom", flickering(), { map: ROWS });
    const server = queueingServer(testRig, 300);
    server.stall(2500);
    for (let count = 0; count < 3; count++) testRig.wire.carry(rtuFrame([1, 3, 0, 100, 0, 1]));
    assert.ok((await testRig.read("temperature")).values.temperature >= 250);
  });

  it("still knows the unanswered requests after a redeploy", async () => {
    const wireState = new WireState();
    const first = solo("custom", flickering(), { map: ROWS, retries: 0 }, { wireState });
    first.slave.silent = true;
    await assert.rejects(first.read("setpoint"), { code: "TIMEOUT" });
    await first.clock.settle(first.device.close());
    const second = solo("custom", flickering(), { map: ROWS }, { wireState, clock: first.clock });
    second.wire.deliver = (reply) => [[0, second.wire.sent.length === 1 ? KEPT_REPLY : reply]];
    assert.ok((await second.read("temperature")).values.temperature >= 250);
  });
});
