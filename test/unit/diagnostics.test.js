const assert = require("node:assert/strict");
const { FileContents } = require("../../dist/src/device/diagnostics/contents");
const { compareWithDisplay } = require("../../dist/src/device/diagnostics/display");
const { busSettingsForFile } = require("../../dist/src/device/diagnostics/file-settings");
const { soundsPrivate } = require("../../dist/src/device/diagnostics/public-points");
const { judgeUnplugged } = require("../../dist/src/device/diagnostics/sensor-test");
const { findModel } = require("../../dist/src/maps/models");
const { replay } = require("../support/replay");
const { rig, solo } = require("../support/rig");
const { gateway } = require("../support/servers");
const { HecSlave, ModbusSlave, ecm, hecr, multichannel, tm9x } = require("../support/slave");

/** The ECM's serial number in `slave.js`, as a number and as bytes. */
const SERIAL = /54321|D4 31/;

function fileOf(bus, type, node, display) {
  const contents = new FileContents(findModel(type), { type, ...node }, bus);
  return {
    format: "thermobus-diagnostics",
    version: 1,
    bus: { transport: bus.isGateway ? "modbus-tcp" : "serial" },
    node: contents.node,
    frames: contents.frames(bus.frameLog.frames).map((frame) => ({ ...frame, timestamp: 0 })),
    answers: { display },
  };
}

describe("a bus's frame log", () => {
  it("keeps a first refusal and a silent station's frames while a neighbour fills the line, and stays small", async () => {
    const slave = tm9x(1);
    const { bus, clock, device, write, read } = rig([slave, tm9x(2)]);
    const oven = device("tm9x", { address: 1 });
    slave.intercept = ({ words }) => (words ? 10 : undefined);
    await assert.rejects(write(oven, { setpoint: 90 }));
    await assert.rejects(read(device("tm9x", { address: 3 })));
    for (const address of [1, 2]) device("tm9x", { address, pollInterval: 10 });
    await clock.run(60_000);
    const { frames } = fileOf(bus, "tm9x", { address: 1 });
    assert.match(frames[0].hex, /^01 06 03 00 00 5A/);
    assert.match(frames[1].hex, /^01 86 0A/);
    assert.ok(frames.some(({ kind, address }) => kind === "timeout" && address === 3));
    assert.ok(frames.length < 300, `${frames.length} frames`);
  });

  it("has room for a refused write after many refused reads", async () => {
    const map = Array.from({ length: 30 }, (_, index) => ({ name: `a${index}`, address: 10 + 2 * index }));
    const node = { address: 1, map: [...map, { name: "setpoint", address: 0, write: true }] };
    const { bus, slave, read, write } = solo("custom", new ModbusSlave(1, { holding: { 0: 1 } }), node);
    slave.intercept = ({ words }) => (words ? 3 : undefined);
    await read().catch(() => {});
    await assert.rejects(write({ setpoint: 5 }));
    for (let count = 0; count < 3; count++) await read().catch(() => {});
    assert.ok(fileOf(bus, "custom", node).frames.some(({ hex }) => hex.startsWith("01 86 03")));
  });
});

describe("a diagnostics file", () => {
  for (const isGateway of [false, true])
    it(`has no serial number of an ECM, and still replays${isGateway ? ", behind a gateway" : ""}`, async () => {
      const all = rig([ecm(5), tm9x(1)], { isGateway });
      if (isGateway) gateway(all);
      await all.read(all.device("tm9x"));
      await all.read(all.device("ecm", { address: 5 }));
      const file = fileOf(all.bus, "ecm", { address: 5 }, { temperature: "-12", limiterTemperature: "44" });
      assert.equal(replay(file), 2);
      assert.deepEqual(file.frames.at(-1).blanked, [8]);
      assert.doesNotMatch(JSON.stringify([file, fileOf(all.bus, "tm9x", { address: 1 })]), SERIAL);
    });

  it("has no serial number in a damaged reply or in stray bytes", async () => {
    const { bus, wire, clock, read } = solo("ecm", ecm(5));
    wire.deliver = (reply) => [
      [0, reply.subarray(3)],
      [5000, reply],
    ];
    await read().catch(() => {});
    await clock.run(20_000);
    const { frames } = fileOf(bus, "ecm", { address: 5 });
    assert.ok(frames.some(({ kind }) => kind === "stray") && frames.some(({ kind }) => kind === "garbled"));
    assert.doesNotMatch(JSON.stringify(frames), SERIAL);
  });

  it("has a damaged reply's bytes on a bus that carries nothing private", async () => {
    const { bus, wire, read } = solo("tm9x", tm9x(1));
    wire.deliver = () => [[0, Buffer.from([0xde, 0xad, 0xbe, 0xef, 1, 2, 3, 4])]];
    await assert.rejects(read());
    assert.ok(fileOf(bus, "tm9x", { address: 1 }).frames.some(({ hex }) => hex.startsWith("DE AD BE EF")));
  });

  it("has no unlock code, serial number, text or unmapped register of a user's map, nor a name", async () => {
    const node = {
      address: 1,
      name: "plc7.example.com",
      topic: "plc7.example.com",
      maxGap: 2,
      beforeWrite: { gate: 0x4d2a },
      limits: { gate: { min: 0x4d2a, max: 0x4d2a } },
      map: [
        { name: "temperature", address: 0, scale: 0.1, unit: "°C", label: "plc7.example.com" },
        { name: "Serien-Nr.", address: 1 },
        { name: "info", address: 3, type: "string", length: 1 },
        { name: "r4", address: 4, label: "Serial no" },
        { name: "gate", address: 5, write: true, min: 0x4d2a, max: 0x4d2a },
        { name: "setpoint", address: 6, write: true },
      ],
    };
    const holding = { 0: 253, 1: 0x4d2a, 2: 0x4d2a, 3: 0x4d2a, 4: 0x4d2a, 5: 0, 6: 0 };
    const { bus, slave, read, write } = solo("custom", new ModbusSlave(1, { holding }), node);
    await write({ setpoint: 77 });
    await read();
    assert.equal(slave.holding[5], 0x4d2a);
    const file = fileOf(bus, "custom", node, { temperature: "25,3" });
    assert.doesNotMatch(JSON.stringify(file), /4D 2A|19754|M\*|example/);
    assert.ok(file.frames.some(({ hex }) => hex.startsWith("01 06 00 06 00 4D")));
    assert.equal(replay(file), 1);
    // A second node on the instrument does not know that the register is an unlock.
    const other = fileOf(bus, "custom", { address: 1, map: [{ name: "x", address: 5, write: true }] });
    assert.doesNotMatch(JSON.stringify(other), /4D 2A|19754/);
  });

  it("replays Modbus ASCII, HEC, and requests that count bytes", async () => {
    const counting = multichannel(1, 2);
    const serve = counting.serve.bind(counting);
    counting.serve = (pdu) => serve(Buffer.from([...pdu.subarray(0, 4), pdu[4] / 2]));
    for (const [type, slave, options, display] of [
      ["hecr", hecr(1), {}, { temperature: "25.29" }],
      ["hecr", new HecSlave("none"), { protocol: "hec" }, { temperature: "25.02" }],
      ["multichannel", counting, { channels: 2, countUnit: "bytes" }, { temperature2: "20.2" }],
    ]) {
      const { bus, read } = solo(type, slave, options);
      await read();
      assert.equal(replay(fileOf(bus, type, { address: slave.unit, ...options }, display)), 1);
    }
  });

  it("names a port only if the name cannot hold a serial number", () => {
    const pathOf = (path) => busSettingsForFile({ transport: "serial", path }).path;
    assert.deepEqual(["/dev/ttyUSB0", "COM3"].map(pathOf), ["/dev/ttyUSB0", "COM3"]);
    for (const path of ["/dev/serial/by-id/usb-FTDI_A50285BI-if00", "/dev/tty.usbserial-A50285BI"])
      assert.equal(pathOf(path), undefined);
  });

  it("tells private rows by their names", () => {
    const isPrivate = [
      "serialNumber",
      "SERIAL_NO",
      "S/N",
      "SN1",
      "序列号",
      "IPAddress",
      "Passwort",
      "accessCode",
    ];
    const isPublic = ["temperature", "keyLock", "errorCode", "pidBand", "bypass", "setpoint1", "sensorType"];
    assert.deepEqual([...isPrivate, ...isPublic].filter(soundsPrivate), isPrivate);
  });
});

describe("comparing a reading with the display", () => {
  for (const [value, step, typed, verdict] of [
    [25.3, 0.1, "25,3", { kind: "agrees" }],
    [25.3, 0.1, " 25 °C", { kind: "agrees" }],
    [253, 1, "25,4", { kind: "scaled", power: -1 }],
    [-2.53, 0.01, "−253", { kind: "scaled", power: 2 }],
    [25, 1, "77", { kind: "otherUnit", unit: "C" }],
    [77, 1, "25.0", { kind: "otherUnit", unit: "F" }],
    [0, 1, "0.0", { kind: "unclear", agrees: true }],
    [30, 1, "0", { kind: "unclear", agrees: false }],
    [3.9, 0.1, "39", { kind: "unclear", agrees: false }],
    [3, 1, "25", { kind: "differs" }],
    [253, 1, "-25.3", { kind: "differs" }],
    [25, 1, "Err", { kind: "noNumber" }],
    [77, 0.1, "77.0 F", { kind: "otherUnit", unit: "F" }],
    [25, 0.1, "25,0°C", { kind: "agrees" }],
  ])
    it(`judges ${value} against "${typed}" as ${Object.values(verdict).join(" ")}`, () => {
      assert.deepEqual(compareWithDisplay({ value, step, unit: "°C" }, typed), verdict);
    });
});

describe("judging an unplugged sensor", () => {
  it("takes only a steady value that is far from the sound one, and not 0, for a code", () => {
    const judge = (...values) =>
      judgeUnplugged(
        "t",
        25,
        values.map((t) => ({ values: { t } })),
      );
    assert.deepEqual(
      [
        judge(999.9, 999.9),
        judge(25, 25),
        judge(27, 27),
        judge(300, 420),
        judge(0, 0),
        judge(300, undefined),
      ],
      ["looksValid", "unchanged", "unchanged", "drifts", "zero", "fault"],
    );
  });
});
