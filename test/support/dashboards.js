/** What differs between the two dashboards, for the tests of their stock widgets. */
const { until } = require("../../dist/tools/processes");

const FLOWFUSE = "@flowfuse/node-red-dashboard";
const CLASSIC = "node-red-dashboard";

/** The settings of a Node-RED that has every installed package except these. */
const without = (...denyList) => ({ externalModules: { palette: { denyList } } });

const flowfuse = {
  name: "flowfuse",
  settings: without(CLASSIC),
  path: "/dashboard/instruments",
  types: {
    gauge: "ui-gauge",
    chart: "ui-chart",
    field: "ui-text-input",
    number: "ui-number-input",
    slider: "ui-slider",
    dropdown: "ui-dropdown",
    switch: "ui-switch",
    text: "ui-text",
  },
  groupType: "ui-group",
  widget: (page, id) => page.locator(`[id="nrdb-ui-widget-${id}"]`),
  gaugeText: (widget) => widget.locator(".nrdb-ui-gauge-value span").innerText(),
  isDisabled: (widget) => widget.locator("input").first().isDisabled(),
  /** A gauge that is not live is hidden. */
  looksLive: (widget) => widget.isVisible(),
  async stepUp(widget) {
    await widget.getByTestId("increment").click();
    await widget.locator("input").press("Enter");
  },
  async choose(widget, label) {
    await widget.locator(".v-field").click();
    await widget.page().getByRole("option", { name: label, exact: true }).click();
  },
  toggle: (widget) => widget.locator("input").click(),
  track: (widget) => widget.locator(".v-slider-track"),
  sliderValue: (widget) => widget.getByRole("slider").getAttribute("aria-valuenow"),
};

/** The classic dashboard replaces its cards after a deploy. A card that it has just detached has no style, so look again. */
async function isGreyed(widget) {
  const opacityOf = (card) => card.isConnected && getComputedStyle(card).opacity;
  return Number(await until(() => widget.evaluate(opacityOf), `${widget} to be on the page`)) < 0.5;
}

const classic = {
  name: "classic",
  settings: without(FLOWFUSE),
  path: "/ui/",
  types: {
    gauge: "ui_gauge",
    chart: "ui_chart",
    field: "ui_text_input",
    number: "ui_numeric",
    slider: "ui_slider",
    dropdown: "ui_dropdown",
    switch: "ui_switch",
    text: "ui_text",
  },
  groupType: "ui_group",
  widget: (page, id) => page.locator(`md-card[node-id="${id}"]`),
  gaugeText: (widget) => widget.locator("svg text").first().textContent(),
  isDisabled: isGreyed,
  looksLive: async (widget) => !(await isGreyed(widget)),
  stepUp: (widget) => widget.locator(".up-button").click(),
  async choose(widget, label) {
    await widget.locator("md-select").click();
    await widget.page().getByRole("option", { name: label, exact: true }).click();
  },
  toggle: (widget) => widget.locator("md-switch").click(),
  track: (widget) => widget.locator(".md-track-container"),
  sliderValue: (widget) => widget.locator("[aria-valuenow]").getAttribute("aria-valuenow"),
};

module.exports = {
  DASHBOARDS: [flowfuse, classic],
  ONLY: { flowfuse: flowfuse.settings, classic: classic.settings },
  NO_DASHBOARD: without(FLOWFUSE, CLASSIC),
};
