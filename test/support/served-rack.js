const { Rack, STANDARD_RACK } = require("../../dist/src/simulator/rack");
const { serveTcp } = require("../../dist/src/simulator/serve");
const { systemClock } = require("../../dist/src/time/system-clock");
const { PATIENT_TIMEOUT_MS } = require("./live");
const { LINE } = require("./rig");

/**
 * Serves the five simulated instruments over TCP from this process, so that a test can read and change their state.
 * Also returns a copy of `flows` whose buses connect to that server.
 */
async function servedRack(flows) {
  const rack = new Rack(
    systemClock,
    STANDARD_RACK.map((placement) => ({ ...placement, options: { channels: 16, decimals: 1 } })),
  );
  const { port, close } = await serveTcp(0, { rack, clock: systemClock, line: LINE });
  const connected = flows.map((node) =>
    node.type === "thermobus-bus"
      ? { ...node, transport: "tcp", host: "127.0.0.1", port }
      : node.address
        ? { timeout: PATIENT_TIMEOUT_MS, ...node }
        : node,
  );
  return { rack, close, flows: connected };
}

module.exports = { servedRack };
