/** Tests instruments that follow the Modbus standard in unusual ways. */
const assert = require("node:assert/strict");
const { hex, rtuFrame } = require("../support/frames");
const { eventsOf, rig, solo } = require("../support/rig");
const { gateway } = require("../support/servers");
const { block, ecm, HecSlave, hecr, ModbusSlave, multichannel, tm9x, tmu104v } = require("../support/slave");

const oven = (config) => solo("tm9x", tm9x(1), config);
const custom = (holding, map, config) => solo("custom", new ModbusSlave(1, { holding }), { map, ...config });

describe("a busy instrument", () => {
  const clampThenBusy = (ms) => {
    const testRig = oven();
    let busyUntil = 0;
    testRig.slave.intercept = ({ words }) => {
      if (testRig.clock.now() < busyUntil) return 6;
      if (!words) return undefined;
      busyUntil = testRig.clock.now() + ms;
      testRig.slave.holding[0x300] = Math.min(100, words[0]);
      return "ignore";
    };
    return testRig;
  };

  it("is read again, so that a clamped write is NOT_APPLIED", async () => {
    const { write, slave } = clampThenBusy(300);
    await assert.rejects(write({ setpoint: 150 }), { code: "NOT_APPLIED", message: /holds 100/ });
    assert.equal(slave.writes.length, 1);
  });

  it("fails the write if it stays busy", async () => {
    await assert.rejects(clampThenBusy(60_000).write({ setpoint: 150 }), {
      code: "DEVICE_REFUSED",
      message: /could not be read back.*busy/,
    });
  });

  it("is waited for once in a poll, not for each of its reads", async () => {
    const map = [0, 2, 4, 6, 8].map((address) => ({ name: `r${address}`, address }));
    const { read, slave, clock } = custom({}, map);
    slave.intercept = () => 6;
    await assert.rejects(read(), /busy/);
    assert.ok(clock.now() < 3500, `${clock.now()} ms`);
  });

  it("is sent a read and a command again, and carries the command out once", async () => {
    const { read, write, slave, clock } = solo("tmu104v", tmu104v(1));
    let [busyUntil, carriedOut] = [300, 0];
    slave.intercept = ({ words }) => (clock.now() < busyUntil ? 6 : void (carriedOut += words ? 1 : 0));
    assert.equal((await read()).values.temperature, 60.2);
    busyUntil = clock.now() + 300;
    assert.deepEqual([(await write({ resetMin: true })).outcome, carriedOut], [{ resetMin: "sent" }, 1]);
  });
});

describe("exception 5, accepted and still working", () => {
  const working = (appliedAfter) => {
    const testRig = oven();
    testRig.wire.deliver = (reply) => [[0, reply[1] === 6 ? hex("01 86 05 82 63") : reply]];
    testRig.slave.intercept = ({ words }) =>
      words && testRig.clock.after(appliedAfter, () => (testRig.slave.holding[0x300] = words[0])) && "ignore";
    return testRig;
  };

  it("is read back", async () => {
    for (const delay of [0, 3000]) {
      const { write, slave } = working(delay);
      assert.deepEqual(
        [(await write({ setpoint: 90 })).outcome.setpoint, slave.writes.length],
        ["written", 1],
      );
    }
  });

  it("does not skip the next write as unchanged while the value may still be applied", async () => {
    const { write, slave } = working(7000);
    await assert.rejects(write({ setpoint: 90 }), /may yet apply it/);
    await write({ setpoint: 80 });
    assert.equal(slave.writes.length, 2);
  });

  it("never says that nothing was written", async () => {
    await assert.rejects(
      working(60_000).write({ setpoint: 90 }),
      ({ code, message }) => code === "NOT_APPLIED" && !/Nothing/.test(message),
    );
  });
});

describe("an acknowledgement with another value", () => {
  const acknowledging = (held) => {
    const testRig = oven();
    testRig.slave.intercept = ({ words }) => words && (testRig.slave.holding[0x300] = held) && "ignore";
    testRig.wire.deliver = (reply) => [[0, reply[1] === 6 ? rtuFrame([1, 6, 3, 0, 0, 100]) : reply]];
    return testRig;
  };

  it("is one write, and the read-back decides", async () => {
    const [clamped, taken] = [acknowledging(100), acknowledging(108)];
    await assert.rejects(clamped.write({ setpoint: 108 }), { code: "NOT_APPLIED", message: /holds 100/ });
    assert.equal((await taken.write({ setpoint: 108 })).outcome.setpoint, "written");
    for (const { slave, device } of [clamped, taken])
      assert.deepEqual([slave.writes.length, eventsOf(device)], [1, ["online"]]);
  });

  it("does not confirm a command", async () => {
    const { write, wire } = solo("ecm", ecm(1));
    wire.deliver = (reply) => [[0, reply[1] === 6 ? rtuFrame([1, 6, 0, 0x12, 0, 0]) : reply]];
    await assert.rejects(write({ resetHighest: true }), {
      code: "BAD_REPLY",
      message: /may have been applied/,
    });
  });
});

describe("an instrument that answers only a read of its whole block", () => {
  const map = ["a", "b", "c"].map((name, address) => ({ name, address, write: true }));
  const whole = (pollInterval) => {
    const testRig = custom(block(0, [1, 2, 3]), map, { pollInterval });
    testRig.slave.intercept = ({ words, count }) => !words && count !== 3 && "silent";
    return testRig;
  };

  for (const pollInterval of [5000, 0]) {
    it(`is read back with the whole block, with a poll interval of ${pollInterval}`, async () => {
      const { clock, write, read, device } = whole(pollInterval);
      await clock.run(1000);
      assert.equal((await write({ b: 7 })).outcome.b, "written");
      assert.deepEqual((await read("c")).values, { c: 3 });
      await clock.run(20_000);
      assert.deepEqual(eventsOf(device), ["online"]);
    });
  }

  it("goes back to its block after one refusal of it, whether it refuses or ignores the parts", async () => {
    for (const toParts of [2, "silent"]) {
      const { clock, slave, device } = whole(1000);
      let refusals = 0;
      slave.intercept = ({ count }) =>
        count !== 3 ? toParts : clock.now() > 3000 && refusals++ === 0 ? 2 : undefined;
      await clock.run(15_000);
      assert.deepEqual(
        [device.health, device.latest.values, refusals > 3],
        ["online", { a: 1, b: 2, c: 3 }, true],
      );
    }
  });

  it("is read back before its first poll, if it refuses the parts", async () => {
    const { slave, write } = whole(0);
    slave.intercept = ({ words, count }) => (!words && count !== 3 ? 2 : undefined);
    assert.equal((await write({ b: 7 })).outcome.b, "written");
  });

  it("is probed with the whole block, even if it was off at the start", async () => {
    const { clock, slave, device, write } = whole(5000);
    slave.silent = true;
    await assert.rejects(write({ b: 7 }), { code: "TIMEOUT" });
    slave.silent = false;
    await clock.run(10_000);
    assert.deepEqual(device.seen.at(-1).values, { a: 1, b: 2, c: 3 });
  });
});

describe("a 32-bit value with a bit row in its second word", () => {
  it("has both words from one read, when long reads are refused and when the bit is read alone", async () => {
    const map = [
      { name: "first", address: 9 },
      { name: "count", address: 10, type: "uint32" },
      { name: "odd", address: 11, bit: 0 },
    ];
    const { read, slave, device } = custom({ 9: 0 }, map, { points: [] });
    slave.intercept = ({ count }) => {
      Object.assign(slave.holding, block(10, [slave.requests.length, slave.requests.length]));
      return count > 2 ? 3 : undefined;
    };
    const { values } = await read();
    assert.equal(values.count >> 16, values.count & 0xffff);
    assert.deepEqual(slave.reads, [
      [9, 3],
      [9, 1],
      [10, 2],
    ]);
    device.instrument.registers.store(
      { table: "holding", address: 11, count: 1 },
      [999],
      device.instrument.registers.nextVersion(),
    );
    assert.equal(device.readForEditor().values.count, values.count);
  });
});

describe("a float's fault code given as its bits", () => {
  it("is that fault, in either word order, beside a code given as a value", async () => {
    const faults = "0xFF7FFFFF=absent; 0x7FC00000=none; -9999=open";
    const map = [0, 2, 4, 6, 8].map((address) => ({
      name: `f${address}`,
      address,
      type: "float32",
      faults,
      wordOrder: address === 2 ? "little" : "big",
    }));
    const words = [0xff7f, 0xffff, 0xffff, 0xff7f, 0x7fc0, 0, 0xc61c, 0x3c00, 0x41be, 0x6666];
    const reading = await custom(block(0, words), map).read();
    assert.deepEqual(
      [reading.faults, reading.values],
      [{ f0: "absent", f2: "absent", f4: "none", f6: "open" }, { f8: 23.8 }],
    );
  });
});

describe("Modbus ASCII with pauses between characters", () => {
  const paused = (pause) => {
    const testRig = solo("custom", new ModbusSlave(1, { holding: { 0: 250 } }, "ascii"), {
      protocol: "ascii",
      map: [{ name: "level", address: 0, write: true }],
    });
    testRig.wire.deliver = (reply) => [...reply].map((byte, index) => [index * pause, Buffer.from([byte])]);
    return testRig;
  };

  for (const pause of [100, 950]) {
    it(`is read and written with ${pause} ms`, async () => {
      const { read, write, slave } = paused(pause);
      assert.deepEqual([(await read()).values, slave.reads.length], [{ level: 250 }, 1]);
      assert.equal((await write({ level: 5 })).outcome.level, "written");
    });
  }

  it("fails if a pause exceeds the standard's limit of 1 s", async () => {
    await assert.rejects(paused(1200).read(), { code: "BAD_REPLY" });
  });
});

describe("a custom device at an unusual address", () => {
  const map = [{ name: "level", address: 0, write: true }];
  const at = (unit) => new ModbusSlave(unit, { holding: { 0: 7 } });

  it("is read at 248 and 255, and through a gateway at 0 too", async () => {
    for (const unit of [248, 255])
      assert.equal((await solo("custom", at(unit), { map }).read()).values.level, 7);
    for (const unit of [0, 255]) {
      const testRig = solo("custom", at(unit), { map }, { isGateway: true });
      gateway(testRig);
      assert.equal((await testRig.read()).values.level, 7);
    }
  });

  it("is refused at 0 on a serial line", () => {
    assert.throws(() => solo("custom", at(0), { map }), { code: "INVALID_CONFIG", message: /broadcast/ });
  });

  it("is never written at 0 where the gateway takes that for a broadcast", async () => {
    const testRig = rig([tm9x(1)], { isGateway: true });
    gateway(testRig);
    for (let count = 0; count < 9; count++) testRig.device("tm9x", { pollInterval: 1 });
    await testRig.clock.run(1000);
    await assert.rejects(
      testRig.write(testRig.device("custom", { address: 0, map }), { level: 1 }),
      /Nothing was written/,
    );
    assert.ok(testRig.wire.sent.every(({ frame }) => frame[7] === 3));
  });
});

describe("a HECR", () => {
  it("has the fault outOfRange for a temperature that it cannot have, unless an alarm says more", async () => {
    const { read, slave } = solo("hecr", hecr(1));
    Object.assign(slave.holding, block(0x40, [0x7fff, 0x7fff, 8000]));
    assert.deepEqual((await read()).faults, { temperature: "outOfRange", externalTemperature: "outOfRange" });
    slave.holding[0x45] = 2;
    assert.equal((await read()).faults.temperature, "sensorOpen");
    const old = solo("hecr", new HecSlave(1, { 2: "9999" }), { protocol: "hec" });
    assert.deepEqual((await old.read()).faults, { temperature: "outOfRange" });
  });

  it("raises an alarm for its alarm flag only when no code explains that", async () => {
    const { read, slave, device } = solo("hecr", hecr(1));
    for (const flags of [
      [3, 1 << 14, 0],
      [3, 1, 0],
    ]) {
      Object.assign(slave.holding, block(0x43, flags));
      await read();
    }
    assert.deepEqual(eventsOf(device).slice(1).sort(), [
      "alarm alarm alarm",
      "alarm alarms ERR14",
      "alarmCleared alarms ERR14",
    ]);
  });

  it("is written with function 6 once it has refused function 23", async () => {
    const { write, slave } = solo("hecr", hecr(1));
    slave.intercept = ({ fn }) => (fn === 23 ? 1 : undefined);
    for (const setpoint of [20, 21]) assert.equal((await write({ setpoint })).outcome.setpoint, "written");
    assert.deepEqual(
      [slave.requests.filter(({ words }) => words).map(({ fn }) => fn), slave.holding[0x51]],
      [[23, 6, 6], 2100],
    );
  });
});

describe("an alarm whose point is not selected", () => {
  const alarmsOf = (device) => eventsOf(device).filter((event) => event.startsWith("alarm"));

  for (const [type, slave, table, address, word, event] of [
    ["ecm", () => ecm(1), "input", 0x23, 0x82, "limiterFault limiterTrip"],
    ["hecr", () => hecr(1), "holding", 0x44, 1 << 14, "alarms ERR14"],
  ]) {
    it(`of the ${type} is reported by the next poll`, async () => {
      const testRig = solo(type, slave(), { points: ["temperature"], pollInterval: 1000 });
      await testRig.clock.run(2500);
      for (const [held, eventName] of [
        [word, "alarm"],
        [0, "alarmCleared"],
      ]) {
        testRig.slave[table][address] = held;
        await testRig.clock.run(1000);
        assert.equal(alarmsOf(testRig.device).at(-1), `${eventName} ${event}`);
      }
      assert.deepEqual(Object.keys(testRig.device.seen.at(-1).values), ["temperature"]);
    });
  }

  it("is read within settingsInterval if no poll covers it", async () => {
    for (const [type, slave, points, address, word, event] of [
      ["hecr", hecr(1), ["setpoint"], 0x44, 1 << 14, "alarm alarms ERR14"],
      ["multichannel", multichannel(1), ["temperature1"], 0x1200, 3, "alarm alarm2 alarm2"],
    ]) {
      const { clock, device } = solo(type, slave, { points, channels: 2, pollInterval: 1000 });
      await clock.run(1000);
      slave.holding[address] = word;
      await clock.run(10_000);
      assert.equal(alarmsOf(device).at(-1), event);
    }
  });

  it("does not take a controller offline that ignores the read", async () => {
    const { clock, slave, device } = solo("multichannel", multichannel(1), {
      points: ["temperature1"],
      pollInterval: 1000,
    });
    slave.intercept = ({ address }) => address === 0x1200 && "silent";
    await clock.run(60_000);
    assert.deepEqual([eventsOf(device), device.seen.length > 40], [["online"], true]);
  });
});
