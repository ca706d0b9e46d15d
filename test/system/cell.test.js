/** A cell in a real Node-RED with its default settings, checked against the instruments' registers. */
const assert = require("node:assert/strict");
const { readdirSync, rmSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { closeForm, deploy, launchBrowser, openEditor, openForm } = require("../../dist/tools/browser");
const { scratchFolder } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, SUPERVISOR } = require("../support/cell-flow");
const { invalidNodes, keepPicture, unfold } = require("../support/editor");
const { flowOf, liveBare, PATIENT_TIMEOUT_MS, tap, until } = require("../support/live");
const { plugIn } = require("../support/pty");
const { tm9x, tmu104v } = require("../support/slave");

/** At one poll a second, these span more than the 5 s after which a watch without readings trips the cell. */
const POLLS_PAST_WATCH_TIMEOUT = 7;

const button = (id, target, props) => ({
  id,
  type: "inject",
  props: Object.entries(props).map(([p, v]) => ({ p, v: JSON.stringify(v), vt: "json" })),
  wires: [[target]],
});

describe("a cell in a real Node-RED", () => {
  let nodeRed, adapter, heater, check;
  beforeEach(async () => {
    [heater, check] = [tm9x(1, 200), tmu104v(2)];
    adapter = await plugIn([heater, check], { delay: 15 });
  });
  afterEach(async () => {
    await nodeRed.stop();
    await adapter.pull();
  });

  const flows = (...more) =>
    flowOf(
      { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path },
      CELL,
      SUPERVISOR,
      oven("heater", 1, {
        cell: "cell",
        timeout: PATIENT_TIMEOUT_MS,
        safe: { setpoint: 20 },
        wires: [["program"], [], ["program"]],
      }),
      {
        id: "check",
        type: "thermobus-tmu104v",
        bus: "bus",
        cell: "cell",
        address: 2,
        timeout: PATIENT_TIMEOUT_MS,
        allowService: true,
        watch: [{ point: "temperature", above: 90, trip: true }],
        wires: [["watched"], [], []],
      },
      program(["heater"], { cell: "cell" }),
      ...["start", "stop"].map((action) => button(action, "program", { action })),
      ...["trip", "reset"].map((action) => button(action, "supervisor", { action })),
      { id: "catch", type: "catch", wires: [["errors"]] },
      ...["state", "progress", "errors", "watched"].map((id) => tap(id)),
      ...more,
    );
  const killAndStart = async (next = flows(), whileStopped = () => {}) => {
    await nodeRed.stop("SIGKILL");
    whileStopped(join(nodeRed.userDir, "thermobus"));
    nodeRed = await liveBare(next, { userDir: nodeRed.userDir });
  };
  const untilReported = (id, expected) =>
    nodeRed.hears(id, ({ payload }) =>
      Object.entries(expected).every(([key, value]) => payload[key] === value),
    );
  const startHeating = async () => {
    await nodeRed.click("start");
    await until(() => heater.holding[SETPOINT] === 200, "the program's set point");
  };

  it("brings a run back paused after each kind of deploy and a kill, and none of them trips", async () => {
    nodeRed = await liveBare(flows());
    await startHeating();
    const edited = (edit) =>
      flows().map((node) => (["program", "bus"].includes(node.id) ? { ...node, edit } : node));
    for (const type of ["full", "flows", "nodes"]) {
      const from = Date.now();
      await nodeRed.deploy(edited(type), type);
      await nodeRed.hears(
        "progress",
        ({ payload, timestamp }) => payload.reason === "restarted" && timestamp > from,
      );
    }
    await nodeRed.hearsMore("watched", POLLS_PAST_WATCH_TIMEOUT);
    assert.ok((await nodeRed.heard("state")).every(({ payload }) => !payload.trip));
    await killAndStart();
    await untilReported("progress", { state: "paused", reason: "restarted" });
    await nodeRed.hearsMore("watched", POLLS_PAST_WATCH_TIMEOUT);
    assert.deepEqual(
      [(await nodeRed.heard("state")).at(-1).payload.state, heater.writes],
      ["alarm", [[SETPOINT, 200]]],
    );
  });

  it("keeps a trip in thermobusDir, when the user folder does not last", async () => {
    const settings = { thermobusDir: scratchFolder() };
    nodeRed = await liveBare(flows(), { settings });
    await nodeRed.click("trip");
    await untilReported("state", { safe: true });
    await nodeRed.stop("SIGKILL");
    nodeRed = await liveBare(flows(), { settings });
    assert.equal((await nodeRed.hears("state")).payload.state, "tripped");
  });

  it("writes a run's safe value before its cell is disabled", async () => {
    nodeRed = await liveBare(flows());
    await startHeating();
    await nodeRed.deploy(
      flows().map((node) => (node.id === "cell" ? { ...node, d: true } : node)),
      "nodes",
    );
    assert.equal(heater.holding[SETPOINT], 20);
  });

  it("trips a run when its watch's tab is disabled, and is not safe without the heater's", async () => {
    const withTab = (disabled, ...ids) => [
      ...flows().map((node) => (ids.includes(node.id) ? { ...node, z: "other", wires: [] } : node)),
      { id: "other", type: "tab", disabled },
    ];
    nodeRed = await liveBare(withTab(false, "check"));
    await startHeating();
    await nodeRed.deploy(withTab(true, "check"), "flows");
    await untilReported("state", { state: "tripped", safe: true });
    assert.equal(heater.holding[SETPOINT], 20);
    await nodeRed.deploy(withTab(true, "check", "heater"), "flows");
    await nodeRed.hears(
      "state",
      ({ payload }) => !payload.safe && payload.alarms.filter(({ code }) => code === "missing").length === 2,
    );
  });

  it("writes the safe value of a reported stop or trip, even if Node-RED is killed before the heater answers", async () => {
    nodeRed = await liveBare(flows());
    for (const [id, state, cause] of [
      ["progress", "stopped", () => nodeRed.click("stop")],
      ["state", "tripped", () => (check.holding[9] = 950)],
    ]) {
      await startHeating();
      await untilReported("progress", { state: "running" });
      heater.silent = true;
      const from = Date.now();
      await cause();
      await nodeRed.hears(id, ({ payload, timestamp }) => payload.state === state && timestamp >= from);
      await killAndStart(flows(), () => (check.holding[9] = 600));
      assert.equal(heater.holding[SETPOINT], 200);
      heater.silent = false;
      await until(() => heater.holding[SETPOINT] === 20, `the safe value of the ${state} run`);
    }
    await untilReported("state", { state: "tripped", safe: true });
  });

  it("counts a damaged state file as tripped, and refuses a write that is sent at start-up", async () => {
    const early = [
      {
        ...button("early", "writer", { payload: 0 }),
        props: [{ p: "payload" }],
        payload: '{"setpoint":150}',
        payloadType: "json",
        once: true,
        onceDelay: 0.001,
      },
      oven("writer", 1, { pollInterval: 0, wires: [] }),
    ];
    nodeRed = await liveBare(flows());
    await untilReported("state", { state: "ok" });
    await killAndStart(flows(...early), (folder) => {
      for (const file of readdirSync(folder)) writeFileSync(join(folder, file), "\0\0");
    });
    await untilReported("state", { state: "tripped", safe: true });
    assert.deepEqual(
      [(await nodeRed.hears("errors")).error.code, heater.writes],
      ["TRIPPED", [[SETPOINT, 20]]],
    );
  });

  it("raises an alarm and logs an error if its folder cannot be written, and can still trip", async () => {
    nodeRed = await liveBare(flows());
    await killAndStart(flows(), (folder) => {
      rmSync(folder, { recursive: true });
      writeFileSync(folder, "");
    });
    assert.equal((await untilReported("state", { state: "alarm" })).payload.alarms[0].code, "storage");
    assert.match(nodeRed.output(), /\[error\].*its state cannot be saved/);
    await nodeRed.click("trip");
    await nodeRed.deploy(flows());
    await untilReported("state", { state: "tripped", safe: true });
  });

  it("switches off a simulation that a kill left on", async () => {
    const simulate = {
      ...button("simulate", "check", {}),
      props: [{ p: "payload" }],
      payload: '{"simulation":[1]}',
      payloadType: "json",
    };
    nodeRed = await liveBare(flows(simulate));
    await nodeRed.click("simulate");
    await until(() => check.writes.length === 1, "the simulation");
    await killAndStart();
    await until(() => check.writes.length === 2, "the end of the simulation");
    assert.deepEqual(check.writes, [
      [9, 1],
      [9, 0],
    ]);
  });

  it("is set up in the forms, which mark settings that cannot work", async () => {
    const plain = oven("plain", 1, { wires: [] });
    nodeRed = await liveBare(
      flowOf(
        flows()[1],
        CELL,
        plain,
        { ...program(["plain"]), point: ["setpoint", "offset"] },
        { ...SUPERVISOR, wires: [] },
      ),
    );
    const browser = await launchBrowser();
    try {
      const page = await openEditor(browser, nodeRed.url, { viewport: { width: 1400, height: 1100 } });
      const label = (name) => page.getByLabel(name, { exact: true });
      const press = (name) => page.locator(".thermobus-form").getByRole("button", { name }).last().click();
      assert.deepEqual(await invalidNodes(page), []);

      await openForm(page, "plain");
      await page.locator("#node-input-cell").selectOption("cell");
      for (const title of ["Watches", "Safe values"]) await unfold(page, title);
      await press("Add rule");
      await label("Above 1").fill("250");
      await label("Trips the cell 1").check();
      await press("Add rule");
      await label("Off by ± 2").fill("15");
      await label("from 2").selectOption("setpoint");
      await press("Add safe value");
      await label("Safe value 1").fill("20");
      await page.locator("#node-input-cell").selectOption("No cell");
      const noCellProblem = page.getByText("trips, but the node has no cell");
      await noCellProblem.waitFor();
      await page.getByText("is written by a trip, but").scrollIntoViewIfNeeded();
      await keepPicture(page, "form-watch");
      await page.locator("#node-input-cell").selectOption("cell");
      await noCellProblem.waitFor({ state: "hidden" });
      await closeForm(page);

      await openForm(page, "program");
      for (const warning of ["No readings are wired in", "setpoint of plain has no upper limit"])
        await page.getByText(warning).waitFor();
      await label("Step name 1").fill("<b>soak</b>");
      await unfold(page, "Recipes");
      await press("Add recipe");
      await label("Recipe 1").fill("Quick");
      await press("Add step");
      const problem = page.locator(".thermobus-form .thermobus-problem:not(:empty)");
      await problem.waitFor();
      await label("Target 1").last().fill("60");
      await problem.waitFor({ state: "detached" });
      await keepPicture(page, "form-recipes");
      await closeForm(page);
      assert.deepEqual([await invalidNodes(page), page.errors], [[], []]);
      assert.equal(
        await page.evaluate(() => RED.nodes.getType("thermobus-program").defaults.onFault.value),
        "safe",
      );
      await deploy(page);
    } finally {
      await browser.close();
    }
    const { cell, watch, safe } = await nodeRed.savedNode("plain");
    assert.deepEqual(
      { cell, watch, safe },
      {
        cell: "cell",
        watch: [
          { point: "temperature", above: 250, trip: true },
          { point: "temperature", within: 15, of: "setpoint" },
        ],
        safe: { setpoint: 20 },
      },
    );
    const { onFault, point, steps, recipes } = await nodeRed.savedNode("program");
    assert.deepEqual(
      [onFault, point, steps[0].name, recipes],
      [
        "pause",
        "setpoint, offset",
        "<b>soak</b>",
        [{ name: "Quick", steps: [{ target: 60, rate: 1, hold: 0 }] }],
      ],
    );
  });
});
