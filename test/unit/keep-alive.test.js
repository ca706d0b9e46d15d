/** Eurotherms drop a remote set point that is not repeated. The tests judge by what the fakes heat to. */
const assert = require("node:assert/strict");
const { node, rows } = require("../../maps/eurotherm-3200.json");
const { CELL, SUPERVISOR } = require("../support/cell-flow");
const { eurotherm3200 } = require("../support/controllers");
const { TURNAROUND } = require("../support/rig");
const { VirtualRed } = require("../support/virtual-red");

const REPLY_AFTER_MS = 50;
const PROTECTION = {
  cell: "cell",
  safe: { setpoint: 15 },
  watch: [{ point: "temperature", above: 150, trip: true }],
};

/** Starts Eurotherms that hold 60 °C. Each fake lists the times of its repeats in `repeatedAt`. */
async function holding(count, config) {
  const fakes = Array.from({ length: count }, (_, index) => eurotherm3200(index + 1, () => red.clock.now()));
  const red = new VirtualRed(fakes);
  red.wire.deliver = (reply) => [[REPLY_AFTER_MS - TURNAROUND, reply]];
  const heaters = fakes.map(({ unit }) => ({
    id: `heater${unit}`,
    type: "thermobus-custom",
    bus: "bus",
    address: unit,
    ...node,
    map: rows,
    wires: [["readings"]],
    ...config,
  }));
  await red.boot([CELL, SUPERVISOR, ...heaters]);
  await red.run(3000);
  for (const { id } of heaters) await red.tell(id, { payload: { setpoint: 60 } }, 3000);
  await red.run(5000);
  for (const fake of fakes) {
    Object.assign(fake, { requests: [], repeatedAt: [] });
    fake.disturb = ({ address, words }) =>
      void (words && address === 26 && fake.repeatedAt.push(red.clock.now()));
  }
  return { red, fakes, fake: fakes[0], heaters };
}

const withoutKeepAlive = { map: rows.map((row) => ({ ...row, keepAlive: undefined })) };
const longestGap = ({ repeatedAt }) =>
  Math.max(...repeatedAt.slice(1).map((at, index) => at - repeatedAt[index]));

async function justAfterRepeat(red, { repeatedAt }) {
  const count = repeatedAt.length;
  for (let step = 0; step < 300 && repeatedAt.length === count; step++) await red.run(10);
  await red.run(200);
}

describe("a value that is kept alive", () => {
  for (const [name, config] of [
    ["at default settings", {}],
    ["with watches", PROTECTION],
  ])
    it(`leaves three slow controllers 0.7 of their readings, ${name}`, async () => {
      const readingsWith = async (more) => {
        const { red, fakes } = await holding(3, { ...config, ...more });
        const before = red.payloads("readings").length;
        await red.run(60_000);
        return { fakes, count: red.payloads("readings").length - before };
      };
      const [kept, plain] = [await readingsWith(), await readingsWith(withoutKeepAlive)];
      assert.ok(kept.count >= 0.7 * plain.count, `${kept.count} readings, against ${plain.count}`);
      for (const fake of kept.fakes) assert.ok(fake.heatsTo === 60 && longestGap(fake) < 2000);
    });

  it("lets three slow controllers trip within 3 s", async () => {
    for (let offsetMs = 0; offsetMs < 1800; offsetMs += 130) {
      const { red, fakes } = await holding(3, PROTECTION);
      await red.run(offsetMs);
      fakes[1].process.temperature = 200;
      await red.run(3000);
      assert.deepEqual(
        fakes.map(({ heatsTo }) => heatsTo),
        [15, 15, 15],
        `after ${offsetMs} ms`,
      );
    }
  });

  it("costs no read beside a steady poll", async () => {
    const readsWith = async (config) => {
      const { red, fake } = await holding(1, { settingsInterval: 0, ...config });
      await red.run(30_000);
      return fake.reads.length;
    };
    assert.ok(Math.abs((await readsWith()) - (await readsWith(withoutKeepAlive))) <= 1);
  });

  for (const pollInterval of [0, 10_000])
    it(`is repeated on time, and ends with a power cut, if pollInterval is ${pollInterval}`, async () => {
      const { red, fake } = await holding(1, { pollInterval });
      await red.run(20_000);
      await justAfterRepeat(red, fake);
      assert.ok(fake.heatsTo === 60 && longestGap(fake) < 1400);
      fake.cyclePower();
      await red.run(10_000);
      assert.equal(fake.heatsTo, 25);
    });

  it("follows a change of the decimals between two polls", async () => {
    const { red, fake } = await holding(1);
    for (const decimals of [0, 1, 2, 0]) {
      await justAfterRepeat(red, fake);
      fake.process.decimals = decimals;
      for (let step = 0; step < 30; step++) {
        await red.run(100);
        assert.equal(fake.heatsTo, 60);
      }
    }
  });

  it("is still repeated during a stream of writes to another point", async () => {
    const { red, fake } = await holding(1);
    for (let step = 0; step < 100; step++) {
      red.send("heater1", { payload: { mode: "run" }, force: true });
      await red.run(370);
      assert.equal(fake.heatsTo, 60);
    }
    assert.ok(longestGap(fake) < 3000, `${longestGap(fake)} ms`);
  });

  it("never replaces what another node has written, on a busy bus", async () => {
    for (let offsetMs = 0; offsetMs < 1300; offsetMs += 190) {
      const { red, fake, heaters } = await holding(3);
      await red.deploy([...red.flows, { ...heaters[0], id: "other", pollInterval: 0 }], "nodes");
      await red.run(offsetMs);
      await red.tell("other", { payload: { setpoint: 30 } }, 8000);
      const sent = fake.writes.filter(([address]) => address === 26).map(([, word]) => word);
      assert.deepEqual([...new Set(sent.slice(sent.indexOf(300)))], [300]);
    }
  });
});
