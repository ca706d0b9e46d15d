const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const {
  closeForm,
  deploy,
  launchBrowser,
  openEditor,
  openForm,
  showSidebar,
  untilTrayOpen,
} = require("../../dist/tools/browser");
const { ptyPair, run, untilPrinted } = require("../../dist/tools/processes");
const { ONLY } = require("../support/dashboards");
const { invalidNodes, keepPicture, limitScan, unfold } = require("../support/editor");
const { flowOf, live, until } = require("../support/live");

describe("commissioning from the sidebar", () => {
  let nodeRed, browser, page;
  before(
    async () =>
      ([nodeRed, browser] = await Promise.all([
        live(flowOf(), { settings: ONLY.flowfuse }),
        launchBrowser(),
      ])),
  );
  after(() => Promise.all([nodeRed.stop(), browser.close()]));
  afterEach(async () => {
    assert.deepEqual(page.errors, []);
    await page.close();
  });

  const sidebar = () => page.locator(".thermobus-sidebar");
  const press = (name) => sidebar().getByRole("button", { name, exact: true }).press("Enter");
  /** Waits until the open sidebar of `editor` has refreshed its list of buses `count` times. It does so once a second. */
  const untilBusesRefreshed = async (editor, count) => {
    for (let done = 0; done < count; done++) await editor.waitForResponse(/\/thermobus\/buses(\?|$)/);
  };

  it("adds a bus, scans a pty, adds all five instruments, deploys, and shows their values", async () => {
    const pty = await ptyPair();
    const instruments = ["tm9x:1", "multichannel:6,channels=8", "tmu104v:4", "hecr:2", "ecm:5"];
    const simulator = run(require.resolve("../../dist/src/simulator/cli.js"), [
      "--serial",
      pty.far,
      ...instruments,
    ]);
    try {
      await untilPrinted(simulator, "Simulating on");
      page = await openEditor(browser, nodeRed.url);
      await showSidebar(page);
      await press("Add a bus");
      await untilTrayOpen(page);
      await page.fill("#node-config-input-path", pty.near);
      await closeForm(page);

      await limitScan(page, 6);
      await press("Scan");
      await sidebar()
        .getByText(/About \d+ s left/)
        .waitFor();
      await sidebar().getByText("Done. Found: 5").waitFor({ timeout: 90_000 });
      await press("Add to flow");
      await sidebar().getByText("Check the decimals of TM9x 1, Multichannel 6").waitFor();
      assert.equal(await sidebar().getByText("already in a flow").count(), 5);
      const added = await page.evaluate(() =>
        RED.nodes
          .filterNodes({ z: "tab" })
          .filter(({ bus }) => bus)
          .map(({ id, type, address, channels }) => ({ id, is: `${type}:${address}`, channels })),
      );
      assert.deepEqual(
        added.map(({ is }) => is).sort(),
        instruments.map((each) => `thermobus-${each.split(",")[0]}`).sort(),
      );
      assert.deepEqual([added.at(-1).channels, await invalidNodes(page)], [8, []]);
      const reported = await page.evaluate(
        (nodes) => nodes.map(({ id }) => RED.nodes.node(id).points),
        added,
      );
      assert.deepEqual(reported, [[], [], [], [], []], "each reports all its points");

      await deploy(page);
      await until(
        async () => (await sidebar().locator(".thermobus-state-online").count()) === 5,
        "five online",
      );
      await until(
        async () => (await page.locator(".red-ui-flow-node-status-label", { hasText: "°C" }).count()) === 5,
        "five values",
      );
      await keepPicture(page, "commissioned");
      await openForm(page, added[0].id);
      await unfold(page, "Points to report");
      await page.locator('[data-point="setpoint"]', { hasText: "25 °C" }).waitFor();
    } finally {
      await simulator.stop();
      await pty.stop();
    }
  });

  describe("with HTML in the names on a running bus", () => {
    const NAME = '<script>window.hacked=1</script><img src=x onerror="window.hacked=1">';
    const requests = [];
    before(() =>
      nodeRed.deploy(
        flowOf(
          { id: "bus", type: "thermobus-bus", name: NAME, transport: "simulator" },
          {
            id: "oven",
            type: "thermobus-tm9x",
            name: NAME,
            bus: "bus",
            address: 1,
            pollInterval: 10,
            wires: [],
          },
          {
            id: "duplicate",
            type: "thermobus-ecm",
            bus: "bus",
            address: 1,
            pollInterval: 0,
            timeout: NAME,
            wires: [],
          },
          {
            id: "set",
            type: "inject",
            props: [{ p: "payload" }],
            payload: '{"setpoint":150}',
            payloadType: "json",
            wires: [["oven"]],
          },
        ),
      ),
    );
    beforeEach(async () => {
      page = await openEditor(browser, nodeRed.url);
      requests.length = 0;
      page.on("request", (request) => request.url().includes("/thermobus/") && requests.push(request.url()));
    });

    it("shows a limited amount of traffic in words and hex, with filter, pause and download, all as text", async () => {
      await showSidebar(page);
      await sidebar().locator("summary", { hasText: "Traffic" }).press("Enter");
      const frames = sidebar().locator(".thermobus-frame");
      await until(async () => (await frames.count()) === 200, "a full view");
      await nodeRed.click("set");
      await sidebar().getByLabel("Filter").fill("write set");
      await frames
        .filter({ hasText: `${NAME}: write setpoint 150` })
        .filter({ hasText: "01 06 03 00 00 96" })
        .waitFor();
      assert.equal(await frames.count(), 1);
      const [download] = await Promise.all([page.waitForEvent("download"), press("Download")]);
      assert.match(
        readFileSync(await download.path(), "utf8"),
        /^\S+ request .*write setpoint 150 \[01 06 03 00 00 96 .. ..\]\n$/,
      );

      await sidebar().getByLabel("Filter").fill("");
      await press("Pause");
      // A request that was sent before the pause may still add its frames.
      await untilBusesRefreshed(page, 2);
      const frozen = await frames.last().textContent();
      await untilBusesRefreshed(page, 3);
      assert.deepEqual([await frames.last().textContent(), await frames.count()], [frozen, 200]);
      await keepPicture(page, "traffic");

      await openForm(page, "duplicate");
      await page.getByText(`${NAME} is a different instrument`).waitFor();
      await page.hover("#node-input-timeout");
      await page.locator(".red-ui-popover", { hasText: "not valid" }).waitFor();
      assert.deepEqual(
        await page.evaluate(() => [window.hacked, document.querySelectorAll('img[src="x"]').length]),
        [undefined, 0],
      );
    });

    it("sends no request to the server while the sidebar is closed", async () => {
      await showSidebar(page);
      await unfold(page, "Traffic");
      await until(() => requests.some((url) => url.includes("traffic")), "a request");
      await page.evaluate(() => RED.sidebar.show("info"));
      await sidebar().waitFor({ state: "hidden" });
      // The sidebar learns that it is hidden when the next frame is drawn. Requests sent before then may finish.
      await page.evaluate(async () => {
        await new Promise(requestAnimationFrame);
        await new Promise(requestAnimationFrame);
      });
      await page.waitForFunction(() => $.active === 0);
      requests.length = 0;
      // A second editor shows that an open sidebar would have sent several requests by now.
      const second = await openEditor(browser, nodeRed.url);
      await showSidebar(second);
      await untilBusesRefreshed(second, 4);
      await second.close();
      assert.deepEqual(requests, []);
    });

    it("cancels a scan", async () => {
      await showSidebar(page);
      await press("Scan");
      await sidebar()
        .getByText(/s left/)
        .waitFor();
      await page.keyboard.press("Enter");
      await sidebar().getByText("Cancelled").waitFor();
    });
  });
});
