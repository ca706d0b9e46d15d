/** From an empty editor to a live panel. */
const assert = require("node:assert/strict");
const { deploy, launchBrowser, openEditor, showSidebar } = require("../../dist/tools/browser");
const { startNodeRed } = require("../../dist/tools/node-red");
const { until } = require("../../dist/tools/processes");
const { invalidNodes, keepPicture } = require("../support/editor");
const { flowOf } = require("../support/live");
const { FLOWFUSE, NewUser } = require("../support/new-user");
const { RUNTIMES } = require("../support/runtimes");

const INSTRUMENTS = [
  "tm9x:1,decimals=1",
  "tm9x:2",
  "tm9x:3,decimals=1",
  "multichannel:4,channels=4",
  "tmu104v:5",
  "hecr:6",
  "ecm:7",
];

const allNodeIds = (page) =>
  page.evaluate(() =>
    RED.nodes
      .createCompleteNodeSet()
      .map(({ id }) => id)
      .sort(),
  );

/** protection.test.js goes the same way on Node-RED 5. */
const RUNTIME = "Node-RED 4.1 on Node.js 20";

describe("a first panel", () => {
  let browser;
  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());

  it(`shows seven instruments within 12 clicks, on ${RUNTIME}`, async () => {
    const user = await NewUser.start(browser, RUNTIMES[RUNTIME](), INSTRUMENTS);
    const { page, sidebar, button, click, foundDevice, release } = user;
    try {
      await user.scan();
      await foundDevice(6)
        .getByText(/^2\d[.\d]* °C$/)
        .waitFor();
      await foundDevice(1).getByLabel("Name").fill("Oven");
      await foundDevice(1)
        .getByPlaceholder(/max|highest/i)
        .fill("200");
      await button("Add to flow").click();
      await sidebar.getByText("TM9x 1: first say what its display shows").waitFor();
      for (const [address, shown] of [
        [1, /^2\d\.\d$/],
        [2, /^2\d$/],
        [3, /^2\d\.\d$/],
        [4, /^[1-9]\d\.\d$/],
      ])
        await foundDevice(address).getByRole("radio", { name: shown }).check();
      await sidebar.evaluate((element) => element.scrollTo(0, 0));
      await keepPicture(page, `first-panel-${release}-finds`);

      const before = await allNodeIds(page);
      await click(button("Add to flow"));
      // FlowFuse adds its own config nodes 25 ms after ours, if none is there. So no time may pass before the redo.
      const [after, undone, redone] = await page.evaluate(() =>
        [undefined, "core:undo", "core:redo"].map((action) => {
          if (action) RED.actions.invoke(action);
          return RED.nodes
            .createCompleteNodeSet()
            .map(({ id }) => id)
            .sort();
        }),
      );
      assert.notDeepEqual(after, before);
      assert.deepEqual([undone, redone, await invalidNodes(page)], [before, after, []]);
      await click(page.locator("#red-ui-header-button-deploy"));
      await page.getByText("Successfully deployed").waitFor();
      await keepPicture(page, `first-panel-${release}-flow`);
      const [panel] = await Promise.all([
        page.waitForEvent("popup"),
        click(sidebar.getByRole("link", { name: "Open the panel" })),
      ]);
      await until(
        async () => (await panel.getByText("Online", { exact: true }).count()) === 7,
        "seven online",
      );
      await panel.getByLabel("Oven: Set point").fill("30.5");
      await panel.keyboard.press("Enter");
      await panel.getByText(/Read back: 30.5/).waitFor();
      await keepPicture(panel, "first-panel");
      console.log(`      It took ${user.clicks} clicks`);
      assert.ok(user.clicks <= 12);
      assert.deepEqual([await panel.getByRole("article").getByRole("textbox").count(), page.errors], [1, []]);
      await panel.close();
    } finally {
      await user.stop();
    }
  });

  describe("for nodes that are in a flow already", () => {
    let nodeRed;
    afterEach(() => nodeRed.stop());
    const flows = flowOf(
      { id: "bus", type: "thermobus-bus", transport: "simulator" },
      { id: "oven", type: "thermobus-tm9x", name: "Oven", bus: "bus", address: 1, wires: [] },
    );
    const putOnPanel = async (nodesExcludes, ...more) => {
      nodeRed = await startNodeRed({
        flows: [...flows, ...more],
        codeEditor: "ace",
        settings: { nodesExcludes },
      });
      const page = await openEditor(browser, nodeRed.url);
      await showSidebar(page);
      await page.getByRole("button", { name: "Put on a panel" }).click();
      return page;
    };

    it("uses the classic dashboard if the flows do", async () => {
      const page = await putOnPanel([], { id: "other", type: "ui_tab", name: "Other", icon: "dashboard" });
      await deploy(page);
      const made = await allNodeIds(page);
      const [panel] = await Promise.all([
        page.waitForEvent("popup"),
        page.getByRole("link", { name: "Open the panel" }).click(),
      ]);
      await panel.getByRole("article", { name: "Oven" }).getByText("Online").waitFor();
      assert.match(panel.url(), /\/ui\//);
      await page.getByRole("button", { name: "Put on a panel" }).click();
      assert.deepEqual(await allNodeIds(page), made);
    });

    it("says which dashboard to install if there is none, and is one step of undo", async () => {
      // This excludes both dashboards, because Node-RED compares package names without their scope.
      const page = await putOnPanel(["node-red-dashboard"]);
      await page.getByText(`install ${FLOWFUSE}`).waitFor();
      assert.ok(await page.evaluate(() => RED.nodes.node(RED.nodes.node("oven").cell).name));
      await page.evaluate(() => RED.actions.invoke("core:undo"));
      assert.deepEqual(
        [await allNodeIds(page), await page.evaluate(() => RED.nodes.node("oven").cell)],
        [["bus", "oven", "tab"], ""],
      );
    });
  });
});
