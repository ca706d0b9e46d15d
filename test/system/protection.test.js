/** A cell's protection in the editor: from the scan list, and in the protection table. */
const assert = require("node:assert/strict");
const {
  closeForm,
  deploy,
  launchBrowser,
  openEditor,
  openForm,
  showSidebar,
  untilTrayOpen,
} = require("../../dist/tools/browser");
const { until } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, TEMPERATURE } = require("../support/cell-flow");
const { invalidNodes, keepPicture } = require("../support/editor");
const { flowOf, liveBare } = require("../support/live");
const { NewUser } = require("../support/new-user");
const { RUNTIMES } = require("../support/runtimes");
const slaves = require("../support/slave");

/** first-panel.test.js goes the same way on Node-RED 4.1. */
const RUNTIME = "Node-RED 5 on Node.js 24";

describe("protection in the editor", () => {
  let browser;
  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());

  it(`runs a recipe in a cell that trips at 90 °C, within 25 clicks and with no wire drawn, on ${RUNTIME}`, async () => {
    const [heater, channels, check, chiller] = [
      slaves.tm9x(1, 253),
      slaves.multichannel(2),
      slaves.tmu104v(3),
      slaves.hecr(4),
    ];
    channels.holding[0x1200] = chiller.holding[0x45] = 0;
    chiller.holding[0x43] = 1;
    const user = await NewUser.start(browser, RUNTIMES[RUNTIME](), [heater, channels, check, chiller]);
    const { page, sidebar, button, click, foundDevice, release } = user;
    // Each box that is not reached with Tab from the one before costs a click. Turning the wheel costs none.
    const choose = async (target) => {
      await target.evaluate((element) => element.scrollIntoView({ block: "center" }));
      await click(target);
    };
    const type = (...texts) =>
      texts.reduce(
        (done, text, index) =>
          done.then(() => index > 0 && page.keyboard.press("Tab")).then(() => page.keyboard.type(text)),
        Promise.resolve(),
      );
    try {
      await user.scan();
      await choose(foundDevice(1).getByRole("radio", { name: "25.3" }));
      await type("", "Oven", "90", "20", "", "85");
      await choose(foundDevice(2).getByRole("radio", { name: "20.1" }));
      await type("", "Load", "90");
      await choose(foundDevice(3).getByLabel("Name"));
      await type("Check", "90");
      await choose(foundDevice(4).getByLabel("Name"));
      await type("Chiller", "", "15");
      await click(sidebar.getByLabel("with a program for Oven", { exact: true }));
      await keepPicture(page, `protection-${release}-finds`);
      await click(button("Add to flow"));

      // A look at the table is no step towards the first run, so it costs no clicks.
      await button("Protection: Cell 1").click();
      await untilTrayOpen(page);
      await page.click("#thermobus-protection-cancel");
      await page.locator(".red-ui-tray").waitFor({ state: "detached" });

      // A double click opens the program's form.
      const id = await page.evaluate(() => RED.nodes.filterNodes({ type: "thermobus-program" })[0].id);
      await page.locator(`[id="${id}"] .red-ui-flow-node`).dblclick();
      user.clicks += 2;
      await untilTrayOpen(page);
      await click(page.getByRole("button", { name: "Add step" }).first());
      await type("60", "600", "", "0.02");
      await click(page.getByRole("button", { name: "Add step" }).first());
      await type("80", "600", "", "10");
      await click(page.locator("#node-dialog-ok"));
      await page.locator(".thermobus-form").waitFor({ state: "detached" });
      await click(page.locator("#red-ui-header-button-deploy"));
      await page.getByText("Successfully deployed").waitFor();
      assert.deepEqual(
        [await invalidNodes(page), await sidebar.locator(".thermobus-cell-line").innerText()]
          .flat()
          .map((text) => text.replace(/\s+/g, " ").trim()),
        ["Cell 1 Protection"],
      );
      await keepPicture(page, `protection-${release}-flow`);
      const [panel] = await Promise.all([
        page.waitForEvent("popup"),
        click(sidebar.getByRole("link", { name: "Open the panel" })),
      ]);
      await panel.getByRole("article", { name: "Oven" }).getByText("Online").waitFor();
      for (const name of ["Start", "Start now"]) {
        await panel.getByRole("button", { name, exact: true }).click();
        user.clicks++;
      }
      console.log(`      It took ${user.clicks} clicks`);
      assert.ok(user.clicks <= 25);

      const follow = setInterval(
        () => (heater.holding[TEMPERATURE] = Math.max(253, heater.holding[SETPOINT])),
        100,
      );
      await until(() => heater.holding[SETPOINT] === 800, "the second step", 90_000).finally(() =>
        clearInterval(follow),
      );
      channels.holding[0x1010] = 901;
      await panel.getByText(/Every safe value is confirmed/).waitFor();
      await keepPicture(panel, `protection-${release}-trip`);
      assert.deepEqual([heater.holding[SETPOINT], chiller.holding[0x51], page.errors], [200, 1500, []]);

      await button("Protection: Cell 1").click();
      await untilTrayOpen(page);
      await page.getByLabel("Load: Trip limit").click();
      assert.equal(await page.getByLabel("Load: Trip limit").inputValue(), "90");
      await keepPicture(page, `protection-${release}-table`);
      await panel.close();
    } finally {
      await user.stop();
    }
  });

  it("marks a trip that could not be reset, and accepts a member's removal in the sidebar", async () => {
    const member = { bus: "bus", cell: "cell", wires: [] };
    const trips = (limit) => [{ point: "temperature", ...limit, trip: true }];
    const nodeRed = await liveBare(
      flowOf(
        { id: "bus", type: "thermobus-bus", transport: "simulator" },
        CELL,
        {
          ...member,
          id: "chiller",
          type: "thermobus-hecr",
          address: 4,
          watch: trips({ above: 45 }),
          safe: { mode: "stop" },
        },
        oven("oven", 1, { ...member, watch: trips({ above: 90, below: 10 }), safe: { setpoint: 0 } }),
        oven("check", 2, { ...member, name: "Check", readOnly: true, watch: trips({ above: 90 }) }),
      ),
    );
    const page = await openEditor(browser, nodeRed.url);
    try {
      await showSidebar(page);
      await page.evaluate(() => {
        RED.nodes.remove("check");
        RED.nodes.dirty(true);
      });
      await deploy(page);
      const missing = async () => (await (await fetch(`${nodeRed.url}/thermobus/missing`)).json()).missing;
      const accept = page.getByRole("button", { name: "Accept removal: Check" });
      await accept.waitFor();
      assert.deepEqual(await missing(), [{ cell: "cell", member: "check", name: "Check" }]);
      await keepPicture(page, "protection-missing");
      await accept.click();
      await accept.waitFor({ state: "detached" });
      assert.deepEqual(await missing(), []);

      await page.getByRole("button", { name: "Protection: Cure" }).click();
      await page.getByText("It trips above 45, and its safe value stops the cooling").waitFor();
      await page.getByText("It trips below 10, and its safe value lets it cool below that").waitFor();
      assert.deepEqual(page.errors, []);
    } finally {
      await Promise.all([page.close(), nodeRed.stop()]);
    }
  });

  describe("the protection table", () => {
    const LOW_LIMIT = { point: "temperature", below: 5, trip: true };
    const member = { cell: "cell", wires: [] };
    const flows = flowOf(
      { id: "bus", type: "thermobus-bus", transport: "simulator" },
      CELL,
      oven("oven", 1, {
        ...member,
        name: "<b>Oven</b>",
        limits: { setpoint: { max: 200 } },
        watch: [LOW_LIMIT],
      }),
      {
        id: "load",
        type: "thermobus-multichannel",
        name: "Load",
        bus: "bus",
        address: 2,
        channels: 16,
        ...member,
      },
      {
        id: "io",
        type: "thermobus-custom",
        name: "I/O",
        bus: "bus",
        address: 9,
        map: [{ name: "doorClosed", table: "discrete", address: 0 }],
        ...member,
      },
      program(["oven"], { cell: "cell", readZones: true, safeValue: "zones", wires: [["oven"], []] }),
    );
    let nodeRed, page, table;
    const stored = () =>
      page.evaluate(() =>
        ["oven", "load", "io"].map(RED.nodes.node).map(({ watch, safe, limits, operate }) => ({
          watch: watch || [],
          safe: safe || {},
          limits: limits || {},
          operate: operate || [],
        })),
      );
    const gaps = () => table.locator("tbody .thermobus-problem").allInnerTexts();
    const open = async () => {
      await page.getByRole("button", { name: "Protection: Cure" }).click();
      await untilTrayOpen(page);
    };
    const close = async (how) => {
      await page.click(`#thermobus-protection-${how}`);
      await table.waitFor({ state: "detached" });
    };
    before(async () => (nodeRed = await liveBare(flows)));
    after(() => nodeRed.stop());
    beforeEach(async () => {
      page = await openEditor(browser, nodeRed.url);
      table = page.locator(".thermobus-protection");
      await showSidebar(page);
    });
    afterEach(async () => {
      assert.deepEqual(page.errors, []);
      await page.close();
    });

    it("shows the gaps, edits all members as one undo step, and keeps their other rules", async () => {
      const notice = page.locator(".thermobus-sidebar").getByText("Stop would switch nothing off");
      const before = await stored();
      await notice.waitFor();
      await open();
      await table.getByLabel("Load: Trip limit").pressSequentially("90");
      assert.deepEqual(await gaps(), [
        "⚠ It has no safe value, so Stop does not switch it off.",
        "⚠ Its set point may be set to 200, but the cell trips above 90.",
        "⚠ It cannot start, because <b>Oven</b> has no safe value.",
      ]);
      await keepPicture(page, "protection-gaps");
      for (const [label, value] of [
        ["Trip limit", "95"],
        ["Safe value", "20"],
        ["Highest", "85"],
      ])
        await table.getByLabel(`<b>Oven</b>: ${label}`).fill(value);
      await table.getByLabel("<b>Oven</b>: Operators may set").check();
      await table.getByRole("button", { name: "I/O: More" }).click();
      await table.getByRole("button", { name: "Add rule" }).click();
      await table.getByLabel("Alarm when it is 1").selectOption("off (false)");
      await table.getByLabel("Trips the cell 1").check();
      await keepPicture(page, "protection-more");
      assert.deepEqual(await gaps(), []);
      await close("ok");

      const [heater, load, io] = await stored();
      const all = Array.from({ length: 16 }, (_, index) => `temperature${index + 1}`);
      assert.deepEqual(heater, {
        watch: [{ point: "temperature", above: 95, delay: 2000, trip: true }, LOW_LIMIT],
        safe: { setpoint: 20 },
        limits: { setpoint: { max: 85 } },
        operate: ["setpoint"],
      });
      assert.deepEqual(
        [load.watch, io.watch],
        [
          [{ point: all, above: 90, delay: 2000, trip: true }],
          [{ point: "doorClosed", is: false, trip: true }],
        ],
      );
      await notice.waitFor({ state: "detached" });
      await page.evaluate(() => RED.actions.invoke("core:undo"));
      assert.deepEqual([await stored(), await page.evaluate(() => RED.nodes.dirty())], [before, false]);
      await notice.waitFor();
    });

    it("changes nothing on Cancel, with no edit, or while a value is not valid", async () => {
      await open();
      await close("ok");
      await open();
      await table.getByLabel("Load: Trip limit").fill("9o");
      await page.click("#thermobus-protection-ok");
      await table.getByText("Nothing was changed, because a setting of Load is not valid").waitFor();
      await close("cancel");
      assert.equal(await page.evaluate(() => RED.nodes.dirty()), false);
    });

    it("leaves a device's form to offer all channels, and does not open over that form", async () => {
      await openForm(page, "load");
      await open();
      await page.getByText("Close the open form first").waitFor();
      await page.locator(".thermobus-form summary", { hasText: "Watch" }).click();
      await page.getByRole("button", { name: "Add rule" }).click();
      assert.equal(
        await page.getByLabel("Watch 1").locator("option:checked").innerText(),
        "Temperature, all channels",
      );
      await page.getByLabel("Above 1").fill("90");
      await closeForm(page);
      assert.equal((await stored())[1].watch[0].point.length, 16);
    });
  });
});
