/** The user's labels on the panel, in its downloads and in the report. The pictures are kept in test-results/. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { ONLY } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { live } = require("../support/live");
const { panelCell } = require("../support/panel-cell");

const MARKUP = "<b>x</b> {point}";
const LONG = "Upper mould half, left of the sprue, thermocouple";
const LABELS = {
  oven: { temperature: "Air", setpoint: "Air target" },
  load: {
    temperature1: MARKUP,
    temperature2: "Zone 7",
    temperature3: "W".repeat(80),
    ...Object.fromEntries(
      Array.from({ length: 11 }, (_, index) => [`temperature${index + 4}`, `${LONG} ${index + 1}`]),
    ),
  },
};

describe("labels on the panel", () => {
  let cell, nodeRed, browser, page, phone;
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const shows = (text, within = page) => within.getByText(text).first().waitFor();
  const region = (name) => page.getByRole("region", { name, exact: true });
  const downloaded = async (name, within) => {
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      within.getByRole("button", { name, exact: true }).first().click(),
    ]);
    return readFileSync(await download.path(), "utf8");
  };

  before(async () => {
    cell = await panelCell("flowfuse");
    cell.plant.oven = 25;
    const flows = cell.flows.map((node) => (LABELS[node.id] ? { ...node, labels: LABELS[node.id] } : node));
    [nodeRed, browser] = await Promise.all([live(flows, { settings: ONLY.flowfuse }), launchBrowser()]);
    const open = (width, height) =>
      openPage(browser, nodeRed.url + cell.path, { viewport: { width, height }, serviceWorkers: "block" });
    [page, phone] = await Promise.all([open(1500, 1100), open(390, 780)]);
    await shows("Normal");
  });
  after(async () => {
    await Promise.all([nodeRed.stop(), browser.close()]);
    await cell.adapter.pull();
  });

  it("name the points as plain text from the start of a run to its report, and crowd nothing off a phone", async () => {
    await page.getByLabel("Oven: Air target").waitFor();
    await shows(`Load: ${MARKUP}`, region("Trend"));
    await press("Start");
    await press("Start now");
    await shows("waiting for Oven Air:");
    cell.plant.load = 91;
    await shows(`Tripped: Load: ${MARKUP} above 90`);
    await shows(`Load: ${MARKUP}, Zone 7 +12, Temperature 15–16 above 90`, region("Alarms"));
    await region("Alarms").getByText("Details").click();
    await shows(`Load: ${LONG} 11 is above 90`, region("Alarms"));
    await shows("Zone 7 +12", page.getByRole("article", { name: "Load" }));
    await shows(`1 ⚠ ${MARKUP}`, phone);
    await keepPicture(page, "labels-panel");
    await keepPicture(phone, "labels-phone");
    const boxes = await Promise.all(
      (await phone.locator(".channel").all()).map((each) => each.boundingBox()),
    );
    assert.equal(boxes.filter(({ x, y, width, height }) => x + width <= 390 && y + height <= 780).length, 16);

    assert.ok((await downloaded("CSV", region("Trend"))).includes(`,Load.${MARKUP} (°C),Load.Zone 7 (°C),`));
    const report = await browser.newPage({ viewport: { width: 800, height: 1100 } });
    await report.setContent(await downloaded("Report", region("Runs")));
    await keepPicture(report, "labels-report");
    for (const name of ["Oven: Air", `Load: ${MARKUP}`, "Load: Zone 7", "Load: Temperature 16"])
      assert.equal(await report.getByRole("cell", { name, exact: true }).count(), 1, name);
    assert.equal(await report.locator("html").evaluate((html) => html.scrollWidth), 800);
    assert.deepEqual([...page.errors, ...phone.errors], []);
  });
});
