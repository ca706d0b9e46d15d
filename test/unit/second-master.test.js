const assert = require("node:assert/strict");
const { asciiFrame, rtuFrame } = require("../support/frames");
const { characterTime, eventsOf, LINE, solo, TURNAROUND } = require("../support/rig");
const { hecr, tm9x } = require("../support/slave");

const READ_SETPOINT = [1, 3, 3, 0, 0, 1];

/** Has a second master send `frame` every `interval` ms. Its request is heard in pieces of `chunk` bytes. */
function addMaster({ clock, wire, slave }, frame, interval, chunk = frame.length) {
  const perCharacter = characterTime(LINE);
  const master = { isOn: true };
  const send = () => {
    if (!master.isOn) return;
    const reply = slave.answer(frame);
    for (let at = 0; at < frame.length; at += chunk)
      wire.inject(frame.subarray(at, at + chunk), Math.min(frame.length, at + chunk) * perCharacter);
    if (reply) wire.inject(reply, (frame.length + reply.length) * perCharacter + TURNAROUND);
    clock.after(interval, send);
  };
  clock.after(interval, send);
  return master;
}

function oven(config) {
  const testRig = solo("tm9x", tm9x(1, 25), { pollInterval: undefined, ...config });
  testRig.slave.holding[0x300] = 300;
  const problems = new Set();
  const { health } = testRig.device.instrument;
  health.changed.on(() => health.problem && problems.add(health.problem.message));
  return { ...testRig, problems };
}

const temperatures = ({ seen }) => [...new Set(seen.map(({ values }) => values.temperature))];

describe("a second master that reads the same instrument", () => {
  for (const [name, config] of [
    ["at default settings", {}],
    ["with fast polls", { pollInterval: 100, points: ["temperature"] }],
  ])
    for (const interval of [503, 997, 1013, 1990])
      it(`gives us no value of its own every ${interval} ms, ${name}`, async () => {
        const testRig = oven(config);
        const { clock, device, problems } = testRig;
        addMaster(testRig, rtuFrame(READ_SETPOINT), interval);
        await clock.run(300_000);
        assert.deepEqual(temperatures(device), [25]);
        assert.ok(device.seen.length >= (interval > 900 ? 200 : 0), `${device.seen.length} readings`);
        for (const problem of problems) assert.match(problem, /a second master sends/);
        assert.ok(device.client.replies.hasSecondMaster);
      });

  it("is heard in Modbus ASCII too", async () => {
    const testRig = solo("hecr", hecr(1), { points: ["temperature"], pollInterval: 1000 });
    addMaster(testRig, asciiFrame([1, 3, 0, 0x51, 0, 1]), 1013);
    await testRig.clock.run(300_000);
    assert.deepEqual(temperatures(testRig.device), [25.29]);
    assert.ok(testRig.device.client.replies.hasSecondMaster);
  });

  it("is heard if its request begins like a reply, and arrives byte by byte", async () => {
    const testRig = oven({ points: ["temperature"] });
    testRig.slave.holding[0x200] = 77;
    addMaster(testRig, rtuFrame([1, 3, 2, 0, 0, 1]), 1007, 1);
    await testRig.clock.run(300_000);
    assert.deepEqual(temperatures(testRig.device), [25]);
    assert.ok(testRig.device.client.replies.hasSecondMaster);
  });

  it("is named if it leaves no gap for a read, and the readings return when it has gone", async () => {
    const testRig = oven();
    const { clock, device, problems } = testRig;
    await clock.run(2500);
    const master = addMaster(testRig, rtuFrame(READ_SETPOINT), 80);
    await clock.run(10_000);
    assert.equal(device.health, "offline");
    assert.match([...problems].join(), /^a second master sends requests to address 1/);
    master.isOn = false;
    await clock.run(40_000);
    assert.deepEqual([device.health, temperatures(device)], ["online", [25]]);
    assert.equal(device.client.replies.hasSecondMaster, false);
  });

  it("does not hide that the instrument is dead", async () => {
    const testRig = oven();
    addMaster(testRig, rtuFrame(READ_SETPOINT), 300);
    await testRig.clock.run(2500);
    testRig.slave.silent = true;
    await testRig.clock.run(5000);
    assert.equal(testRig.device.health, "offline");
  });

  it("does not get in the way of writes", async () => {
    const testRig = oven();
    addMaster(testRig, rtuFrame(READ_SETPOINT), 1013);
    for (let setpoint = 100; setpoint < 200; setpoint++) {
      assert.equal((await testRig.write({ setpoint })).outcome.setpoint, "written");
      assert.deepEqual(testRig.slave.writes.slice(setpoint - 100), [[0x300, setpoint]]);
      await testRig.clock.run(777);
    }
  });

  it("is not seen in an adapter's echo, or in a reply with a zero after it", async () => {
    const { clock, wire, device } = oven();
    wire.echoes = true;
    wire.deliver = (reply) => [
      [wire.sent.length % 9 === 0 ? 700 : 0, Buffer.concat([reply, Buffer.alloc(1)])],
    ];
    device.readings.on(() => assert.equal(device.client.replies.hasSecondMaster, false));
    await clock.run(60_000);
    assert.equal(eventsOf(device)[0], "online");
  });
});
