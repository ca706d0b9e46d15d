/** Behaviour that needs a real Node-RED: deploys, restarts, subflows and the core nodes. */
const assert = require("node:assert/strict");
const { readdirSync } = require("node:fs");
const { setTimeout: sleep } = require("node:timers/promises");
const cellFlow = require("../support/cell-flow");
const { flowOf, liveBare, onTab, PATIENT_TIMEOUT_MS, tap, until } = require("../support/live");
const { isLocked, plugIn } = require("../support/pty");
const { tm9x, tmu104v } = require("../support/slave");

const DEPLOY_COUNT = 20;
/** The time between two deploys. It varies, so that the deploys meet different stages of a transaction. */
const DEPLOY_GAP_MS = { shortest: 20, step: 17, range: 90 };
/** The span of timestamps in which readings are counted, to check the poll rate. */
const RATE_WINDOW_MS = 2600;

describe("in a real Node-RED", () => {
  let nodeRed, adapter, slaves, bus;
  beforeEach(async () => {
    slaves = [tm9x(1, 111), tm9x(2, 222), tmu104v(3)];
    adapter = await plugIn(slaves, { delay: 25 });
    bus = { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path };
  });
  afterEach(async () => {
    await nodeRed.stop();
    await adapter.pull();
  });

  const oven = (id, address, more) =>
    cellFlow.oven(id, address, {
      timeout: PATIENT_TIMEOUT_MS,
      wires: [["readings"], [], ["events"]],
      ...more,
    });
  const inject = (id, props, target) => ({
    id,
    type: "inject",
    props: Object.entries(props).map(([p, value]) => ({ p, v: JSON.stringify(value), vt: "json" })),
    wires: [[target]],
  });

  it("deploys in mid-request leave no lock, leak, wrong value or duplicate output", async () => {
    const flows = (first) =>
      flowOf(
        bus,
        oven("a", 1, { pollInterval: 1, settingsInterval: 1, ...first }),
        oven("b", 2, { pollInterval: 500 }),
        tap("readings"),
        tap("events"),
      );
    const openFiles = () => readdirSync(`/proc/${nodeRed.child.pid}/fd`).length;
    nodeRed = await liveBare(flows());
    await nodeRed.hears("readings");
    const filesBefore = openFiles();
    for (let count = 0; count < DEPLOY_COUNT; count++) {
      await nodeRed.deploy(flows());
      await sleep(DEPLOY_GAP_MS.shortest + ((count * DEPLOY_GAP_MS.step) % DEPLOY_GAP_MS.range));
    }
    assert.ok(openFiles() <= filesBefore + 3);

    // After two readings, "b" has sent the events that follow the last deploy.
    await nodeRed.hearsMore("readings", 2, ({ topic }) => topic === "b");
    const eventsOfSibling = async () =>
      (await nodeRed.heard("events")).filter(({ topic }) => topic === "b").length;
    const eventsBefore = await eventsOfSibling();
    await nodeRed.deploy(flows({ decimals: 0 }), "nodes");
    await nodeRed.deploy(flows({ d: true }), "nodes");
    const from = Date.now();
    const to = from + RATE_WINDOW_MS;
    await nodeRed.hears("readings", ({ timestamp }) => timestamp > to);
    const readings = await nodeRed.heard("readings");
    const recent = readings.filter(({ timestamp }) => timestamp > from);
    const inWindow = recent.filter(({ timestamp }) => timestamp <= to).length;
    assert.ok(inWindow >= 2 && inWindow <= 1 + RATE_WINDOW_MS / 500, `${inWindow} readings`);
    assert.ok(recent.every(({ topic }) => topic === "b"));
    for (const { payload, device } of readings)
      assert.deepEqual(payload, { temperature: 111 * device.address, setpoint: 80 });
    assert.equal(await eventsOfSibling(), eventsBefore);

    await nodeRed.deploy(flowOf(bus));
    assert.equal(isLocked(adapter.path), false);
    assert.doesNotMatch(nodeRed.output(), /\[error\]|offline|cannot open/);
  });

  it("keeps what split, join and the HTTP nodes need", async () => {
    nodeRed = await liveBare(
      flowOf(
        bus,
        { id: "in", type: "http in", url: "/set", method: "post", wires: [["split"]] },
        { id: "split", type: "split", arraySplt: 1, arraySpltType: "len", wires: [["a"]] },
        oven("a", 1, { pollInterval: 0, wires: [["join"], ["join"], []] }),
        { id: "join", type: "join", mode: "auto", wires: [["out"]] },
        { id: "out", type: "http response", wires: [] },
      ),
    );
    const response = await nodeRed.call("POST", "set", [{ offset: 3 }, { setpoint: "90" }, "read"]);
    assert.deepEqual(await response.json(), [
      { offset: 3 },
      { setpoint: 90 },
      { temperature: 111, setpoint: 90 },
    ]);
  });

  it("takes its address from a subflow's variable, and answers input at start-up", async () => {
    const instance = (id, value) => ({
      id,
      type: "subflow:unit",
      env: value ? [{ name: "UNIT", type: "str", value }] : [],
      wires: [["readings"]],
    });
    nodeRed = await liveBare([
      {
        id: "unit",
        type: "subflow",
        name: "Unit",
        in: [{ wires: [{ id: "inner" }] }],
        out: [{ wires: [{ id: "inner", port: 0 }] }],
      },
      ...onTab("unit", [oven("inner", "${UNIT}", { pollInterval: 0, wires: [[], [], []] })]),
      ...flowOf(
        bus,
        {
          id: "boot",
          type: "inject",
          once: true,
          onceDelay: 0.001,
          props: [],
          wires: [["one", "two", "three"]],
        },
        instance("one", "1"),
        instance("two", "2"),
        instance("three"),
        { id: "catch", type: "catch", wires: [["errors"]] },
        tap("readings"),
        tap("errors"),
      ),
    ]);
    await until(async () => (await nodeRed.heard("readings")).length === 2, "two readings");
    assert.deepEqual(
      (await nodeRed.heard("readings")).map(({ payload }) => payload.temperature).sort(),
      [111, 222],
    );
    await nodeRed.hears("errors");
    assert.deepEqual(
      (await nodeRed.heard("errors")).map(({ error }) => error.code),
      ["INVALID_CONFIG"],
    );
  });

  it("keeps polling in a subflow that gets its bus as a property, when only the bus is deployed", async () => {
    const flows = (changes) => [
      {
        id: "unit",
        type: "subflow",
        name: "Unit",
        in: [],
        out: [{ wires: [{ id: "inner", port: 0 }] }],
        env: [{ name: "BUS", type: "thermobus-bus", value: "", ui: { type: "conf-types" } }],
      },
      ...onTab("unit", [
        oven("inner", 1, { name: "Inner", bus: "${BUS}", pollInterval: 100, wires: [[], [], []] }),
      ]),
      ...flowOf(
        { ...bus, ...changes },
        {
          id: "one",
          type: "subflow:unit",
          env: [{ name: "BUS", type: "conf-type", value: "bus" }],
          wires: [["readings"]],
        },
        oven("plain", 2, { pollInterval: 100 }),
        tap("readings"),
        tap("events"),
      ),
    ];
    const bothRead = async () => {
      const from = Date.now() + 300;
      for (const name of ["Inner", "plain"])
        await nodeRed.hears("readings", ({ topic, timestamp }) => topic === name && timestamp > from);
    };
    nodeRed = await liveBare(flows({ name: "Old" }));
    await bothRead();
    for (const [changes, type] of [
      [{ name: "New" }, "nodes"],
      [{ baudRate: 4800 }, "flows"],
      [{ name: "Third" }, "nodes"],
      [{}, "full"],
    ]) {
      await nodeRed.deploy(flows(changes), type);
      await bothRead();
    }
    await nodeRed.deploy(flows({ d: true }), "nodes");
    assert.equal(isLocked(adapter.path), false);
  });

  it("stays up when a failing input has a malformed msg.error", async () => {
    nodeRed = await liveBare(
      flowOf(
        bus,
        oven("a", 1, { pollInterval: 0, wires: [] }),
        inject("odd", { error: { hasOwnProperty: 1 }, points: ["nothing"] }, "a"),
        { id: "catch", type: "catch", wires: [["errors"]] },
        tap("errors"),
      ),
    );
    await nodeRed.click("odd");
    assert.equal((await nodeRed.hears("errors")).error.code, "UNKNOWN_POINT");
  });

  it("switches a TMU104V's simulation off when Node-RED stops", async () => {
    const sensor = {
      id: "sensor",
      type: "thermobus-tmu104v",
      bus: "bus",
      address: 3,
      timeout: PATIENT_TIMEOUT_MS,
      allowService: true,
      wires: [[], ["results"], []],
    };
    const simulate = {
      ...inject("simulate", {}, "sensor"),
      props: [{ p: "payload" }],
      payload: '{"simulation":[1,2]}',
      payloadType: "json",
    };
    nodeRed = await liveBare(flowOf(bus, sensor, simulate, tap("results")));
    await nodeRed.click("simulate");
    await nodeRed.hears("results");
    await nodeRed.stop("SIGINT");
    assert.deepEqual(slaves[2].writes, [
      [9, 3],
      [9, 0],
    ]);
  });

  it("brings a program back paused after a redeploy and after a restart, and writes nothing by itself", async () => {
    const flows = flowOf(
      bus,
      oven("a", 1, { pollInterval: 100, wires: [["program"], [], []] }),
      {
        id: "program",
        type: "thermobus-program",
        steps: [{ target: 111, hold: 600_000 }],
        safeValue: 0,
        wires: [["a"], ["progress"]],
      },
      inject("start", { action: "start" }, "program"),
      inject("resume", { action: "resume" }, "program"),
      tap("progress"),
    );
    const settings = { contextStorage: { default: { module: "localfilesystem" } } };
    const restarted = async (since) =>
      (
        await nodeRed.hears(
          "progress",
          ({ payload, timestamp }) => payload.reason === "restarted" && timestamp > since,
        )
      ).payload;
    nodeRed = await liveBare(flows, { settings });
    await nodeRed.click("start");
    await nodeRed.hears("progress", ({ payload }) => payload.holdLeft < 599_000);
    slaves[0].holding[0x300] = 20;

    await nodeRed.deploy(flows);
    const { state, holdLeft } = await restarted(0);
    await nodeRed.stop("SIGINT");
    const stoppedAt = Date.now();
    nodeRed = await liveBare(flows, { settings, userDir: nodeRed.userDir });
    assert.deepEqual(
      [state, holdLeft < 599_000, (await restarted(stoppedAt)).holdLeft],
      ["paused", true, holdLeft],
    );
    // These polls span at least 1 s, in which the paused program gets readings and runs its timer twice.
    const polls = () => slaves[0].reads.filter(([address]) => address === cellFlow.TEMPERATURE).length;
    const pollsBefore = polls();
    await until(() => polls() >= pollsBefore + 12, "12 more polls");
    assert.deepEqual(slaves[0].writes, [[0x300, 111]]);

    await nodeRed.click("resume");
    await until(() => slaves[0].holding[0x300] === 111, "the set point after resume");
  });
});
