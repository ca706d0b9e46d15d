/** Corrections in the preview, the import's last step, and the short way with no table, in the editor. */
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { createServer } = require("node:net");
const { closeForm, launchBrowser, openEditor, openForm } = require("../../dist/tools/browser");
const { keepPicture } = require("../support/editor");
const { flowOf, liveBare } = require("../support/live");
const { ModbusSlave } = require("../support/slave");

const REPLY_DELAY_MS = 10;
const HOLDING = { 0: 0, 1: 1, 0x1000: 231, 0x1001: 500 };
const HEADER = "Name,Address,Table,Type,Scale,Unit,Access";

describe("the steps of an import", () => {
  let oven, server, nodeRed, browser, page;
  const form = () => page.locator(".thermobus-form");
  const button = (name) => form().getByRole("button", { name, exact: true });
  const role = (name) => page.locator(`[data-role="${name}"]`);
  const step = () => page.locator(".thermobus-roles");
  const paste = async (...lines) => {
    await button("Paste").click();
    await form().locator(".thermobus-rows textarea").fill(lines.join("\n"));
    await button("Preview").click();
  };
  const savedRows = async (id) => {
    await closeForm(page);
    return page.evaluate((node) => RED.nodes.node(node).map, id);
  };

  before(async () => {
    oven = new ModbusSlave(1, { holding: { ...HOLDING } });
    server = createServer((socket) => {
      socket.on("error", () => {});
      socket.on("data", (frame) =>
        setTimeout((reply) => reply && socket.write(reply), REPLY_DELAY_MS, oven.answer(frame)),
      );
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const device = { bus: "bus", address: 1, d: true, wires: [[], [], []] };
    const flows = flowOf(
      { id: "bus", type: "thermobus-bus", transport: "tcp", host: "127.0.0.1", port: server.address().port },
      { ...device, id: "empty", type: "thermobus-custom", map: [] },
      {
        ...device,
        id: "used",
        type: "thermobus-custom",
        map: [
          { name: "temperature", address: 0 },
          { name: "dp", address: 0 },
        ],
      },
      { ...device, id: "zones", type: "thermobus-multichannel" },
    );
    [nodeRed, browser] = await Promise.all([liveBare(flows), launchBrowser()]);
  });
  after(async () => {
    await Promise.all([nodeRed.stop(), browser.close()]);
    server.close();
  });
  beforeEach(async () => {
    Object.assign(oven.holding, HOLDING);
    page = await openEditor(browser, nodeRed.url, { viewport: { width: 1400, height: 1100 } });
  });
  afterEach(async () => {
    assert.deepEqual([page.errors, oven.writes], [[], []]);
    await page.close();
  });

  it("says that a paste forms no table, and lets cells be corrected, also in a skipped row", async () => {
    await openForm(page, "empty");
    await paste("Process value", "1000H", "Set point", "1001H");
    await form().getByText("This text does not form a table").waitFor();
    await button("Discard").click();
    await paste("Address Name Type Table", "0 Level u16 holding", "1 Run or", "stop u16");
    await form().getByText("Most lines do not form a table").waitFor();

    const cells = page.locator(".thermobus-cells");
    await button("Correct row 3").click();
    for (const [label, value] of Object.entries({ Name: "Run <b>", Type: "s16", Table: "input" }))
      await cells.getByLabel(label).fill(value);
    await keepPicture(page, "import-correct");
    await button("Use these cells").click();
    await form().getByText("2 ticked", { exact: true }).waitFor();
    await button("Correct row 2").click();
    await cells.getByLabel("Name").fill("Wrong");
    await button("Use these cells").click();
    await form().getByRole("checkbox", { name: "Wrong" }).waitFor();
    await button("Correct row 2").click();
    await button("Undo the corrections").click();
    await form().getByRole("checkbox", { name: "Level" }).waitFor();
    await button("Accept").click();
    await button("Skip this step").click();
    assert.deepEqual(await savedRows("empty"), [
      { name: "Level", address: 0, table: "holding", type: "uint16", write: false },
      { name: "Run <b>", address: 1, table: "input", type: "int16", write: false },
    ]);
  });

  it("asks for the temperature, the set point and the fault codes, and shows the live values", async () => {
    await openForm(page, "used");
    await paste(
      HEADER,
      "Mode,0x0000,holding,u16,,,R",
      "PV,0x1000,holding,s16,0.1,°C,R",
      "SV,0x1001,holding,s16,0.1,°C,R",
    );
    await button("Accept: add to them").click();
    assert.ok(await button("Accept").isDisabled());
    await role("temperature").getByRole("combobox").selectOption({ label: "PV (holding 4096)" });
    await role("setpoint").getByRole("combobox").selectOption({ label: "PV (holding 4096)" });
    await step().getByText("must be different registers").waitFor();
    await role("setpoint").getByRole("combobox").selectOption({ label: "SV (holding 4097)" });
    await role("temperature").getByText("23.1 °C").waitFor();
    await role("setpoint").getByText("50 °C").waitFor();
    await step()
      .getByText(/renamed to “temperature_2”.*The set point is read only/)
      .waitFor();
    await step().getByLabel("May be written").check();
    await step().getByLabel("Fault codes").fill("open");
    assert.ok(await button("Accept").isDisabled());
    await step().getByLabel("Fault codes").fill("0x7FFF=open");
    await role("temperature").getByText("23.1 °C").waitFor();
    oven.holding[0x1000] = 0x7fff;
    await role("temperature").getByText("fault: open").waitFor();
    await keepPicture(page, "import-last-step");
    await button("Accept").click();
    const rows = await savedRows("used");
    assert.deepEqual(
      rows.map(({ name, role, write = false, faults }) => [name, role, write, faults]),
      [
        ["temperature_2", undefined, false, undefined],
        ["dp", undefined, false, undefined],
        ["Mode", undefined, false, undefined],
        ["PV", "temperature", false, { 32767: "open" }],
        ["SV", "setpoint", true, undefined],
      ],
    );
    assert.ok(await page.evaluate(() => RED.nodes.node("used").valid));
  });

  it("keeps the references of our own export when it is tried, and when its rows are renamed", async () => {
    await openForm(page, "used");
    await paste("name,address,role,decimalsFrom", "PV,0x1000,temperature,dp", "a,0,,", "b,0,,", "dp,1,,");
    await button("Try on the instrument").click();
    await form()
      .getByText(/PV: .* · a: 0 · b: 0/)
      .waitFor();
    await button("Accept: add to them").click();
    await role("setpoint").getByRole("combobox").selectOption("none");
    await button("Accept").click();
    const { role: kept, decimalsFrom } = (await savedRows("used")).find(({ name }) => name === "PV");
    assert.deepEqual([kept, decimalsFrom], ["temperature", "dp_2"]);
  });

  it("makes a temperature and a set point from two addresses, counted as the user says", async () => {
    await openForm(page, "empty");
    await button("Two addresses").click();
    const type = async (temperature, setpoint) => {
      await role("temperature").getByLabel("Address").fill(temperature);
      await role("setpoint").getByLabel("Address").fill(setpoint);
    };
    assert.ok(await form().getByText("Addresses count from 0").isHidden());
    await type("0100", "1001H");
    await step().getByLabel("Decimals").selectOption("1");
    assert.ok(await button("Accept").isDisabled());
    await step().getByLabel("How the manual counts").selectOption("zero");
    await step().getByText("0100 could be hex or decimal").waitFor();
    await type("4097", "4098");
    await role("temperature").getByText("50 °C").waitFor();
    await role("setpoint").getByText("refused").waitFor();
    await step().getByLabel("How the manual counts").selectOption("one");
    await role("temperature").getByText("23.1 °C").waitFor();
    await step().getByLabel("How the manual counts").selectOption("reference");
    await step().getByText("4097 is not a reference").waitFor();
    await type("44097", "44098");
    await step().getByLabel("Unit").selectOption("°F");
    await step().getByLabel("Fault codes").fill("32767, 0x8000");
    await role("setpoint").getByText("50 °F").waitFor();
    await role("setpoint").getByText("address 4097 (0x1001)").waitFor();
    await keepPicture(page, "import-two-addresses");
    await button("Accept").click();
    const row = { table: "holding", type: "int16", scale: 0.1, unit: "°F" };
    const faults = { 32767: "sensorFault", 32768: "sensorFault" };
    assert.deepEqual(await savedRows("empty"), [
      { ...row, name: "temperature", role: "temperature", address: 4096, write: false, faults },
      { ...row, name: "setpoint", role: "setpoint", address: 4097, write: true },
    ]);
  });

  it("offers neither step for the multichannel node's parameters", async () => {
    await openForm(page, "zones");
    await page
      .locator(".thermobus-rows")
      .evaluate((rows) => rows.closest("details")?.setAttribute("open", ""));
    await paste(HEADER, "Mode,0,holding,u16,,,R");
    await button("Accept").click();
    await button("Add row").waitFor();
    assert.deepEqual([await step().count(), await button("Two addresses").count()], [0, 0]);
  });
});
