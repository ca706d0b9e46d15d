/** The panel in trouble, on the screens that it really runs on. The pictures are kept in test-results/. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { SETPOINT } = require("../support/cell-flow");
const { ONLY } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { eventually, live, until } = require("../support/live");
const { countTones, panelCell, resetAndAcknowledge } = require("../support/panel-cell");

const SCREENS = {
  "7-inch": { viewport: { width: 800, height: 480 }, hasTouch: true },
  phone: {
    viewport: { width: 390, height: 780 },
    hasTouch: true,
    locale: "de-DE",
    timezoneId: "Europe/Berlin",
  },
  wall: { viewport: { width: 1920, height: 1080 }, colorScheme: "dark" },
};
const STEPS = [
  { name: "dry", target: 50, hold: 600_000 },
  { name: "gel", target: 65, hold: 600_000 },
  { name: "cure", target: 80, rate: 120, hold: 6000 },
];

/** Runs in the browser. Returns those of the elements whose centre is off the screen or covered. */
const outOfView = (elements) =>
  elements.flatMap((element) => {
    const { x, y, width, height, bottom } = element.getBoundingClientRect();
    const top = element.getRootNode().elementFromPoint(x + width / 2, y + height / 2);
    return element.contains(top) && bottom <= innerHeight + 1 ? [] : element.textContent;
  });

describe("the operator's panel in trouble", () => {
  let cell, nodeRed, browser, page;
  const pages = {};
  const press = (name, on = page) => on.getByRole("button", { name, exact: true }).click();
  const shows = (text, on = page) => on.getByText(text).first().waitFor();
  const region = (name, on = page) => on.getByRole("region", { name, exact: true });
  const downloaded = async (name, within) => {
    const [download] = await Promise.all([
      within.page().waitForEvent("download"),
      within.getByRole("button", { name, exact: true }).first().click(),
    ]);
    return readFileSync(await download.path(), "utf8");
  };
  const start = async (step) => {
    await press("Start");
    await page.getByLabel("Begin at step").selectOption(step);
    await page.getByLabel("Lot").fill("<b>L-17</b>");
    await page.getByLabel("Operator").fill("Shift B");
    await keepPicture(page, "operator-start");
    await press("Start now");
  };

  /** Requires that the first screen has the state, Stop, the banners, the run and every main temperature. */
  async function checkFirstScreens(scene) {
    for (const [screen, each] of Object.entries(pages)) {
      await each
        .locator("main")
        .last()
        .evaluate((main) => main.scrollTo(0, 0));
      const essentials = each.locator(
        ".stop, button.chip, .banner:visible, .program .state, .number, .channel",
      );
      // Each page gets its frames by itself, so this one may be behind the one that the test has waited for.
      await eventually(async () => {
        assert.ok((await essentials.count()) >= 23);
        assert.deepEqual(await essentials.evaluateAll(outOfView), [], `${scene} on the ${screen} screen`);
      }).finally(() => keepPicture(each, `operator-${scene}-${screen}`));
    }
  }

  async function report(name) {
    const printed = await browser.newPage({ viewport: { width: 800, height: 1100 } });
    await printed.setContent(await downloaded("Report", region("Runs")));
    await keepPicture(printed, `report-${name}`);
    // The report nearly fills its page. A machine that holds Node-RED up for a second or two adds these lines by chance.
    await printed
      .locator("li, tr", { hasText: /nothing was recorded|has no reading/ })
      .evaluateAll((lines) => lines.forEach((line) => line.remove()));
    const [text, pdf] = [await printed.innerText("body"), await printed.pdf({ format: "A4" })];
    await printed.close();
    assert.equal(/\/Count (\d+)/.exec(pdf.toString("latin1"))[1], "1", `the number of pages of:\n${text}`);
    return text.replace(/\s+/g, " ");
  }

  before(async () => {
    cell = await panelCell("flowfuse", STEPS);
    [nodeRed, browser] = await Promise.all([live(cell.flows, { settings: ONLY.flowfuse }), launchBrowser()]);
    for (const [screen, options] of Object.entries(SCREENS))
      pages[screen] = await openPage(browser, nodeRed.url + cell.path, {
        ...options,
        serviceWorkers: "block",
      });
    page = pages["7-inch"];
    for (const each of Object.values(pages)) await shows("Normal", each);
    await page.evaluate(countTones);
  });
  after(async () => {
    await Promise.all([nodeRed.stop(), browser.close()]);
    await cell.adapter.pull();
  });
  afterEach(() =>
    assert.deepEqual(
      Object.values(pages).flatMap(({ errors }) => errors),
      [],
    ),
  );

  it("starts at a later step, and asks before a set point in a run and before the next step", async () => {
    await start("2 gel");
    await shows("2/3 hold at 65");
    await shows("trips above 90 °C");
    await shows("Sollwert", pages.phone);
    await checkFirstScreens("running");
    // The next test reads this hold in the report, so it must have begun to count.
    const timesLeft = new Set();
    await until(async () => {
      for (const text of await page.getByText(/\d (s|min) left$/).allInnerTexts()) timesLeft.add(text);
      return timesLeft.size > 1;
    }, "the hold to count");
    await page.getByRole("article", { name: "Oven" }).getByRole("button").click();
    await page.getByRole("dialog").getByLabel("Oven: Set point").fill("40");
    await page.keyboard.press("Enter");
    await shows("A run is under way. Set 40 all the same?");
    await keepPicture(page, "operator-set-in-run");
    await page.keyboard.press("Enter");
    await press("Close");
    await press("Next step");
    assert.ok(cell.heater.writes.every(([, word]) => word === 65));
    cell.plant.check = 65;
    await press("End the step");
    await shows("Cure: done", region("Runs"));
  });

  it("says at the top of the report that a run that is done has not met its holds", async () => {
    const text = await report("deviations");
    cell.plant.check = undefined;
    assert.match(
      text,
      /^Curing oven · Cure ⚠ NOT every hold was met in band.* Holds that never began: 1\. The first: Step 1 \(dry\)/,
    );
    assert.match(
      text,
      /Step 2 \(gel\): held for [\d mins]+ of 10 min.*Step 3 \(cure\): Check: Temperature read 65 °C, outside 80 ± 2 °C/,
    );
    assert.match(
      text,
      /Lot <b>L-17<\/b> Operator Shift B .*Outcome done .*Load: Temperature 16 .*Signature$/,
    );
    const [run] = (await (await nodeRed.call("GET", "thermobus/cells/cell/runs")).json()).runs;
    assert.deepEqual(
      [run.program, run.lot, run.outcome, run.passed, run.simulated, run.deviations[0].kind],
      ["Cure", "<b>L-17</b>", "done", false, undefined, "begunLate"],
    );
  });

  it("keeps Stop, the banner and all temperatures in view when 16 channels trip, and calls the operator", async () => {
    await start("3 cure");
    await shows("3/3");
    await page.getByRole("article", { name: "Chiller" }).getByRole("button").click();
    cell.plant.load = 91;
    await shows(/Tripped: Load: Temperature 1 above 90\s°C, at 91\s°C · now 91\s°C/);
    assert.deepEqual(await page.locator(".stop, .banner:visible").evaluateAll(outOfView), []);
    await keepPicture(page, "operator-dialog");
    await press("Close");
    await shows(/Ausgelöst: Load: Temperatur 1 über 90\s°C/, pages.phone);
    await shows(/Every safe value is confirmed/);
    await checkFirstScreens("channels");
    await eventually(async () =>
      assert.deepEqual(
        (await region("Alarms").locator("li strong").allInnerTexts())
          .map((each) => each.replace(/\s/g, " "))
          .sort(),
        ["Curing oven: tripped", "Load: Temperature 1–16 above 90 °C, at 92.5 °C"],
      ),
    );
    assert.match(await page.title(), /^⚠ 2 to acknowledge · /);
    await until(() => page.evaluate(() => window.tones > 0), "the horn");
    await press("Acknowledge all");
    await until(async () => !(await page.title()).includes("⚠"), "the plain title");
  });

  it("tells the operator to cut the power when a relay is welded, and reports the trip", async () => {
    cell.plant.load = 130;
    await shows(/now 130\s°C/);
    await shows(/still rising, at 13\d\s°C\. CUT THE POWER/, page.locator(".banner.trip"));
    await checkFirstScreens("welded");
    assert.match(
      await report("tripped"),
      /Outcome tripped: Load: Temperature 1 above 90 °C, at 91 °C .* after the trip .* … 130 °C/,
    );
    cell.plant.load = undefined;
    await resetAndAcknowledge(page);
  });

  it("moves the trend to an earlier time, and downloads it for a German spreadsheet", async () => {
    const trend = region("Verlauf", pages.phone);
    await shows("Oven: Sollwert", trend);
    // A new hour has no row at first.
    await eventually(async () => {
      const hourInBerlin = new Date().toLocaleString("sv", { timeZone: "Europe/Berlin" }).slice(0, 13);
      const csv = await downloaded("CSV", trend);
      assert.match(csv, /^\uFEFFtime \(Europe\/Berlin\);Oven.temperature \(°C\);/);
      assert.match(csv, new RegExp(`\n${hourInBerlin}:\\d\\d:\\d\\d;20;20;20;25,29;`));
    });
    await trend.getByLabel("Tag").fill("2026-01-02");
    assert.equal((await downloaded("CSV", trend)).trim().split("\n").length, 1);

    const wall = region("Trend", pages.wall);
    await shows("Normal", pages.wall);
    const { x, y, width } = await until(() => wall.locator(".u-over").boundingBox(), "the chart");
    await pages.wall.mouse.move(x + 0.7 * width, y + 50);
    await pages.wall.mouse.down();
    await pages.wall.mouse.move(x + 0.9 * width, y + 50, { steps: 3 });
    await pages.wall.mouse.up();
    await shows(/^(2 min 5\d s|3 min( \d s)?)$/, wall);
    await press("Now", wall);
    await press("Zoom out", wall);
    await shows(/^5 min$/, wall);
  });

  it("names each device once when the adapter is unplugged, and says that it is not safe", async () => {
    await start("1 dry");
    await until(() => cell.heater.holding[SETPOINT] === 50, "the first target");
    await cell.adapter.pull();
    await shows(/Tripped: \w+ cannot be read/);
    await shows("NOT every safe value is confirmed: Oven, Chiller");
    await shows("NICHT alle sicheren Werte", pages.phone);
    await checkFirstScreens("unplugged");
    await page.locator("button.chip").click();
    await keepPicture(page, "operator-alarms");
    await eventually(async () => {
      const lines = await region("Alarms").locator("li.active strong").allInnerTexts();
      assert.deepEqual(
        [lines.length, lines.filter((line) => line.endsWith("offline, the bus is lost")).length],
        [new Set(lines).size, 5],
      );
      assert.ok(lines.includes("Oven: safe value not confirmed"), String(lines));
    });
  });
});
