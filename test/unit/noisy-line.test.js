const assert = require("node:assert/strict");
const { rtuFrame } = require("../support/frames");
const { quickClock } = require("../support/quick-clock");
const { seeded } = require("../support/random");
const { rig, solo } = require("../support/rig");
const { tm9x } = require("../support/slave");

const flipped = (frame, bit) => frame.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));

/** Counts the readings of eight ovens that fill the wire, while a share of the replies has one flipped bit. */
async function readingsAt(share) {
  const addresses = [1, 2, 3, 4, 5, 6, 7, 8];
  const { clock, wire, device } = rig(
    addresses.map((address) => tm9x(address, 100 + address)),
    { clock: quickClock() },
  );
  const random = seeded(1);
  wire.deliver = (reply) => [
    [0, random.chance(share) ? flipped(reply, random.below(8 * reply.length)) : reply],
  ];
  const ovens = addresses.map((address) =>
    device("tm9x", { address, pollInterval: 100, points: ["temperature"], timeout: 250 }),
  );
  await clock.run(300_000);
  for (const { seen, address } of ovens)
    assert.ok(seen.every(({ values }) => values.temperature === 100 + address));
  return ovens.reduce((sum, { seen }) => sum + seen.length, 0);
}

describe("a line that damages replies", () => {
  for (const share of [0.01, 0.05, 0.15])
    it(`loses little more than the damaged replies, if they are ${100 * share}%`, async () => {
      const kept = (await readingsAt(share)) / (await readingsAt(0));
      assert.ok(kept >= 1 - 1.3 * share, `${kept} of the readings`);
    });

  it("gives no value from a reply with any one bit flipped, and does not wait out the timeout", async () => {
    for (let bit = 0; bit < 56; bit++) {
      const { read, wire, clock } = solo("tm9x", tm9x(1), { points: ["temperature"], retries: 0 });
      await read();
      const from = clock.now();
      wire.deliver = (reply) => [[0, flipped(reply, bit)]];
      await assert.rejects(read(), { code: "BAD_REPLY" });
      assert.ok(clock.now() - from < 50, `bit ${bit}`);
    }
  });

  it("does not take a true reply that follows a damaged frame for the reply to the next read", async () => {
    for (let delay = 2; delay < 100; delay += 6) {
      const { read, wire } = solo("tm9x", tm9x(1, 111), { retries: 0 });
      await read("temperature");
      const damaged = wire.sent.length + 1;
      wire.deliver = (reply) =>
        wire.sent.length === damaged
          ? [
              [0, flipped(rtuFrame([1, 3, 2, 0, 5]), 30)],
              [delay, reply],
            ]
          : [[0, reply]];
      await read("setpoint").catch(() => undefined);
      assert.deepEqual((await read("temperature")).values, { temperature: 111 }, `${delay} ms`);
    }
  });
});
