const { Rack, STANDARD_RACK } = require("../../dist/src/simulator/rack");
const { serveTcp } = require("../../dist/src/simulator/serve");
const { systemClock } = require("../../dist/src/system-clock");
const { LINE } = require("./rig");

/** The five simulated instruments in this process, where a test can look into them, and a flow pointed at them. */
async function servedRack(flows) {
  const rack = new Rack(
    systemClock,
    STANDARD_RACK.map((placement) => ({ ...placement, options: { channels: 16, decimals: 1 } })),
  );
  const { port, close } = await serveTcp(0, { rack, clock: systemClock, line: LINE });
  const pointed = flows.map((node) =>
    node.type === "thermobus-bus" ? { ...node, transport: "tcp", host: "127.0.0.1", port } : node,
  );
  return { rack, close, flows: pointed };
}

module.exports = { servedRack };
