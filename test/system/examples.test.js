const assert = require("node:assert/strict");
const { readdirSync, writeFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { join } = require("node:path");
const mqtt = require("mqtt");
const { models } = require("../../dist/src/maps/models");
const { launchBrowser, openEditor } = require("../../dist/tools/browser");
const { readExample } = require("../../dist/tools/examples");
const { ROOT } = require("../../dist/tools/paths");
const { freePort, run, scratchFolder, untilPrinted } = require("../../dist/tools/processes");
const { invalidNodes } = require("../support/editor");
const { live, liveBare, tap, until } = require("../support/live");
const { plugIn } = require("../support/pty");
const { ModbusSlave, multichannel, tm9x } = require("../support/slave");
const { servedRack } = require("../support/served-rack");

const ALL = readdirSync(join(ROOT, "examples")).map((file) => file.replace(".json", ""));
const DEVICES = models.map(({ type }) => type);
/** These examples need a broker, a dashboard or access to the instruments. Each has its own tests. */
const WITH_OWN_SETUP = [
  "oven-cell",
  "plant-mqtt",
  "dashboard-classic",
  "dashboard-flowfuse",
  "widgets-classic",
  "widgets-flowfuse",
];
/** All other examples, including any new example, run together in one Node-RED. */
const SELF_CONTAINED = ALL.filter((name) => !WITH_OWN_SETUP.includes(name));

/** Replaces each Debug node by a node with the same id that keeps its messages for the test. */
const tapped = (flows) => flows.map((node) => (node.type === "debug" ? tap(node.id, node.z) : node));
const idOf = (flows, name) => flows.find((node) => node.name === name).id;

describe("the examples", () => {
  it("include an example for each instrument", () => {
    assert.deepEqual(
      DEVICES.filter((type) => !ALL.includes(type)),
      [],
    );
  });

  it("share no node id, so that they can run together", () => {
    const ids = SELF_CONTAINED.flatMap(readExample).map(({ id }) => id);
    assert.deepEqual(
      ids.filter((id, index) => ids.indexOf(id) !== index),
      [],
    );
  });

  it("need no Function node", () => {
    assert.deepEqual(
      ALL.flatMap(readExample).filter(({ type }) => type === "function"),
      [],
    );
  });

  describe("on their own simulators", () => {
    let nodeRed;
    before(async () => (nodeRed = await live(tapped(SELF_CONTAINED.flatMap(readExample)))));
    after(() => nodeRed.stop());

    it("all start with no error in the log", () => {
      assert.doesNotMatch(nodeRed.output(), /\[error\]/);
    });

    for (const name of DEVICES) {
      it(`${name} reads, and each of its buttons works`, async () => {
        const flows = readExample(name);
        const { payload, faults } = await nodeRed.hears(idOf(flows, "Readings"));
        assert.deepEqual([typeof (payload.temperature ?? payload.temperature1), faults], ["number", {}]);
        const buttons = flows.filter(({ type }) => type === "inject");
        for (const { id } of buttons) await nodeRed.click(id);
        await until(
          async () => (await nodeRed.heard(idOf(flows, "Write results"))).length === buttons.length - 1,
          "a result for each write",
        );
        assert.deepEqual(await nodeRed.heard(idOf(flows, "Error")), []);
      });
    }

    it("monitor releases and resumes", async () => {
      const flows = readExample("monitor");
      for (const [button, state] of [
        ["Release", "released"],
        ["Resume", "open"],
      ]) {
        await nodeRed.click(idOf(flows, button));
        await nodeRed.hears(
          idOf(flows, "Figures"),
          ({ payload, action }) => action && payload.state === state,
        );
      }
    });

    it("program ramps the oven", async () => {
      const flows = readExample("program");
      await nodeRed.click(idOf(flows, "Start"));
      await nodeRed.hears(
        idOf(flows, "Progress"),
        ({ payload }) => payload.state === "running" && payload.measured > 26.5,
      );
    });

    it("all open in the editor with no invalid node", async () => {
      const browser = await launchBrowser();
      try {
        const page = await openEditor(browser, nodeRed.url);
        const rest = WITH_OWN_SETUP.flatMap(readExample);
        await page.evaluate((nodes) => void RED.nodes.import(nodes), rest);
        assert.deepEqual([await invalidNodes(page), page.errors], [[], []]);
      } finally {
        await browser.close();
      }
    });
  });

  it("csv-log keeps its columns while a channel has a fault", async () => {
    const slave = multichannel(2, 3);
    slave.holding[0x1001] = 0x7fff;
    const adapter = await plugIn([slave]);
    const flows = readExample("csv-log").map((node) =>
      node.type === "thermobus-bus" ? { ...node, transport: "serial", path: adapter.path } : node,
    );
    const nodeRed = await liveBare(tapped(flows));
    try {
      const { payload } = await nodeRed.hears(idOf(flows, "Lines"), (msg) => msg.payload.startsWith("time"));
      assert.match(
        payload,
        /^time,temperature1,temperature2,temperature3\r\n20[-\d]+T[\d:.]+Z,,20.2,20.3\r\n$/,
      );
    } finally {
      await nodeRed.stop().then(adapter.pull);
    }
  });

  describe("oven-cell", () => {
    const flows = readExample("oven-cell");
    let served, nodeRed;
    before(async () => {
      served = await servedRack(tapped(flows));
      nodeRed = await liveBare(served.flows);
    });
    after(() => Promise.all([nodeRed.stop(), served.close()]));

    const trips = {
      "reads too hot": (sensor) => sensor.pin("temperature", [901]),
      "loses its sensor": (sensor) => sensor.pin("temperature", [32766]),
      "goes silent": (sensor) => (sensor.powered = false),
    };
    it("needs no Switch or Change node", () => {
      assert.deepEqual(
        flows.filter(({ type }) => type === "switch" || type === "change"),
        [],
      );
    });

    for (const [what, trip] of Object.entries(trips)) {
      it(`stops the program and starts the cooling when the check ${what}`, async () => {
        const [oven, sensor, chiller] = [1, 3, 4].map((address) => served.rack.at(address));
        const latest = async () => (await nodeRed.heard(idOf(flows, "State"))).at(-1)?.payload;
        sensor.pin("temperature");
        await until(
          async () => (await nodeRed.click(idOf(flows, "Reset")), (await latest())?.state !== "tripped"),
          "a reset",
        );
        chiller.setAll({ setpoint: 25, mode: "stop" });
        await nodeRed.click(idOf(flows, "Start"));
        await until(() => oven.get("setpoint") > 26, "heating");
        const trippedAt = Date.now();
        trip(sensor);
        await until(async () => (await latest()).safe, "the safe state");
        assert.deepEqual(
          [oven.get("setpoint"), chiller.get("mode"), chiller.get("setpoint")],
          [20, "run", 15],
        );
        await nodeRed.hears(
          idOf(flows, "Progress"),
          ({ payload, timestamp }) => payload.state === "stopped" && timestamp > trippedAt,
        );
      });
    }
  });

  it("interlocks opens the contactor when the door opens, and posts each new alarm once", async () => {
    const posted = [];
    const hook = createServer((request, response) =>
      request.on("data", (body) => posted.push(JSON.parse(body))).on("end", () => response.end()),
    );
    await new Promise((resolve) => hook.listen(0, "127.0.0.1", resolve));
    const [io, oven] = [new ModbusSlave(10, { discrete: { 0: 1 }, coil: { 0: 0 } }), tm9x(1)];
    const adapter = await plugIn([io, oven]);
    const changes = {
      tab: { env: [{ name: "ALARM_HOOK", type: "str", value: `http://127.0.0.1:${hook.address().port}/` }] },
      "thermobus-bus": { transport: "serial", path: adapter.path },
    };
    const flows = readExample("interlocks").map((node) => ({ ...node, ...changes[node.type] }));
    const nodeRed = await liveBare(tapped(flows));
    try {
      await nodeRed.click(idOf(flows, "Contactor on"));
      await until(() => io.coil[0] === 1, "the contactor to close");
      io.discrete[0] = 0;
      await nodeRed.hears(idOf(flows, "State"), ({ payload }) => payload.safe);
      await nodeRed.click(idOf(flows, "Contactor on"));
      await nodeRed.hears(idOf(flows, "Error"), ({ error }) => error.code === "TRIPPED");
      io.discrete[0] = 1;
      await until(async () => {
        await nodeRed.click(idOf(flows, "Reset"));
        return (await nodeRed.heard(idOf(flows, "State"))).at(-1).payload.state === "ok";
      }, "a reset");
      await until(() => posted.length >= 2, "the posts");
      assert.deepEqual([io.coil[0], oven.holding[0x300]], [0, 200]);
      assert.deepEqual(posted.map(({ cell, code }) => `${cell}: ${code}`).sort(), [
        "Oven with a door: doorClosed",
        "Oven with a door: tripped",
      ]);
    } finally {
      await Promise.all([nodeRed.stop(), adapter.pull()]);
      hook.close();
    }
  });

  describe("plant-mqtt, against mosquitto", () => {
    let served, nodeRed, broker, plant, port;
    const heard = [];
    const hears = (topic, matches = () => true) =>
      until(() => heard.find((each) => each.topic === topic && matches(each.body))?.body, topic);
    const command = (body, options) =>
      plant.publishAsync("plant/cell1/oven/set", JSON.stringify(body), { qos: 1, ...options });

    before(async () => {
      const config = join(scratchFolder(), "mosquitto.conf");
      port = await freePort();
      writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
      broker = run("/usr/sbin/mosquitto", ["-c", config]);
      await untilPrinted(broker, "running");
      plant = await mqtt.connectAsync(`mqtt://127.0.0.1:${port}`, { protocolVersion: 5 });
      plant.on("message", (topic, body) => heard.push({ topic, body: JSON.parse(body) }));
      await plant.subscribeAsync("plant/#");
      // A retained command waits on the broker before the cell starts. Its timestamp is recent enough to be accepted.
      await command({ setpoint: 199, timestamp: Date.now() + 5000 }, { retain: true });
      served = await servedRack(
        readExample("plant-mqtt").map((node) => (node.type === "mqtt-broker" ? { ...node, port } : node)),
      );
      nodeRed = await liveBare(served.flows);
    });
    after(async () => {
      await Promise.all([nodeRed.stop(), plant.endAsync(), served.close()]);
      await broker.stop();
    });

    it("publishes readings and events", async () => {
      assert.equal((await hears("plant/cell1/chiller/readings")).values.setpoint, 25);
      served.rack.at(4).set("alarms", ["ERR15"]);
      assert.equal(
        (await hears("plant/cell1/chiller/events", ({ event }) => event === "alarm")).code,
        "ERR15",
      );
    });

    it("tells a supervisor that connects later which of two cells is dead, and which has an alarm", async () => {
      const flows = readExample("plant-mqtt").map((node) =>
        node.type === "mqtt-broker"
          ? { ...node, port }
          : JSON.parse(JSON.stringify(node).replace('"cell1"', '"cell2"')),
      );
      const retained = async () => {
        const supervisor = await mqtt.connectAsync(`mqtt://127.0.0.1:${port}`);
        const states = {};
        supervisor.on("message", (topic, body) => (states[topic.split("/")[1]] = JSON.parse(body)));
        await supervisor.subscribeAsync("plant/+/state");
        await until(() => states.cell1 && states.cell2, "both retained states").finally(() =>
          supervisor.endAsync(),
        );
        return [states.cell1.alarms[0].code, states.cell2.state];
      };
      const second = await liveBare(flows);
      try {
        await hears("plant/cell2/state", ({ state }) => state === "ok");
        await hears("plant/cell1/state", ({ state }) => state === "alarm");
        assert.deepEqual(await retained(), ["ERR15", "ok"]);
      } finally {
        await second.stop("SIGKILL");
      }
      await hears("plant/cell2/state", ({ state }) => state === "offline");
      assert.deepEqual(await retained(), ["ERR15", "offline"]);
    });

    it("applies no command that is retained, stale, undated or without a set point", async () => {
      await command({ setpoint: 198, timestamp: Date.now() }, { retain: true });
      for (const timestamp of [Date.now() - 11_000, Date.now() + 60_000, undefined, "now"])
        await command({ setpoint: 197, timestamp });
      await command({ keyLock: "high", timestamp: Date.now() });
      const errors = () =>
        heard.filter(({ topic }) => topic === "plant/cell1/oven/result").map(({ body }) => body.error);
      await until(() => errors().length === 6, "six refusals");
      assert.deepEqual(errors().sort(), [...Array(5).fill("EXPIRED"), "INVALID_VALUE"]);
      assert.deepEqual([served.rack.at(1).get("setpoint"), served.rack.at(1).get("keyLock")], [25, "off"]);
    });

    it("applies a fresh command, and answers with the result", async () => {
      await command({ setpoint: 80, timestamp: Date.now() });
      assert.deepEqual(await hears("plant/cell1/oven/result", ({ outcome }) => outcome), {
        values: { setpoint: 80 },
        outcome: { setpoint: "written" },
      });
      assert.equal(served.rack.at(1).get("setpoint"), 80);
    });

    it("refuses a command that a newer one has overtaken, and one for a mistyped instrument", async () => {
      const now = Date.now();
      await Promise.all([
        command({ setpoint: 70, timestamp: now }),
        command({ setpoint: 190, timestamp: now - 6000 }),
      ]);
      assert.equal(
        (await hears("plant/cell1/oven/result", ({ text }) => /newer command/.test(text))).error,
        "EXPIRED",
      );
      await hears("plant/cell1/oven/result", ({ values }) => values?.setpoint === 70);
      await plant.publishAsync("plant/cell1/ofen/set", JSON.stringify({ setpoint: 60, timestamp: now }));
      assert.equal((await hears("plant/cell1/ofen/result")).error, "UNKNOWN_INSTRUMENT");
      await plant.publishAsync(
        "plant/cell1/chiller/set",
        JSON.stringify({ setpoint: 18, timestamp: now - 3000 }),
      );
      await hears("plant/cell1/chiller/result", ({ values }) => values?.setpoint === 18);
      assert.equal(served.rack.at(1).get("setpoint"), 70);
    });
  });
});
