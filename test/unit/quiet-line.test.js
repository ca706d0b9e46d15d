const assert = require("node:assert/strict");
const { characterTime, eventsOf, LINE, rig, TURNAROUND } = require("../support/rig");
const { multichannel, tm9x } = require("../support/slave");

const PAUSE_MS = 200;

/** A multichannel controller that ignores a request less than 200 ms after any frame, beside two TM9x. */
function line(neighbourConfig, config) {
  const slaves = [multichannel(1, 2), tm9x(2), tm9x(3)];
  const testRig = rig(slaves);
  const { clock, wire, device } = testRig;
  const far = { lastFrameAt: -Infinity, ignored: 0 };
  const carry = wire.carry.bind(wire);
  wire.carry = (frame) => {
    slaves[0].silent = clock.now() - far.lastFrameAt < PAUSE_MS;
    if (slaves[0].silent && frame[0] === 1) far.ignored++;
    far.lastFrameAt = clock.now() + frame.length * characterTime(LINE);
    carry(frame);
  };
  wire.deliver = (reply) => {
    far.lastFrameAt += TURNAROUND + reply.length * characterTime(LINE);
    return [[0, reply]];
  };
  const controller = device("multichannel", {
    channels: 2,
    blockRead: "off",
    points: ["temperature1", "temperature2"],
    guardScope: "bus",
    pollInterval: 1000,
    ...config,
  });
  const ovens = [2, 3].map((address) => device("tm9x", { address, pollInterval: 1000, ...neighbourConfig }));
  return { ...testRig, slaves, far, controller, ovens };
}

describe('guardScope "bus"', () => {
  const busy = { pollInterval: 10 };
  const watched = { ...busy, watch: [{ point: "temperature", above: 300 }] };

  for (const [name, config, readings] of [
    ["at default settings", {}, 40],
    ["that fill the wire", busy, 40],
    ["that fill the wire with watches", watched, 15],
  ])
    it(`keeps the pause before the instrument's requests, beside neighbours ${name}`, async () => {
      const { clock, far, controller, ovens } = line(config);
      await clock.run(60_000);
      const counts = [controller, ...ovens].map(({ seen }) => seen.length);
      assert.equal(far.ignored, 0);
      assert.ok(Math.min(...counts) >= readings, String(counts));
      assert.doesNotMatch([controller, ...ovens].flatMap(eventsOf).join(), /offline/);
    });

  it("makes a safe write wait for one pause at most, as it does without the pause before", async () => {
    for (let offsetMs = 0; offsetMs < 600; offsetMs += 23) {
      const { clock, slaves, far, ovens } = line(busy);
      await clock.run(5000 + offsetMs);
      const point = ovens[0].config.map.points.get("setpoint");
      const write = ovens[0].writer.writeSafe({ point, value: 20, persist: false }, true);
      await clock.run(PAUSE_MS + 50);
      assert.equal(slaves[1].holding[0x300], 20, `after ${offsetMs} ms`);
      await clock.settle(write);
      await clock.run(1000);
      assert.equal(far.ignored, 0);
    }
  });

  it("does not stop the bus if stray bytes never leave the pause", async () => {
    const { clock, wire, ovens } = line();
    for (let at = 0; at < 30_000; at += 150) wire.inject(Buffer.from([0]), at);
    await clock.run(30_000);
    assert.ok(ovens[0].seen.length >= 5, `${ovens[0].seen.length} readings`);
  });

  it("frees the bus when the node closes during its pause", async () => {
    const { clock, controller, ovens } = line(busy, { guard: 20_000, pollInterval: 0 });
    await clock.run(1000);
    const read = assert.rejects(controller.read(), { code: "BUS_UNAVAILABLE" });
    await clock.run(1000);
    await clock.settle(Promise.all([controller.close(), read]));
    ovens[0].seen.length = 0;
    await clock.run(1000);
    assert.ok(ovens[0].seen.length > 3);
  });
});
