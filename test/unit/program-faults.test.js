/** Tests the program node with its device nodes, through deploys, kills and outages. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { multichannel, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const TWO = [oven("a", 1), oven("b", 2)];
const through = (target, handle = (msg) => msg) => ({
  id: "change",
  type: "change",
  handle,
  wires: [[target]],
});

/** Starts the nodes with two ovens. While its `follows` is true, an oven reaches its set point at once. */
async function start(nodes, action = { action: "start" }) {
  const ovens = [tm9x(1, 25), tm9x(2, 25)];
  for (const slave of ovens) {
    slave.follows = true;
    slave.holding[SETPOINT] = 25;
    slave.intercept = ({ words }) => {
      if (slave.follows) slave.holding[TEMPERATURE] = slave.holding[SETPOINT];
      return words && slave.refuses?.(words[0]) ? 3 : undefined;
    };
  }
  const red = await new VirtualRed([...ovens]).boot(nodes);
  await red.run(2000);
  const act = (name, ms) => red.tell("program", { action: name }, ms);
  if (action) await red.tell("program", action, 3000);
  const stateAndReason = () =>
    [red.last("progress").state, red.last("progress").reason].filter(Boolean).join(" ");
  return { red, a: ovens[0], b: ovens[1], act, stateAndReason };
}
const one = (config, device) => [oven("a", 1, device), program(["a"], config)];
const words = (slave) => slave.writes.map(([, word]) => word);

describe("a program in a flow", () => {
  it("comes back paused after a deploy and a kill, with no context, and writes nothing", async () => {
    const { red, a, act, stateAndReason } = await start(one({ onFault: "safe" }));
    await red.run(MINUTE_MS);
    for (const change of [() => red.deploy(), () => red.restart()]) {
      red.heard.progress = [];
      await change();
      await red.run(MINUTE_MS);
      assert.deepEqual([stateAndReason(), words(a)], ["paused restarted", [200]]);
      assert.ok(Math.abs(red.last("progress").holdLeft - 9 * MINUTE_MS) < 8000);
    }
    assert.equal(red.statuses.program.text, "paused: restarted · still at 200 °C · can resume");
    await act("resume", 2000);
    assert.match(red.statuses.program.text, /^1\/1 hold at 200 · 8 min \d+ s left$/);
  });

  it("opens a run that release 0.1.0 saved in context, until a newer state is on disk", async () => {
    const red = new VirtualRed([tm9x(1)]);
    red.contexts = { program: { run: require("../fixtures/saved-run-v1.json") } };
    const stale = structuredClone(red.contexts);
    await red.boot(one());
    await red.tell("program", {});
    assert.deepEqual(
      [red.last("progress").reason, red.last("progress").holdLeft],
      ["restarted", 4 * MINUTE_MS],
    );
    await red.tell("program", { action: "stop" });
    Object.assign(red, { contexts: stale, heard: {} });
    await red.restart();
    await red.run(2000);
    assert.equal(red.heard.progress, undefined);
  });

  const wirings = {
    directly: () => one(),
    "through another node": () => [oven("a", 1), through("a"), program(["change"])],
  };
  for (const [how, nodes] of Object.entries(wirings)) {
    for (const [what, during] of Object.entries({
      nothing: () => {},
      "a deploy": (red) => red.deploy(),
      "a kill": (red) => red.restart(),
    })) {
      it(`delivers a stop after an outage with ${what} in it, wired ${how}`, async () => {
        for (const outage of [2000, 40_000]) {
          const { red, a, act, stateAndReason } = await start(nodes());
          a.silent = true;
          await act("stop", 10);
          await during(red);
          await red.run(outage);
          assert.ok(
            red
              .payloads("progress")
              .every(({ state, reason }) => state !== "stopped" || reason === "writeFailed"),
          );
          a.silent = false;
          await red.run(10_000);
          assert.deepEqual([words(a), stateAndReason()], [[200, 20], "stopped"]);
          a.holding[SETPOINT] = 70;
          await red.restart();
          await red.run(MINUTE_MS);
          assert.equal(a.holding[SETPOINT], 70);
        }
      });
    }
  }

  it("says stopped only once a read shows the safe value, and with no false alarm", async () => {
    const { red, a, act } = await start(one());
    red.onHeard = (id, { payload }) =>
      id === "progress" &&
      payload.state === "stopped" &&
      (red.heard.stops ??= []).push([payload.reason, payload.safe, a.holding[SETPOINT]]);
    await act("stop", 5000);
    assert.deepEqual(red.heard.stops, [[undefined, true, 20]]);
  });

  it("says writeFailed for a stop each second, until each of two ovens holds it", async () => {
    const { red, a, b, act, stateAndReason } = await start([...TWO, program(["a", "b"])]);
    b.silent = true;
    for (let second = 0; second < 30; second++) await act("stop", 1000);
    assert.ok(
      red.payloads("progress").every(({ state, reason }) => state !== "stopped" || reason === "writeFailed"),
    );
    assert.deepEqual(
      [stateAndReason(), a.holding[SETPOINT], red.statuses.program.text],
      ["stopped writeFailed", 20, "safe value NOT confirmed"],
    );
    b.silent = false;
    for (let second = 0; second < 15; second++) await act("stop", 1000);
    assert.deepEqual([stateAndReason(), b.holding[SETPOINT]], ["stopped", 20]);
  });

  it("still writes a safe value that was superseded by a write which is then refused", async () => {
    const { red, a, stateAndReason } = await start(one());
    a.refuses = (word) => word === 999;
    red.send("a", { payload: { offset: 1 } });
    red.send("program", { action: "stop" });
    await red.run(5);
    red.send("a", { payload: { setpoint: 999 } });
    await red.run(800);
    assert.deepEqual(
      [red.heard.results.some(({ outcome }) => outcome.setpoint === "superseded"), stateAndReason()],
      [true, "running"],
    );
    await red.run(3000);
    assert.deepEqual([a.holding[SETPOINT], stateAndReason()], [20, "stopped"]);
  });

  it("drops a pending safe value once a newer write is confirmed, or a newer run writes", async () => {
    for (const [target, msg, held] of [
      ["a", { payload: { setpoint: 70 } }, 70],
      ["program", { action: "start" }, 200],
    ]) {
      const { red, a, act } = await start(one());
      a.refuses = (word) => word === 20;
      await act("stop", 3000);
      await red.tell(target, msg, 11_000);
      a.refuses = undefined;
      await red.run(MINUTE_MS);
      assert.equal(a.holding[SETPOINT], held);
    }
  });

  it("does not write a pending safe value to another address that the node is given", async () => {
    const { red, a, b, act, stateAndReason } = await start(one());
    a.silent = true;
    await act("stop", 5000);
    await red.deploy([oven("a", 2), program(["a"])], "nodes");
    await red.run(MINUTE_MS);
    assert.deepEqual([b.writes, stateAndReason()], [[], "stopped writeFailed"]);
  });

  it("stops on a reading whose payload was set to stop, but not on a point whose own value is stop", async () => {
    const map = [{ name: "mode", address: 2, values: "0=stop; 1=run" }];
    const modes = { ...oven("modes", 2, { map, output: "split", points: [] }), type: "thermobus-custom" };
    const { red, a, stateAndReason } = await start([...one(), modes]);
    assert.equal(stateAndReason(), "running");
    await red.deploy(
      [
        ...red.flows,
        oven("b", 2, { wires: [["change"]] }),
        through("program", (msg) => ({ ...msg, payload: "stop" })),
      ],
      "nodes",
    );
    await red.run(2000);
    assert.deepEqual([stateAndReason(), a.holding[SETPOINT]], ["stopped", 20]);
  });

  it("checks the limits of the device that it is wired to now, and pauses a run that is wired anew", async () => {
    const low = oven("b", 2, { limits: { setpoint: { max: 100 } } });
    const { red, b, act, stateAndReason } = await start([oven("a", 1), low, program(["a"])]);
    await red.deploy([oven("a", 1), low, program(["b"])], "nodes");
    await red.run(1000);
    assert.deepEqual(
      [stateAndReason(), (await act("start")).code, b.writes],
      ["paused restarted", "OUT_OF_RANGE", []],
    );
  });

  it("writes the target itself, and never passes it, whatever the resolution", async () => {
    const { red, a, stateAndReason } = await start(
      one({ steps: [{ target: 125, rate: 60, hold: 5000 }], resolution: 10, writeInterval: 0 }),
    );
    await red.run(2 * MINUTE_MS);
    assert.deepEqual([words(a).slice(-3), stateAndReason()], [[120, 125, 20], "done"]);
  });

  it("counts a hold only while all its sensors are in the band", async () => {
    const { red, b, stateAndReason } = await start([
      ...TWO,
      program(["a"], { steps: [{ target: 200, hold: 10_000 }] }),
    ]);
    Object.assign(b, { follows: false }).holding[TEMPERATURE] = 60;
    await red.run(MINUTE_MS);
    const { holdLeft, measured, zones } = red.last("progress");
    assert.deepEqual(
      [holdLeft, measured, zones.map(({ device, inBand }) => [device, inBand])],
      [
        10_000,
        60,
        [
          ["a", true],
          ["b", false],
        ],
      ],
    );
    b.holding[TEMPERATURE] = 199;
    await red.run(12_000);
    assert.equal(stateAndReason(), "done");
  });

  it("pauses when somebody else sets a value beyond the band, even of a point that is not polled", async () => {
    const { red, a, stateAndReason } = await start(one({ onFault: "safe" }, { points: ["temperature"] }));
    a.holding[SETPOINT] = 202;
    await red.run(MINUTE_MS);
    assert.equal(stateAndReason(), "running");
    a.holding[SETPOINT] = 300;
    await red.run(6000);
    assert.deepEqual([stateAndReason(), words(a)], ["paused overridden", [200]]);
  });

  it("is not overridden by a node that converts its writes", async () => {
    const halve = (msg) => ({ ...msg, payload: { setpoint: msg.payload.setpoint / 2 } });
    const { red, a, act, stateAndReason } = await start([
      oven("a", 1),
      through("a", halve),
      program(["change"]),
    ]);
    await red.run(MINUTE_MS);
    assert.equal(stateAndReason(), "running");
    await act("stop", MINUTE_MS);
    assert.deepEqual([words(a), stateAndReason()], [[100, 10], "stopped"]);
  });

  it("drives the channels of a multichannel controller on one clock", async () => {
    const slave = multichannel(1, 2);
    Object.assign(slave.holding, { 10: 0, 11: 0 });
    const parameters = [1, 2].map((channel) => ({
      name: `sp${channel}`,
      address: 9 + channel,
      min: 0,
      max: 300,
      write: true,
    }));
    const red = await new VirtualRed([slave]).boot([
      {
        ...oven("a", 1, { points: [], channels: 2, decimals: 0, parameters }),
        type: "thermobus-multichannel",
      },
      program(["a"], {
        point: ["sp1", "sp2"],
        measured: "temperature1, temperature2",
        steps: [{ target: 200, hold: 5000 }],
        band: 1,
      }),
    ]);
    await red.tell("program", { action: "start" }, 20_000);
    assert.deepEqual([slave.holding[10], slave.holding[11], red.last("progress").holdLeft], [200, 200, 5000]);
    slave.holding[0x1002] = 200;
    await red.run(10_000);
    assert.deepEqual([slave.holding[10], slave.holding[11], red.last("progress").state], [20, 20, "done"]);
  });

  it("pauses when one of two zones refuses a write, and with onFault safe writes the safe value to both", async () => {
    for (const [onFault, held] of [
      [undefined, [200, 25]],
      ["safe", [20, 20]],
    ]) {
      const { red, a, b, act, stateAndReason } = await start(
        [...TWO, program(["a", "b"], { onFault })],
        null,
      );
      b.refuses = (word) => word === 200;
      await act("start", 5000);
      assert.deepEqual(
        [stateAndReason(), [a, b].map(({ holding }) => holding[SETPOINT]), red.last("progress").safe],
        ["paused writeFailed", held, onFault && true],
      );
    }
  });

  it("holds a ramp back for a zone that lags, and calls too long a wait timedOut", async () => {
    const { red, a, b, stateAndReason } = await start([
      ...TWO,
      program(["a", "b"], {
        steps: [{ target: 200, rate: 60 }],
        holdback: 10,
        maxWait: MINUTE_MS,
        writeInterval: 1000,
      }),
    ]);
    Object.assign(b, { follows: false }).holding[TEMPERATURE] = 30;
    await red.run(50_000);
    assert.deepEqual([a.holding[SETPOINT], red.last("progress").heldBack], [41, true]);
    b.holding[TEMPERATURE] = 50;
    await red.run(70_000);
    assert.deepEqual([a.holding[SETPOINT], stateAndReason()], [61, "running"]);
    await red.run(15_000);
    assert.equal(stateAndReason(), "paused timedOut");
  });

  const interruptions = {
    "a kill": ({ red }, ms) => red.restart(ms),
    "a restart": ({ red }, ms) => red.restart(ms, false),
    "an outage": async ({ red, a }, ms) => {
      a.silent = true;
      await red.run(ms);
      a.silent = false;
    },
  };
  for (const [what, interrupt] of Object.entries(interruptions)) {
    it(`resumes by itself after ${what} shorter than resumeWithin, ramping back from the measured value`, async () => {
      for (const [ms, resumeWithin, goesOn] of [
        [30_000, MINUTE_MS, true],
        [61_000, MINUTE_MS, false],
        [8000, undefined, false],
      ]) {
        const cell = await start(
          one({
            steps: [{ target: 200, rate: 600, hold: 10 * MINUTE_MS }],
            resumeWithin,
            writeInterval: 1000,
          }),
        );
        await cell.red.run(MINUTE_MS);
        await interrupt(cell, ms);
        Object.assign(cell.a, { follows: false, requests: [] }).holding[TEMPERATURE] = 150;
        await cell.red.run(20_000);
        assert.deepEqual(
          [cell.red.last("progress").state, words(cell.a)[0]],
          goesOn ? ["running", 150] : ["paused", undefined],
        );
      }
    });
  }

  it("does not resume by itself after a pause, several short outages that add up, or a clock that went back", async () => {
    const cases = [
      async ({ red, act }) => (await act("pause"), red.restart()),
      async ({ red, a, act }) => (
        (a.silent = true),
        await red.run(5000),
        await act("pause"),
        (a.silent = false)
      ),
      async ({ red, a }) => (
        (a.silent = true),
        await red.run(35_000),
        await red.restart(35_000),
        (a.silent = false)
      ),
      ({ red }) => ((red.wallOffset = -60 * MINUTE_MS), red.restart()),
    ];
    for (const interrupt of cases) {
      const cell = await start(one({ resumeWithin: MINUTE_MS }));
      await interrupt(cell);
      await cell.red.run(30_000);
      assert.equal(cell.red.last("progress").state, "paused");
    }
  });

  it("runs a recipe for its cycles, and carries each step's name", async () => {
    const steps = [
      { target: 50, hold: 2000, name: "heat" },
      { target: 30, hold: 2000, name: "fan" },
    ];
    for (const recipes of [{ Cycle: steps }, [{ name: "Cycle", steps }]]) {
      const { red, a, stateAndReason } = await start(one({ recipes, repeat: 2, writeInterval: 0 }), {
        action: "start",
        recipe: "Cycle",
      });
      await red.run(30_000);
      assert.deepEqual([words(a), stateAndReason()], [[50, 30, 50, 30, 20], "done"]);
      const named = red
        .payloads("progress")
        .flatMap(({ name, cycle, recipe }) => (name ? `${recipe} ${cycle} ${name}` : []));
      assert.deepEqual([...new Set(named)], ["Cycle 1 heat", "Cycle 1 fan", "Cycle 2 heat", "Cycle 2 fan"]);
      assert.match(
        (await red.tell("program", { action: "start", recipe: "Cure" })).message,
        /no recipe "Cure". The node has Cycle/,
      );
    }
  });

  it("keeps running with onlyChanges, whether its readings come directly or through another node", async () => {
    const indirect = [
      oven("a", 1, { onlyChanges: true, wires: [["change"]] }),
      through("program"),
      program(["a"]),
    ];
    for (const nodes of [one({}, { onlyChanges: true, output: "split", deadband: 500 }), indirect]) {
      const { red, stateAndReason } = await start(nodes);
      await red.run(11 * MINUTE_MS);
      assert.equal(stateAndReason(), "done");
    }
  });
});

describe("a kill while a TMU104V simulates its outputs", () => {
  const killed = async (config) => {
    const slave = tmu104v(1);
    const red = await new VirtualRed([slave]).boot([
      { id: "sensor", type: "thermobus-tmu104v", bus: "bus", address: 1, allowService: true, ...config },
    ]);
    await red.run(1000);
    red.send("sensor", { payload: { simulation: [1, 2] } });
    while (slave.writes.length === 0) await red.run(1);
    slave.silent = true;
    await red.restart();
    await red.run(20_000);
    slave.silent = false;
    await red.run(10_000);
    return { red, slave };
  };

  it("is switched off at the next start, once", async () => {
    const { red, slave } = await killed();
    await red.restart();
    await red.run(5000);
    assert.deepEqual(
      [slave.writes, red.statuses.sensor.fill],
      [
        [
          [9, 3],
          [9, 0],
        ],
        "green",
      ],
    );
  });

  it("is left on, and shown, where the node is set to leave it", async () => {
    const { red, slave } = await killed({ endSimulationOnClose: false });
    assert.deepEqual([slave.writes.length, red.statuses.sensor.fill], [1, "yellow"]);
  });
});

describe("a program whose flow changes under it", () => {
  const without = (red, id, zones) => [
    ...red.flows.filter((node) => ![id, "program"].includes(node.id)),
    program(zones),
  ];

  it("does not say stopped while a zone that it drove is disabled, and delivers when it is back", async () => {
    const { red, b, act, stateAndReason } = await start([...TWO, program(["a", "b"])]);
    await red.deploy(without(red, "b", ["a"]));
    await red.restart();
    await act("stop", 5000);
    await act("stop", 5000);
    assert.deepEqual([stateAndReason(), words(b)], ["stopped writeFailed", [200]]);
    await red.deploy([...TWO, program(["a", "b"])]);
    await red.run(3000);
    assert.deepEqual([stateAndReason(), words(b)], ["stopped", [200, 20]]);
  });

  it("stops a zone that was unwired, once, unless somebody else has written to it since", async () => {
    for (const isTaken of [false, true]) {
      const { red, b, act, stateAndReason } = await start([...TWO, program(["a", "b"])]);
      await red.deploy(without(red, "", ["a"]));
      await red.run(2000);
      if (isTaken) await red.tell("b", { payload: { setpoint: 70 } });
      await act("stop", 5000);
      b.holding[SETPOINT] = 99;
      await act("stop", 5000);
      assert.deepEqual([stateAndReason(), words(b)], ["stopped", [200, isTaken ? 70 : 20]]);
    }
  });

  it("keeps the safe value pending for the instrument that it drove when the node is given another address", async () => {
    const { red, a, act, stateAndReason } = await start(one());
    await red.deploy([oven("a", 2), program(["a"])]);
    await act("stop", 5000);
    assert.deepEqual([stateAndReason(), a.holding[SETPOINT]], ["stopped writeFailed", 200]);
  });

  it("drops a ramp's write that was still on its way at the stop", async () => {
    const { red, a, act, stateAndReason } = await start([oven("a", 1), program(["delay"])]);
    await act("stop");
    const [ramp, safe] = red.heard.delay;
    for (const msg of [safe, ramp]) await red.tell("a", msg, 2000);
    assert.deepEqual(
      [stateAndReason(), words(a), red.heard.results.at(-1).outcome],
      ["stopped", [20], { setpoint: "superseded" }],
    );
  });

  it("sees a change at the instrument before the next write of a ramp", async () => {
    const { red, a, stateAndReason } = await start(
      one({ steps: [{ target: 200, rate: 30 }], writeInterval: 3000 }, { points: ["temperature"] }),
    );
    await red.run(6500);
    a.holding[SETPOINT] = 5;
    await red.run(10_000);
    assert.deepEqual([stateAndReason(), a.holding[SETPOINT]], ["paused overridden", 5]);
  });

  it("does not report a safe value as confirmed when a newer write has replaced it", async () => {
    const { red, a, act, stateAndReason } = await start(one());
    a.refuses = (word) => word === 20;
    await act("stop", 3000);
    await red.tell("a", { payload: { setpoint: 150 } }, 2000);
    assert.deepEqual([stateAndReason(), red.last("progress").safe], ["stopped", undefined]);
  });

  it("requests its safe value again when the file of pending writes is damaged", async () => {
    const { red, a, act } = await start(one());
    a.refuses = () => true;
    await act("stop", 3000);
    red.disk.states.set("owed-program", "{");
    a.refuses = undefined;
    await red.restart();
    await red.run(3000);
    assert.equal(a.holding[SETPOINT], 20);
  });

  describe("in a cell", () => {
    const member = (zones, more) => program(zones, { cell: "cell", ...more });
    const trip = (red) => red.tell("supervisor", { action: "trip" }, 3000);

    for (const [how, handle, held] of [
      ["unchanged", undefined, 20],
      ["changed", (msg) => ({ ...msg, payload: { setpoint: msg.payload.setpoint + 1 } }), 21],
    ])
      it(`has a zone held that its writes reach ${how} through another node`, async () => {
        const { red, a } = await start([
          CELL,
          SUPERVISOR,
          oven("a", 1),
          through("a", handle),
          member(["change"]),
        ]);
        await trip(red);
        await red.restart();
        a.holding[SETPOINT] = 150;
        assert.equal((await red.tell("a", { payload: { setpoint: 99 } }, 3000)).code, "TRIPPED");
        assert.deepEqual([a.holding[SETPOINT], red.last("state").safe], [held, true]);
      });

    it("does not resume by itself after a trip that came and went while it could not run", async () => {
      const flows = [CELL, SUPERVISOR, oven("a", 1, { cell: "cell", safe: { setpoint: 20 } })];
      const { red, a, stateAndReason } = await start([...flows, member(["a"], { resumeWithin: MINUTE_MS })]);
      await red.deploy(flows);
      await trip(red);
      await red.tell("supervisor", { action: "reset" });
      red.kill();
      await red.boot([...flows, member(["a"], { resumeWithin: MINUTE_MS })]);
      await red.run(10_000);
      assert.deepEqual([stateAndReason(), words(a)], ["paused restarted", [200, 20]]);
    });

    for (const file of ["program-program", "owed-cell"])
      it(`trips when the file ${file} is damaged`, async () => {
        const { red, a } = await start([CELL, SUPERVISOR, oven("a", 1), member(["a"])]);
        red.disk.states.set(file, "{");
        await red.restart();
        await red.run(3000);
        assert.deepEqual([red.last("state").state, a.holding[SETPOINT]], ["tripped", 20]);
      });
  });
});
