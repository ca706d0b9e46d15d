/** "Check instrument" in the device forms, and the channels of a scan. The instruments must never get a write. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { closeForm, launchBrowser, openEditor, openForm, showSidebar } = require("../../dist/tools/browser");
const { keepPicture } = require("../support/editor");
const { flowOf, live } = require("../support/live");
const { plugIn } = require("../support/pty");
const { replay } = require("../support/replay");
const { ModbusSlave, ecm, multichannel, tm9x } = require("../support/slave");

const HTML = '<img src=x onerror="window.hacked=1">';

describe("checking an instrument", () => {
  const oven = tm9x(1, 253);
  const zones = multichannel(2, 3);
  const meter = new ModbusSlave(3, { holding: { 0: 0xffff, 1: 0xfe70, 2: 0, 3: 25 } });
  const trace = ecm(4);
  const found = multichannel(5, 16);
  const slaves = [oven, zones, meter, trace, found];
  Object.assign(trace.input, { 0x0b: 850, 0x0d: 400 });
  Object.assign(found.holding, { 0x1002: -400, 0x1003: 0x7fff });
  let adapter, nodeRed, browser, page;

  before(async () => {
    adapter = await plugIn(slaves);
    const device = (id, type, address, more) => ({
      ...{ id, type: `thermobus-${type}`, bus: "bus", address, pollInterval: 0, guard: 1, timeout: 5000 },
      ...more,
    });
    const flows = flowOf(
      { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path },
      { id: "cell", type: "thermobus-cell", name: HTML, recordInterval: 0 },
      device("oven", "tm9x", 1, {
        cell: "cell",
        pollInterval: 1000,
        watch: [{ point: "temperature", above: 900, trip: true }],
      }),
      device("zones", "multichannel", 2, { channels: 3, blockRead: "on" }),
      device("meter", "custom", 3, {
        // A disabled node is not running, like one that was never deployed.
        d: true,
        beforeWrite: { unlock: 4321 },
        map: [
          { name: "pv", address: 0, type: "int32", unit: "°C" },
          { name: "unlock", address: 2, write: true },
          { name: HTML, address: 3, unit: "°C" },
        ],
      }),
      device("trace", "ecm", 4),
    );
    [nodeRed, browser] = await Promise.all([live(flows), launchBrowser()]);
    page = await openEditor(browser, nodeRed.url, { viewport: { width: 1280, height: 680 } });
  });
  after(async () => {
    await Promise.all([nodeRed?.stop(), browser?.close()]);
    await adapter?.pull();
  });
  afterEach(async function () {
    if (this.currentTest.isFailed()) await keepPicture(page, "check-failed");
    if (await page.locator(".thermobus-form").count()) await closeForm(page, "cancel");
    assert.deepEqual(page.errors, []);
    assert.equal(await page.evaluate("window.hacked"), undefined);
    assert.deepEqual(
      slaves.flatMap(({ writes }) => writes),
      [],
    );
  });

  const check = () => page.locator(".thermobus-check");
  const press = (name) => page.getByRole("button", { name }).click();
  const shows = (text) => check().getByText(text).first().waitFor();
  const display = (point, typed) => check().getByLabel(`Display: ${point}`, { exact: true }).fill(typed);
  const stored = (id, name) => page.evaluate(([each, key]) => RED.nodes.node(each)[key], [id, name]);
  async function open(id) {
    await openForm(page, id);
    await press("Check instrument");
  }
  async function save() {
    const [download] = await Promise.all([page.waitForEvent("download"), press("Save the file")]);
    return readFileSync(await download.path(), "utf8");
  }

  it("cures decimals and a broken sensor's code, warns of a trip, and saves a file that replays", async () => {
    await open("oven");
    await display("Temperature", "25,3");
    await shows("10 times too high");
    await keepPicture(page, "check-decimals");
    await press("Set decimals to 1");
    await shows("Agrees");
    await display("Set point", "80");
    await press("Set this point's decimals to 0");
    await check().getByText("Agrees").nth(1).waitFor();

    await press("Try with the sensor unplugged");
    await shows(`Unplugging can trip ${HTML}`);
    await keepPicture(page, "check-warning");
    await press("It is unplugged");
    await shows("about as before");
    oven.holding[0x1000] = -1999;
    await press("It is unplugged");
    await shows("it reads -199.9 °C, which looks valid");
    await keepPicture(page, "check-sensor");
    await press("Add -1999 to the codes");

    const text = await save();
    assert.equal(replay(JSON.parse(text)), 3);
    assert.ok(!text.includes(adapter.path));
    assert.match(JSON.parse(text).versions.nodeRed, /^\d+\.\d+/);
    await closeForm(page);
    const names = ["decimals", "setpointDecimals", "faultValues"];
    assert.deepEqual(await Promise.all(names.map((name) => stored("oven", name))), ["1", "0", [-1999]]);
  });

  it("gives one channel its own decimals, and withdraws an offer when the form changes", async () => {
    await open("zones");
    await display("Temperature 2", "202");
    await press("Set channel 2's decimals to 0");
    await shows("Agrees");
    await display("Temperature 3", "203");
    await shows("10 times too low");
    await keepPicture(page, "check-channels");
    await page.fill("#node-input-decimals", "2");
    await shows("The settings have changed");
    assert.equal(
      await check()
        .getByRole("button", { name: /decimals/ })
        .count(),
      0,
    );
    await closeForm(page);
    assert.deepEqual(await stored("zones", "channelDecimals"), { 2: 0 });
  });

  it("scales a row of a node that is not running, and tells another unit from another scale", async () => {
    await open("meter");
    await display(HTML, "77");
    await shows("same temperature in the other unit");
    await display("pv", "-40.0");
    await press("Set this row's scale to 0.1");
    await shows("Agrees");
    await press("Try with the sensor unplugged");
    await shows("Switch the heater's power off");
    assert.equal(await check().getByText("can trip").count(), 0);
    Object.assign(meter.holding, { 0: 1, 1: 0x869f });
    await press("It is unplugged");
    await press("Add 99999 to the codes");
    const file = JSON.parse(await save());
    assert.equal(replay(file), 3);
    assert.doesNotMatch(JSON.stringify(file.node), /4321/);
    await closeForm(page);
    assert.deepEqual(
      (await stored("meter", "map")).map(({ scale }) => scale),
      [0.1, undefined, undefined],
    );
  });

  it("finds an ECM's decimals although its reading is a fault", async () => {
    await open("trace");
    await display("Temperature", "40.0");
    await press("Set decimals to 1");
    await shows("Agrees");
  });

  it("shows every channel of a scanned controller, and gives each its own decimals", async () => {
    await showSidebar(page);
    const sidebar = page.locator(".thermobus-sidebar");
    await sidebar.locator("details").evaluateAll((folds) => folds.forEach((fold) => (fold.open = true)));
    await sidebar.getByLabel("Addresses", { exact: true }).fill("5");
    await sidebar.getByLabel("to", { exact: true }).fill("5");
    await sidebar.getByLabel("Wait for each reply").fill("1000");
    await sidebar.getByRole("button", { name: "Scan", exact: true }).click();
    await sidebar.getByRole("radio", { name: "20.1" }).check();
    const channel = (number) => sidebar.getByLabel(`Channel ${number}`, { exact: true });
    assert.equal(await channel(2).locator("option:checked").textContent(), "-40.0");
    await channel(16).selectOption({ label: "216" });
    await keepPicture(page, "scan-channels");
    await sidebar.getByRole("button", { name: "Add to flow" }).click();
    const added = await page.evaluate(() => {
      const { decimals, channelDecimals } = RED.nodes
        .filterNodes({ type: "thermobus-multichannel" })
        .find(({ address }) => address === 5);
      return { decimals, channelDecimals };
    });
    assert.deepEqual(added, { decimals: 1, channelDecimals: { 16: 0 } });
  });
});
