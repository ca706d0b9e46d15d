/** A bit write sends the register's other bits back, so it must not take them from a reply that is in doubt. */
const assert = require("node:assert/strict");
const { rtuFrame } = require("../support/frames");
const { solo } = require("../support/rig");
const { ModbusSlave } = require("../support/slave");

const [HEAT, FAN] = [1, 2];
const BITS = ["heat", "fan"].map((name, bit) => ({ name, address: 0, bit, write: true }));
const replyWith = (word) => rtuFrame([1, 3, 2, word >> 8, word & 0xff]);

/** A relay board that has answered cleanly for long enough to be trusted. */
async function start(word, config) {
  const board = new ModbusSlave(1, { holding: { 0: word } });
  const rig = solo("thermobus-custom", board, { map: BITS, ...config });
  for (let reads = 0; reads < 20; reads++) await rig.read("heat");
  /** The next replies are replaced by these frames. */
  const replyNext = (frames) => (rig.wire.deliver = (reply) => [[0, frames.shift() ?? reply]]);
  return { ...rig, board, replyNext };
}

describe("a bit write after a damaged reply", () => {
  async function afterDamagedReply() {
    const rig = await start(0);
    const damaged = replyWith(0);
    damaged[damaged.length - 1] ^= 0xff;
    rig.replyNext([damaged]);
    await rig.read("heat");
    return rig;
  }

  it("does not switch on a bit that only one read has shown as on", async () => {
    const { board, replyNext, write } = await afterDamagedReply();
    replyNext([replyWith(HEAT)]);
    await write({ fan: true });
    assert.deepEqual(board.writes, [[0, FAN]]);
  });

  it("writes nothing if no two reads in a row agree", async () => {
    const { board, replyNext, write } = await afterDamagedReply();
    replyNext([HEAT, 0, HEAT, 0].map(replyWith));
    await assert.rejects(write({ fan: true }), { code: "BAD_REPLY" });
    assert.deepEqual(board.writes, []);
  });
});

describe("a bit write after unanswered reads", () => {
  for (const count of [1, 2, 3, 4])
    it(`does not switch a bit on again from ${count} late replies that come in place of its own`, async () => {
      const { board, wire, read, replyNext, write } = await start(HEAT, { retries: count - 1 });
      const late = [];
      wire.deliver = (reply) => {
        late.push(reply);
        return [];
      };
      await assert.rejects(read("heat"), { code: "TIMEOUT" });
      assert.equal(late.length, count);
      board.holding[0] = 0;
      replyNext(late);
      await write({ fan: true });
      assert.deepEqual(board.writes, [[0, FAN]]);
    });
});
