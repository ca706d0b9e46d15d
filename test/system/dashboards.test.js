const assert = require("node:assert/strict");
const { setTimeout: pause } = require("node:timers/promises");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { readExample } = require("../../dist/tools/examples");
const { freePort, run, scratchFolder, untilPrinted } = require("../../dist/tools/processes");
const { keepPicture } = require("../support/editor");
const { live, until } = require("../support/live");
const { servedRack } = require("../support/served-rack");

const DASHBOARDS = [
  ["dashboard-flowfuse", "/dashboard/cell", ".nrdb-ui-gauge svg"],
  ["dashboard-classic", "/ui/", '[id^="gauge_"] svg'],
];

for (const [example, path, gauge] of DASHBOARDS) {
  describe(example, () => {
    let served, nodeRed, browser, page;
    const writes = [];
    before(async () => {
      served = await servedRack(readExample(example));
      for (const instrument of served.rack.instruments()) {
        const answer = instrument.answer.bind(instrument);
        instrument.answer = (heard) => {
          if (heard.request.kind !== "read") writes.push(heard.request);
          return answer(heard);
        };
      }
      [nodeRed, browser] = await Promise.all([live(served.flows), launchBrowser()]);
      page = await openPage(browser, nodeRed.url + path);
    });
    after(() => Promise.all([nodeRed.stop(), browser.close(), served.close()]));

    const gaugesShown = (count) =>
      until(async () => (await page.locator(`${gauge}:visible`).count()) === count, `${count} gauges`);
    const enter = async (label, value) => {
      await page.getByLabel(label).first().fill(value);
      await page.keyboard.press("Enter");
    };

    it("shows all five, and no polled value comes back as a write", async () => {
      await gaugesShown(5);
      await page.getByText("No alarms").waitFor();
      await page.getByLabel("Oven set point").first().click();
      await page.getByText("Trend").click();
      await pause(3000);
      assert.deepEqual(writes, []);
      await keepPicture(page, example);
    });

    it("puts an entered set point, and run and stop, into the instrument", async () => {
      await enter("Oven set point", "85,5");
      await until(() => served.rack.at(1).get("setpoint") === 85.5, "the oven's set point");
      await page.getByText(/set point 85.5\s°C/).waitFor();
      await enter("Chiller set point", "18");
      await until(() => served.rack.at(4).get("setpoint") === 18, "the chiller's set point");
      await page.getByText("setpoint is 18").waitFor();
      for (const mode of ["stop", "run"]) {
        await page.getByRole("button", { name: new RegExp(`${mode} chiller`, "i") }).click();
        // Its result would otherwise replace the refusal below.
        await page.getByText(`mode is ${mode}`).waitFor();
        assert.equal(served.rack.at(4).get("mode"), mode);
      }
      await enter("Oven set point", "900");
      await page.getByText("setpoint must be from 0 to 200").waitFor();
      assert.equal(writes.length, 4);
    });

    it("shows a dead or faulted instrument as such, never as its last number, until it is back", async () => {
      served.rack.at(1).powered = false;
      served.rack.at(3).pin("temperature", [32766]);
      served.rack.at(4).set("alarms", ["ERR20"]);
      for (const check of ["as it happens", "after a reload"]) {
        for (const text of [
          "OFFLINE",
          "FAULT: sensorOpen",
          "Oven is offline",
          "ERR20 (fluid level too low)",
        ]) {
          await page.getByText(text === "OFFLINE" ? /^\s*OFFLINE\s*$/ : text).waitFor();
        }
        await gaugesShown(3);
        assert.doesNotMatch(await page.locator("body").innerText(), /set point 85.5/, check);
        await keepPicture(page, `${example}-faults`);
        await page.reload();
      }
      served.rack.at(1).powered = true;
      served.rack.at(3).pin("temperature");
      served.rack.at(4).set("alarms", []);
      await gaugesShown(5);
      await page.getByText("No alarms").waitFor();
      assert.doesNotMatch(nodeRed.output(), /\[error\]/);
    });
  });
}

describe("npm start", () => {
  it("prints both addresses, and the dashboard there shows values", async () => {
    const env = { ...process.env, PORT: await freePort(), THERMOBUS_DEMO: scratchFolder() };
    const [demo, browser] = [
      run(process.execPath, [require.resolve("../../dist/tools/start.js")], { env }),
      await launchBrowser(),
    ];
    try {
      await untilPrinted(demo, "Editor:", 60_000);
      const [dashboard, editor] = ["Dashboard", "Editor"].map(
        (name) => new RegExp(`${name}: +(http://127.0.0.1:\\S+)`).exec(demo.output())[1],
      );
      assert.equal((await fetch(editor)).status, 200);
      await (await openPage(browser, dashboard)).getByText(/maintains 40/).waitFor();
    } finally {
      await Promise.all([demo.stop(), browser.close()]);
    }
  });
});
