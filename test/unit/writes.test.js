const assert = require("node:assert/strict");
const { solo } = require("../support/rig");
const { ecm, HecSlave, hecr, tm9x, tmu104v } = require("../support/slave");

const oven = (config) => solo("tm9x", tm9x(1), { decimals: 1, timeout: 200, ...config });
const outcomeOf = (promise) =>
  promise.then(
    ({ outcome }) => Object.values(outcome).join(),
    ({ code }) => code,
  );
const tally = (items) => items.reduce((counts, item) => ({ ...counts, [item]: (counts[item] ?? 0) + 1 }), {});
const burst = ({ device, clock }, payloads) =>
  clock.settle(Promise.all(payloads.map((each) => outcomeOf(device.write(Object.entries(each))))));

describe("values as people send them", () => {
  const taken = [
    [20.2, 202],
    [-10.0, 0xff9c],
    ["25,5", 255],
    [" 25.5 ", 255],
    ["+3", 30],
    [0.15, 2],
    [-0.15, 0xfffe],
    [1.005 * 100, 1005],
    ["0,250", 3],
    [-0.01, 0],
  ];
  for (const [value, word] of taken) {
    it(`sends ${JSON.stringify(value)} as ${word}`, async () => {
      const { write, slave } = oven();
      await write({ setpoint: value });
      assert.deepEqual(slave.writes, [[0x300, word]]);
    });
  }

  it("sends nothing at all for bad input, even when the points before it are good", async () => {
    const { write, wire } = oven({ limits: { setpoint: { min: "0", max: 200 } } });
    const unclear = [
      "1,250",
      "",
      " ",
      null,
      undefined,
      NaN,
      Infinity,
      true,
      [25],
      {},
      "25 °C",
      "0x19",
      "1e2",
      "1.2.3",
      "9".repeat(1e6),
    ];
    const cases = [
      ...unclear.map((setpoint) => [{ setpoint }, "INVALID_VALUE"]),
      [{ keyLock: 1 }, "INVALID_VALUE"],
      [{ offset: Date.now() }, "OUT_OF_RANGE"],
      [{ offset: 3276.8 }, "OUT_OF_RANGE"],
      [{ setpoint: 200.1 }, "OUT_OF_RANGE"],
      [{ setpoint: -0.1 }, "OUT_OF_RANGE"],
      [{ temperature: 5 }, "READ_ONLY"],
      [{ constructor: 5 }, "UNKNOWN_POINT"],
    ];
    for (const [payload, code] of cases) await assert.rejects(write({ cycleTime: 5, ...payload }), { code });
    await assert.rejects(write({ SetPiont: 5 }), /Did you mean "setpoint"/);
    await assert.rejects(oven({ readOnly: "true" }).write({ setpoint: 5 }), { code: "READ_ONLY" });
    assert.equal(wire.sent.length, 0);
  });

  it("lets limits narrow a range but never widen it", async () => {
    const { write } = solo("hecr", hecr(1), { limits: { setpoint: { min: 0, max: 40 } } });
    assert.deepEqual(
      await Promise.all([outcomeOf(write({ setpoint: 9 })), outcomeOf(write({ setpoint: 41 }))]),
      ["OUT_OF_RANGE", "OUT_OF_RANGE"],
    );
  });
});

describe("the same set point again and again", () => {
  it("is written once, and once more after a change at the keypad", async () => {
    const { write, slave } = oven();
    const outcomes = [];
    for (let count = 0; count < 100; count++) outcomes.push(await outcomeOf(write({ setpoint: 50 })));
    assert.deepEqual([tally(outcomes), slave.writes.length], [{ written: 1, unchanged: 99 }, 1]);
    slave.holding[0x300] = 1;
    assert.deepEqual([await outcomeOf(write({ setpoint: 50 })), slave.writes.length], ["written", 2]);
  });
});

describe("an acknowledged write", () => {
  for (const [delay, result] of [
    [500, "written"],
    [990, "written"],
    [1500, "NOT_APPLIED"],
  ]) {
    it(`that is applied after ${delay} ms is ${result}`, async () => {
      const { write, slave, clock } = oven();
      slave.intercept = ({ words }) =>
        words && clock.after(delay, () => (slave.holding[0x300] = words[0])) && "ignore";
      assert.deepEqual([await outcomeOf(write({ setpoint: 50 })), slave.writes.length], [result, 1]);
    });
  }
});

describe("a slider", () => {
  it("gets few writes, the last value, a result for each message, and polls between", async () => {
    const { clock, device, slave } = oven({ pollInterval: 200 });
    const results = [];
    for (let value = 1; value <= 200; value++) {
      results.push(outcomeOf(device.write([["setpoint", value]])));
      await clock.run(10);
    }
    assert.ok(device.seen.length >= 5);
    const { written, superseded } = tally(await clock.settle(Promise.all(results)));
    assert.deepEqual([written + superseded, written, slave.holding[0x300]], [200, slave.writes.length, 2000]);
    assert.ok(written <= 11);
  });

  it("is merged across another slider, but never across a switch", async () => {
    const chiller = solo("hecr", hecr(1));
    const payloads = [
      { heatLimit: 1 },
      { setpoint: 20 },
      { offset: 1 },
      { setpoint: 21 },
      { mode: "stop" },
      { setpoint: 22 },
    ];
    assert.deepEqual(await burst(chiller, payloads), [
      "written",
      "superseded",
      "written",
      "written",
      "written",
      "written",
    ]);
    assert.deepEqual(
      chiller.slave.writes.map(([address]) => address),
      [0x57, 0x52, 0x51, 0x50, 0x51],
    );
  });

  it("does not drop a persisting write for one that is not", async () => {
    const { device, clock, slave } = solo("hecr", new HecSlave(1), { protocol: "hec" });
    await clock.settle(
      Promise.all([
        device.write([["offset", 1]]),
        device.write([["setpoint", 20]], { persist: true }),
        device.write([["setpoint", 21]]),
      ]),
    );
    assert.deepEqual(slave.writes.slice(1), [
      ["7", "2000"],
      ["1", "2100"],
    ]);
  });

  it("does not drop a good value for one that the instrument's settings rule out", async () => {
    const module = solo("ecm", ecm(1));
    await module.read();
    assert.deepEqual(await burst(module, [{ alarmBand: 9 }, { controlBand: 50 }, { controlBand: 150 }]), [
      "written",
      "written",
      "OUT_OF_RANGE",
    ]);
  });
});

describe("a flood", () => {
  it("of commands is never merged, and refused at once past 100", async () => {
    const { device, clock, slave } = solo("tmu104v", tmu104v(1));
    const results = [];
    for (let count = 0; count < 150; count++)
      outcomeOf(device.write([["resetMin", true]])).then((result) => results.push(result));
    await clock.run(0);
    assert.deepEqual(tally(results), { QUEUE_FULL: 49 });
    await clock.run(10_000);
    assert.deepEqual([tally(results), slave.writes.length], [{ QUEUE_FULL: 49, sent: 101 }, 101]);
  });

  it("of reads is refused at once past 100, and the rest share a read", async () => {
    const { device, clock, slave } = oven({ points: ["temperature"] });
    const results = Array.from({ length: 150 }, () =>
      device.read().then(
        ({ values }) => values.temperature,
        ({ code }) => code,
      ),
    );
    assert.deepEqual(
      [tally(await clock.settle(Promise.all(results))), slave.reads.length],
      [{ 25: 100, QUEUE_FULL: 50 }, 1],
    );
  });

  it("of commands does not starve polls", async () => {
    const { device, clock } = solo("tmu104v", tmu104v(1), { pollInterval: 100 });
    for (let count = 0; count < 100; count++) outcomeOf(device.write([["resetMax", true]]));
    await clock.run(3000);
    assert.ok(device.seen.length >= 7);
  });
});

describe("a write that goes wrong", () => {
  it("says what was done before it failed", async () => {
    const { write, slave } = oven();
    slave.intercept = ({ address, words }) => (words && address === 1 ? 3 : undefined);
    await assert.rejects(write({ setpoint: 1, offset: 2, cycleTime: 3 }), {
      code: "DEVICE_REFUSED",
      message: /offset.*part-way, after setpoint/,
      outcome: { setpoint: "written" },
    });
    assert.equal(slave.writes.length, 2);
  });

  it("says that its reply was lost, and retries a setting but never a command", async () => {
    const { write, slave } = solo("tmu104v", tmu104v(1), { retries: 2 });
    slave.intercept = ({ words }) => words && "lose";
    await assert.rejects(write({ resetMin: true }), { code: "TIMEOUT", message: /may have been applied/ });
    assert.equal(slave.writes.length, 1);
    await assert.rejects(write({ simulated1: 5 }), { code: "TIMEOUT", message: /may have been applied/ });
    assert.equal(slave.writes.length, 4);
  });

  it("says that it was acknowledged when only the read-back fails", async () => {
    const { write, slave } = oven();
    slave.intercept = ({ words }) => !words && slave.writes.length > 0 && "silent";
    await assert.rejects(write({ setpoint: 1 }), {
      code: "TIMEOUT",
      message: /acknowledged but could not be read back/,
      outcome: { setpoint: "sent" },
    });
  });

  it("is not sent later, when an offline instrument returns", async () => {
    const { clock, slave, write } = oven({ pollInterval: 100 });
    slave.silent = true;
    await assert.rejects(write({ setpoint: 1 }), { code: "TIMEOUT", message: /Nothing was written/ });
    slave.silent = false;
    await clock.run(30_000);
    assert.deepEqual(slave.writes, []);
  });

  it("expires after 10 s, whether behind other writes or behind a guard time", async () => {
    const module = solo("ecm", ecm(1));
    const { sent, EXPIRED } = tally(await burst(module, Array(30).fill({ resetHighest: true })));
    assert.deepEqual(
      [sent + EXPIRED, module.slave.writes.length, module.clock.now() < 10_200],
      [30, sent, true],
    );
    const slow = oven({ guard: 20_000 });
    await slow.read("setpoint");
    await assert.rejects(slow.write({ setpoint: 1 }), { code: "EXPIRED" });
    await slow.clock.run(60_000);
    assert.deepEqual(slow.slave.writes, []);
  });
});

describe("a read sent after a write", () => {
  it("sees that write", async () => {
    const { device, clock } = oven({ points: ["setpoint"] });
    const [, , { values }] = await clock.settle(
      Promise.all([device.write([["setpoint", 1]]), device.write([["setpoint", 2]]), device.read()]),
    );
    assert.deepEqual(values, { setpoint: 2 });
  });
});
