/** Importing a maker's table and setting an instrument up, in the editor, against registers that the test holds. */
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const { createServer } = require("node:net");
const { closeForm, deploy, launchBrowser, openEditor, openForm } = require("../../dist/tools/browser");
const { keepPicture, unfold } = require("../support/editor");
const { flowOf, liveBare, PATIENT_TIMEOUT_MS, until } = require("../support/live");
const { block, ModbusSlave } = require("../support/slave");
const { workbook } = require("../support/workbook");

/** How long the test instruments take to reply. */
const REPLY_DELAY_MS = 10;

const TABLE = [
  "Register;Bezeichnung;Einheit;Faktor;Zugriff;Min;Max",
  "101;Vorlauf <b>;°C;10;R;;",
  "102;Rücklauf;°C;10;R;;",
  "103;Rücklauf;°C;10;R;;",
  "abc;Kaputt;;;;;",
].join("\r\n");

const ROWS = Array.from({ length: 2000 }, (_, index) => ({
  name: `r${index}`,
  address: index,
  write: true,
  values: index % 2 ? undefined : { 0: "off", 1: "on" },
}));

describe("setting a device up in the editor", () => {
  let meter, oven, server, nodeRed, browser, page;
  const form = () => page.locator(".thermobus-form");
  const press = (name) => form().getByRole("button", { name }).click();
  const upload = (within, name, buffer) =>
    within.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer });
  const question = (id) => page.locator(`[data-question="${id}"]`);
  const post = async (path, body, type = "application/json") => {
    const response = await fetch(`${nodeRed.url}/thermobus/${path}`, {
      method: "POST",
      headers: { "content-type": type },
      body,
    });
    return { status: response.status, ...(await response.json()) };
  };

  before(async () => {
    meter = new ModbusSlave(2, { input: block(100, [412, 355, 0xfff6, 7]) });
    oven = new ModbusSlave(1, {
      holding: { 0x1000: 23, 0x300: 20, 1: 0, 2: 0, ...block(0x100, [30, 5, 10, 20]) },
    });
    server = createServer((socket) => {
      socket.on("error", () => {});
      socket.on("data", (frame) =>
        [meter, oven].forEach((slave) =>
          setTimeout((reply) => reply && socket.write(reply), REPLY_DELAY_MS, slave.answer(frame)),
        ),
      );
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const wires = [[], [], []];
    const flows = flowOf(
      { id: "bus", type: "thermobus-bus", transport: "tcp", host: "127.0.0.1", port: server.address().port },
      { id: "cell", type: "thermobus-cell", name: "Cell" },
      {
        id: "oven",
        type: "thermobus-tm9x",
        name: "Oven",
        bus: "bus",
        cell: "cell",
        address: 1,
        timeout: PATIENT_TIMEOUT_MS,
        limits: { setpoint: { max: 200 } },
        wires,
      },
      {
        id: "meter",
        type: "thermobus-custom",
        bus: "bus",
        address: 2,
        map: [{ name: "old", address: 103, table: "input" }],
        wires,
      },
      { id: "large", type: "thermobus-custom", bus: "bus", address: 3, d: true, map: ROWS, wires },
    );
    [nodeRed, browser] = await Promise.all([liveBare(flows), launchBrowser()]);
  });
  after(async () => {
    await Promise.all([nodeRed.stop(), browser.close()]);
    server.close();
  });
  beforeEach(
    async () => (page = await openEditor(browser, nodeRed.url, { viewport: { width: 1400, height: 1200 } })),
  );
  afterEach(async () => {
    assert.deepEqual(page.errors, []);
    await page.close();
  });

  it("asks what a table leaves open, tries the choices on the instrument, and changes nothing until it is accepted", async () => {
    await openForm(page, "meter");
    await upload(page.locator(".thermobus-rows"), "pumpe.csv", Buffer.from(TABLE, "latin1"));
    await question("encoding")
      .getByRole("radio", { name: /windows-1252.*Rücklauf/ })
      .check();
    await form().getByText('Row 5: its address "abc" is not understood').waitFor();
    await page.locator('[data-question="encoding"]:not(.thermobus-open)').waitFor();
    assert.equal(await page.locator(".thermobus-open input:checked").count(), 0);
    assert.ok(await form().getByRole("button", { name: "replace the rows (1)" }).isDisabled());

    await press("Try on the instrument");
    await form().getByText("Pick the choice that matches").waitFor();
    await keepPicture(page, "import-try");
    await question("table")
      .getByRole("radio", { name: /Holding.*refused/ })
      .waitFor();
    await question("table")
      .getByRole("radio", { name: /Input registers/ })
      .check();
    await question("scale")
      .getByRole("radio", { name: /Divides.*\d °C/ })
      .check();
    await question("base")
      .getByRole("radio", { name: /Vorlauf <b>: 41.2 °C/ })
      .check();
    await question("type")
      .getByRole("radio", { name: /^int16.*Rücklauf: 35.5 °C/ })
      .check();
    await form().getByText("3 ticked", { exact: true }).waitFor();
    await form().getByRole("checkbox", { name: "Rücklauf", exact: true }).uncheck();
    await keepPicture(page, "import-answered");
    assert.equal(await page.locator('[data-point="old"]').count(), 1);

    await press("add to them");
    await press("Skip this step");
    await closeForm(page);
    await deploy(page);
    const values = await until(async () => {
      const { reading } = await (await nodeRed.call("GET", "thermobus/devices/meter/values")).json();
      return Object.keys(reading?.values ?? {}).length === 3 && reading.values;
    }, "the imported rows to be read");
    assert.deepEqual(values, { old: 7, "Vorlauf <b>": 41.2, Rücklauf_2: -1 });
    assert.deepEqual(meter.writes, []);
  });

  it("finds the register table of plain addresses that look like references, by trying them on the instrument", async () => {
    Object.assign(meter.input, { 2999: 1, 33000: 4321 });
    await openForm(page, "meter");
    await upload(
      page.locator(".thermobus-rows"),
      "a.csv",
      Buffer.from("Name,Register,Type\nmodel,33000,u16"),
    );
    await press("Try on the instrument");
    await question("base")
      .getByRole("radio", { name: /From 0.*4321/ })
      .check();
    await question("table")
      .getByRole("radio", { name: /Input.*4321/ })
      .waitFor();
  });

  it("takes a pasted table with no header, lets a column be reassigned, and names a file of another kind", async () => {
    await openForm(page, "meter");
    await upload(page.locator(".thermobus-rows"), "flows.json", Buffer.from('[{"id":"a","type":"tab"}]'));
    await form().getByText("this is a Node-RED flow").waitFor();
    await press("Discard");
    await press("Paste");
    await form().locator("textarea").fill("0\tlevel\tinput\tu16\t2\n1\tflow\tinput\tu16\t5");
    await press("Preview");
    await question("column:5").waitFor();
    await form().locator(".thermobus-columns").getByLabel("Column 5").selectOption("divisor");
    await question("column:1").getByRole("radio", { name: "Address" }).click();
    await form()
      .getByRole("button", { name: /replace the/ })
      .click();
    await press("Skip this step");
    assert.equal(await form().getByLabel("Scale 2").inputValue(), "0.2");
    await closeForm(page, "cancel");
  });

  it("edits 2,000 rows a page at a time, and never scrolls sideways", async () => {
    await page.setViewportSize({ width: 1024, height: 900 });
    await openForm(page, "large");
    await page.locator(".thermobus-rows").getByLabel("Filter").fill("r1999");
    await press("More of row 2000");
    await form().getByLabel("Offset 2000").fill("-40");
    await form().getByLabel("Live 2000").uncheck();
    await keepPicture(page, "rows");
    const { controls, scrolling } = await form().evaluate((root) => ({
      controls: root.querySelectorAll("input, select").length,
      scrolling: [root.closest(".red-ui-tray-content"), root, ...root.querySelectorAll("div, table")]
        .filter((each) => each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.className),
    }));
    assert.deepEqual(scrolling, []);
    assert.ok(controls < 500, `${controls} controls`);
    await closeForm(page);
    const map = await page.evaluate(() => RED.nodes.node("large").map);
    assert.deepEqual(
      map,
      JSON.parse(JSON.stringify(ROWS.with(1999, { ...ROWS[1999], offset: -40, live: false }))),
    );
  });

  it("writes a point within the node's limits, shows what was read back, and journals it", async () => {
    await openForm(page, "oven");
    await unfold(page, "Points to report");
    await press("Write Set point");
    const entry = page.locator(".thermobus-entry");
    const write = async (value, expectedText) => {
      await entry.locator("input").fill(value);
      await entry.getByRole("button").click();
      await entry.getByText(expectedText).waitFor();
    };
    await write("250", "the node's limits");
    await write("150", "Read back: 150 °C");
    assert.deepEqual(oven.writes, [[0x300, 150]]);
    await keepPicture(page, "form-write");
    await page.fill("#node-input-decimals", "1");
    await entry.waitFor({ state: "hidden" });
    await form().getByRole("button", { name: "Write Set point" }).waitFor({ state: "hidden" });
    const journal = async () => (await nodeRed.call("GET", "thermobus/cells/cell/journal")).text();
    await until(async () => /editor,Oven: setpoint 150 °C written/.test(await journal()), "the journal");
  });

  it("offers no write while the editor's bus is not the deployed one, and the server refuses it too", async () => {
    await openForm(page, "oven");
    await unfold(page, "Points to report");
    const writeButton = form().getByRole("button", { name: "Write Set point" });
    await writeButton.waitFor();
    await page.evaluate(() => void (RED.nodes.node("bus").transport = "simulator"));
    await writeButton.waitFor({ state: "hidden" });
    assert.equal(await page.locator('[data-point="setpoint"] .thermobus-value').textContent(), "");
    oven.requests.length = 0;
    const { status } = await post("devices/oven/write", '{"values":{"setpoint":9},"fingerprint":"stale"}');
    assert.deepEqual([status, oven.writes], [409, []]);
  });

  it("backs up to a file, and shows the differences before it restores", async () => {
    await openForm(page, "oven");
    await unfold(page, "Backup and restore");
    const [file] = await Promise.all([page.waitForEvent("download"), press("Back up")]);
    Object.assign(oven.holding, { 0x100: 99, 0x300: 77 });
    oven.requests.length = 0;
    await upload(
      page.locator("details", { hasText: "Backup and restore" }),
      "oven.json",
      readFileSync(await file.path()),
    );
    await form()
      .getByRole("row", { name: /99 %.*30 %/ })
      .scrollIntoViewIfNeeded();
    await keepPicture(page, "form-restore");
    assert.deepEqual(oven.writes, []);
    await press("Restore these (1)");
    await form().getByText("Restored, and read back.").waitFor();
    assert.deepEqual([oven.writes, oven.holding[0x300]], [[[0x100, 30]], 77]);
  });

  it("takes no write from a web form, and says why a write or an answer is refused", async () => {
    oven.requests.length = 0;
    assert.equal(
      (await post("devices/oven/write", "values[setpoint]=9", "application/x-www-form-urlencoded")).status,
      400,
    );
    assert.equal((await post("devices/none/write", '{"values":{"setpoint":9}}')).status, 404);
    const { status, code } = await post("devices/oven/write", '{"values":{"temperature":9}}');
    assert.deepEqual([status, code, oven.writes], [400, "READ_ONLY", []]);
    assert.match((await post('maps/inspect?answers={"base":"two"}', TABLE)).error, /base must be one of/);
    assert.match((await post("maps/inspect?answers={", TABLE)).error, /not valid JSON/);
    assert.match((await post('maps/inspect?corrections={"2":"x"}', TABLE)).error, /by row and column number/);
  });

  it("answers a workbook with cells at its far corners, and warns in maps/parse of what inspect would ask", async () => {
    const sparse = workbook({
      A: '<row r="1"><c r="XFD1"><v>1</v></c></row><row r="1048576"><c r="A1048576"><v>1</v></c></row>',
    });
    assert.match((await post("maps/inspect", sparse)).error, /no table|200 columns/);
    const { rows, warnings } = await post("maps/parse", "name,address,factor\nt,4,10");
    assert.equal(rows[0].scale, 10);
    assert.match(warnings.join(), /divides/);
  });
});
