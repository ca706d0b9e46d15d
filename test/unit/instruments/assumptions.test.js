/**
 * Each fake here reads its manual the other way than we do. The node must then work, or give no value and say what to
 * change. "Assumptions" on the instruments' pages lists the same cases.
 */
const assert = require("node:assert/strict");
const { hex, rtuFrame } = require("../../support/frames");
const { eventsOf, solo } = require("../../support/rig");
const { block, ecm, hecr, HecSlave, multichannel, tm9x, tmu104v } = require("../../support/slave");
const { VirtualRed } = require("../../support/virtual-red");

const textsOf = (device) => device.told.map(({ text }) => text).join("\n");

describe("a TM9x that differs from our assumptions", () => {
  it("is written at the right scale if its settings have other decimals than its temperature", async () => {
    const { slave, read, write } = solo("tm9x", tm9x(1), {
      decimals: 1,
      setpointDecimals: 0,
      offsetDecimals: "2",
    });
    await write({ setpoint: 150, offset: 0.5 });
    assert.deepEqual(
      [slave.holding[0x300], slave.holding[1], (await read()).values.temperature],
      [150, 50, 25],
    );
  });

  it("has a write fail if its own range is narrower", async () => {
    const { slave, write } = solo("tm9x", tm9x(1));
    slave.intercept = ({ words }) => (words?.[0] > 400 ? "ignore" : undefined);
    await assert.rejects(write({ setpoint: 500 }), { code: "NOT_APPLIED", message: /holds 80/ });
  });

  it("names the decimals as a cause of an impossible temperature", async () => {
    const { device, read } = solo("tm9x", tm9x(1, -400));
    await read();
    assert.match(textsOf(device), /outOfRange.*the node's decimals/);
  });
});

describe("a multichannel controller that differs from our assumptions", () => {
  /** Replaces the words of each block reply. */
  function answeringBlocksWith(wordsFor, slave = multichannel(1, 4)) {
    const serve = slave.serve.bind(slave);
    slave.serve = (pdu) => {
      const reply = serve(pdu);
      if (reply[0] !== 3 || reply[1] === 2) return reply;
      const words = Array.from(
        { length: reply[1] / 2 },
        (_, index) => reply[2 + 2 * index] * 256 + reply[3 + 2 * index],
      );
      return [3, reply[1], ...wordsFor(words).flatMap((word) => [word >> 8, word & 0xff])];
    };
    return slave;
  }
  const fillings = {
    zeros: (words) => words.map((word, index) => (index === 0 ? word : 0)),
    "copies of the first register": (words) => words.map(() => words[0]),
    "a constant": (words) => words.map((word, index) => (index === 0 ? word : 0x0101)),
    "zeros after two registers": (words) => words.map((word, index) => (index < 2 ? word : 0)),
  };
  for (const [name, wordsFor] of Object.entries(fillings))
    it(`gives only true values if it fills a block with ${name}`, async () => {
      const { slave, device, clock } = solo("multichannel", answeringBlocksWith(wordsFor), {
        channels: 4,
        pollInterval: 1000,
      });
      Object.assign(slave.holding, block(0x1001, [1000, 2500, 1800, 900]));
      await clock.run(1_300_000);
      const seen = device.seen.map(({ values }) =>
        [1, 2, 3, 4].map((channel) => values[`temperature${channel}`]).join(),
      );
      assert.deepEqual([...new Set(seen)], ["100,250,180,90"]);
    });

  for (const [name, start] of [
    ["zeros", 0],
    ["copies of the first register", 200],
  ])
    it(`does not trust a block of ${name} that happens to be right`, async () => {
      const slave = answeringBlocksWith(fillings[name]);
      Object.assign(slave.holding, block(0x1001, [200, start, start, start]), block(0x1101, [0, 0, 0, 0]));
      const { read } = solo("multichannel", slave, { channels: 4 });
      await read();
      slave.holding[0x1002] = 2500;
      assert.equal((await read()).values.temperature2, 250);
    });

  it("is trusted with blocks although its temperatures move during the comparison", async () => {
    const { slave, read } = solo("multichannel", multichannel(1, 4), { channels: 4 });
    slave.intercept = () => void slave.holding[0x1004]++;
    await read();
    slave.requests.length = 0;
    await read();
    assert.equal(slave.reads.length, 3);
  });

  it("has its parameters read one at a time", async () => {
    const parameters = [10, 11, 12].map((address) => ({ name: `p${address}`, address }));
    const { slave, read } = solo("multichannel", multichannel(1), { blockRead: "on", parameters });
    Object.assign(slave.holding, block(10, [1, 2, 3]));
    assert.equal((await read()).values.p12, 3);
    assert.deepEqual(
      slave.reads.filter(([address]) => address < 0x1000),
      [
        [10, 1],
        [11, 1],
        [12, 1],
      ],
    );
  });

  function countingBytes(onOddCount) {
    const slave = multichannel(1, 4);
    const serve = slave.serve.bind(slave);
    slave.serve = (pdu) => {
      if (pdu[0] !== 3) return serve(pdu);
      return pdu[4] % 2 ? onOddCount : serve(Buffer.from([...pdu.subarray(0, 4), pdu[4] / 2]));
    };
    return slave;
  }
  const oddCounts = { ignores: undefined, refuses: [0x83, 3], "answers with one byte": [3, 1, 0] };
  for (const [name, reply] of Object.entries(oddCounts))
    it(`suggests countUnit if it counts bytes, and ${name} a count of 1`, async () => {
      const { read } = solo("multichannel", countingBytes(reply), { channels: 4 });
      await assert.rejects(read(), {
        message: /^(?!.*countUnit.*countUnit).*try the node's countUnit "bytes"/,
      });
    });

  it("is not said to answer late if it refuses each single read after a short block reply", async () => {
    const { device, clock } = solo("multichannel", countingBytes([0x83, 3]), {
      channels: 4,
      pollInterval: 1000,
    });
    await clock.run(60_000);
    assert.deepEqual(
      eventsOf(device).filter((event) => event.startsWith("offline")),
      [],
    );
    assert.match(device.refusal.message, /exception 3.*countUnit "bytes"/);
  });

  it("is read and written with countUnit bytes", async () => {
    const parameters = [{ name: "sp", address: 10, min: 0, max: 300, write: true }];
    const { slave, wire, read, write } = solo("multichannel", countingBytes(), {
      channels: 4,
      countUnit: "bytes",
      parameters,
    });
    slave.holding[10] = 0;
    assert.equal((await read()).values.temperature4, 20.4);
    assert.ok(wire.sent.some(({ frame }) => frame.equals(rtuFrame([...hex("01 03 10 01 00 02")]))));
    assert.deepEqual((await write({ sp: 120 })).outcome, { sp: "written" });
    assert.equal(slave.holding[10], 120);
  });

  it("suggests registers if countUnit is bytes by mistake", async () => {
    const { read } = solo("multichannel", multichannel(1), { countUnit: "bytes" });
    await assert.rejects(read(), { message: /countUnit "registers"/ });
  });

  it("gives no such advice once it has given a value", async () => {
    const { slave, read } = solo("multichannel", multichannel(1));
    await read();
    slave.silent = true;
    await assert.rejects(read(), ({ code, message }) => code === "TIMEOUT" && !message.includes("countUnit"));
  });

  for (const refusal of ["silent", 1])
    it(`suggests function 16 if it does not take function 6: ${refusal}`, async () => {
      const parameters = [{ name: "sp", address: 10, min: 0, max: 300, write: true }];
      const slave = multichannel(1);
      slave.holding[10] = 0;
      slave.intercept = ({ fn }) => (fn === 6 ? refusal : undefined);
      await assert.rejects(solo("multichannel", slave, { parameters }).write({ sp: 1 }), {
        message: /writeFunction 16/,
      });
      await solo("multichannel", slave, { parameters, writeFunction: 16 }).write({ sp: 120 });
      assert.equal(slave.holding[10], 120);
    });
});

describe("an ECM that differs from our assumptions", () => {
  const touches =
    (from, to) =>
    ({ address, count }) =>
      count && address <= to && address + count > from ? 2 : undefined;
  function refusing(refuse) {
    const slave = ecm(1);
    const { intercept } = slave;
    slave.intercept = (request) => refuse(request) ?? intercept(request);
    return slave;
  }
  const refusals = {
    "register 0x17": [touches(0x17, 0x17), 1],
    "more than 16 registers": [({ count }) => (count > 16 ? 3 : undefined), 0],
    "the limiter's registers": [touches(0x1b, 0x29), 13],
  };
  for (const [name, [refuse, refusedPoints]] of Object.entries(refusals))
    it(`gives its other points and takes writes if it refuses ${name}`, async () => {
      const { slave, device, clock, write } = solo("ecm", refusing(refuse), { pollInterval: 1000 });
      await clock.run(60_000);
      const { values, faults } = device.seen.at(-1);
      assert.deepEqual([values.temperature, values.faultCount], [-12, 3]);
      assert.deepEqual(Object.values(faults), Array(refusedPoints).fill("refused"));
      assert.ok(device.interval < 4000, `a poll takes ${device.interval} ms`);
      await write({ controlBand: 7 });
      assert.equal(slave.input[0x10], 7);
    });

  it("is not asked again for a limiter that its type does not have", async () => {
    const slave = refusing(touches(0x1b, 0x29));
    slave.input[7] = 0x5a;
    const { read } = solo("ecm", slave);
    await read();
    slave.requests.length = 0;
    const { values, faults } = await read();
    assert.deepEqual([values.temperature, faults], [-12, {}]);
    assert.ok(slave.reads.length <= 4, `${slave.reads.length} reads`);
  });

  it("is read with maxRead if it ignores the limiter that its type does not have", async () => {
    const slave = refusing((request) => touches(0x1b, 0x29)(request) && "silent");
    slave.input[7] = 0x5a;
    const { device, clock } = solo("ecm", slave, { maxRead: 10, pollInterval: 1000 });
    await clock.run(30_000);
    assert.deepEqual([eventsOf(device), device.seen.at(-1).values.temperature], [["online"], -12]);
  });

  it("is read with maxRead 2 if it ignores register 0x17", async () => {
    const slave = refusing((request) => touches(0x17, 0x17)(request) && "silent");
    const { read } = solo("ecm", slave, { maxRead: 2, points: ["temperature", "limiterTemperature"] });
    assert.deepEqual((await read()).values, { temperature: -12, limiterTemperature: 44 });
  });

  it("still reports an alarm that is not ticked when its block is split", async () => {
    const slave = refusing(touches(0x17, 0x17));
    const { device, clock } = solo("ecm", slave, { points: ["operatingMinutes"], pollInterval: 1000 });
    await clock.run(30_000);
    slave.input[0x15] = 0x92;
    await clock.run(30_000);
    assert.ok(eventsOf(device).includes("alarm fault lowVoltage"));
  });

  it("suggests maxRead if it ignores long reads, and is read with it", async () => {
    const slave = refusing(({ count }) => (count > 16 ? "silent" : undefined));
    await assert.rejects(solo("ecm", slave).read(), { message: /maxRead to 10/ });
    assert.equal((await solo("ecm", slave, { maxRead: 10 }).read()).values.limiterTemperature, 44);
  });

  it("gives no temperature if it counts in tenths, until temperatureDecimals is 1", async () => {
    const slave = ecm(1);
    Object.assign(slave.input, { 0x0b: 850, 0x0d: 385, 0x0e: 400 });
    const { device, read } = solo("ecm", slave);
    const { faults } = await read();
    assert.deepEqual(
      [faults.temperature, faults.maintainTemperature],
      ["unknownDecimals", "unknownDecimals"],
    );
    assert.match(textsOf(device), /Set the node's temperatureDecimals to 1/);
    const { values } = await solo("ecm", slave, { temperatureDecimals: 1 }).read();
    assert.deepEqual([values.temperature, values.maintainTemperature], [38.5, 40]);
  });

  it("gives no calibration date if its year counts from 1900", async () => {
    const { slave, read } = solo("ecm", ecm(1));
    slave.input[3] = 0x077c;
    assert.deepEqual((await read()).faults, { calibrationDate: "outOfRange" });
  });

  it("can leave out a register that means something else", async () => {
    const { slave, read } = solo("ecm", ecm(1), { points: ["temperature"] });
    slave.input[0x1d] = slave.input[0x17] = 0xffff;
    assert.deepEqual((await read()).values, { temperature: -12 });
  });
});

describe("a HECR that differs from our assumptions", () => {
  it("is written with function 6 if it ignores function 23, and stays online", async () => {
    const { slave, device, write } = solo("hecr", hecr(1));
    slave.intercept = ({ fn }) => (fn === 23 ? "silent" : undefined);
    assert.deepEqual((await write({ setpoint: 25 })).outcome, { setpoint: "written" });
    await write({ setpoint: 26 });
    assert.equal(slave.holding[0x51], 2600);
    assert.deepEqual(
      slave.requests.filter(({ words }) => words).map(({ fn }) => fn),
      [23, 6, 6],
    );
    assert.deepEqual(
      eventsOf(device).filter((event) => event.startsWith("offline")),
      [],
    );
  });

  it("gives every point if it refuses the reserved register", async () => {
    const { slave, read } = solo("hecr", hecr(1));
    delete slave.holding[0x54];
    const { values, faults } = await read();
    assert.deepEqual([values.proportionalBand, values.integralTime, faults], [0.3, 999, {}]);
  });

  it("still raises an alarm if the second alarm register is elsewhere", async () => {
    const { slave, device, clock } = solo("hecr", hecr(1), { pollInterval: 1000 });
    delete slave.holding[0x45];
    slave.holding[0x43] = 0b011;
    await clock.run(5000);
    assert.equal(device.seen.at(-1).faults.alarms, "refused");
    assert.ok(eventsOf(device).includes("alarm alarm alarm"), String(eventsOf(device)));
  });

  it("reports its status bits as they are, whatever bit 2 means", async () => {
    const { slave, read } = solo("hecr", hecr(1));
    slave.holding[0x45] = 0;
    const { running, alarm, warning, alarms } = (await read()).values;
    assert.deepEqual([running, alarm, warning, alarms], [true, false, true, []]);
  });

  it("raises an alarm over HEC for each bit that it names, in whatever order they are", async () => {
    for (const digits of ["100", "200", "800", "001", "002", "004", "008"]) {
      const { device, read } = solo("hecr", new HecSlave(1, { 4: digits }), { protocol: "hec" });
      await read();
      assert.equal(device.told.filter(({ event }) => event === "alarm").length, 1, digits);
    }
  });
});

describe("an instrument with its factory's line settings", () => {
  it("is named in the error of a TMU104V and a HECR", async () => {
    const tmu = Object.assign(tmu104v(1), { line: { parity: "even" } });
    await assert.rejects(solo("tmu104v", tmu).read(), {
      message: /at 9600 8N1.*factory it uses 9600 8E1.*even parity/,
    });
    const chiller = Object.assign(hecr(1), { line: { baudRate: 1200 } });
    await assert.rejects(solo("hecr", chiller).read(), { message: /factory it uses 1200 8N1: 1200 baud/ });
  });

  it("is not named if the node has those settings", async () => {
    const { slave, read } = solo("tmu104v", tmu104v(1), { line: { parity: "even" } });
    slave.silent = true;
    await assert.rejects(read(), ({ code, message }) => code === "TIMEOUT" && !message.includes("factory"));
  });
});

describe("a flow that 0.4.0 stored with these ways out", () => {
  it("opens, and each setting has its effect", async () => {
    const [oven, zones, trace] = [tm9x(1, -1999), multichannel(2), ecm(3)];
    const red = await new VirtualRed([oven, zones, trace]).boot(
      require("../../fixtures/flows-0.4.0-instruments.json"),
    );
    await red.run(10_000);
    assert.deepEqual(
      [red.last("oven-readings").setpoint, red.heard["oven-readings"].at(-1).faults],
      [80, { temperature: "sensorFault" }],
    );
    assert.equal(red.last("trace-readings").temperature, -1.2);
    assert.equal(Math.max(...trace.reads.map(([, count]) => count)), 10);
    assert.ok(zones.reads.length > 0 && zones.reads.every(([, count]) => count === 2));
  });
});
