/** Tests the columns of map format 2. The expected register values come from Python's `struct` module. */
const assert = require("node:assert/strict");
const fc = require("fast-check");
const { custom } = require("../../../dist/src/maps/instruments/custom");
const { solo } = require("../../support/rig");
const { block, ModbusSlave } = require("../../support/slave");
const { VirtualRed } = require("../../support/virtual-red");

const start = (map, tables, config) => solo("custom", new ModbusSlave(1, tables), { map, ...config });

describe("a custom device's rows", () => {
  const LAYOUTS = [
    [{ type: "int64" }, [0xffff, 0xfee0, 0x8e04, 0xfb35], -1234567890123],
    [{ type: "uint64" }, [0x1f, 0xffff, 0xffff, 0xffff], 2 ** 53 - 1],
    [{ type: "int64", wordOrder: "little", byteOrder: "little" }, [0xfeff, 0xffff, 0xffff, 0xffff], -2],
    [{ type: "float64" }, [0x4009, 0x21fb, 0x5444, 0x2d18], Math.PI],
    [{ type: "float32", wordOrder: "little", byteOrder: "little" }, [0x6666, 0xbe41], 23.8],
    [{ byteOrder: "little" }, [0x9cff], -100],
    [{ type: "uint16", scale: 0.01, offset: -273.15 }, [27316], 0.01],
    [{ scale: 2, offset: 1 }, [3], 7],
    [{ scale: -0.1 }, [0xff9c], 10],
    [{ type: "string", length: 3 }, [0x4f76, 0x656e, 0], "Oven"],
    [{ type: "string", length: 2, byteOrder: "little" }, [0xc354, 0x72bc], "Tür"],
    [{ bit: 4, bits: 3 }, [0x0050], 5],
    [{ type: "int16", bit: 8, bits: 8 }, [0xfe00], -2],
  ];
  for (const [layout, words, value] of LAYOUTS) {
    it(`write and read ${JSON.stringify(layout)}`, async () => {
      const { write, read, slave } = start([{ name: "x", address: 0, write: true, ...layout }], {
        holding: block(
          0,
          words.map(() => 0),
        ),
      });
      await write({ x: value });
      assert.deepEqual(slave.writes, [[0, ...words]]);
      assert.equal((await read()).values.x, value);
    });
  }

  it("give a fault for an integer that a number cannot hold, and write none", async () => {
    const { read, write } = start([{ name: "x", address: 0, type: "uint64", write: true }], {
      holding: block(0, [0x20, 0, 0, 1]),
    });
    assert.deepEqual(await read(), { values: {}, units: {}, faults: { x: "outOfRange" } });
    await assert.rejects(write({ x: 2 ** 53 }), { code: "OUT_OF_RANGE" });
  });

  it("keep the bits around a bit field, and refuse values that do not fit a bit field, a string or a negative scale", async () => {
    const map = [
      { name: "field", address: 0, bit: 4, bits: 3, write: true },
      { name: "tag", address: 1, type: "string", length: 1, write: true },
      { name: "depth", address: 2, type: "uint16", scale: -1, write: true },
    ];
    const { write, slave } = start(map, { holding: block(0, [0xffff, 0, 0]) });
    await write({ field: 2 });
    await assert.rejects(write({ field: 8 }), { code: "OUT_OF_RANGE" });
    await assert.rejects(write({ tag: "äb" }), { code: "INVALID_VALUE" });
    await assert.rejects(write({ depth: 1 }), { code: "OUT_OF_RANGE" });
    assert.deepEqual(slave.writes, [[0, 0xffaf]]);
  });

  it("write back the same register value that they read, whatever the scale and offset", () => {
    const scaling = fc.record({
      scale: fc.constantFrom(1, 0.1, -0.1, 0.5, 0.001, 0.00244, 10, 1 / 3),
      offset: fc.constantFrom(0, -40, -273.15, 0.05, 1000),
    });
    const property = (given, word) => {
      const point = custom
        .mapFor({ map: [{ name: "x", address: 0, write: true, ...given }] })
        .points.get("x");
      const value = point.read.decode([word]);
      assert.equal(point.write.parse(value), value);
      assert.deepEqual(point.encode(value, []), [word]);
    };
    fc.assert(fc.property(scaling, fc.nat(0xffff), property), { seed: 11, numRuns: 3000 });
  });

  it("read a row that is not live as a setting", async () => {
    const map = [
      { name: "flow", address: 0 },
      { name: "gain", address: 50, live: false },
    ];
    const { clock, slave } = start(map, { holding: { 0: 1, 50: 2 } }, { pollInterval: 1000 });
    await clock.run(9500);
    assert.deepEqual(
      [0, 50].map((at) => slave.reads.filter(([address]) => address === at).length),
      [10, 1],
    );
  });

  it("read across gaps of up to maxGap registers, except write-only registers and gaps that were refused", async () => {
    const map = [0, 2, 4, 7, 9].map((address) => ({ name: `r${address}`, address }));
    const readsWith = async (maxGap, rows = map, holding = block(0, Array(10).fill(1))) => {
      const { read, slave } = start(rows, { holding }, { maxGap });
      await read();
      slave.requests.length = 0;
      assert.equal(Object.keys((await read()).values).length, 5);
      return slave.reads.join(" ");
    };
    assert.equal(await readsWith(undefined), "0,1 2,1 4,1 7,1 9,1");
    assert.equal(await readsWith(1), "0,5 7,3");
    assert.equal(await readsWith(2, [...map, { name: "go", address: 3, command: true }]), "0,3 4,6");
    assert.equal(
      await readsWith(2, map, { ...block(0, [1, 1, 1, 1, 1]), ...block(7, [1, 1, 1]) }),
      "0,5 7,3",
    );
  });

  it("send a command once, on a clean line and when its acknowledgement is lost", async () => {
    const { write, slave, wire } = start([{ name: "toggle", address: 0, table: "coil", command: true }], {});
    assert.deepEqual((await write({ toggle: true })).outcome, { toggle: "sent" });
    slave.intercept = () => "lose";
    await assert.rejects(write({ toggle: true }), { code: "TIMEOUT", message: /may have been applied/ });
    assert.deepEqual(
      wire.sent.map(({ frame }) => frame.toString("hex")),
      Array(2).fill("01050000ff008c3a"),
    );
  });

  it("keep writing after a lost acknowledgement, in a write-only map", async () => {
    const { write, slave } = solo(
      "custom",
      new ModbusSlave(1, {}),
      { map: [{ name: "sp", address: 5, read: false }] },
      { echo: "off" },
    );
    slave.intercept = () => (slave.requests.length === 1 ? "lose" : undefined);
    for (const sp of [1, 2, 3]) assert.deepEqual((await write({ sp })).outcome, { sp: "sent" });
    assert.deepEqual(
      slave.writes.map(([, word]) => word),
      [1, 1, 2, 3],
    );
  });

  it("detect an exception reply after an echo, in a write-only map", async () => {
    const { write, slave, wire } = start([{ name: "start", address: 5, command: true }], {});
    wire.echoes = true;
    slave.intercept = () => 3;
    await assert.rejects(write({ start: 1 }), { code: "DEVICE_REFUSED" });
    slave.silent = true;
    await assert.rejects(write({ start: 1 }), { code: "TIMEOUT" });
  });

  it("send every value of a write-only row, even in a burst", async () => {
    const { device, clock, slave } = start([{ name: "start", address: 5, read: false }], {
      holding: { 5: 1 },
    });
    const results = await clock.settle(
      Promise.all([1, 1, 2].map((value) => device.write([["start", value]]))),
    );
    assert.deepEqual(
      results.map(({ outcome }) => outcome.start),
      ["sent", "sent", "sent"],
    );
    assert.deepEqual(
      [slave.writes, slave.reads],
      [
        [
          [5, 1],
          [5, 1],
          [5, 2],
        ],
        [],
      ],
    );
  });

  it("write an unlock whose reads get no reply, and then the value", async () => {
    const map = [
      { name: "unlock", address: 0, read: false },
      { name: "limit", address: 1, write: true },
    ];
    const { write, slave, clock, device } = start(map, { holding: { 1: 10 } }, { pollInterval: 1000 });
    slave.intercept = ({ address, words }) => (address === 0 && !words ? "silent" : undefined);
    assert.deepEqual((await write({ unlock: 6868, limit: 50 })).outcome, {
      unlock: "sent",
      limit: "written",
    });
    await clock.run(5000);
    assert.deepEqual(
      [slave.writes, device.health],
      [
        [
          [0, 6868],
          [1, 50],
        ],
        "online",
      ],
    );
  });

  const node = (map) => ({
    id: "node",
    type: "thermobus-custom",
    bus: "bus",
    address: 1,
    map,
    wires: [[], ["results"], []],
  });

  it("write the same value each time with msg.force", async () => {
    const slave = new ModbusSlave(1, { holding: { 0: 1 } });
    const red = await new VirtualRed([slave]).boot([node([{ name: "watchdog", address: 0, write: true }])]);
    for (const force of [undefined, true, true, "true", false])
      await red.tell("node", { payload: { watchdog: 1 }, force }, 3000);
    assert.deepEqual(
      red.heard.results.map(({ outcome }) => outcome.watchdog),
      ["unchanged", "written", "written", "written", "unchanged"],
    );
    assert.equal(slave.writes.length, 3);
  });

  it("warn about an unknown key, and keep running", async () => {
    const red = await new VirtualRed([new ModbusSlave(1, { holding: { 0: 7 } })]).boot([
      node([{ name: "a", address: 0, gain: 10 }]),
    ]);
    await red.run(2000);
    assert.match(red.logged.join(), /map row 1 has the key "gain"/);
    assert.equal(red.statuses.node.fill, "green");
  });

  const REFUSED = [
    [{ read: false, bit: 1 }, /other bits would be lost/],
    [{ command: true, write: false }, /write must be true/],
    [{ command: true, table: "input" }, /input table cannot be written/],
    [{ bit: 12, bits: 5 }, /do not fit a register/],
    [{ type: "uint32", bits: 4 }, /field of one register/],
    [{ type: "string" }, /needs its length/],
    [{ length: 2 }, /length is 2/],
    [{ bit: 1, offset: 1 }, /cannot have a scale or an offset/],
  ];
  for (const [row, message] of REFUSED)
    it(`refuse ${JSON.stringify(row)}`, () =>
      assert.throws(() => start([{ name: "x", address: 0, ...row }], {}), {
        code: "INVALID_CONFIG",
        message,
      }));
});
