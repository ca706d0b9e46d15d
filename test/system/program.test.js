/** A program in a real Node-RED: shutdowns, deploys that remove it, its wires and its context store. */
const assert = require("node:assert/strict");
const fs = require("node:fs");
const { join } = require("node:path");
const { scratchFolder } = require("../../dist/tools/processes");
const { oven, program, SETPOINT, TEMPERATURE } = require("../support/cell-flow");
const { liveBare, onTab, PATIENT_TIMEOUT_MS, tap, until } = require("../support/live");
const { plugIn } = require("../support/pty");
const { RUNTIMES } = require("../support/runtimes");
const { tm9x } = require("../support/slave");

const FIXTURES = join(__dirname, "..", "fixtures");
const MAX_PAUSE_MS = 600_000;
/** At one poll in 100 ms, these span more than the 1 s after which a device node writes a pending safe value. */
const QUIET_POLLS = 15;

let nodeRed, adapter, heater, second;
let idSuffix = 0;

/** Tests share a Node-RED, so each test's ids differ from those whose state earlier tests left there. */
const id = (name) => `${name}${idSuffix}`;
const useNewIds = () => idSuffix++;
const tab = (name, more) => ({ id: id(name), type: "tab", label: name, ...more });
const words = (slave) => slave.writes.map(([, word]) => word);

const bus = () => ({ id: id("bus"), type: "thermobus-bus", transport: "serial", path: adapter.path });
const zone = (name, address, more) =>
  oven(id(name), address, {
    name,
    bus: id("bus"),
    cell: id("cell"),
    pollInterval: 100,
    timeout: PATIENT_TIMEOUT_MS,
    safe: { setpoint: 20 },
    wires: [],
    ...more,
  });
/** A program with the settings of a node that was made in the editor. */
const newProgram = (targets, more) =>
  program([], {
    id: id("program"),
    cell: id("cell"),
    readZones: true,
    safeValue: "zones",
    maxPause: MAX_PAUSE_MS,
    wires: [targets.map(id), [id("progress")]],
    ...more,
  });
const buttons = (target) =>
  ["start", "stop", "resume"].map((action) => ({
    id: id(action),
    type: "inject",
    props: [{ p: "action", v: action, vt: "str" }],
    wires: [[target]],
  }));
const supervisor = () => ({
  id: id("supervisor"),
  type: "thermobus-supervisor",
  cell: id("cell"),
  wires: [[id("state")], []],
});
/** A bus, a cell whose supervisor has a tab of its own, and the tab "oven" with `nodes`. */
const cellWith = (nodes, target = id("program")) => [
  bus(),
  { id: id("cell"), type: "thermobus-cell", name: "Cure" },
  tab("office"),
  ...onTab(id("office"), [supervisor(), tap(id("state"), id("office"))]),
  tab("oven"),
  ...onTab(id("oven"), [
    ...nodes,
    ...buttons(target),
    { id: id("catch"), type: "catch", wires: [[id("errors")]] },
    ...["progress", "errors"].map((name) => tap(id(name), id("oven"))),
  ]),
];
const oneWire = (more) => cellWith([zone("heater", 1), newProgram(["heater"], more)]);

/** A subflow that passes its input to the first of `nodes`. */
const subflow = (name, nodes, out = []) => [
  { id: id(name), type: "subflow", name, in: [{ wires: [{ id: nodes[0].id }] }], out },
  ...onTab(id(name), nodes),
];
const instance = (name, of, wires = []) => ({ id: id(name), type: `subflow:${id(of)}`, wires });
/** The program and its heater in a subflow. */
const inSubflow = () => [
  ...subflow(
    "unit",
    [newProgram(["inner"], { id: id("cure"), wires: [[id("inner")], []] }), zone("inner", 1)],
    [{ wires: [{ id: id("cure"), port: 1 }] }],
  ),
  ...cellWith([instance("one", "unit", [[id("progress")]])], id("one")),
];

const without = (flows, ...names) => flows.filter((node) => !names.map(id).includes(node.id));
const changed = (flows, name, more) =>
  flows.map((node) => (node.id === id(name) ? { ...node, ...more } : node));

const reported = (matches, since = 0) =>
  nodeRed.hears(id("progress"), ({ payload, timestamp }) => timestamp >= since && matches(payload));
const isRestarted = ({ state, reason }) => state === "paused" && reason === "restarted";

async function holds(slave, value) {
  await until(
    () => slave.holding[SETPOINT] === value,
    () => `the set point ${value}, after the writes ${words(slave)}\n${nodeRed.output()}`,
  );
}

async function startHold() {
  await nodeRed.click(id("start"));
  await holds(heater, 200);
  await reported(({ phase }) => phase === "hold");
}

/** Waits for enough polls that a write which was going to come has come. */
async function morePolls() {
  const polls = () => heater.reads.filter(([address]) => address === TEMPERATURE).length;
  const enough = polls() + QUIET_POLLS;
  await until(() => polls() >= enough, `${QUIET_POLLS} more polls`);
}

/** Returns the last event in the record of the only run of a cell. */
function lastRunEvent(cell) {
  const folder = join(nodeRed.userDir, "thermobus", `record-${cell}`);
  const file = fs.existsSync(folder) && fs.readdirSync(folder).find((name) => name.endsWith(".run.jsonl"));
  const text = file ? fs.readFileSync(join(folder, file), "utf8") : "";
  return [...text.matchAll(/"event":"(\w+)"/g)].at(-1)?.[1];
}

function withInstruments() {
  beforeEach(async () => {
    useNewIds();
    [heater, second] = [tm9x(1, 200), tm9x(2, 200)];
    adapter = await plugIn([heater, second], { delay: 15 });
  });
  afterEach(() => adapter.pull());
}

/** Each has the flows that run, the edit that takes the program away, and the type of the deploy. */
const REMOVALS = {
  "is deleted": [oneWire, (flows) => without(flows, "program"), "nodes"],
  "is on a tab that is disabled, together with its heater": [
    oneWire,
    (flows) => changed(flows, "oven", { disabled: true }),
    "flows",
  ],
  "is imported again with new ids for the whole flow": [oneWire, () => (useNewIds(), oneWire()), "full"],
  "is moved into a subflow": [oneWire, inSubflow, "full"],
  "is in a subflow whose instance is deleted": [inSubflow, (flows) => without(flows, "one"), "nodes"],
};

const runtimes = {
  "Node-RED 4.1": () => ({}),
  "Node-RED 5": RUNTIMES["Node-RED 5 on Node.js 24"],
};

for (const [runtime, optionsOf] of Object.entries(runtimes))
  describe(`a program in ${runtime}`, () => {
    const options = () => ({ ...optionsOf(), settings: { runtimeState: { enabled: true } } });
    before(async () => (nodeRed = await liveBare([], options())));
    after(() => nodeRed.stop());
    withInstruments();

    for (const [what, [flowsOf, edit, type]] of Object.entries(REMOVALS))
      it(`leaves the safe value, an alarm and an ended record when it ${what}`, async () => {
        const cell = id("cell");
        await nodeRed.deploy(flowsOf());
        await startHold();
        const edited = edit(flowsOf());
        await nodeRed.deploy(edited, type);
        await holds(heater, 20);
        await nodeRed.hears(id("state"), ({ payload }) =>
          payload.alarms.some(({ code, active }) => code === "runLost" && active),
        );
        // A further deploy must write nothing more. It also writes the record's buffered lines to the disk.
        await nodeRed.deploy(edited);
        await until(() => lastRunEvent(cell) === "lost", `the event "lost" in the run's record`);
        assert.deepEqual(words(heater), [200, 20]);
      });

    it("writes the safe value first when it is deleted together with its heater and bus", async () => {
      await nodeRed.deploy(oneWire());
      await startHold();
      await nodeRed.deploy([]);
      assert.deepEqual(words(heater), [200, 20]);
    });

    it("with maxPause, writes the safe value when the flows are stopped", async () => {
      await nodeRed.deploy(oneWire());
      await startHold();
      await nodeRed.call("POST", "flows/state", { state: "stop" });
      const written = words(heater);
      await nodeRed.call("POST", "flows/state", { state: "start" });
      await reported(isRestarted);
      assert.deepEqual(written, [200, 20]);
    });

    for (const type of ["full", "nodes"])
      it(`writes the safe value before a "${type}" deploy that cannot start, and can resume`, async () => {
        const flows = oneWire({ maxPause: undefined });
        await nodeRed.deploy(flows);
        await startHold();
        const missing = { id: id("missing"), type: `not-installed-${type}`, z: id("oven"), wires: [] };
        await nodeRed.call("POST", "flows", [...flows, missing], { "Node-RED-Deployment-Type": type });
        await holds(heater, 20);
        assert.match(nodeRed.output(), new RegExp(`Thermobus.*${missing.type}`));
        await nodeRed.deploy(flows);
        await reported((progress) => isRestarted(progress) && progress.canResume);
        await nodeRed.click(id("resume"));
        await holds(heater, 200);
      });

    it("with maxPause, writes the safe value at SIGTERM but at no deploy, and can resume", async () => {
      await nodeRed.deploy(oneWire());
      await startHold();
      for (const type of ["full", "flows", "nodes", "reload"]) {
        const since = Date.now();
        await nodeRed.deploy(changed(oneWire(), "program", { name: type }), type);
        await reported(isRestarted, since);
        const resumedAt = Date.now();
        await nodeRed.click(id("resume"));
        await reported(({ state, phase }) => state === "running" && phase === "hold", resumedAt);
      }
      await morePolls();
      assert.deepEqual(words(heater), [200]);

      await nodeRed.stop("SIGTERM");
      assert.deepEqual(words(heater), [200, 20]);
      nodeRed = await liveBare(oneWire(), { ...options(), userDir: nodeRed.userDir });
      await reported((progress) => isRestarted(progress) && progress.canResume);
      assert.deepEqual(words(heater), [200, 20]);
      await nodeRed.click(id("resume"));
      await holds(heater, 200);
    });

    // This test must be the last, since it leaves Node-RED stopped.
    it("without maxPause, leaves the set point at SIGTERM", async () => {
      await nodeRed.deploy(oneWire({ maxPause: undefined }));
      await startHold();
      await nodeRed.stop("SIGTERM");
      assert.deepEqual([words(heater), nodeRed.child.exitCode], [[200], 0]);
    });
  });

describe("a program's wires in a real Node-RED", () => {
  before(async () => (nodeRed = await liveBare([])));
  after(() => nodeRed.stop());
  withInstruments();

  it("needs one wire to each heater, and gives each its own safe value", async () => {
    second.holding[TEMPERATURE] = 150;
    await nodeRed.deploy(
      cellWith([
        zone("top", 1),
        zone("bottom", 2, { safe: { setpoint: 15 } }),
        newProgram(["top", "bottom"], { steps: [{ target: 200, hold: 500 }] }),
      ]),
    );
    await nodeRed.click(id("start"));
    await holds(second, 200);
    const { payload } = await reported(({ waitingFor }) => waitingFor?.offBy !== undefined);
    assert.deepEqual([payload.waitingFor.device, payload.waitingFor.offBy], ["bottom", -50]);
    second.holding[TEMPERATURE] = 200;
    await reported(({ state, safe }) => state === "done" && safe);
    assert.deepEqual(
      [words(heater), words(second)],
      [
        [200, 20],
        [200, 15],
      ],
    );
  });

  const ROUTES = {
    "Link nodes, on another tab": (device) => [
      ...cellWith([
        newProgram(["out"]),
        { id: id("out"), type: "link out", mode: "link", links: [id("in")] },
      ]),
      tab("plant"),
      ...onTab(id("plant"), [
        { id: id("in"), type: "link in", links: [id("out")], wires: [[device.id]] },
        device,
      ]),
    ],
    "a subflow's input": (device) => [
      ...subflow("unit", [device]),
      ...cellWith([newProgram(["one"]), instance("one", "unit")]),
    ],
  };
  for (const [route, flowsWith] of Object.entries(ROUTES))
    it(`checks, reads and makes safe a heater behind ${route}`, async () => {
      await nodeRed.deploy(flowsWith(zone("heater", 1, { limits: { setpoint: { max: 100 } } })));
      await nodeRed.click(id("start"));
      assert.deepEqual([(await nodeRed.hears(id("errors"))).error.code, heater.writes], ["OUT_OF_RANGE", []]);
      await nodeRed.deploy(flowsWith(zone("heater", 1)), "nodes");
      await startHold();
      await nodeRed.click(id("stop"));
      await reported(({ state, safe }) => state === "stopped" && safe);
      assert.deepEqual(words(heater), [200, 20]);
    });
});

describe("a program whose user folder goes back to an older image, while its context lasts", () => {
  let contextFolder;
  withInstruments();
  beforeEach(() => (contextFolder = scratchFolder()));
  afterEach(() => nodeRed.stop());

  /** The ids are those in the fixtures. With `resumeWithin`, a run that is wrongly trusted would resume by itself. */
  const flows = () => [
    bus(),
    { id: "tab", type: "tab" },
    ...onTab("tab", [
      oven("heater", 1, {
        bus: id("bus"),
        pollInterval: 100,
        timeout: PATIENT_TIMEOUT_MS,
        wires: [["program"]],
      }),
      program([], { store: "file", resumeWithin: MAX_PAUSE_MS, wires: [["heater"], [id("progress")]] }),
      ...buttons("program"),
      tap(id("progress")),
    ]),
  ];

  /** Starts Node-RED in a new user folder, with a copy of the state files in `image`. */
  async function bootFrom(image) {
    const userDir = scratchFolder();
    if (image) fs.cpSync(image, join(userDir, "thermobus"), { recursive: true });
    const file = { module: "localfilesystem", config: { dir: contextFolder } };
    const settings = { contextStorage: { default: { module: "memory" }, file } };
    nodeRed = await liveBare(flows(), { userDir, settings });
  }

  function takeImage() {
    const image = scratchFolder();
    fs.cpSync(join(nodeRed.userDir, "thermobus"), image, { recursive: true });
    return image;
  }

  async function stopRun() {
    const since = Date.now();
    await nodeRed.click(id("stop"));
    await reported(({ state, safe }) => state === "stopped" && safe, since);
  }

  /** Stops the run and Node-RED, and checks that an image from the middle of the run does not bring the run back. */
  async function staysStoppedWith(image) {
    await stopRun();
    await nodeRed.stop();
    const writes = words(heater);
    await bootFrom(image);
    await morePolls();
    assert.deepEqual([await nodeRed.heard(id("progress")), words(heater)], [[], writes]);
    assert.equal(heater.holding[SETPOINT], 20);
  }

  it("takes the newer state, whether that is a run or its end", async () => {
    await bootFrom();
    await stopRun();
    const stopped = takeImage();
    await startHold();
    await nodeRed.stop();
    const running = takeImage();
    await bootFrom(stopped);
    await reported(isRestarted);
    await morePolls();
    assert.equal((await reported(() => true)).payload.state, "paused");
    await staysStoppedWith(running);
  });

  for (const [release, stopped, running] of [
    ["0.1.0", undefined, undefined],
    ["0.2.0", join(FIXTURES, "state-1-stopped"), join(FIXTURES, "state-1-running")],
  ])
    it(`takes up a run that release ${release} left in context, until that run is stopped`, async () => {
      fs.cpSync(join(FIXTURES, `context-${release}`), join(contextFolder, "context"), { recursive: true });
      await bootFrom(stopped);
      const { payload } = await reported((progress) => isRestarted(progress) && progress.canResume);
      assert.deepEqual([payload.target, payload.holdLeft < 594_000, heater.writes], [200, true, []]);
      await nodeRed.click(id("resume"));
      await holds(heater, 200);
      await staysStoppedWith(running);
    });
});
