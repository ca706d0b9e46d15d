/** "Add widgets" in a real editor, with instruments on a pty. */
const assert = require("node:assert/strict");
const { deploy, launchBrowser, openEditor, openForm, openPage } = require("../../dist/tools/browser");
const { readExample } = require("../../dist/tools/examples");
const { SETPOINT } = require("../support/cell-flow");
const { DASHBOARDS } = require("../support/dashboards");
const { invalidNodes, keepPicture, unfold } = require("../support/editor");
const { flowOf, live, liveBare, PATIENT_TIMEOUT_MS, until } = require("../support/live");
const { NewUser } = require("../support/new-user");
const { plugIn } = require("../support/pty");
const { ModbusSlave, hecr, tm9x } = require("../support/slave");

const MAX_CLICKS = 12;
const HECR = { temperature: 0x40, status: 0x43, alarms: 0x45, mode: 0x50, setpoint: 0x51 };
const MARKUP = "<b>Hot</b> {{1+1}}";

/** Runs in the editor. Lists the wires of a node, such as "3 ui-gauge" for output 3 and "from ui-switch". */
const wiresOf = (id) => {
  const node = RED.nodes.node(id);
  return [
    ...RED.nodes
      .filterLinks({ source: node })
      .map(({ sourcePort, target }) => `${sourcePort} ${target.type}`),
    ...RED.nodes.filterLinks({ target: node }).map(({ source }) => `from ${source.type}`),
  ].sort();
};

/** Runs in the editor. Returns the flows as a deploy would send them. */
const allFlows = () => RED.nodes.createCompleteNodeSet().sort((a, b) => a.id.localeCompare(b.id));

async function openDialog(page, id) {
  await openForm(page, id);
  await unfold(page, "Outputs for dashboards");
  await page.locator(".thermobus-form").getByRole("button", { name: "Add widgets" }).click();
  await page.locator(".thermobus-widgets").waitFor();
}

async function add(page) {
  await page.click("#thermobus-widgets-ok");
  await page.locator(".thermobus-widgets").waitFor({ state: "detached" });
}

for (const dashboard of DASHBOARDS)
  describe(`Add widgets, on the ${dashboard.name} dashboard`, () => {
    const { types } = dashboard;
    const [chiller, oven] = [hecr(1), tm9x(2)];
    const relay = new ModbusSlave(3, { coil: { 0: 0 } });
    let adapter, nodeRed, browser, editor, page;
    const nodeOf = async (kind, name) =>
      (await editor.evaluate(allFlows)).find((node) => node.type === types[kind] && node.name === name);
    const widget = async (kind, name) => dashboard.widget(page, (await nodeOf(kind, name)).id);

    before(async () => {
      Object.assign(chiller.holding, { [HECR.status]: 1, [HECR.alarms]: 0 });
      adapter = await plugIn([chiller, oven, relay]);
      const device = { bus: "bus", timeout: PATIENT_TIMEOUT_MS, wires: [[], [], []] };
      const flows = flowOf(
        { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path },
        { ...device, id: "chiller", type: "thermobus-hecr", name: "Chiller", address: 1 },
        {
          ...device,
          id: "oven",
          type: "thermobus-tm9x",
          name: MARKUP,
          address: 2,
          labels: { setpoint: MARKUP },
          statusOutput: true,
          outputs: 4,
          wires: [[], [], [], ["debug"]],
        },
        {
          ...device,
          id: "relay",
          type: "thermobus-custom",
          address: 3,
          map: [{ name: "fan", table: "coil", address: 0, write: true }],
        },
        { id: "debug", type: "debug", wires: [] },
      );
      [nodeRed, browser] = await Promise.all([
        live(flows, { settings: dashboard.settings }),
        launchBrowser(),
      ]);
      editor = await openEditor(browser, nodeRed.url, { viewport: { width: 1366, height: 768 } });
    });
    after(() => Promise.all([browser.close(), nodeRed.stop().then(adapter.pull)]));

    it(`leads from a deployed HECR to its page in at most ${MAX_CLICKS} clicks, with nothing typed`, async () => {
      const user = Object.assign(new NewUser(), { page: editor });
      await user.click(editor.locator("g#chiller"));
      await user.openSidebar();
      await user.click(editor.getByRole("button", { name: "Add widgets" }));
      await user.click(editor.locator("#thermobus-widgets-ok"));
      await user.click(editor.locator("#red-ui-header-button-deploy"));
      await editor.getByText("Successfully deployed").waitFor();
      [page] = await Promise.all([
        editor.waitForEvent("popup"),
        user.click(editor.getByText("Open the page")),
      ]);
      await page.setViewportSize({ width: 1366, height: 1100 });
      await (await widget("text", "Status")).getByText("Chiller is online.").waitFor();
      console.log(`      ${user.clicks} clicks on the ${dashboard.name} dashboard`);
      assert.ok(user.clicks <= MAX_CLICKS);
      assert.deepEqual(await invalidNodes(editor), []);
      assert.deepEqual(
        await editor.evaluate(wiresOf, "chiller"),
        [
          ...[
            `3 ${types.gauge}`,
            `3 ${types.chart}`,
            `4 ${types.field}`,
            `4 ${types.text}`,
            `5 ${types.dropdown}`,
            `6 ${types.text}`,
          ],
          ...[`from ${types.field}`, `from ${types.dropdown}`],
        ].sort(),
      );
      await keepPicture(editor, `add-widgets-${dashboard.name}-flow`);
    });

    it("shows the instrument's values with the map's ranges, and writes only the operator's changes", async () => {
      const [gauge, field] = [
        await widget("gauge", "Internal temperature"),
        await widget("field", "Set point"),
      ];
      await until(async () => (await dashboard.gaugeText(gauge)) === "25.29", "the temperature");
      const input = field.locator("input");
      const enter = async (typed) => {
        await input.fill("");
        await input.pressSequentially(typed, { delay: 400 });
        await input.press("Enter");
      };
      await until(async () => (await input.inputValue()) === "30", "the set point");
      const { label, group } = await nodeOf("field", "Set point");
      assert.deepEqual([label, (await nodeRed.savedNode(group)).name], ["Set point (10 … 60 °C)", "Chiller"]);
      await (await widget("chart", "Internal temperature")).locator("canvas").first().waitFor();
      await enter("150");
      await (await widget("text", "Status")).getByText("must be from 10 to 60 °C, not 150").waitFor();
      await until(async () => (await input.inputValue()) === "30", "the true value");
      await input.fill("45");
      await input.blur();
      await (await widget("text", "Set point")).getByText("30", { exact: true }).waitFor();
      await enter("1500");
      // The correction takes 2.4 s. Nothing may be sent into the field meanwhile.
      await (await widget("text", "Status")).getByText("not 1500").waitFor();
      await until(async () => (await input.inputValue()) === "30", "the true value");
      assert.deepEqual(chiller.writes, []);
      await enter("030,10");
      await until(() => chiller.holding[HECR.setpoint] === 3010, "the set point");
      await dashboard.choose(await widget("dropdown", "Mode"), "stop");
      await until(() => chiller.holding[HECR.mode] === 0, "the mode");
      assert.equal(chiller.writes.length, 2);
      await keepPicture(page, `add-widgets-${dashboard.name}`);
    });

    it("shows a broken sensor as no live value, and keeps the chart", async () => {
      chiller.holding[HECR.alarms] = 2;
      await (await widget("text", "Status")).getByText("Internal temperature: sensor open").waitFor();
      const gauge = await widget("gauge", "Internal temperature");
      await until(async () => !(await dashboard.looksLive(gauge)), "a gauge that is not live");
      await (await widget("chart", "Internal temperature")).waitFor();
      await keepPicture(page, `add-widgets-${dashboard.name}-fault`);
    });

    it("asks for the limits of a field, keeps the status output's wire, and is one undo step", async () => {
      await openDialog(editor, "oven");
      const before = await editor.evaluate(allFlows);
      await editor.getByLabel(`${MARKUP}: Field`).check();
      await editor.getByLabel("Status: Text").check();
      await editor.click("#thermobus-widgets-ok");
      await editor.getByText(`Enter the lowest and the highest value for: ${MARKUP}`).waitFor();
      await keepPicture(editor, "add-widgets-limits");
      await editor.getByLabel(`${MARKUP} Lowest`).fill("0");
      await editor.getByLabel(`${MARKUP} Highest`).fill("200");
      await add(editor);
      const after = await editor.evaluate(allFlows);
      assert.deepEqual(after.find(({ id }) => id === "oven").limits, { setpoint: { min: 0, max: 200 } });
      assert.ok((await editor.evaluate(wiresOf, "oven")).includes("5 debug"));
      assert.equal((await nodeOf("gauge", "Temperature")).max, 200);
      await editor.evaluate("RED.actions.invoke('core:undo')");
      assert.deepEqual(await editor.evaluate(allFlows), before);
      await editor.evaluate("RED.actions.invoke('core:redo')");
      assert.deepEqual(
        await editor.evaluate(wiresOf, "oven"),
        [
          ...[`3 ${types.chart}`, `3 ${types.gauge}`, `4 ${types.field}`, `4 ${types.text}`],
          ...["5 debug", `5 ${types.text}`, `from ${types.field}`],
        ].sort(),
      );
    });

    it("puts more devices on the same page, with a switch that works, and names as text", async () => {
      await openDialog(editor, "relay");
      await editor.getByLabel("fan: Switch").check();
      await add(editor);
      await openDialog(editor, "chiller");
      await editor.getByLabel("Heating limit: Slider").check();
      await add(editor);
      const { min, max, step } = await nodeOf("slider", "Heating limit");
      assert.deepEqual([min, max, step], [0, 100, 1]);
      await deploy(editor);
      await page.reload();
      await page.getByText(`${MARKUP} is online.`).waitFor();
      await (await widget("field", MARKUP)).getByText(MARKUP).last().waitFor();
      await page.getByText("Custom 3 is online.").waitFor();
      await dashboard.toggle(await widget("switch", "fan"));
      await until(() => relay.coil[0] === 1, "the fan");
      assert.deepEqual([oven.writes, oven.holding[SETPOINT], editor.errors], [[], 80, []]);
      await keepPicture(page, `add-widgets-${dashboard.name}-three`);
    });

    it("has an example that runs", async () => {
      await nodeRed.deploy(readExample(`widgets-${dashboard.name}`));
      const example = await openPage(browser, nodeRed.url + dashboard.path);
      await example.getByText("Chiller (simulated) is online.").waitFor();
    });
  });

describe("Add widgets, with no dashboard", () => {
  it("says what to install, and adds nothing", async () => {
    const flows = flowOf({ id: "oven", type: "thermobus-tm9x", address: 1, wires: [] });
    const [nodeRed, browser] = await Promise.all([liveBare(flows), launchBrowser()]);
    try {
      const editor = await openEditor(browser, nodeRed.url);
      await editor.evaluate("RED.actions.invoke('thermobus:show-sidebar')");
      await editor.getByRole("button", { name: "Add widgets" }).click();
      await editor.getByText("No dashboard is installed. Install @flowfuse/node-red-dashboard").waitFor();
      assert.equal(await editor.evaluate("RED.nodes.dirty()"), false);
    } finally {
      await Promise.all([nodeRed.stop(), browser.close()]);
    }
  });
});
