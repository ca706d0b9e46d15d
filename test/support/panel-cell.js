/** A curing cell on a serial port, for the panel's browser tests. Its instruments are plain registers that a test sets. */
const { DASHBOARDS } = require("../../dist/nodes/panel/dashboards");
const { CELL, oven, program, SETPOINT, TEMPERATURE } = require("./cell-flow");
const { eventually, flowOf, PATIENT_TIMEOUT_MS } = require("./live");
const { plugIn } = require("./pty");
const { block, ecm, hecr, multichannel, tm9x, tmu104v } = require("./slave");

const PATHS = { flowfuse: "/dashboard/cell", classic: "/ui/" };
const PRESS_TIMEOUT_MS = 2000;
const CHANNELS = Array.from({ length: 16 }, (_, index) => `temperature${index + 1}`);
const tripsAbove = (point, above) => [{ point, above, trip: true }];

/** The nodes that put the cell on a dashboard, and a second page that has no panel. */
function pageNodes(dashboard) {
  let count = 0;
  const newId = () => `${dashboard}${++count}`;
  const first = DASHBOARDS[dashboard].page("Cure", [], newId);
  const second = DASHBOARDS[dashboard].page("Other", first.configs, newId);
  const placed = { z: "tab", x: 0, y: 0 };
  return [
    ...first.configs,
    ...second.configs,
    { ...first.template, ...placed, id: "page", wires: [["panel"]] },
    { ...second.template, ...placed, id: "other", format: "<p>Another page</p>", wires: [] },
    { ...placed, id: "panel", type: "thermobus-panel", cell: "cell", horn: true, wires: [["page"]] },
  ];
}

/** Every temperature follows the oven's set point, unless `plant` has a value for `oven`, `check` or `load`. */
async function panelCell(dashboard, steps = [{ name: "cure", target: 80, hold: 600_000 }]) {
  const [heater, load, check, chiller, pipe] = [tm9x(1, 25), multichannel(2), tmu104v(3), hecr(4), ecm(5)];
  const plant = {};
  const now = (name) => plant[name] ?? heater.holding[SETPOINT];
  heater.holding[SETPOINT] = 25;
  load.holding[0x1200] = 0;
  Object.assign(chiller.holding, { 0x43: 1, 0x45: 0 });
  Object.assign(pipe.input, { 0x15: 0, 0x23: 0 });
  heater.intercept = () => void (heater.holding[TEMPERATURE] = now("oven"));
  check.intercept = () => void (check.holding[9] = 10 * now("check"));
  load.intercept = () =>
    void Object.assign(
      load.holding,
      block(
        0x1001,
        CHANNELS.map((_, index) => 10 * now("load") + index),
      ),
    );
  const slaves = [heater, load, check, chiller, pipe];
  const adapter = await plugIn(slaves);
  const member = { bus: "bus", cell: "cell", timeout: PATIENT_TIMEOUT_MS, wires: [] };
  const operated = { operate: ["setpoint"], limits: { setpoint: { max: 85 } } };
  const flows = [
    ...flowOf(
      { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path },
      { ...CELL, name: "Curing oven", recordInterval: 1000 },
      oven("oven", 1, { ...member, name: "Oven", safe: { setpoint: 20 }, ...operated }),
      {
        ...member,
        id: "check",
        type: "thermobus-tmu104v",
        name: "Check",
        address: 3,
        points: ["temperature"],
        watch: tripsAbove("temperature", 90),
      },
      {
        ...member,
        id: "chiller",
        type: "thermobus-hecr",
        name: "Chiller",
        address: 4,
        points: ["temperature", "setpoint"],
        safe: { setpoint: 15 },
      },
      { ...member, id: "pipe", type: "thermobus-ecm", name: "Pipe heater", address: 5 },
      {
        ...member,
        id: "load",
        type: "thermobus-multichannel",
        name: "Load",
        address: 2,
        channels: 16,
        blockRead: "on",
        points: CHANNELS,
        watch: tripsAbove(CHANNELS, 90),
      },
      program(["oven"], {
        name: "Cure",
        cell: "cell",
        readZones: true,
        safeValue: "zones",
        steps,
        writeInterval: 1000,
        wires: [["oven"], []],
      }),
    ),
    ...pageNodes(dashboard),
  ];
  return { flows, adapter, plant, heater, slaves, path: PATHS[dashboard] };
}

/** Runs in the browser. Counts the tones that the page plays. */
function countTones() {
  const { start } = OscillatorNode.prototype;
  window.tones = 0;
  OscillatorNode.prototype.start = function () {
    window.tones++;
    return start.call(this);
  };
}

/** Resets a trip. The cell refuses that until it has read that each cause has gone, so it may take several presses. */
async function reset(page) {
  const button = page.getByRole("button", { name: "Reset", exact: true });
  await button.waitFor();
  await eventually(async () => {
    if (await button.isVisible()) await button.click({ timeout: PRESS_TIMEOUT_MS });
    await button.waitFor({ state: "hidden", timeout: PRESS_TIMEOUT_MS });
    // The button is also hidden while the connection is lost, but then so is the cell's state.
    await page.locator("button.chip", { hasNotText: /tripped/i }).waitFor({ timeout: PRESS_TIMEOUT_MS });
  });
}

/** Resets a trip, and acknowledges until the cell is normal. An alarm may come or go just after a press. */
async function resetAndAcknowledge(page) {
  await reset(page);
  const button = page.getByRole("button", { name: "Acknowledge all", exact: true });
  await eventually(async () => {
    if (await button.isVisible()) await button.click({ timeout: PRESS_TIMEOUT_MS });
    await page.getByText("Normal", { exact: true }).waitFor({ timeout: PRESS_TIMEOUT_MS });
  });
}

module.exports = { countTones, panelCell, reset, resetAndAcknowledge };
