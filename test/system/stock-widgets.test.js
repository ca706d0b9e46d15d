/** Widgets with the settings that they get when they are dragged in. Each test is judged by the instruments' registers. */
const assert = require("node:assert/strict");
const { launchBrowser, openEditor, openPage } = require("../../dist/tools/browser");
const { classicWidgets } = require("../../dist/nodes/dashboards/classic-widgets");
const { flowfuseWidgets } = require("../../dist/nodes/dashboards/flowfuse-widgets");
const { SETPOINT } = require("../support/cell-flow");
const { DASHBOARDS } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { live, onTab, PATIENT_TIMEOUT_MS, tap, until } = require("../support/live");
const { plugIn } = require("../support/pty");
const { ModbusSlave, hecr, tm9x } = require("../support/slave");

const MODE = 0x50;
const QUICK = {
  bus: "bus",
  pollInterval: 200,
  settingsInterval: 400,
  timeout: PATIENT_TIMEOUT_MS,
  retries: 0,
};

/** Runs in the editor. Returns the properties that a node of each type gets from the palette. */
const defaultsOf = (types) =>
  Object.fromEntries(
    Object.entries(types).map(([kind, type]) => {
      const defaults = Object.entries(RED.nodes.getType(type).defaults);
      return [kind, { ...Object.fromEntries(defaults.map(([name, { value }]) => [name, value])), type }];
    }),
  );

function flowsFor(dashboard, defaults, path) {
  const kit = dashboard.name === "classic" ? classicWidgets : flowfuseWidgets;
  let ids = 0;
  const { page, configs } = kit.page("Test", { existing: [], newId: () => `config${++ids}` });
  const group = { ...kit.group("Test"), id: "group", type: kit.groupType, [kit.pageProperty]: page.id };
  const widget = (id, kind, target, more) => ({
    ...defaults[kind],
    id,
    group: "group",
    order: ++ids,
    wires: [target ? [target] : []],
    ...more,
  });
  const options = ["stop", "run"].map((value) => ({ value, label: value, type: "str" }));
  const pick = [
    { t: "set", p: "payload", pt: "msg", to: "payload.setpoint", tot: "msg" },
    { t: "set", p: "topic", pt: "msg", to: "setpoint", tot: "str" },
  ];
  const oven = { ...QUICK, type: "thermobus-tm9x", decimals: 1 };
  return [
    { id: "tab", type: "tab", label: "Test" },
    { id: "bus", type: "thermobus-bus", transport: "serial", path },
    ...configs,
    group,
    ...onTab("tab", [
      {
        ...oven,
        id: "oven",
        name: "Oven",
        address: 1,
        limits: { setpoint: { max: 9 } },
        pointOutputs: ["temperature", "setpoint"],
        statusOutput: true,
        wires: [["readings"], [], [], ["gauge", "chart"], ["slider", "field"], ["status"]],
      },
      // A flow of an earlier release: the set point is taken from each reading.
      { ...oven, id: "old", address: 2, settingsInterval: 10_000, wires: [["pick", "oldReadings"]] },
      { id: "pick", type: "change", rules: pick, wires: [["oldField"]] },
      {
        ...QUICK,
        id: "chiller",
        type: "thermobus-hecr",
        address: 3,
        pointOutputs: ["mode"],
        wires: [[], [], [], ["mode"]],
      },
      {
        ...QUICK,
        id: "relay",
        type: "thermobus-custom",
        address: 4,
        map: [{ name: "fan", table: "coil", address: 0, write: true }],
        pointOutputs: ["fan"],
        wires: [[], [], [], ["fan"]],
      },
      widget("status", "text"),
      widget("slider", "slider", "oven"),
      widget("field", "number", "oven"),
      widget("oldField", "number", "old"),
      widget("mode", "dropdown", "chiller", { options }),
      widget("fan", "switch", "relay"),
      widget("unwired", "switch", "relay"),
      widget("gauge", "gauge"),
      widget("chart", "chart"),
      tap("readings"),
      tap("oldReadings"),
    ]),
  ];
}

for (const dashboard of DASHBOARDS)
  describe(`widgets that are dragged in, on the ${dashboard.name} dashboard`, () => {
    const [oven, old, chiller] = [tm9x(1, 65), tm9x(2), hecr(3)];
    const relay = new ModbusSlave(4, { coil: { 0: 0 } });
    const slaves = [oven, old, chiller, relay];
    let adapter, nodeRed, browser, page, flows;
    const widget = (id) => dashboard.widget(page, id);
    const writes = () => slaves.flatMap((slave) => slave.writes);
    const polls = (count) => nodeRed.hearsMore("readings", count);
    const sliderShows = (value) =>
      until(
        async () => Math.round(await dashboard.sliderValue(widget("slider"))) === value,
        `the slider to show ${value}`,
      );
    const gaugeIs = (isLive) =>
      until(async () => (await dashboard.looksLive(widget("gauge"))) === isLive, `a gauge that is ${isLive}`);

    /** Drags the slider, whose range is 0 to 10, through these values without a pause. */
    async function drag(...values) {
      // A drag can select text, and the browser would then drag that text instead.
      await page.evaluate("getSelection().removeAllRanges()");
      const { x, y, width, height } = await until(
        () => dashboard.track(widget("slider")).boundingBox(),
        "the slider",
      );
      for (const [index, value] of values.entries()) {
        await page.mouse.move(x + (width * value) / 10, y + height / 2, { steps: 3 });
        if (index === 0) await page.mouse.down();
      }
      await page.mouse.up();
    }

    before(async () => {
      // A step of 1 rounds this value.
      oven.holding[SETPOINT] = 44;
      adapter = await plugIn(slaves);
      [nodeRed, browser] = await Promise.all([live([], { settings: dashboard.settings }), launchBrowser()]);
      const editor = await openEditor(browser, nodeRed.url);
      flows = flowsFor(dashboard, await editor.evaluate(defaultsOf, dashboard.types), adapter.path);
      await editor.close();
      await nodeRed.deploy(flows);
      page = await openPage(browser, nodeRed.url + dashboard.path, {
        viewport: { width: 1200, height: 1400 },
      });
      await widget("status").getByText("Oven is online.").waitFor();
    });
    beforeEach(() => slaves.forEach((slave) => (slave.requests.length = 0)));
    after(() => Promise.all([browser.close(), nodeRed.stop().then(adapter.pull)]));

    it("follow the keypads and write nothing, also in deploys and for a value past the widget's range", async () => {
      await sliderShows(4);
      Object.assign(relay.coil, { 0: 1 });
      old.holding[SETPOINT] = 20;
      chiller.holding[MODE] = 0;
      for (const [setpoint, deploy] of [
        [1404, "nodes"],
        [26, "full"],
      ]) {
        oven.holding[SETPOINT] = setpoint;
        await polls(4);
        await nodeRed.deploy(flows, deploy);
        await polls(4);
      }
      await sliderShows(3);
      await nodeRed.hears("oldReadings", ({ payload }) => payload.setpoint === 2);
      assert.deepEqual(writes(), []);
    });

    it("write an operator's changes", async () => {
      await dashboard.choose(widget("mode"), "run");
      await dashboard.toggle(widget("fan"));
      // Each poll overwrites this field, so an entry may need a second try.
      await until(async () => {
        await dashboard.stepUp(widget("oldField"));
        await polls(10);
        return old.writes.length > 0;
      }, "the field's write");
      await until(() => writes().length >= 3, "three writes");
      await polls(3);
      assert.deepEqual([old.writes, chiller.writes, relay.writes], [[[SETPOINT, 30]], [[MODE, 1]], [[0, 0]]]);
    });

    it("end a fast drag at its last value, also if it began there", async () => {
      for (const values of [
        [3, 8, 1, 6],
        [6, 2, 8, 6],
      ]) {
        // A busy browser may send only the last value, which proves nothing. The drag is then repeated.
        await until(async () => {
          oven.requests.length = 0;
          await drag(...values);
          await polls(5);
          await until(() => oven.holding[SETPOINT] === 60, "the last value");
          await sliderShows(6);
          return oven.writes.length >= 2;
        }, "a drag that writes more than its last value");
      }
    });

    it("return to the true value after a refused write, and say why", async () => {
      await drag(9.9);
      await widget("status").getByText("Writing Set point failed: setpoint must be").waitFor();
      await sliderShows(6);
      assert.deepEqual(oven.writes, []);
    });

    it("warn of a widget that has no topic", async () => {
      await dashboard.toggle(widget("unwired"));
      await until(() => nodeRed.output().includes("came with no topic"), "the warning");
      assert.deepEqual(writes(), []);
    });

    it("show no live value and no false 0 while the instrument is dead, also on a page that is opened later", async () => {
      await gaugeIs(true);
      oven.silent = true;
      await widget("status").getByText("Oven: offline, no reply.").waitFor();
      await gaugeIs(false);
      await page.reload();
      await widget("status").getByText("Oven: offline, no reply.").waitFor();
      await gaugeIs(false);
      await until(() => dashboard.isDisabled(widget("field")), "a disabled field");
      await keepPicture(page, `stock-widgets-${dashboard.name}-offline`);
      oven.silent = false;
      await gaugeIs(true);
      await until(async () => (await dashboard.gaugeText(widget("gauge"))) === "6.5", "the gauge's value");
      await until(async () => !(await dashboard.isDisabled(widget("field"))), "an enabled field");
      assert.deepEqual(writes(), []);
    });

    it("show no live value after the device's flow is disabled, behind link nodes", async () => {
      const linked = (disabled) => [
        { id: "other", type: "tab", disabled },
        { id: "out", type: "link out", z: "other", x: 0, y: 0, links: ["in"], wires: [] },
        { id: "in", type: "link in", z: "tab", x: 0, y: 0, links: ["out"], wires: [["gauge"]] },
        ...flows.map((node) =>
          node.id === "oven" ? { ...node, z: "other", wires: [[], [], [], ["out"]] } : node,
        ),
      ];
      await nodeRed.deploy(linked(false));
      await gaugeIs(true);
      await nodeRed.deploy(linked(true), "flows");
      await page.reload();
      await widget("fan").waitFor();
      await gaugeIs(false);
    });

    for (const type of ["nodes", "full"])
      it(`show no live value after a "${type}" deploy has disabled the device node`, async () => {
        await nodeRed.deploy(flows);
        await polls(2);
        await gaugeIs(true);
        await nodeRed.deploy(
          flows.map((node) => (node.id === "oven" ? { ...node, d: true } : node)),
          type,
        );
        await page.reload();
        await widget("status").getByText("Oven: its node is disabled, deleted").waitFor();
        await gaugeIs(false);
      });
  });
