/** A run that waits for a person, on the panel: a step that ends with Continue, and a trip that pauses the run. */
const assert = require("node:assert/strict");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { SETPOINT } = require("../support/cell-flow");
const { ONLY } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { live, until } = require("../support/live");
const { countTones, panelCell, reset } = require("../support/panel-cell");

const STEPS = [
  { name: "<b>load</b>", target: 50, until: "next" },
  { name: "cure", target: 80, hold: 600_000 },
];

describe("a run that waits for a person", () => {
  let cell, nodeRed, browser, page;
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const shows = (text) => page.locator(".program .state").getByText(text).waitFor();
  const holds = (value) => until(() => cell.heater.holding[SETPOINT] === value, `the set point ${value}`);
  const tones = () => page.evaluate(() => window.tones);

  before(async () => {
    cell = await panelCell("flowfuse", STEPS);
    cell.flows.find(({ id }) => id === "program").onTrip = "pause";
    [nodeRed, browser] = await Promise.all([live(cell.flows, { settings: ONLY.flowfuse }), launchBrowser()]);
    page = await openPage(browser, nodeRed.url + cell.path, { viewport: { width: 800, height: 480 } });
    await page.getByText("Normal").first().waitFor();
    await page.evaluate(countTones);
  });
  after(() => Promise.all([browser.close(), nodeRed.stop().then(cell.adapter.pull)]));

  it("shows the step's name and Continue, and sounds until the page is touched", async () => {
    await press("Start");
    await press("Start now");
    await shows("<b>load</b> · waiting for Continue");
    await until(async () => (await tones()) > 0, "the horn");
    assert.match(await page.title(), /^⚠ waiting for Continue/);
    await keepPicture(page, "waiting-for-continue");
    await page.locator(".program .state").click();
    const count = await tones();
    await page.waitForTimeout(2500);
    assert.deepEqual([await tones(), cell.heater.holding[SETPOINT]], [count, 50]);
    await press("Continue");
    await holds(80);
  });

  it("is paused by a trip at its safe value, and goes on when the operator resumes it", async () => {
    cell.plant.check = 95;
    await shows("paused: tripped · at the safe value");
    await holds(20);
    assert.equal(await page.getByRole("button", { name: "Resume" }).isDisabled(), true);
    await keepPicture(page, "waiting-after-a-trip");
    cell.plant.check = undefined;
    await page
      .getByText(/now 20\s°C/)
      .first()
      .waitFor();
    await reset(page);
    await press("Resume");
    await holds(80);
  });
});
