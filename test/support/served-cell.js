const { Cell, STANDARD_CELL } = require("../../dist/src/simulator/cell");
const { serveTcp } = require("../../dist/src/simulator/serve");
const { systemClock } = require("../../dist/src/system-clock");
const { LINE } = require("./rig");

/** The five simulated instruments in this process, where a test can look into them, and a flow pointed at them. */
async function servedCell(flows) {
  const cell = new Cell(
    systemClock,
    STANDARD_CELL.map((placement) => ({ ...placement, options: { channels: 4, decimals: 1 } })),
  );
  const { port, close } = await serveTcp(0, { cell, clock: systemClock, line: LINE });
  const pointed = flows.map((node) =>
    node.type === "thermobus-bus" ? { ...node, transport: "tcp", host: "127.0.0.1", port } : node,
  );
  return { cell, close, flows: pointed };
}

module.exports = { servedCell };
