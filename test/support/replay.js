/** Replays a diagnostics file: its frames' bytes go through the real framing and the real register map. */
const assert = require("node:assert/strict");
const { readDeviceConfig } = require("../../dist/src/device/config");
const { compareWithDisplay } = require("../../dist/src/device/diagnostics/display");
const { readingOf, stepOf } = require("../../dist/src/device/reading");
const { Registers } = require("../../dist/src/device/registers");
const { findModel } = require("../../dist/src/maps/models");
const { createMbap } = require("../../dist/src/protocol/mbap");
const { serialFramings } = require("../../dist/src/protocol/serial-framings");

/** Returns the register that a read asks for and the reply's decoder, if this node would send these very bytes. */
function readIn(bytes, { map, address }, framingOf) {
  const { request } = framingOf().decodeRequest(bytes) ?? {};
  if (request?.kind !== "read") return undefined;
  // Some instruments count bytes in a request.
  for (const count of [request.count, request.count / 2].filter(Number.isInteger)) {
    const encoded = framingOf().encodeRequest(address, { ...request, count }, map.quirks);
    if (encoded.frame.equals(bytes)) return { span: { ...request, count }, encoded };
  }
  return undefined;
}

function decode(file, frames) {
  const { type, address, faultValues } = file.node;
  const model = findModel(type);
  const options = Object.fromEntries(Object.keys(model.options).map((name) => [name, file.node[name]]));
  const config = readDeviceConfig(model, { ...options, address, faultValues });
  const isGateway = file.bus.transport === "modbus-tcp";
  const framingOf = () => (isGateway ? createMbap() : serialFramings[config.map.protocol]);
  const registers = new Registers();
  let read;
  for (const frame of frames.filter((each) => each.address === config.address)) {
    const bytes = Buffer.from(frame.hex.replaceAll(" ", ""), "hex");
    // A new Modbus TCP framing starts at the transaction id 1.
    if (isGateway && bytes.length > 2) bytes.writeUInt16BE(1);
    if (frame.kind === "request") read = readIn(bytes, config, framingOf);
    const { reply } = (frame.kind === "reply" && read?.encoded.findReply(bytes)) || {};
    if (reply) registers.store(read.span, reply.words ?? "refused", registers.nextVersion());
  }
  const { points } = config.map;
  return {
    ...readingOf([...points.values()], config.map, registers),
    stepOf: (name) => stepOf(points.get(name), registers),
  };
}

/** Throws unless the file's frames decode to what the display showed. Returns the number of comparisons. */
function replay(file) {
  assert.deepEqual([file.format, file.version], ["thermobus-diagnostics", 1]);
  const { display = {}, displayFrames, sensor } = file.answers ?? {};
  const shown = Object.entries(display);
  assert.ok(shown.length > 0, "the file does not say what the display showed");
  const { values, units, faults, stepOf } = decode(file, displayFrames?.length ? displayFrames : file.frames);
  for (const [name, typed] of shown) {
    const value = values[name];
    const mismatch = `${name} decodes to ${value ?? faults[name] ?? "nothing"}, but the display showed ${typed}`;
    assert.equal(typeof value, "number", mismatch);
    const verdict = compareWithDisplay({ value, unit: units[name], step: stepOf(name) }, String(typed));
    const isConverted = verdict.kind === "otherUnit" && units[name].includes(verdict.unit);
    assert.ok(verdict.kind === "agrees" || verdict.agrees || isConverted, mismatch);
  }
  if (!["fault", "looksValid"].includes(sensor?.verdict)) return shown.length;
  const unplugged = decode(file, sensor.frames);
  assert.ok(
    sensor.point in unplugged.faults,
    `${sensor.point} decodes to ${unplugged.values[sensor.point] ?? "nothing"} with its sensor unplugged`,
  );
  return shown.length + 1;
}

module.exports = { replay };
