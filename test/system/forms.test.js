const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { closeForm, deploy, launchBrowser, openEditor, openForm } = require("../../dist/tools/browser");
const { invalidNodes, keepPicture, unfold } = require("../support/editor");
const { flowOf, liveBare, until } = require("../support/live");

const device = (type, address, more) => ({
  id: type,
  type: `thermobus-${type}`,
  bus: "bus",
  address,
  wires: [[], [], []],
  ...more,
});
const FLOWS = flowOf(
  { id: "bus", type: "thermobus-bus", name: "Simulated", transport: "simulator" },
  {
    id: "gateway",
    type: "thermobus-bus",
    name: "Gateway",
    transport: "modbus-tcp",
    host: "127.0.0.1",
    baudRate: 38400,
  },
  device("tm9x", 1),
  device("multichannel", 2, { channels: 2 }),
  device("tmu104v", 3),
  device("hecr", 4),
  device("ecm", 5),
  device("custom", 6, { map: [{ name: "level", address: 0 }] }),
  { id: "monitor", type: "thermobus-monitor", bus: "bus", wires: [[], []] },
  { id: "program", type: "thermobus-program", wires: [["tm9x"], []] },
  { id: "cell", type: "thermobus-cell" },
  { id: "supervisor", type: "thermobus-supervisor", cell: "cell", wires: [] },
  { id: "panel", type: "thermobus-panel", cell: "cell", wires: [] },
  device("tm9x", "${UNIT}", {
    id: "env",
    d: true,
    readOnly: "${LOCKED}",
    output: "${OUTPUT}",
    limits: { setpoint: { max: "${MAX}" } },
    line: { parity: "${PARITY}" },
  }),
);

describe("the forms, in Chromium", () => {
  let nodeRed, browser, page;
  before(async () => ([nodeRed, browser] = await Promise.all([liveBare(FLOWS), launchBrowser()])));
  after(() => Promise.all([nodeRed.stop(), browser.close()]));
  afterEach(async function () {
    if (this.currentTest.isFailed()) await keepPicture(page, "form-failed");
    assert.deepEqual(page.errors, []);
    await page.close();
  });

  const point = (name) => page.locator(`[data-point="${name}"]`);
  const label = (name) => page.getByLabel(name, { exact: true });
  const button = (name) => page.locator(".thermobus-form").getByRole("button", { name });

  /** Types each text and presses Tab, starting in the control that has the focus. */
  async function typeAcross(...texts) {
    for (const text of texts) {
      await page.keyboard.type(text);
      await page.keyboard.press("Tab");
    }
  }

  /** Saves the open form, deploys, and checks that the stored node has the `expected` properties. */
  async function saveAndCheck(id, expected) {
    await keepPicture(page, `form-${id}`);
    await closeForm(page);
    assert.deepEqual(await invalidNodes(page), []);
    await deploy(page);
    const saved = await nodeRed.savedNode(id);
    assert.deepEqual(saved, { ...saved, ...expected });
  }

  describe("of deployed nodes", () => {
    beforeEach(async () => {
      await nodeRed.deploy(FLOWS);
      page = await openEditor(browser, nodeRed.url);
    });

    it("offer ready maps, which give a custom node its rows, options and beforeWrite", async () => {
      await openForm(page, "custom");
      await label("Ready map").selectOption("Omron E5CC");
      await page.getByText("set the protocol to Modbus").waitFor();
      await label("Point to write first 2").waitFor();
      await keepPicture(page, "ready-map");
      await closeForm(page);
      await deploy(page);
      const { map, beforeWrite, maxRead } = await page.evaluate(() => {
        const { map, beforeWrite, maxRead } = RED.nodes.node("custom");
        return { map, beforeWrite, maxRead };
      });
      const { rows, node } = require("../../maps/omron-e5cc.json");
      assert.deepEqual([map, beforeWrite, Number(maxRead)], [rows, node.beforeWrite, node.maxRead]);
      await openForm(page, "custom");
      await unfold(page, "Points to report");
      await point("temperature").filter({ hasText: "22 °C" }).waitFor();
    });

    it("warn of another node that reads the same instrument with other decimals", async () => {
      await page.evaluate(() =>
        RED.nodes.import([
          {
            id: "second",
            z: "tab",
            x: 500,
            y: 60,
            type: "thermobus-tm9x",
            bus: "bus",
            address: 1,
            name: "Writer",
            decimals: 1,
          },
        ]),
      );
      await openForm(page, "tm9x");
      const warning = page.getByText("Writer is the same instrument, but reads temperature at another scale");
      await warning.waitFor();
      await keepPicture(page, "form-scale-clash");
      await label("Decimals").fill("1");
      await warning.waitFor({ state: "detached" });
    });

    it("TM9x: keeps its options, points, limits and line, and shows them again", async () => {
      await openForm(page, "tm9x");
      await page.getByText("Set limits for the set point").waitFor();
      await page.fill("#node-input-decimals", "1");
      for (const title of ["Points to report", "Limits"]) await unfold(page, title);
      await label("Tuning").uncheck();
      await label("Set point Highest").fill("180,5");
      await unfold(page, "Own line settings");
      await page.selectOption("#thermobus-line-parity", "even");
      const points = ["temperature", "setpoint", "offset", "keyLock"];
      await saveAndCheck("tm9x", {
        decimals: "1",
        points,
        limits: { setpoint: { max: 180.5 } },
        line: { parity: "even" },
        readOnly: false,
      });
      await page.reload();
      await page.locator("g#tm9x").waitFor();
      await openForm(page, "tm9x");
      assert.deepEqual(
        [await label("Set point Highest").inputValue(), await label("Cycle time").isChecked()],
        ["180.5", false],
      );
    });

    it("multichannel: follows the number of channels, and keeps parameters and decimals by channel", async () => {
      await openForm(page, "multichannel");
      await page.fill("#node-input-channels", "16");
      for (const title of ["Points to report", "Parameters"]) await unfold(page, title);
      await point("temperature16").waitFor();
      await button("Add row").click();
      await typeAcross("setpoint1", "0AH", "1", "°C", "0", "", " ");
      await page.getByText("row 1: a writable row needs min and max").waitFor();
      await label("Max 1").fill("300");
      await unfold(page, "Advanced");
      await label("Channel 16").fill("0");
      await button("Test").click();
      const parameters = [
        { name: "setpoint1", address: 10, decimals: 1, unit: "°C", min: 0, max: 300, write: true },
      ];
      await point("temperature16").filter({ hasText: "°C" }).waitFor();
      await saveAndCheck("multichannel", {
        channels: "16",
        channelDecimals: { 16: 0 },
        parameters,
        points: [],
      });
    });

    it("TMU104V, ECM and the monitor: keep their settings, and the defaults that were absent", async () => {
      for (const id of ["tmu104v", "ecm"]) {
        await openForm(page, id);
        await unfold(page, "Points to report");
        await point("temperature").filter({ hasText: /\d °C/ }).waitFor();
        await unfold(page, "Advanced");
        await page.check("#node-input-allowService");
        await saveAndCheck(id, {
          allowService: true,
          ...(id === "tmu104v" && { endSimulationOnClose: true }),
        });
      }
      await openForm(page, "monitor");
      await page.check("#node-input-frames");
      await saveAndCheck("monitor", { frames: true });
    });

    it("HECR: changes its points and addresses with the protocol", async () => {
      await openForm(page, "hecr");
      await page.fill("#node-input-address", "none");
      await page.locator("#node-input-address.input-error").waitFor();
      await page.selectOption("#node-input-protocol", "hec");
      await point("mode").waitFor({ state: "detached" });
      await page.check("#node-input-persist");
      assert.equal(await page.locator(".thermobus-form .input-error").count(), 0);
      await saveAndCheck("hecr", { protocol: "hec", address: "none", persist: true });
    });

    it("custom: imports a file, asks about references, tests before a deploy, and exports", async () => {
      await openForm(page, "custom");
      const pick = (text) =>
        page.setInputFiles('.thermobus-form input[type="file"]', {
          name: "map.csv",
          mimeType: "text/csv",
          buffer: Buffer.from(text),
        });
      await pick("Name;Address;Scale\n=<b>temperature;40001;0,1\ntemperature;40002;0,1");
      for (const choice of ["40001 is holding 0", "int16"])
        await page.getByRole("radio", { name: choice, exact: true }).check();
      await page.locator(".thermobus-preview").getByRole("button", { name: "Accept" }).first().click();
      await button("Skip this step").click();
      await page.fill("#node-input-address", "7");
      await button("Test").click();
      await unfold(page, "Points to report");
      await point("temperature").filter({ hasText: "22" }).waitFor();
      const [download] = await Promise.all([page.waitForEvent("download"), button("CSV").click()]);
      assert.match(
        readFileSync(await download.path(), "utf8"),
        /\n'=<b>temperature,0x0000,holding,int16,,,0.1,/,
      );
      assert.equal(await page.locator(".thermobus-form b").count(), 0);
      const row = { table: "holding", type: "int16", scale: 0.1, write: false };
      await saveAndCheck("custom", {
        address: "7",
        map: [
          { ...row, name: "=<b>temperature", address: 0 },
          { ...row, name: "temperature", address: 1 },
        ],
      });
    });

    it("program: plots the steps, and counts the writes in the wired point's step", async () => {
      await openForm(page, "program");
      await button("Add step").click();
      await typeAcross("80", "2", "", "10");
      await page.getByText("takes 40 min and makes about 61 writes, in steps of 1.").waitFor();
      assert.equal(
        (await page.locator(".thermobus-plot polyline").getAttribute("points")).split(" ").length,
        3,
      );
      await saveAndCheck("program", { steps: [{ target: 80, rate: 2, hold: 600_000 }] });
    });

    it("bus: shows what its transport needs, and offers the ports that were found", async () => {
      await page.route("**/thermobus/ports", (route) =>
        route.fulfill({ json: { ports: [{ path: "/no/such/adapter" }] } }),
      );
      await openForm(page, "gateway");
      await page.getByText("HEC frames cannot cross").waitFor();
      await page.selectOption("#node-config-input-transport", "serial");
      await page.locator("#node-config-input-host").waitFor({ state: "hidden" });
      await button("/no/such/adapter").click();
      await page.selectOption("#node-config-input-parity", "even");
      await saveAndCheck("gateway", { transport: "serial", path: "/no/such/adapter", parity: "even" });
    });

    it("the bus form works without a list of ports", async () => {
      await page.route("**/thermobus/ports", (route) => route.fulfill({ status: 500 }));
      await openForm(page, "gateway");
      await page.selectOption("#node-config-input-transport", "serial");
      await page.getByText("You can still type a path").waitFor();
      await page.fill("#node-config-input-path", "COM7");
      await saveAndCheck("gateway", { path: "COM7" });
    });

    it("cell, supervisor and panel: open, and keep their nodes valid", async () => {
      for (const id of ["cell", "supervisor", "panel"]) {
        await openForm(page, id);
        await closeForm(page);
      }
      assert.deepEqual(await invalidNodes(page), []);
    });

    it("keeps variables in any kind of control", async () => {
      await openForm(page, "env");
      const { address, readOnly, output, limits, line } = FLOWS.find(({ id }) => id === "env");
      await saveAndCheck("env", { address, readOnly, output, limits, line });
    });

    it("warns of a shared address, a line the instrument cannot do, and HEC through a gateway", async () => {
      await openForm(page, "hecr");
      await page.fill("#node-input-address", "5");
      await page.getByText("ECM 5 is a different instrument and also has address 5").waitFor();
      await page.selectOption("#node-input-bus", "gateway");
      await page.getByText("A HECR cannot do 38400 8N1").waitFor();
      await page.selectOption("#node-input-protocol", "hec");
      await page.getByText("HEC frames cannot cross a Modbus TCP gateway").waitFor();
      await keepPicture(page, "form-warnings");
      await page.fill("#node-input-address", "");
      await closeForm(page);
      assert.deepEqual(await invalidNodes(page), ["thermobus-hecr Address: not valid"]);
    });

    it("changes nothing on cancel, and drops live values once the form describes another instrument", async () => {
      await openForm(page, "tm9x");
      for (const title of ["Points to report", "Limits"]) await unfold(page, title);
      await point("setpoint").filter({ hasText: "25 °C" }).waitFor();
      await label("Set point Highest").fill("1");
      await page.fill("#node-input-address", "8");
      await until(
        async () => (await point("setpoint").locator(".thermobus-value").textContent()) === "",
        "the value to go",
      );
      await closeForm(page, "cancel");
      assert.deepEqual(await page.evaluate(() => [RED.nodes.dirty(), RED.nodes.node("tm9x").limits ?? {}]), [
        false,
        {},
      ]);
    });
  });

  describe("program", () => {
    const CELL = { id: "cell", type: "thermobus-cell", name: "Kiln" };
    const [BUS] = FLOWS.filter(({ id }) => id === "bus");
    const heater = (id, address, more) =>
      device("tm9x", address, { id, name: id, cell: "cell", limits: { setpoint: { max: 200 } }, ...more });
    const program = (more) => ({ id: "program", type: "thermobus-program", wires: [["Top"], []], ...more });
    const link = (id, direction, more) => ({ id, type: `link ${direction}`, wires: [], ...more });
    const warnings = () => page.locator(".thermobus-form .thermobus-warning:visible").allTextContents();
    const shows = (text) => page.locator(".thermobus-form").getByText(text).first().waitFor();
    const timeUnit = (name) => label(name).locator("..").getByLabel("Unit of time");
    const timeOf = async (name) => `${await label(name).inputValue()} ${await timeUnit(name).inputValue()}`;
    const settingsOf = (id) =>
      page.evaluate((each) => {
        const { readZones, safeValue, maxPause, onFault, onTrip, holdback, stallTime, cell } =
          RED.nodes.node(each);
        return JSON.parse(
          JSON.stringify({ readZones, safeValue, maxPause, onFault, onTrip, holdback, stallTime, cell }),
        );
      }, id);

    /** Deploys the nodes on a tab, and `others` as they are. Then loads the editor. */
    async function load(nodes, others = []) {
      await nodeRed.deploy([...flowOf(BUS, CELL, ...nodes), ...others]);
      page = await openEditor(browser, nodeRed.url, { viewport: { width: 1400, height: 1100 } });
    }

    /** Adds a program node through the editor's quick-add dialog, and returns its id. */
    async function addProgram() {
      await page
        .locator("#red-ui-workspace-chart")
        .click({ modifiers: ["Control"], position: { x: 500, y: 400 } });
      await page.locator("#red-ui-type-search-input").fill("ramp/soak");
      await page
        .locator(".red-ui-type-search .red-ui-search-result:visible", { hasText: "ramp/soak" })
        .click();
      return page.evaluate(() => RED.nodes.filterNodes({ type: "thermobus-program" }).at(-1).id);
    }

    it("a new node reads its zones, uses their safe values, limits a pause and joins the flow's cell", async () => {
      await load([heater("Top", 1)], [{ ...CELL, id: "unused" }]);
      const id = await addProgram();
      const expected = {
        readZones: true,
        safeValue: "zones",
        maxPause: 600_000,
        onFault: "safe",
        onTrip: "pause",
        holdback: 10,
        stallTime: 600_000,
        cell: "cell",
      };
      assert.deepEqual(await settingsOf(id), expected);
      await openForm(page, id);
      assert.equal(await timeOf("Safe after a pause of"), "10 min");
      assert.deepEqual(await warnings(), [
        "Wire the first output of this node to the device node of each heater.",
      ]);
      await keepPicture(page, "form-program-new");
      await closeForm(page);
      assert.deepEqual([await settingsOf(id), await invalidNodes(page)], [expected, []]);
    });

    it("stores a step's until, and keeps it when the kind of ramp is changed", async () => {
      await load([
        heater("Top", 1),
        program({
          steps: [
            { target: 80, rate: 2, hold: 0 },
            { target: 40, hold: 0, until: "time" },
          ],
        }),
      ]);
      await openForm(page, "program");
      await page.getByLabel("Hold counts 1").selectOption("next");
      await page.getByLabel("Ramp 1", { exact: true }).selectOption("time");
      await page.getByLabel("Hold counts 2").selectOption("band");
      await keepPicture(page, "form-program-until");
      await saveAndCheck("program", {
        steps: [
          { target: 80, time: "", hold: 0, until: "next" },
          { target: 40, hold: 0 },
        ],
      });
    });

    it("a new node joins no cell if the flow has two", async () => {
      await load([heater("Top", 1), heater("Other", 8, { cell: "second" })], [{ ...CELL, id: "second" }]);
      assert.equal((await settingsOf(await addProgram())).cell, "");
    });

    it("an old node keeps its behaviour when it is imported, and when its form is opened and closed", async () => {
      await load([heater("Top", 1, { safe: { setpoint: 20 } }), program()]);
      await openForm(page, "program");
      await saveAndCheck("program", {
        readZones: false,
        safeValue: "",
        maxPause: "",
        onFault: "pause",
        onTrip: "stop",
        holdback: "",
        stallTime: "",
        cell: "",
      });
      const old = program({ id: "imported", z: "tab", x: 500, y: 60 });
      await page.evaluate((node) => void RED.view.importNodes([node], { touchImport: true }), old);
      assert.deepEqual(await settingsOf("imported"), {});
    });

    it("shows each zone's safe value through Link nodes and a subflow, and asks for a number if one has none", async () => {
      await load(
        [
          program({ readZones: true, safeValue: "zones", wires: [["out", "instance"], []] }),
          link("out", "out", { mode: "link", links: ["in"] }),
          link("in", "in", { links: ["out"], wires: [["Top"]] }),
          heater("Top", 1, { safe: { setpoint: 25 } }),
          { id: "instance", type: "subflow:sub", wires: [] },
        ],
        [
          {
            id: "sub",
            type: "subflow",
            name: "Sub",
            in: [{ x: 40, y: 40, wires: [{ id: "Bottom" }] }],
            out: [],
          },
          heater("Bottom", 8, { z: "sub", x: 200, y: 40 }),
        ],
      );
      await openForm(page, "program");
      await shows("Top: 25 °C");
      assert.match((await warnings()).join("|"), /^No safe value is set for Bottom, [^|]*$/);
      await keepPicture(page, "form-program-asks");
      await page.locator("#thermobus-input-safeValue").fill("15,5");
      await until(async () => (await warnings()).length === 0, "the question to go");
      await saveAndCheck("program", { safeValue: 15.5 });
    });

    it("warns of a sensor that is left out, of mixed units, and of maxPause with no safe value", async () => {
      await load([
        program({ readZones: true, safeValue: 20, maxPause: 60_000 }),
        heater("Top", 1),
        device("multichannel", 2, {
          name: "Check",
          channels: 1,
          temperatureUnit: "F",
          wires: [["out"], [], []],
        }),
        link("out", "out", { mode: "link", links: ["in"] }),
        link("in", "in", { links: ["out"], wires: [["program"]] }),
      ]);
      await openForm(page, "program");
      assert.match(
        (await warnings()).join("|"),
        /^Check is wired to this node, but does not report temperature\.[^|]*$/,
      );
      await label("Measure").fill("temperature, temperature1");
      await page.getByRole("combobox", { name: "Safe value" }).selectOption("none");
      await shows("nothing is written after a long pause");
      assert.match(
        (await warnings()).join("|"),
        /^The units differ: Top \(°C\), Check \(°F\)\.[^|]*\|With no safe value[^|]*$/,
      );
      await keepPicture(page, "form-program-warnings");
    });

    it("asks for a wire back only if it does not read the zones", async () => {
      await load([program(), heater("Top", 1)]);
      await openForm(page, "program");
      await shows("No readings are wired in");
      await unfold(page, "Advanced");
      await label("Read the zones without a wire back").check();
      await until(async () => (await warnings()).length === 0, "the warning to go");
      await saveAndCheck("program", { readZones: true });
    });

    it("shows times in seconds, minutes or hours, stores milliseconds, and keeps variables", async () => {
      const kept = {
        writeInterval: 1234,
        maxWait: 7_200_000,
        resumeWithin: "${RESUME}",
        safeValue: "${SAFE}",
      };
      await load([program({ ...kept, d: true, maxPause: 90_000 }), heater("Top", 1)]);
      await openForm(page, "program");
      await unfold(page, "Advanced");
      assert.deepEqual(
        await Promise.all(["Safe after a pause of", "Write at most every", "Wait at most"].map(timeOf)),
        ["90 s", "1.234 s", "2 h"],
      );
      await label("Pause after").fill("0");
      await shows("Enter a number from 0.1 s to 1 h.");
      await keepPicture(page, "form-program-times");
      await label("Pause after").fill("20");
      await label("Safe after a pause of").fill("1,5");
      await timeUnit("Safe after a pause of").selectOption("h");
      await saveAndCheck("program", { ...kept, maxPause: 5_400_000, readingTimeout: 20_000 });
    });

    it("counts the writes of each recipe", async () => {
      const recipes = [{ name: "Twice", repeat: 2, steps: [{ target: 80, rate: 2 }, { target: 20 }] }];
      await load([program({ recipes, safeValue: 20 }), heater("Top", 1)]);
      await openForm(page, "program");
      await shows("takes 1 h and makes about 125 writes");
      await shows("only 100,000 writes");
      await keepPicture(page, "form-program-recipe");
    });
  });

  for (const [locale, pointLabel, helpHeading] of [
    ["de", "Haltetemperatur", "Ausgänge"],
    ["zh-CN", "维持温度", "写入示例"],
  ]) {
    it(`is translated into ${locale}, and fits a narrow window`, async () => {
      await nodeRed.deploy(FLOWS);
      page = await openEditor(browser, nodeRed.url, { locale, viewport: { width: 800, height: 900 } });
      for (const id of ["custom", "program", "multichannel", "ecm"]) {
        await openForm(page, id);
        const overflow = await page
          .locator(".thermobus-form")
          .evaluate((form) => form.scrollWidth - form.clientWidth);
        assert.ok(overflow <= 1, `${id} is ${overflow} px too wide`);
        assert.doesNotMatch(
          await page.locator("#dialog-form").innerText(),
          /\b(fields|device|rows|program|groups)\.\w/,
        );
        if (id !== "ecm") await closeForm(page, "cancel");
      }
      await page.getByText(pointLabel).first().waitFor();
      await keepPicture(page, `form-${locale}`);
      assert.ok((await page.evaluate(() => RED.nodes.getNodeHelp("thermobus-ecm"))).includes(helpHeading));
    });
  }
});
