/** The widgets that the editor adds for a device offer no write that its node would refuse. */
const assert = require("node:assert/strict");
const { classicWidgets } = require("../../dist/nodes/dashboards/classic-widgets");
const { flowfuseWidgets } = require("../../dist/nodes/dashboards/flowfuse-widgets");
const { kindsFor, scaleFor, suggestedPoints } = require("../../dist/nodes/dashboards/widgets");
const { readDeviceConfig } = require("../../dist/src/device/config");
const { findModel } = require("../../dist/src/maps/models");

const MAP = [
  { name: "temperature", address: 0, unit: "°C" },
  { name: "setpoint", address: 1, unit: "°C", write: true },
  { name: "fan", address: 2, bit: 0, write: true },
];
const configWith = (more) =>
  readDeviceConfig(findModel("thermobus-custom"), { address: 1, map: MAP, ...more });
const LIMITED = { limits: { setpoint: { min: 10, max: 200 } } };

describe("the widgets of a device", () => {
  const kindsOf = (config) => [...config.map.points.values()].map((point) => kindsFor(config, point));

  it("have controls only for the points that can be written", () => {
    assert.deepEqual(kindsOf(configWith()), [["gauge", "chart"], ["field", "slider"], ["switch"]]);
  });

  it("have no control on a read-only node", () => {
    assert.deepEqual(kindsOf(configWith({ readOnly: true })), [["gauge", "chart"], ["text"], ["text"]]);
  });

  it("include the set point by default only if its range is known", () => {
    const names = (more) => suggestedPoints(configWith(more)).map(({ name }) => name);
    assert.deepEqual([names(), names(LIMITED)], [["temperature"], ["temperature", "setpoint"]]);
  });

  for (const kit of [classicWidgets, flowfuseWidgets])
    it(`keep a slider within the node's limits, and name them on a field, in ${kit.module}`, () => {
      const config = configWith(LIMITED);
      const widget = {
        label: "Set point",
        unit: "°C",
        ...scaleFor(config, config.map.points.get("setpoint")),
      };
      const { min, max } = kit.node({ ...widget, kind: "slider" });
      assert.deepEqual([Number(min), Number(max)], [10, 200]);
      assert.match(kit.node({ ...widget, kind: "field" }).label, /10 … 200 °C/);
    });
});
