/** Tests faults on the wire. The fault numbers are those of the table in docs/testing.md. */
const assert = require("node:assert/strict");
const { hex, rtuFrame } = require("../support/frames");
const { eventsOf, rig, solo } = require("../support/rig");
const { block, HecSlave, hecr, ModbusSlave, tm9x, tmu104v } = require("../support/slave");

const REPLY = hex("01 03 02 00 FA 38 07");
const oven = (config, busOptions) =>
  solo("tm9x", tm9x(1), { points: ["temperature"], timeout: 200, ...config }, busOptions);
const temperature = async ({ read }) => (await read()).values.temperature;

describe("an adapter that echoes", () => {
  const echoing = (echo) => {
    const testRig = oven({}, { echo });
    testRig.wire.echoes = true;
    return testRig;
  };

  for (const echo of ["auto", "on"]) {
    it(`reads and writes with echo ${echo}`, async () => {
      const testRig = echoing(echo);
      assert.equal((await testRig.write({ setpoint: 90 })).outcome.setpoint, "written");
      assert.equal(await temperature(testRig), 250);
    });

    it(`sees the exception that follows a write's echo with echo ${echo}`, async () => {
      const { write, wire } = echoing(echo);
      wire.deliver = (reply) => [[0, reply[1] === 6 ? hex("01 86 03 02 61") : reply]];
      await assert.rejects(write({ setpoint: 90 }), { code: "DEVICE_REFUSED" });
    });

    it(`reports a timeout if only the echo arrives with echo ${echo}`, async () => {
      const { read, write, slave } = echoing(echo);
      slave.intercept = ({ words }) => words && "silent";
      await assert.rejects(write({ setpoint: 90 }), { code: "TIMEOUT" });
      slave.silent = true;
      await assert.rejects(read(), { code: "TIMEOUT" });
    });
  }

  it("reads before its first write, even a command, unless echo is configured", async () => {
    for (const [echo, functions] of [
      ["auto", [3, 16]],
      ["off", [16]],
    ]) {
      const { write, slave } = solo("tmu104v", tmu104v(1), {}, { echo });
      await write({ resetMin: true });
      assert.deepEqual(
        slave.requests.map(({ fn }) => fn),
        functions,
      );
    }
  });

  it("works for the text framings too", async () => {
    for (const [slave, protocol] of [
      [hecr(1), "modbus"],
      [new HecSlave("none"), "hec"],
    ]) {
      const { write, wire } = solo("hecr", slave, { protocol });
      wire.echoes = true;
      assert.deepEqual((await write({ setpoint: 41 })).values, { setpoint: 41 });
    }
  });
});

describe("stray bytes", () => {
  for (const [before, after] of [
    ["00", ""],
    ["FF", ""],
    ["", "00"],
    ["", "FF"],
    ["01 03", "FF 00"],
  ]) {
    it(`reads through "${before}" before and "${after}" after`, async () => {
      const testRig = oven({ retries: 0 });
      testRig.wire.deliver = () => [
        [-5, hex(before)],
        [0, Buffer.concat([REPLY, hex(after)])],
        [2, hex(after)],
      ];
      assert.deepEqual([await temperature(testRig), await temperature(testRig)], [250, 250]);
    });
  }

  it("ignores bytes that arrive while idle, even a valid reply", async () => {
    const testRig = oven();
    testRig.wire.inject(Buffer.concat([rtuFrame([1, 3, 2, 0, 9]), hex("01 03 02")]), 20);
    await testRig.clock.run(21);
    assert.equal(await temperature(testRig), 250);
    assert.ok(testRig.wire.sent[0].at >= 20 + 3.65);
  });
});

describe("a reply in pieces", () => {
  for (const [type, slave, config, value] of [
    ["tm9x", () => tm9x(1), {}, 250],
    ["hecr", () => hecr(1), {}, 25.29],
    ["hecr", () => new HecSlave(1), { protocol: "hec" }, 25.02],
  ]) {
    it(`is decoded once, wherever a ${slave().framing} reply is split`, async () => {
      for (let offset = 1; offset < 35; offset++) {
        const testRig = solo(type, slave(), { ...config, points: ["temperature"], retries: 0 });
        testRig.wire.deliver = (reply) => [
          [0, reply.subarray(0, offset)],
          [offset % 2 ? 16 : 50, reply.subarray(offset)],
        ];
        assert.equal(await temperature(testRig), value);
      }
    });
  }
});

describe("data that looks like an exception frame", () => {
  const start = (frame) => {
    const testRig = solo("custom", new ModbusSlave(1, {}), {
      retries: 0,
      map: [0, 1, 2].map((address) => ({ name: `r${address}`, address, type: "uint16" })),
    });
    testRig.wire.deliver = () => [...hex(frame)].map((byte, index) => [2 * index, Buffer.from([byte])]);
    return testRig;
  };

  it("is three registers", async () => {
    assert.deepEqual((await start("01 03 06 01 83 02 C0 F1 00 21 6E").read()).values, {
      r0: 0x0183,
      r1: 0x02c0,
      r2: 0xf100,
    });
  });

  it("is not taken for an exception even when the frame around it is damaged", async () => {
    await assert.rejects(start("01 03 06 01 83 02 C0 F1 00 21 6F").read(), { code: "BAD_REPLY" });
  });
});

describe("late and duplicate replies", () => {
  const pollAll = async (deliver, config) => {
    const { clock, wire, device } = rig([tm9x(1, 111), tm9x(2, 222)]);
    const settings = {
      points: ["temperature", "setpoint"],
      pollInterval: 10,
      settingsInterval: 10,
      timeout: 200,
      ...config,
    };
    const devices = [1, 2]
      .slice(0, config.devices)
      .map((address) => device("tm9x", { address, ...settings }));
    wire.deliver = (reply) => (wire.sent.length % 7 === 3 ? deliver(reply) : [[0, reply]]);
    await clock.run(8000);
    for (const { seen, address } of devices) {
      assert.ok(seen.length > 3);
      for (const { values } of seen) assert.deepEqual(values, { temperature: 111 * address, setpoint: 80 });
    }
  };

  for (const config of [
    { devices: 1, retries: 1 },
    { devices: 1, retries: 0 },
    { devices: 2, retries: 1 },
  ]) {
    it(`never takes a late reply for the reply to another request, with ${JSON.stringify(config)}`, async () => {
      for (let delay = 180; delay <= 385; delay += 15) await pollAll((reply) => [[delay, reply]], config);
    });

    it(`never takes a duplicate reply for the next reply, with ${JSON.stringify(config)}`, async () => {
      for (const gap of [1, 8, 15, 25, 33, 40, 60])
        await pollAll(
          (reply) => [
            [0, reply],
            [gap, reply],
          ],
          config,
        );
    });
  }

  it("goes on waiting when another station's late reply contains bytes that look like a damaged reply", async () => {
    const { read, wire, slave } = solo("tm9x", tm9x(4, 123), { timeout: 200 });
    // From its third byte on, this frame looks like a reply from address 4.
    const otherStationsReply = Buffer.from("0203040302fff1e2d3", "hex");
    wire.deliver = (reply) => [
      [0, otherStationsReply],
      [150, reply],
    ];
    assert.deepEqual([(await read("temperature")).values, slave.reads.length], [{ temperature: 123 }, 1]);
  });

  it("never accepts a duplicate of the reply before last", async () => {
    const { read, wire } = solo("tm9x", tm9x(1, 111));
    wire.deliver = (reply) =>
      wire.sent.length === 1
        ? [
            [0, reply],
            [45, reply],
          ]
        : [[0, reply]];
    const values = [];
    for (const name of ["setpoint", "cycleTime", "temperature"]) values.push((await read(name)).values[name]);
    assert.deepEqual(values, [80, 10, 111]);
  });

  it("reads once more when two points really are equal, and then accepts the values", async () => {
    const { read, slave } = solo("tm9x", tm9x(1, 80), { points: ["temperature", "setpoint"] });
    for (let round = 0; round < 3; round++)
      assert.deepEqual((await read()).values, { temperature: 80, setpoint: 80 });
    assert.equal(slave.reads.length, 7);
  });
});

describe("a valid frame that does not fit the request", () => {
  const wrongFrames = {
    "byte count": hex("01 03 04 00 FA D8 06"),
    length: rtuFrame([1, 3, 4, 0, 250, 0, 1]),
    unit: rtuFrame([2, 3, 2, 0, 250]),
    function: rtuFrame([1, 4, 2, 0, 250]),
  };
  for (const [what, frame] of Object.entries(wrongFrames)) {
    it(`gives no reading for the wrong ${what}`, async () => {
      const { read, wire } = oven();
      wire.deliver = () => [[0, frame]];
      await assert.rejects(read(), { code: "BAD_REPLY" });
    });
  }

  it("does not take the echo of another value as success", async () => {
    const { write, wire, slave } = oven();
    slave.intercept = ({ words }) => words && "ignore";
    wire.deliver = (reply) => [[0, reply[1] === 6 ? rtuFrame([1, 6, 3, 0, 0, 91]) : reply]];
    await assert.rejects(write({ setpoint: 90 }), { code: "NOT_APPLIED" });
  });

  it("retries a damaged reply without waiting out the timeout", async () => {
    const testRig = oven({ timeout: 3000 });
    testRig.wire.deliver = (reply) => [
      [0, testRig.wire.sent.length === 1 ? hex("01 03 02 00 FB 38 07") : reply],
    ];
    assert.equal(await temperature(testRig), 250);
    assert.ok(testRig.clock.now() < 300);
    assert.deepEqual(testRig.device.client.counters, { exchanges: 2, timeouts: 0, checksumErrors: 1 });
  });
});

describe("continuous noise on the line", () => {
  for (const pause of [1, 10]) {
    it(`names the likely causes and recovers, with ${pause} ms between bursts`, async () => {
      const testRig = solo("custom", new ModbusSlave(1, { holding: block(0, [5]) }), {
        map: [{ name: "temperature", address: 0 }],
      });
      testRig.slave.silent = true;
      const sendNoise = () => {
        testRig.wire.listener.data(Buffer.alloc(40, 0x55));
        if (testRig.slave.silent) testRig.clock.after(pause, sendNoise);
      };
      testRig.clock.after(1, sendNoise);
      await testRig.clock.run(5);
      await assert.rejects(testRig.read(), {
        code: "BAD_REPLY",
        message: /baud rate and parity.*second master/,
      });
      if (pause === 1) assert.equal(testRig.wire.sent.length, 0);
      testRig.slave.silent = false;
      await testRig.clock.run(20);
      assert.equal(await temperature(testRig), 5);
      assert.deepEqual(eventsOf(testRig.device), ["offline BAD_REPLY", "online"]);
    });
  }
});
