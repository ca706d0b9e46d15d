/** The device nodes' form: what fits the screen, the points of a new node, more outputs, labels, and ignored settings. */
const assert = require("node:assert/strict");
const {
  closeForm,
  deploy,
  launchBrowser,
  openEditor,
  openForm,
  showSidebar,
} = require("../../dist/tools/browser");
const { invalidNodes, keepPicture, unfold } = require("../support/editor");
const { flowOf, liveBare, until } = require("../support/live");

/** What a browser window leaves of a screen that is 800 pixels high. */
const viewport = { width: 1280, height: 680 };
const HTML = '<img src=x onerror="window.hacked=1">';

const channels = (count) => Array.from({ length: count }, (_, index) => `temperature${index + 1}`);

/** For each instrument: its address, the options that decide its scale, and its main value. */
const INSTRUMENTS = {
  tm9x: { address: 1, options: ["decimals", "temperatureUnit"], main: ["temperature"] },
  multichannel: { address: 2, options: ["channels", "decimals", "temperatureUnit"], main: channels(16) },
  tmu104v: { address: 3, options: [], main: ["temperature"] },
  hecr: { address: 4, options: ["protocol"], main: ["temperature"] },
  ecm: { address: 5, options: [], main: ["temperature"] },
};

const device = (type, more) => ({
  id: type,
  type: `thermobus-${type}`,
  bus: "bus",
  address: INSTRUMENTS[type]?.address ?? 6,
  ...(type === "multichannel" && { channels: 16, blockRead: "on", guard: 1 }),
  wires: [[], [], []],
  ...more,
});
const sink = (id, index) => ({ id, type: "debug", x: 560, y: 60 + 50 * index, wires: [] });
const SINKS = ["a", "b", "c", "d"];
const WIRED = {
  pointOutputs: ["temperature", "setpoint"],
  statusOutput: true,
  wires: [["a"], [], [], ["b"], ["c"], ["d"]],
};
const FLOWS = [
  ...flowOf(
    { id: "bus", type: "thermobus-bus", name: "Simulated", transport: "simulator" },
    { id: "cell", type: "thermobus-cell", name: "Kiln", recordInterval: 0 },
    ...Object.keys(INSTRUMENTS).map((type) => device(type)),
    device("tm9x", { id: "wired", d: true, ...WIRED }),
    ...SINKS.map(sink),
  ),
  { id: "locked", type: "tab", label: "Locked", locked: true },
  device("tm9x", { id: "in-locked", z: "locked", x: 200, y: 60, d: true }),
];

describe("a device node's form", () => {
  let nodeRed, browser, page;
  before(async () => {
    [nodeRed, browser] = await Promise.all([liveBare(FLOWS), launchBrowser()]);
    page = await openEditor(browser, nodeRed.url, { viewport });
  });
  after(() => Promise.all([nodeRed.stop(), browser.close()]));
  afterEach(async function () {
    if (this.currentTest.isFailed()) await keepPicture(page, "device-form-failed");
    if (await page.locator(".thermobus-form").count()) await closeForm(page, "cancel");
    assert.deepEqual(page.errors, []);
  });

  const label = (name) => page.getByLabel(name, { exact: true });
  const input = (name) => page.locator(`#node-input-${name}`);
  const title = (text) => page.locator(".thermobus-form summary", { hasText: text }).first();
  const shows = (text) => page.locator(".thermobus-form").getByText(text).first().waitFor();
  const stored = (id, name) => page.evaluate(([each, key]) => RED.nodes.node(each)[key], [id, name]);
  const exported = (id) => page.evaluate((each) => RED.nodes.convertNode(RED.nodes.node(each)), id);
  const act = (action) => page.evaluate((name) => RED.actions.invoke(`core:${name}`), action);

  /** Adds a node as the palette does, and returns its id. */
  const addNew = (type, to = page) =>
    to.evaluate((each) => {
      const { node } = RED.view.createNode(`thermobus-${each}`, 800, 60);
      return RED.nodes.add(node).id;
    }, type);

  /** Imports a disabled node, so that it shares no instrument with the deployed ones. Returns its id. */
  const addImported = (type, more) =>
    page.evaluate(
      (node) => RED.nodes.import([node], { generateIds: true }).nodes[0].id,
      device(type, { z: "tab", x: 800, y: 200, d: true, ...more }),
    );

  it("saves a new node with its outputs, and deploys it", async () => {
    const id = await addNew("tm9x");
    await openForm(page, id);
    await input("bus").selectOption("bus");
    await input("address").fill("9");
    await unfold(page, "Outputs for dashboards");
    await label("Own output: Offset").check();
    await closeForm(page);
    assert.deepEqual(await invalidNodes(page), []);
    await deploy(page);
    const { points, pointOutputs, statusOutput, labels, outputs, wires } = await nodeRed.savedNode(id);
    assert.deepEqual(
      [points, pointOutputs, statusOutput, labels, outputs, wires.length],
      [["temperature", "setpoint"], ["offset"], false, {}, 4, 4],
    );
  });

  describe("on a small screen", () => {
    /** Waits for the main values, and checks that they and all that decides them are in view with no scrolling. */
    async function checkTop(on, type, what) {
      const { options, main } = INSTRUMENTS[type];
      const values = main.map((name) => `[data-main="${name}"] .thermobus-value`);
      await on.locator(values.at(-1), { hasText: /\d °C/ }).waitFor();
      const controls = ["name", "bus", "address", ...options].map((name) => `#node-input-${name}`);
      const outOfView = await on.evaluate(
        (selectors) => {
          const form = document.querySelector("#dialog-form");
          const view = form.closest(".red-ui-tray-content").getBoundingClientRect();
          const bottom = Math.min(view.bottom, $(".red-ui-tray-footer")[0].getBoundingClientRect().top);
          return selectors.filter((selector) => {
            const box = form.querySelector(selector).getBoundingClientRect();
            return box.height === 0 || box.top < view.top || box.bottom > bottom || box.right > view.right;
          });
        },
        [...controls, "button:has(.fa-bolt)", ...values],
      );
      assert.deepEqual(outOfView, [], what);
      assert.equal(await on.locator(".thermobus-form > details[open]").count(), 0);
    }

    async function checkForms(on, locale) {
      for (const [type, { address }] of Object.entries(INSTRUMENTS)) {
        await openForm(on, type);
        await checkTop(on, type, `deployed ${type} in ${locale}`);
        await closeForm(on, "cancel");

        await openForm(on, await addNew(type, on));
        await on.selectOption("#node-input-bus", "bus");
        await on.fill("#node-input-address", String(address));
        if (type === "multichannel") await on.fill("#node-input-channels", "16");
        await on.click(".thermobus-form button:has(.fa-bolt)");
        await checkTop(on, type, `new ${type} in ${locale}`);
        await keepPicture(on, `device-${type}-${locale}`);
        await closeForm(on, "cancel");
      }
    }

    it("shows the scale, Test and the main values of deployed and new nodes without scrolling, also in German", async () => {
      const german = await openEditor(browser, nodeRed.url, { viewport, locale: "de" });
      await Promise.all([checkForms(page, "en-US"), checkForms(german, "de")]);
      assert.deepEqual(german.errors, []);
      await german.close();
    });

    it("says in each closed fold's title what is set, and opens a fold that has a bad value", async () => {
      await openForm(page, await addImported("tm9x", { limits: { offset: { max: 5 } }, retries: 3 }));
      assert.match(await title("Limits").innerText(), /Offset ≤ 5\s+This instrument's range is not known/);
      assert.match(await title("Advanced").innerText(), /^Advanced Retries: 3$/);
      assert.match(await title("Points to report").innerText(), /all \(8\)$/);
      await closeForm(page, "cancel");
      await openForm(page, await addImported("tm9x", { timeout: "soon" }));
      assert.deepEqual(await page.locator(".thermobus-form > details[open] > summary").allInnerTexts(), [
        "Advanced Timeout soon ms",
      ]);
    });
  });

  describe("the points to report", () => {
    it("of a new node are its main points, and all rows of a custom node", async () => {
      const points = {};
      for (const type of [...Object.keys(INSTRUMENTS), "custom"])
        points[type] = await stored(await addNew(type), "points");
      assert.deepEqual(points, {
        tm9x: ["temperature", "setpoint"],
        multichannel: ["temperature1"],
        tmu104v: ["temperature", "minTemperature", "maxTemperature"],
        hecr: ["temperature", "outputRatio", "setpoint", "mode"],
        ecm: ["temperature", "maintainTemperature", "relayClosed", "limiterTemperature"],
        custom: [],
      });
    });

    it("follow the channels, also in a later edit, until the user changes a tick", async () => {
      const id = await addNew("multichannel");
      const withChannels = async (count, more) => {
        await openForm(page, id);
        await more?.();
        await input("channels").fill(String(count));
        await closeForm(page);
        return stored(id, "points");
      };
      assert.deepEqual(await withChannels(4), channels(4));
      assert.deepEqual(await withChannels(16), channels(16));
      const untick = async () => {
        await unfold(page, "Points to report");
        await label("Temperature 1").uncheck();
      };
      assert.deepEqual(await withChannels(3, untick), channels(3).slice(1));
      assert.deepEqual(await withChannels(8), channels(3).slice(1));
    });

    it("of an existing node still mean all after Done, and it keeps three outputs", async () => {
      for (const points of [undefined, []]) {
        const id = await addImported("multichannel", { points, channels: 2, wires: [] });
        assert.equal(await stored(id, "outputs"), 3);
        await openForm(page, id);
        await input("channels").fill("4");
        await closeForm(page);
        assert.deepEqual([await stored(id, "points"), await stored(id, "outputs")], [[], 3]);
      }
    });
  });

  describe("more outputs", () => {
    const portLabels = (id) =>
      page.evaluate((each) => {
        const node = RED.nodes.node(each);
        return Array.from({ length: node.outputs }, (_, port) => node._def.outputLabels.call(node, port));
      }, id);

    it("are counted in a flow that has no `outputs`, which keeps its wires", async () => {
      const { outputs, wires } = await exported("wired");
      assert.deepEqual([outputs, wires], [6, WIRED.wires]);
      assert.deepEqual([await stored("tm9x", "outputs"), await stored("in-locked", "outputs")], [3, 3]);
      assert.equal(await stored(await addNew("tm9x"), "outputs"), 3);
    });

    it("keep their wires when points come and go, with undo and redo", async () => {
      const edit = async (ticks) => {
        await openForm(page, "wired");
        await unfold(page, "Outputs for dashboards");
        for (const [point, isTicked] of ticks) await label(`Own output: ${point}`).setChecked(isTicked);
        await keepPicture(page, "device-outputs");
        await closeForm(page);
      };
      const wiring = async () => {
        const { pointOutputs, wires } = await exported("wired");
        return [pointOutputs, wires.slice(3).map(String), wires[0]];
      };
      const states = [await wiring()];
      await edit([["Offset", true]]);
      states.push(await wiring());
      await edit([["Temperature", false]]);
      states.push(await wiring());
      await edit([
        ["Set point", false],
        ["Set point", true],
      ]);
      states.push(await wiring());
      assert.deepEqual(states, [
        [["temperature", "setpoint"], ["b", "c", "d"], ["a"]],
        [["temperature", "setpoint", "offset"], ["b", "c", "", "d"], ["a"]],
        [["setpoint", "offset"], ["c", "", "d"], ["a"]],
        [["offset", "setpoint"], ["", "c", "d"], ["a"]],
      ]);
      for (const [action, order] of [
        ["undo", [2, 1, 0]],
        ["redo", [1, 2, 3]],
        ["undo", [2, 1, 0]],
      ]) {
        for (const index of order) {
          await act(action);
          assert.deepEqual(await wiring(), states[index], `${action} to ${index}`);
        }
      }
    });

    it("stay as they are while the list is a variable", async () => {
      const id = await addImported("tm9x", { pointOutputs: "${POINTS}", outputs: 7 });
      await openForm(page, id);
      await closeForm(page);
      assert.deepEqual([await stored(id, "pointOutputs"), await stored(id, "outputs")], ["${POINTS}", 7]);
    });

    it("are named by the user's labels, as text, and so are the points in the form", async () => {
      const watch = [{ point: channels(16), above: 90 }];
      const id = await addImported("multichannel", { watch, x: 380, y: 330 });
      await openForm(page, id);
      await unfold(page, "Your names for points");
      await label("Your name: Temperature 1").pressSequentially("Left", { delay: 200 });
      await label("Your name: Temperature 3").fill(HTML);
      await keepPicture(page, "device-labels");
      await unfold(page, "Outputs for dashboards");
      await label(`Own output: ${HTML}`).check();
      await input("statusOutput").check();
      assert.match(await title("Watches").innerText(), /^Watches Temperature, all channels$/);
      assert.match(await page.locator('[data-main="temperature1"]').innerText(), /^Left/);
      await closeForm(page);
      assert.deepEqual(await stored(id, "labels"), { temperature1: "Left", temperature3: HTML });
      assert.deepEqual(await portLabels(id), ["readings", "write results", "events", HTML, "status"]);
      await page.locator(`g[id="${id}"] .red-ui-flow-port-output`).nth(3).hover();
      await page.locator(".red-ui-flow-port-tooltip", { hasText: HTML }).waitFor();
      assert.equal(await page.locator('img[src="x"]').count(), 0);
    });

    it("can be chosen among 2,000 rows, and entries that the map has lost stay until they are removed", async () => {
      const map = Array.from({ length: 2000 }, (_, address) => ({ name: `r${address}`, address }));
      const id = await addImported("custom", { map, pointOutputs: ["gone"], labels: { lost: "Old" } });
      await openForm(page, id);
      await label("Own output: gone (not in the map)").uncheck();
      await label("Your name: lost (not in the map)").fill("");
      for (const fold of ["Outputs for dashboards", "Your names for points"])
        await title(fold).locator("..").getByLabel("Filter").fill("r1999");
      await label("Own output: r1999").check();
      await label("Your name: r1999").fill("Last");
      assert.ok((await page.locator(".thermobus-form input").count()) < 500);
      await closeForm(page);
      assert.deepEqual([await stored(id, "valid"), (await portLabels(id)).slice(3)], [true, ["Last"]]);
    });
  });

  describe("settings that would be ignored", () => {
    it("appear once the node has a cell, and a stored one is never hidden", async () => {
      const needsCell = [title("Safe values"), title("Operators may set"), label("Trips the cell 1")];
      const visible = () => Promise.all(needsCell.map((each) => each.isVisible()));
      const id = await addImported("tm9x", { watch: [{ point: "temperature", above: 90 }] });
      await openForm(page, id);
      await unfold(page, "Watches");
      assert.deepEqual(await visible(), [false, false, false]);
      await label("Cell (optional)").selectOption("cell");
      await until(async () => (await visible()).every(Boolean), "the settings of a cell");
      await title("Advanced").scrollIntoViewIfNeeded();
      await keepPicture(page, "device-cell");
      await closeForm(page);
      assert.equal(await stored(id, "cell"), "cell");

      const kept = {
        watch: [{ point: "temperature", above: 90, trip: true }],
        safe: { setpoint: 20 },
        operate: ["setpoint"],
      };
      const without = await addImported("tm9x", kept);
      await openForm(page, without);
      assert.deepEqual(await visible(), [true, true, true]);
      assert.match(await title("Operators may set").innerText(), /No effect: the node has no cell/);
      await title("Before writing").scrollIntoViewIfNeeded();
      await keepPicture(page, "device-no-cell");
      await closeForm(page);
      const { watch, safe, operate } = await exported(without);
      assert.deepEqual({ watch, safe, operate }, kept);
    });

    it("are hidden at their default, and explained while they hold a value", async () => {
      await openForm(page, await addImported("tm9x"));
      await unfold(page, "Polling and messages");
      assert.equal(await input("deadband").isVisible(), false);
      await input("onlyChanges").check();
      await input("deadband").fill("2");
      await input("onlyChanges").uncheck();
      await shows('No effect without "Report only changes"');
      await keepPicture(page, "device-messages");
      await input("pollInterval").fill("0");
      for (const name of ["onlyChanges", "settingsInterval"]) await input(name).waitFor({ state: "hidden" });
      assert.equal(await input("deadband").isVisible(), true);
      await unfold(page, "Advanced");
      for (const name of ["allowService", "guardScope"]) assert.equal(await input(name).isVisible(), false);
      await input("readOnly").check();
      await title("Limits").waitFor({ state: "hidden" });
    });

    it("do not include Topic, whose hint names the messages that get it", async () => {
      await openForm(page, await addImported("tm9x"));
      for (const fold of ["Polling and messages", "Outputs for dashboards"]) await unfold(page, fold);
      await shows("The topic of polled readings and of events. Blank");
      await input("output").selectOption("split");
      await shows("each message has its point's name as the topic instead. Blank");
      await label("Own output: Temperature").check();
      await input("statusOutput").check();
      await shows("The status output uses it too. A point's own output adds a slash");
    });
  });

  describe("the protection table", () => {
    it("names points by the user's labels", async () => {
      await addImported("tm9x", {
        cell: "cell",
        d: false,
        labels: { temperature: "Mould", setpoint: "Target" },
      });
      await showSidebar(page);
      await page.getByRole("button", { name: "Protection: Kiln" }).click();
      const table = page.locator(".thermobus-protection");
      await table.waitFor();
      assert.match(await table.innerText(), /Mould above[^]*Target/);
      await page.click("#thermobus-protection-cancel");
    });
  });
});
