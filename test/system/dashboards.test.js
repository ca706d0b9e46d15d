const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { setTimeout: sleep } = require("node:timers/promises");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { readExample } = require("../../dist/tools/examples");
const { freePort, run, scratchFolder, untilPrinted } = require("../../dist/tools/processes");
const { SETPOINT, TEMPERATURE } = require("../support/cell-flow");
const { ONLY } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { eventually, live, until } = require("../support/live");
const { resetAndAcknowledge } = require("../support/panel-cell");
const { servedRack } = require("../support/served-rack");

const HTML_NAME = '=<img src=x onerror="window.hacked=1">{{1+1}}';
/**
 * How long Node-RED stays frozen after the panel reports the lost connection, which takes 3.5 s. The sum must
 * exceed the 5 s after which Node-RED refuses a command as too old.
 */
const EXTRA_FREEZE_MS = 2000;

for (const [example, path, settings] of [
  ["dashboard-flowfuse", "/dashboard/cell", ONLY.flowfuse],
  ["dashboard-classic", "/ui/", ONLY.classic],
]) {
  describe(`the panel in ${example}`, () => {
    let served, nodeRed, browser, page, flows;
    let ovenPolls = 0;
    const writes = [];
    const faceplate = (name, on = page) => on.getByRole("article", { name, exact: true });
    const press = (name, within = page) => within.getByRole("button", { name, exact: true }).click();
    const shows = (locator, text) => locator.getByText(text).first().waitFor();
    const enter = async (label, value) => {
      await page.getByLabel(label).fill(value);
      await page.keyboard.press("Enter");
    };
    const downloaded = async (name, within) => {
      const [download] = await Promise.all([page.waitForEvent("download"), press(name, within)]);
      return readFileSync(await download.path(), "utf8");
    };
    const region = (name) => page.getByRole("region", { name, exact: true });
    const historyLines = async (to) => {
      const cell = flows.find(({ type }) => type === "thermobus-cell").id;
      const response = await nodeRed.call("GET", `thermobus/cells/${cell}/history?from=0&to=${to}`);
      return (await response.text()).trim().split("\n");
    };

    before(async () => {
      served = await servedRack(readExample(example));
      for (const instrument of served.rack.instruments()) {
        const answer = instrument.answer.bind(instrument);
        instrument.answer = (received) => {
          if (received.request.kind !== "read") writes.push(received.request);
          else if (instrument === served.rack.at(1) && received.request.address === TEMPERATURE) ovenPolls++;
          return answer(received);
        };
      }
      flows = served.flows.map((node) =>
        node.type === "thermobus-cell" ? { ...node, recordInterval: 1000 } : node,
      );
      [nodeRed, browser] = await Promise.all([live(flows, { settings }), launchBrowser()]);
      page = await openPage(browser, nodeRed.url + path);
    });
    after(() => Promise.all([nodeRed.stop(), browser.close(), served.close()]));
    afterEach(() => assert.deepEqual(page.errors, []));

    it("shows every member, all channels and every point, and writes nothing unasked", async () => {
      await until(async () => (await page.getByText("Online", { exact: true }).count()) === 5, "five online");
      const channels = faceplate("Mould zones").getByText(/^\d+\.\d\s°C$/);
      await until(async () => (await channels.count()) === 16, "16 channels");
      await shows(page, "No alarms");
      await keepPicture(page, example);
      await faceplate("Chiller").getByRole("button").first().press("Enter");
      await shows(page.getByRole("dialog"), "Integral time");
      await keepPicture(page, `${example}-points`);
      await page.keyboard.press("Escape");
      assert.deepEqual(writes, []);
    });

    it("writes what is entered, and shows the value read back or the refusal at the field", async () => {
      await enter("Oven: Set point", "45,5");
      await shows(faceplate("Oven"), /Read back: 45.5\s°C/);
      assert.equal(served.rack.at(1).get("setpoint"), 45.5);
      await enter("Oven: Set point", "900");
      await shows(faceplate("Oven"), "Refused: setpoint must be from 0 to 85");
      await page.getByLabel("Chiller: Mode").selectOption("stop");
      await faceplate("Chiller").getByRole("button", { name: "Set", exact: true }).last().click();
      await shows(faceplate("Chiller"), "Read back: stop");
      await page.getByLabel("Oven: Set point").fill("77");
      const second = await openPage(browser, nodeRed.url + path, {
        locale: "de",
        colorScheme: "dark",
        viewport: { width: 390, height: 800 },
      });
      await page.reload();
      for (const each of [page, second]) {
        await shows(faceplate("Oven", each), /45[.,]5\s°C/);
        assert.deepEqual(
          [await faceplate("Oven", each).locator("input").inputValue(), await each.getByText("⚠").count()],
          ["", 0],
        );
      }
      await faceplate("Oven", second).getByRole("button").click();
      await second.getByRole("dialog").locator("input").fill("1.200");
      await second.keyboard.press("Enter");
      await shows(second, "ohne Tausenderpunkt");
      await shows(second, "Keine Alarme");
      await keepPicture(second, `${example}-phone`);
      await second.close();
      assert.equal(writes.length, 2);
    });

    it("starts a recipe only after confirmation, and gives the record of the run", async () => {
      const program = region("Cure");
      await press("Start", program);
      await shows(page.getByRole("dialog"), "Start Cure?");
      await page.keyboard.press("Enter");
      await page.getByRole("dialog").waitFor({ state: "detached" });
      // A program that had started would write its first set point after the next reading.
      const pollsBefore = ovenPolls;
      await until(() => ovenPolls >= pollsBefore + 3, "three more polls of the oven");
      assert.equal(writes.length, 2);
      await press("Start", program);
      await press("Start now");
      await shows(program, /min.* left/);
      await until(() => writes.length > 3, "the ramp");
      await press("Pause", program);
      await shows(program, "paused");
      await press("Resume", program);
      await shows(program, "dry");
      await keepPicture(page, `${example}-running`);
      await press("Stop program", program);
      await press("Stop the run");
      await shows(region("Runs"), "Cure · Epoxy: stopped");
      await until(() => served.rack.at(1).get("setpoint") === 20, "the safe value");
      assert.match(
        await downloaded("CSV", region("Runs")),
        /time \(.+\),setpoint \(°C\),Oven.temperature \(°C\),.*,event,text\n[^]*paused[^]*resumed/,
      );
      const report = await downloaded("Report", region("Runs"));
      assert.doesNotMatch(report, /<script|src=|href=/);
      const printed = await browser.newPage();
      await printed.setContent(report);
      await shows(printed, "paused · on request");
      await keepPicture(printed, `${example}-report`);
      await printed.close();
    });

    it("shows no number for an offline or faulty instrument, trips on Stop, and is reset", async () => {
      served.rack.at(5).powered = false;
      served.rack.at(3).pin("temperature", [32766]);
      served.rack.at(2).pin("temperature7", [0x7fff]);
      served.rack.at(4).set("alarms", ["ERR20"]);
      await shows(page, "Tripped: Check cannot be read");
      await shows(faceplate("Pipe heater"), "Offline");
      await shows(faceplate("Chiller"), "fluid level too low");
      await shows(faceplate("Mould zones"), "over range");
      for (const name of ["Pipe heater", "Check"])
        await eventually(async () =>
          assert.doesNotMatch(await faceplate(name).innerText(), /(?<!trips above \d*)\d\s°C/),
        );
      await press("Reset");
      await shows(page, "cannot be reset while a cause is on");
      await keepPicture(page, `${example}-trouble`);
      await press("Light or dark");
      await keepPicture(page, `${example}-trouble-dark`);
      served.rack.at(5).powered = true;
      served.rack.at(3).pin("temperature");
      served.rack.at(2).pin("temperature7");
      served.rack.at(4).set("alarms", []);
      await until(async () => (await page.getByText("Online", { exact: true }).count()) === 5, "five online");
      await resetAndAcknowledge(page);
      await shows(page, "No alarms");
      await enter("Oven: Set point", "60");
      await shows(faceplate("Oven"), "Read back");
      // Stop must work with one click even while a dialog is open.
      const { x, y } = await page.getByRole("button", { name: "Stop", exact: true }).boundingBox();
      await faceplate("Oven").getByRole("button").first().click();
      await page.mouse.click(x + 10, y + 10);
      await shows(
        page,
        "Every safe value is confirmed · Nothing was written to: Check, Pipe heater, Mould zones",
      );
      assert.equal(served.rack.at(1).get("setpoint"), 20);
      await press("Reset");
      await press("Close");
      await press("Journal");
      await shows(page.getByRole("row", { name: /Oven: setpoint 60 °C written panel/ }), "write");
      await page.keyboard.press("Escape");
    });

    it("shows a new member with no change to the panel, and its name as text", async () => {
      const oven = flows.find(({ name }) => name === "Oven");
      const map = [{ name: "PV", address: 0x1000, scale: 0.1, unit: "°C" }];
      flows.push({
        id: "new",
        z: oven.z,
        x: 0,
        y: 900,
        type: "thermobus-custom",
        name: HTML_NAME,
        bus: oven.bus,
        cell: oven.cell,
        address: 1,
        map,
        wires: [],
      });
      await nodeRed.deploy(flows, "nodes");
      await shows(faceplate(HTML_NAME), "Online");
      await shows(region("Trend"), HTML_NAME);
      await until(async () => {
        const [header, ...rows] = await historyLines(Date.now());
        return header.endsWith('.PV"') && rows.filter((row) => /,[\d.]+$/.test(row)).length >= 2;
      }, "two recorded values of the new member");
      const csv = await downloaded("CSV", region("Trend"));
      assert.match(
        csv,
        /^\uFEFFtime \(.+\),Oven.temperature \(°C\),.*,"'=<img.*\.PV \(°C\)"\n\d{4}-\S+ \d\d:\d\d:\d\d,/,
      );
      assert.equal(await page.evaluate(() => window.hacked), undefined);
    });

    it("reports a frozen Node-RED, obeys only the Stop that was given meanwhile, and keeps its record through a kill", async () => {
      await enter("Oven: Set point", "50");
      await shows(faceplate("Oven"), "Read back: 50");
      await until(async () => (await historyLines(Date.now())).length > 25, "a record of some length");
      const count = writes.length;
      nodeRed.child.kill("SIGSTOP");
      await enter("Oven: Set point", "99");
      await shows(page, "No connection to Node-RED");
      await press("Stop");
      assert.doesNotMatch(await faceplate("Oven").innerText(), /\d\.\d\s°C/);
      await keepPicture(page, `${example}-lost`);
      await sleep(EXTRA_FREEZE_MS);
      nodeRed.child.kill("SIGCONT");
      await shows(page, /Every safe value is confirmed/);
      assert.doesNotMatch(nodeRed.output(), /\[error\]/);
      const killedAt = Date.now();
      await nodeRed.stop("SIGKILL");
      nodeRed = await live(flows, {
        settings,
        userDir: nodeRed.userDir,
        port: Number(new URL(nodeRed.url).port),
      });
      const lines = await historyLines(killedAt);
      assert.ok(lines.length > 20 && killedAt - Date.parse(lines.at(-1).split(",")[0]) < 10_000);
      await shows(faceplate("Oven"), "Online");
      const toOven = writes.slice(count).filter(({ address }) => address === SETPOINT);
      assert.deepEqual(
        [served.rack.at(1).get("setpoint"), [...new Set(toOven.flatMap(({ words }) => words))]],
        [20, [200]],
      );
    });
  });
}

describe("the panel's program card", () => {
  const example = readExample("dashboard-flowfuse");
  const { z, id, cell, wires } = example.find(({ type }) => type === "thermobus-program");
  const oven = example.find(({ name }) => name === "Oven");
  oven.limits = { setpoint: { min: 0, max: 200 } };
  const LOT = "<b>A-17</b>";
  const start = {
    id: "start",
    z,
    type: "inject",
    props: [
      { p: "action", v: "start", vt: "str" },
      { p: "lot", v: LOT, vt: "str" },
    ],
    wires: [[id]],
  };
  const cure = { id, z, cell, wires, type: "thermobus-program", name: "Cure", readZones: true };
  let served, nodeRed, browser, page;
  const region = (name) => page.getByRole("region", { name, exact: true });
  const shows = (name, text) => region(name).getByText(text).first().waitFor();
  const stop = async () => {
    for (const name of ["Stop program", "Stop the run"]) await page.getByRole("button", { name }).click();
  };
  const deployWith = (...nodes) => nodeRed.deploy([...served.flows, ...nodes], "nodes");

  async function startRun(settings, ...others) {
    await deployWith(start, { ...cure, steps: [{ target: 200, hold: 60_000 }], ...settings }, ...others);
    await nodeRed.click("start");
    await until(() => served.rack.at(1).get("setpoint") === 200, "the target");
  }

  before(async () => {
    served = await servedRack(example.filter((node) => node.id !== id));
    [nodeRed, browser] = await Promise.all([
      live(served.flows, { settings: ONLY.flowfuse }),
      launchBrowser(),
    ]);
    page = await openPage(browser, `${nodeRed.url}/dashboard/cell`);
  });
  beforeEach(() => served.rack.at(1).setAll({ setpoint: 20 }));
  after(() => Promise.all([nodeRed.stop(), browser.close(), served.close()]));
  afterEach(() => assert.deepEqual(page.errors, []));

  it("names the lot and the zone that the run waits for, and what a stop has left on", async () => {
    await startRun({});
    await shows("Cure", /hold at 200 · waiting for Oven: [\d.]+\s°C too low · Lot <b>A-17<\/b>/);
    assert.deepEqual(await region("Cure").getByRole("button").allTextContents(), [
      "Start",
      "Pause",
      "Resume",
      "Next step",
      "Stop program",
    ]);
    await keepPicture(page, "card-waiting");
    await stop();
    await shows("Cure", "⚠ stopped · left at 200 °C");
    await keepPicture(page, "card-left-at");
  });

  it("lists a run as lost when its node is deleted, with its lot in the list and the report", async () => {
    await startRun({ safeValue: "zones" });
    await shows("Cure", "hold at 200");
    await deployWith();
    await shows("Alarms", "run lost");
    await until(() => served.rack.at(1).get("setpoint") === 20, "the safe value");
    const row = region("Runs").getByRole("listitem").filter({ hasText: "Cure: lost with its program node" });
    await row.getByText(`Lot ${LOT}`).waitFor();
    await keepPicture(page, "card-lost");
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      row.getByRole("button", { name: "Report" }).click(),
    ]);
    assert.match(
      readFileSync(await download.path(), "utf8"),
      /<dt>Lot<\/dt><dd>&lt;b&gt;A-17.*<dt>Outcome<\/dt><dd>lost with its program node/,
    );
  });

  it("says that a safe value was only sent if its point cannot be read", async () => {
    const map = [
      { name: "temperature", address: TEMPERATURE, scale: 0.1, unit: "°C" },
      {
        name: "setpoint",
        address: SETPOINT,
        scale: 0.1,
        unit: "°C",
        read: false,
        write: true,
        min: 0,
        max: 200,
      },
    ];
    const writeOnly = {
      id: "writeOnly",
      z,
      type: "thermobus-custom",
      bus: oven.bus,
      address: 1,
      map,
      wires: [],
    };
    await startRun({ safeValue: 20, wires: [["writeOnly"], []] }, writeOnly);
    await stop();
    await shows("Cure", "⚠ safe value sent, not confirmed");
    await keepPicture(page, "card-sent");
  });
});

describe("npm start", () => {
  it("prints both addresses, and the panel there shows a simulated cell", async () => {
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
      const page = await openPage(browser, dashboard);
      await page.getByText("Simulated bus").waitFor();
      await page
        .getByRole("article", { name: "Pipe heater" })
        .getByText(/40\s°C/)
        .first()
        .waitFor();
    } finally {
      await Promise.all([demo.stop(), browser.close()]);
    }
  });
});
