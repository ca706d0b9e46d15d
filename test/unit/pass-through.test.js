/** Widgets between a device node's outputs and its input. Each test is judged by what the instrument holds. */
const assert = require("node:assert/strict");
const { SETPOINT } = require("../support/cell-flow");
const { seeded } = require("../support/random");
const { hecr, tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");
const { classicSlider, flowfuseField } = require("../support/widgets");

const OVEN = { id: "oven", type: "thermobus-tm9x", name: "Oven", bus: "bus", address: 1, decimals: 1 };
const WITH_OUTPUT = { ...OVEN, pointOutputs: ["setpoint"], wires: [[], ["results"], [], ["widget"]] };
const change = (id, targets, handle) => ({ id, wires: [targets], handle });

/** Starts with a set point of 140.4, which a widget with a step of 1 rounds. */
async function start(nodes, slaves = [tm9x(1)]) {
  for (const { holding } of slaves) holding[SETPOINT] = 1404;
  const red = await new VirtualRed(slaves).boot(nodes);
  await red.run(1500);
  return { red, slave: slaves[0] };
}

const WIDGETS = {
  "a classic slider": () => classicSlider("widget", ["oven"]),
  "a classic slider with its own topic": () =>
    classicSlider("widget", ["oven"], { topic: "setpoint", step: 5 }),
  "a FlowFuse field": () => flowfuseField("widget", ["oven"]),
  "a FlowFuse slider": () => flowfuseField("widget", ["oven"], { passesOn: false }),
  "a FlowFuse field with no client data": () => flowfuseField("widget", ["oven"], { hasClientData: false }),
};

for (const [name, make] of Object.entries(WIDGETS))
  describe(`${name} between a point's output and the input`, () => {
    it("writes nothing through a keypad change, an outage, deploys and a restart", async () => {
      const widget = make();
      const { red, slave } = await start([WITH_OUTPUT, widget.node]);
      for (const step of [
        () => (slave.holding[SETPOINT] = 203),
        () => (slave.silent = true),
        () => red.deploy(undefined, "nodes"),
        () => (slave.silent = false),
        () => red.deploy(),
        () => red.restart(),
      ]) {
        await step();
        await red.run(12_000);
      }
      assert.deepEqual([slave.writes, red.heard.errors, red.heard.results], [[], undefined, undefined]);
      assert.equal(Math.round(widget.shown), 20);
    });

    it("writes an entry once, though it is sent three times", async () => {
      const widget = make();
      const { red, slave } = await start([WITH_OUTPUT, widget.node]);
      for (const pause of [1, 300, 3000]) {
        widget.set(red, 150);
        await red.run(pause);
      }
      assert.deepEqual(slave.writes, [[SETPOINT, 1500]]);
    });

    it("returns to the true value after a refused write", async () => {
      const widget = make();
      const { red, slave } = await start([
        { ...WITH_OUTPUT, limits: { setpoint: { max: 200 } } },
        widget.node,
      ]);
      widget.set(red, 300);
      await red.run(500);
      assert.deepEqual([Math.round(widget.shown), slave.writes], [140, []]);
    });

    it("ends a drag at its last value, also if that is the value that it began with", async () => {
      const widget = make();
      const { red, slave } = await start([WITH_OUTPUT, widget.node]);
      for (const value of [150, 155, 160, 155, 150]) {
        widget.set(red, value);
        await red.run(value === 150 ? 3000 : 5);
      }
      assert.deepEqual([slave.holding[SETPOINT], widget.shown], [1500, 150]);
    });

    // With no client data, a change in the few milliseconds after a message looks like the widget's rounding.
    if (!name.includes("no client data"))
      it("ends each of 200 random drags at its last value", async () => {
        const [widget, random] = [make(), seeded(21)];
        const { red, slave } = await start([WITH_OUTPUT, widget.node]);
        for (let drag = 0; drag < 200; drag++) {
          let last;
          for (let moves = 1 + random.below(12); moves > 0; moves--) {
            const choices = [100, 105, 110].filter((value) => value !== widget.shown);
            widget.set(red, (last = random.pick(choices)));
            await red.run(random.pick([1, 10, 60, 90, 210]));
          }
          await red.run(random.pick([700, 3000]));
          assert.deepEqual([slave.holding[SETPOINT], widget.shown], [10 * last, last], `drag ${drag}`);
        }
      });
  });

describe("a message of a point's output", () => {
  it("does not undo a change at the keypad when an operator only leaves the field", async () => {
    const widget = flowfuseField("widget", ["oven"]);
    const { red, slave } = await start([WITH_OUTPUT, widget.node]);
    widget.set(red, 150);
    await red.run(3000);
    slave.holding[SETPOINT] = 200;
    widget.set(red, widget.shown);
    await red.run(1000);
    assert.equal(slave.holding[SETPOINT], 200);
  });

  it("is no write when a Delay node holds it back", async () => {
    const { red, slave } = await start([WITH_OUTPUT]);
    await red.tell("oven", { topic: "setpoint", payload: 50 }, 1000);
    await red.tell("oven", red.heard.widget[0], 1000);
    assert.deepEqual(slave.writes, [[SETPOINT, 500]]);
  });

  it("is not passed on to a second device, which says how to copy it", async () => {
    const widget = classicSlider("widget", ["oven", "second"], { topic: "setpoint" });
    const slaves = [tm9x(1), tm9x(2)];
    const { red } = await start([WITH_OUTPUT, { ...OVEN, id: "second", address: 2 }, widget.node], slaves);
    assert.deepEqual(slaves[1].writes, []);
    assert.match(red.logged.join(), /only passed on.*set msg.action to "write"/);
    widget.set(red, 60);
    await red.run(1000);
    assert.deepEqual([slaves[0].holding[SETPOINT], slaves[1].holding[SETPOINT]], [600, 600]);
  });

  for (const [how, edit, held] of [
    ['has the action "write"', { topic: "setpoint", action: "write" }, [SETPOINT, 1404]],
    ["is made into an object", { payload: { setpoint: 30 } }, [SETPOINT, 300]],
    ["names another point", { topic: "offset", payload: 2 }, [1, 20]],
  ])
    it(`is written if it ${how}`, async () => {
      const slaves = [tm9x(1), tm9x(2)];
      const copy = change("widget", ["second"], (msg) => ({ ...msg, ...edit }));
      slaves[0].holding[SETPOINT] = 1404;
      const red = await new VirtualRed(slaves).boot([
        WITH_OUTPUT,
        { ...OVEN, id: "second", address: 2 },
        copy,
      ]);
      await red.run(1500);
      assert.deepEqual(slaves[1].writes, [held]);
    });

  it("can turn a heater down when a temperature is lost", async () => {
    const slaves = [tm9x(1), tm9x(2)];
    const check = { ...WITH_OUTPUT, id: "check", address: 2, pointOutputs: ["temperature"] };
    const guard = change(
      "widget",
      ["oven"],
      (msg) => msg.fault && { ...msg, topic: "setpoint", payload: 20 },
    );
    const { red } = await start([OVEN, check, guard], slaves);
    slaves[1].silent = true;
    await red.run(5000);
    assert.deepEqual(slaves[0].writes, [[SETPOINT, 200]]);
  });

  it("is ignored if it is a measured value or the status", async () => {
    const wires = [[], [], [], ["oven"], ["oven"]];
    const { red } = await start([{ ...OVEN, pointOutputs: ["temperature"], statusOutput: true, wires }]);
    await red.run(3000);
    assert.deepEqual([red.heard.errors, red.logged], [undefined, []]);
  });
});

describe("a polled value that comes straight back", () => {
  const POLLED = { ...OVEN, wires: [["pick"], ["results"]] };
  const pick = (point, more) =>
    change("pick", ["widget"], (msg) => ({ ...msg, topic: point, payload: msg.payload[point], ...more }));
  const outcomes = (red) => new Set(red.heard.results.map(({ outcome }) => outcome.setpoint));

  for (const [name, make] of Object.entries(WIDGETS).filter(([each]) => !each.includes("own topic")))
    it(`through ${name} does not undo a change at the keypad`, async () => {
      const { red, slave } = await start([POLLED, pick("setpoint"), make().node]);
      slave.holding[SETPOINT] = 200;
      await red.run(15_000);
      assert.equal(slave.holding[SETPOINT], 200);
    });

  it("is answered with unchanged or superseded", async () => {
    const { red, slave } = await start([POLLED, pick("setpoint"), flowfuseField("widget", ["oven"]).node]);
    slave.holding[SETPOINT] = 200;
    await red.run(3000);
    assert.deepEqual([outcomes(red), slave.writes], [new Set(["unchanged", "superseded"]), []]);
  });

  it("does not start a HECR that was stopped at its keypad", async () => {
    const node = { ...POLLED, type: "thermobus-hecr" };
    const { red, slave } = await start(
      [node, pick("mode"), classicSlider("widget", ["oven"]).node],
      [hecr(1)],
    );
    slave.holding[0x50] = 0;
    await red.run(15_000);
    assert.deepEqual([slave.holding[0x50], slave.writes], [0, []]);
  });

  it("does not undo a change as a split reading, or through a second node on the instrument", async () => {
    const split = { ...OVEN, points: ["temperature", "setpoint"], output: "split", wires: [["pick"]] };
    const only = change("pick", ["writer"], (msg) => (msg.topic === "setpoint" ? msg : null));
    const { red, slave } = await start([split, only, { ...OVEN, id: "writer", pollInterval: 0 }]);
    slave.holding[SETPOINT] = 200;
    await red.run(15_000);
    assert.deepEqual(slave.writes, []);
  });

  it("never takes the place of an operator's write", async () => {
    const [widget, random] = [flowfuseField("widget", ["oven"]), seeded(120)];
    const { red, slave } = await start([{ ...POLLED, pollInterval: 100 }, pick("setpoint"), widget.node]);
    for (let drag = 0; drag < 100; drag++) {
      let last;
      for (let moves = 1 + random.below(6); moves > 0; moves--) {
        widget.set(red, (last = random.pick([100, 105, 110].filter((value) => value !== widget.shown))));
        await red.run(random.pick([1, 30, 110]));
      }
      await red.run(random.pick([1000, 3000]));
      assert.equal(slave.holding[SETPOINT], 10 * last, `drag ${drag}`);
    }
  });

  it("is written with force", async () => {
    const { red, slave } = await start([POLLED, pick("setpoint", { force: true })]);
    slave.holding[SETPOINT] = 200;
    await red.run(600);
    await red.tell("oven", red.heard.widget.at(-1));
    assert.equal(slave.holding[SETPOINT], 1404);
  });

  it("is written if the flow has stored it for a while", async () => {
    const { red, slave } = await start([POLLED, pick("setpoint")]);
    const stored = red.heard.widget.at(-1);
    slave.holding[SETPOINT] = 200;
    await red.run(1000);
    await red.tell("oven", stored);
    assert.equal(slave.holding[SETPOINT], 1404);
  });
});

describe("a value with no topic", () => {
  const warningsAfter = async (payloads) => {
    const { red, slave } = await start([{ ...OVEN, pollInterval: 0, wires: [["readings"]] }]);
    for (const payload of payloads) await red.tell("oven", { payload, topic: "" });
    assert.deepEqual([red.heard.readings.length, slave.writes], [payloads.length, []]);
    return red.logged;
  };

  for (const payload of [0, 140, "25.5", true, false, "low"])
    it(`such as ${JSON.stringify(payload)} reads, with one warning that says what to change`, async () => {
      const [warning, ...more] = await warningsAfter([payload, payload]);
      assert.match(warning, /came with no topic.*set the widget's topic.*"setpoint"/);
      assert.deepEqual(more, []);
    });

  it("gets no warning if it is an Inject node's timestamp, or empty", async () => {
    const now = new Date("2026-01-01");
    assert.deepEqual(await warningsAfter([now.getTime(), now.toISOString(), now, "", undefined, {}]), []);
  });
});
