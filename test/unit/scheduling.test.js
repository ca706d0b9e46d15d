const assert = require("node:assert/strict");
const { WireState } = require("../../dist/src/bus/bus");
const { busFigures } = require("../../dist/src/device/figures");
const { characterTime, eventsOf, LINE, rig, solo, TURNAROUND } = require("../support/rig");
const { ecm, hecr, multichannel, tm9x, tmu104v } = require("../support/slave");

const SILENCE_MS = 3.5 * characterTime(LINE);
const wireTime = (characters) => characters * characterTime(LINE) + TURNAROUND;
const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);
const timesOf = (wire, unit) => wire.sent.filter(({ frame }) => frame[0] === unit).map(({ at }) => at);

function ovens(count, config) {
  const slaves = Array.from({ length: count }, (_, index) => tm9x(index + 1, 100 + index));
  const testRig = rig(slaves);
  const settings = { points: ["temperature"], pollInterval: 100, timeout: 250, ...config };
  return {
    ...testRig,
    slaves,
    devices: slaves.map(({ unit }) => testRig.device("tm9x", { address: unit, ...settings })),
  };
}

describe("silences and guard times", () => {
  it("keeps the silence between frames, and wastes under a millisecond beyond it", async () => {
    const { clock, wire } = ovens(8);
    await clock.run(5000);
    for (const gap of gaps(wire.sent.map(({ at }) => at))) {
      const silence = gap - Math.ceil(wireTime(15));
      assert.ok(silence >= SILENCE_MS && silence < SILENCE_MS + 1, `${silence}`);
    }
  });

  it("polls other instruments during one instrument's guard time, which all its devices share", async () => {
    const { clock, wire, device } = rig([ecm(1), tm9x(2)]);
    device("ecm", { pollInterval: 100 });
    device("ecm", { pollInterval: 100, guard: 0 });
    const oven = device("tm9x", { address: 2, pollInterval: 100, points: ["temperature"] });
    await clock.run(10_000);
    assert.ok(Math.min(...gaps(timesOf(wire, 1))) >= 500 + wireTime(95));
    assert.ok(timesOf(wire, 1).length >= 15 && oven.seen.length >= 90);
  });

  it("applies the guard time to the whole bus if guardScope is bus", async () => {
    const { clock, wire, device } = rig([tm9x(1), tm9x(2)]);
    device("tm9x", { pollInterval: 500, guard: 100, guardScope: "bus" });
    device("tm9x", { address: 2, pollInterval: 10 });
    await clock.run(5000);
    const after = gaps(wire.sent.map(({ at }) => at)).filter((_, index) => wire.sent[index].frame[0] === 1);
    assert.ok(after.length > 5 && Math.min(...after) >= 100 + wireTime(15));
  });

  it("starts the timeout when the request has left the wire, and adds the reply's wire time", async () => {
    const { read, wire } = solo(
      "tmu104v",
      tmu104v(1),
      { timeout: 50, retries: 0 },
      { line: { ...LINE, baudRate: 300 } },
    );
    wire.deliver = (reply) => [[33, reply]];
    assert.equal((await read()).values.temperature, 60.2);
    wire.deliver = (reply) => [[38, reply]];
    await assert.rejects(read(), { code: "TIMEOUT" });
  });

  it("keeps a guard time across a redeploy", async () => {
    const wireState = new WireState();
    const first = solo("ecm", ecm(1), {}, { wireState });
    await first.read();
    const repliedAt = first.wire.sent[0].at + wireTime(95);
    await first.clock.settle(first.device.close());
    const second = solo("ecm", ecm(1), {}, { wireState, clock: first.clock });
    await second.read();
    assert.ok(second.wire.sent[0].at >= repliedAt + 500);
  });
});

describe("polling", () => {
  it("reads settings at the start, at their interval, after a write and on return, and live points between", async () => {
    const { clock, slave, write, device } = solo("tm9x", tm9x(1), { pollInterval: 1000, timeout: 100 });
    const tuningReads = () => slave.reads.filter(([address]) => address === 0x100).length;
    await clock.run(9500);
    assert.deepEqual([device.seen.length, tuningReads(), device.seen.at(-1).values.setpoint], [10, 1, 80]);
    await clock.run(1000);
    assert.equal(tuningReads(), 2);
    await write({ setpoint: 1 });
    await clock.run(1000);
    assert.equal(tuningReads(), 3);
    slave.silent = true;
    await clock.run(2000);
    Object.assign(slave, { silent: false }).holding[0x300] = 7;
    device.seen.length = 0;
    await clock.run(3000);
    assert.deepEqual([tuningReads(), device.seen[0].values.setpoint], [4, 7]);
  });

  it("sends nothing and keeps no timer with a poll interval of 0", async () => {
    const { clock, wire } = solo("tm9x", tm9x(1));
    await clock.run(60_000);
    assert.deepEqual([wire.sent.length, clock.timers()], [0, 0]);
  });

  it("stays offline, without flapping, while one of its reads is never answered", async () => {
    const { clock, slave, device } = solo("tm9x", tm9x(1), { pollInterval: 100 });
    slave.intercept = ({ address }) => address === 0x300 && "silent";
    await clock.run(60_000);
    assert.deepEqual(eventsOf(device), ["online", "offline TIMEOUT"]);
  });
});

describe("one of several devices goes silent", () => {
  it("keeps the others' poll rate, sends one offline and one online event, and finds it again within 10 s", async () => {
    for (const silentFor of [30_000, 32_500, 35_000, 37_400]) {
      const { clock, slaves, devices } = ovens(8);
      const others = () => devices.slice(1).reduce((sum, { seen }) => sum + seen.length, 0);
      await clock.run(2000);
      slaves[0].silent = true;
      const [before, own] = [others(), devices[0].seen.length];
      await clock.run(silentFor);
      assert.ok((others() - before) / (silentFor / 35) > 0.92);
      assert.ok(devices[0].seen.length <= own + 1);
      slaves[0].silent = false;
      await clock.run(10_000);
      assert.deepEqual(eventsOf(devices[0]), ["online", "offline TIMEOUT", "online"]);
      assert.deepEqual(eventsOf(devices[1]), ["online"]);
    }
  });

  it("does not let an offline HECR's 3 s timeout slow the bus", async () => {
    const { clock, device, devices, wire } = ovens(1);
    const chiller = device("hecr", { address: 9, pollInterval: 1000 });
    await clock.run(15_000);
    const before = devices[0].seen.length;
    await clock.run(60_000);
    assert.ok(devices[0].seen.length - before > 570);
    wire.slaves.push(hecr(9));
    await clock.run(10_000);
    assert.equal(chiller.health, "online");
  });

  it("shares health among the devices of one instrument", async () => {
    const { clock, slave, add } = solo("tm9x", tm9x(1), { pollInterval: 100 });
    const writer = add("tm9x");
    await clock.run(1000);
    slave.silent = true;
    await clock.run(5000);
    assert.deepEqual(eventsOf(writer), ["online", "offline TIMEOUT"]);
  });
});

describe("polls ask for more than the wire carries", () => {
  it("queues at most one poll for each device, shares fairly, and knows the real interval", async () => {
    const { clock, bus, devices } = ovens(20, { pollInterval: 10 });
    for (let round = 0; round < 200; round++) {
      await clock.run(101);
      assert.ok(bus.queueLength <= 20);
    }
    const counts = devices.map(({ seen }) => seen.length);
    assert.ok(Math.max(...counts) - Math.min(...counts) <= 1);
    const figures = busFigures(bus);
    assert.deepEqual([figures.devices[0].interval, Math.round(figures.devices[0].replyTime)], [700, 15]);
    assert.ok(figures.load > 0.97);
  });

  it("puts a write on the wire after one transaction", async () => {
    const { clock, wire, devices, write } = ovens(20, { pollInterval: 10 });
    await clock.run(3000);
    const askedAt = clock.now();
    await write(devices[7], { setpoint: 5 });
    assert.ok(wire.sent.find(({ frame }) => frame[1] === 6).at - askedAt <= 35);
  });

  it("starves no device on a mixed bus", async () => {
    const { clock, wire, device } = ovens(8);
    wire.slaves.push(multichannel(20), ecm(21), hecr(9));
    const mixed = [
      ["multichannel", 20],
      ["ecm", 21],
      ["hecr", 9],
    ].map(([type, address]) => device(type, { address, pollInterval: 100, channels: 16, blockRead: "off" }));
    await clock.run(60_000);
    assert.deepEqual(
      mixed.map(({ seen }) => seen.length >= 3),
      [true, true, true],
    );
  });
});

describe("an instrument with its own line settings", () => {
  const mixedLines = (pollInterval) => {
    const lines = [{}, { parity: "even" }, {}, { parity: "even" }, { baudRate: 1200 }, {}];
    const testRig = rig(
      lines.map((line, index) => Object.assign(tm9x(index + 1), { line: { ...LINE, ...line } })),
    );
    const devices = lines.map((line, index) =>
      testRig.device("tm9x", { address: index + 1, line, pollInterval, points: ["temperature"] }),
    );
    return { ...testRig, devices };
  };

  it("is polled with those settings, together with the others that share them", async () => {
    const { clock, wire, devices } = mixedLines(1000);
    await clock.run(9900);
    assert.deepEqual(
      devices.map(({ seen }) => seen.length),
      Array(6).fill(10),
    );
    assert.ok(
      wire.opens + wire.lineChanges <= 31,
      `${wire.opens} opens, ${wire.lineChanges} changes of line`,
    );
    assert.deepEqual(devices.flatMap(eventsOf), Array(6).fill("online"));
  });

  it("is not starved on a busy bus", async () => {
    const { clock, devices } = mixedLines(10);
    await clock.run(20_000);
    assert.ok(devices.every(({ seen }) => seen.length >= 10));
  });

  it("changes the line settings without reopening the port", async () => {
    const { read, wire } = solo("tm9x", tm9x(1), { line: { baudRate: "1200", parity: "" } });
    await read();
    assert.deepEqual([wire.opens, wire.lineChanges, wire.line.baudRate], [1, 1, 1200]);
  });
});
