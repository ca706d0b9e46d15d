/** A run survives a glitch, and never drives or leaves a heater too hot. Each test judges by the instruments' registers. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { ModbusSlave, multichannel, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const SAFE = { cell: "cell", safe: { setpoint: 20 } };
/** The two ways in which readings reach a program: wired back as in earlier releases, or read by the program. */
const WIRINGS = {
  "wired back": { device: {}, program: {} },
  "read by the program": { device: { wires: [] }, program: { readZones: true } },
};
const passOn = (id, target, type = "change") => ({ id, type, handle: (msg) => msg, wires: [[target]] });
const words = (slave) => slave.writes.map(([, word]) => word);

/** Ovens whose temperature is their set point at once, while they `follow`. */
async function boot(nodes, slaves = [tm9x(1, 25), tm9x(2, 25)], prepare = () => {}) {
  for (const slave of slaves.filter(({ holding }) => TEMPERATURE in holding)) {
    Object.assign(slave, { follows: true }).holding[SETPOINT] = slave.holding[TEMPERATURE];
    slave.intercept = (request) => {
      if (slave.follows) slave.holding[TEMPERATURE] = slave.holding[SETPOINT];
      return slave.verdict?.(request);
    };
  }
  const red = new VirtualRed([...slaves]);
  prepare(red);
  await red.boot([CELL, SUPERVISOR, ...nodes]);
  await red.run(3000);
  return {
    red,
    a: slaves[0],
    b: slaves[1],
    act: (action, more, ms = 3000) => red.tell("program", { action, ...more }, ms),
    status: () => [red.last("progress").state, red.last("progress").reason].filter(Boolean).join(" "),
    alarms: () =>
      red
        .last("state")
        .alarms.filter(({ active }) => active)
        .map(({ code }) => code),
    everPaused: () => red.payloads("progress").some(({ state }) => state === "paused"),
    async outage(slave, ms, afterwards = () => {}) {
      slave.silent = true;
      await red.run(ms);
      afterwards();
      slave.silent = false;
    },
  };
}

/** One oven that holds 200, and a second instrument that keeps the wire busy. */
async function holding(config = {}, device = {}) {
  const cell = await boot([
    oven("a", 1, { cell: "cell", ...device }),
    oven("b", 2, { wires: [] }),
    program(["a"], { cell: "cell", onFault: "safe", ...config }),
  ]);
  await cell.act("start", {}, 15_000);
  assert.equal(cell.a.holding[SETPOINT], 200);
  return cell;
}

/** A custom device whose temperature has the fault code 32767. */
const FAULTY = {
  type: "thermobus-custom",
  map: [
    { name: "temperature", address: TEMPERATURE, faults: "32767=sensorOpen" },
    { name: "setpoint", address: SETPOINT, write: true },
  ],
};
const setTemperature = (slave, word) =>
  (Object.assign(slave, { follows: false }).holding[TEMPERATURE] = word);

for (const [how, wiring] of Object.entries(WIRINGS))
  describe(`a run whose readings are ${how}`, () => {
    const zones = (config) => [
      oven("a", 1, wiring.device),
      oven("b", 2, wiring.device),
      program(["a", "b"], { ...wiring.program, ...config }),
    ];

    it("gives no zone more than the higher of the target and its own temperature", async () => {
      for (const [temperatures, first] of [
        [[25, 180], 25],
        [[180, 120], 120],
      ]) {
        const slaves = temperatures.map((temperature, index) => tm9x(index + 1, temperature));
        const { red, act } = await boot(zones({ steps: [{ target: 80, rate: 2 }] }), slaves);
        for (const slave of slaves) slave.follows = false;
        await act("start");
        await red.run(30 * MINUTE_MS);
        for (const [index, slave] of slaves.entries()) {
          assert.ok(Math.max(...words(slave)) <= Math.max(80, temperatures[index]));
          assert.equal(words(slave).at(-1), 80);
        }
        assert.equal(words(slaves[temperatures[0] === first ? 1 : 0])[0], first);
      }
    });

    it("does not heat a zone that has fallen below a ramp down", async () => {
      const { red, a, b, act } = await boot(zones({ steps: [{ target: 80, rate: 2 }] }), [
        tm9x(1, 180),
        tm9x(2, 180),
      ]);
      await act("start", {}, MINUTE_MS);
      setTemperature(a, 100);
      await red.run(15_000);
      assert.deepEqual([a.holding[SETPOINT], b.holding[SETPOINT]], [100, 100]);
    });

    it("keeps the rate of a controlled cooling for an oven that runs a little below its set point", async () => {
      const steps = [
        { target: 200, hold: 1000 },
        { target: 100, rate: 2 },
      ];
      const { red, a, act } = await boot([
        oven("a", 1, wiring.device),
        program(["a"], { ...wiring.program, steps }),
      ]);
      a.verdict = () => void (a.holding[TEMPERATURE] = a.holding[SETPOINT] - 2);
      await act("start");
      await red.run(10 * MINUTE_MS);
      assert.ok(Math.abs(a.holding[SETPOINT] - 178) <= 1, `${a.holding[SETPOINT]}`);
    });

    it("does not start a ramp from a wild reading, at the start or first after an outage", async () => {
      const config = { ...wiring.program, steps: [{ target: 80, rate: 2 }], resumeWithin: MINUTE_MS };
      for (const wild of [[850], [850, 600], [-200]]) {
        const { red, a, act, outage } = await boot([oven("a", 1, wiring.device), program(["a"], config)]);
        const left = [];
        a.verdict = ({ address }) =>
          void (address === TEMPERATURE && (a.holding[TEMPERATURE] = left.shift() ?? 25));
        left.push(...wild);
        while (left.length === wild.length) await red.run(10);
        await red.run(100);
        await act("start", {}, 30_000);
        if (wild[0] > 0) await outage(a, 20_000, () => left.push(25, ...wild));
        await red.run(30_000);
        assert.equal(red.last("progress").state, "running");
        assert.ok(words(a).length > 0 && words(a).every((word) => word >= 25 && word <= 28), `${words(a)}`);
      }
    });

    it("does not start a ramp from a wild low reading, while the temperature is changing fast", async () => {
      const config = { ...wiring.program, steps: [{ target: 80, rate: 2 }] };
      const { red, a, act } = await boot([oven("a", 1, wiring.device), program(["a"], config)]);
      const left = [35, -200];
      a.verdict = ({ address }) =>
        void (address === TEMPERATURE && (a.holding[TEMPERATURE] = left.shift() ?? 35));
      while (left.length > 0) await red.run(10);
      await red.run(100);
      await act("start", {}, 5000);
      assert.deepEqual(words(a), [35]);
    });

    it("does not heat a zone that is below a ramp down because of one wild reading", async () => {
      const config = { ...wiring.program, steps: [{ target: 80, rate: 2 }] };
      const { red, a, act } = await boot(
        [oven("a", 1, wiring.device), program(["a"], config)],
        [tm9x(1, 180)],
      );
      await act("start");
      setTemperature(a, 100);
      await red.run(30_000);
      const left = [850];
      a.verdict = ({ address }) =>
        void (address === TEMPERATURE && (a.holding[TEMPERATURE] = left.shift() ?? 100));
      await red.run(30_000);
      assert.deepEqual(words(a), [100]);
    });

    it("does not heat a zone again that has cooled below a ramp down during a power loss", async () => {
      const config = { ...wiring.program, steps: [{ target: 80, rate: 2 }] };
      const { red, a, act, outage } = await boot(
        [oven("a", 1, wiring.device), program(["a"], config)],
        [tm9x(1, 180)],
      );
      await act("start");
      setTemperature(a, 120);
      await outage(a, MINUTE_MS, () => (a.holding[SETPOINT] = 400));
      await red.run(MINUTE_MS);
      assert.deepEqual(words(a), [120]);
    });

    it("writes the safe value when the sensor opens during a pause", async () => {
      const { red, a, act, status } = await holding(wiring.program, { ...FAULTY, ...wiring.device });
      await act("pause");
      setTemperature(a, 32767);
      await red.run(8000);
      assert.deepEqual([status(), a.holding[SETPOINT]], ["paused fault", 20]);
    });

    it("stops its clock in an outage or fault of under 5 s, and goes on", async () => {
      const { red, a, outage, everPaused } = await holding(wiring.program, { ...FAULTY, ...wiring.device });
      const before = red.last("progress").holdLeft;
      for (const ms of [1100, 2100, 2900, 3700, 4800]) {
        await outage(a, ms);
        await red.run(10_300);
        setTemperature(a, 32767);
        await red.run(ms);
        setTemperature(a, 200);
        await red.run(10_000);
      }
      const counted = before - red.last("progress").holdLeft;
      assert.deepEqual([everPaused(), words(a)], [false, [200]]);
      assert.ok(counted > 85_000 && counted < 115_000, `${counted}`);
    });

    it("pauses and writes the safe value when the fault lasts", async () => {
      const { red, a, status } = await holding(wiring.program, { ...FAULTY, ...wiring.device });
      setTemperature(a, 32767);
      await red.run(4900);
      assert.deepEqual(
        [status(), red.last("progress").waitingFor],
        ["running", { device: "a", point: "temperature" }],
      );
      await red.run(1500);
      assert.deepEqual([status(), a.holding[SETPOINT]], ["paused fault", 20]);
    });

    it("sends a ramp's write again that falls into a short outage, or meets a passing exception", async () => {
      for (const verdict of ["silent", "lose", 4]) {
        const config = { ...wiring.program, steps: [{ target: 200, rate: 30 }], onFault: "safe" };
        const { red, a, act, everPaused } = await boot([oven("a", 1, wiring.device), program(["a"], config)]);
        await act("start");
        let until;
        a.verdict = ({ words: written }) => {
          if (written) until ??= red.clock.now() + 2900;
          return red.clock.now() < until ? verdict : undefined;
        };
        await red.run(MINUTE_MS);
        assert.deepEqual([everPaused(), a.holding[SETPOINT] > 45], [false, true], verdict);
      }
    });

    it("writes its set point again, with an alarm, when the instrument restarts with another", async () => {
      for (const [action, expected, stored] of [
        ["resume", 200, 400],
        ["resume", 200, 0],
        ["pause", 200, 400],
        ["stop", 20, 400],
      ])
        for (const ms of [1200, 4000]) {
          const { red, a, act, outage, alarms, status } = await holding(wiring.program, {
            points: ["temperature"],
            ...wiring.device,
          });
          await act(action, {}, 20_000);
          const before = status();
          await outage(a, ms, () => (a.holding[SETPOINT] = stored));
          await red.run(8000);
          assert.deepEqual(
            [a.holding[SETPOINT], status(), alarms()],
            [expected, before, ["setpointLost"]],
            `${action} ${ms}`,
          );
          assert.equal(red.last("progress").safe, action === "stop" || undefined);
          await red.tell("supervisor", { action: "acknowledge" });
          assert.deepEqual(red.last("state").alarms, []);
        }
    });

    it("refuses zones in different units", async () => {
      const [a, b, node] = zones();
      const { act, a: slave } = await boot([a, { ...b, temperatureUnit: "F" }, node]);
      assert.match((await act("start")).message, /setpoint of a is in °C, but setpoint of b is in °F/);
      assert.deepEqual(slave.writes, []);
    });

    it("names the zone that it waits for, and raises an alarm after ten minutes with no approach", async () => {
      const { red, b, act, alarms } = await boot(zones({ cell: "cell" }));
      setTemperature(b, 170);
      await act("start", {}, 9 * MINUTE_MS);
      setTemperature(b, 180);
      await red.run(9 * MINUTE_MS);
      assert.deepEqual(red.last("progress").waitingFor, {
        device: "b",
        point: "temperature",
        measured: 180,
        offBy: -20,
      });
      assert.deepEqual([red.statuses.program.text, alarms()], ["1/1 waiting for b: 20 °C too low", []]);
      await red.run(1.2 * MINUTE_MS);
      assert.deepEqual([alarms(), red.last("progress").state], [["stalled"], "running"]);
      b.follows = true;
      await red.run(5000);
      assert.deepEqual([alarms(), red.last("progress").waitingFor], [[], undefined]);
    });
  });

describe("a run that is interrupted", () => {
  it("writes the safe value maxPause after a deploy, however many more follow, and can resume", async () => {
    const { red, a, act, status } = await holding({ maxPause: MINUTE_MS });
    for (let deploys = 0; deploys < 3; deploys++) {
      await red.deploy();
      await red.run(19_000);
    }
    assert.deepEqual(words(a), [200]);
    await red.run(5000);
    assert.deepEqual([words(a), status(), red.last("progress").safe], [[200, 20], "paused restarted", true]);
    await act("resume", {}, 12_000);
    assert.deepEqual([words(a), status()], [[200, 20, 200], "running"]);
  });

  it("writes the safe value before a clean shutdown only with maxPause, and after a long kill at once", async () => {
    for (const [maxPause, isKilled, whileOff, afterwards] of [
      [MINUTE_MS, false, 20, 20],
      [MINUTE_MS, true, 200, 20],
      [undefined, false, 200, 200],
    ]) {
      const { red, a, status } = await holding({ maxPause });
      await red.restart(2 * MINUTE_MS, isKilled);
      assert.equal(a.holding[SETPOINT], whileOff);
      await red.run(3000);
      assert.deepEqual([a.holding[SETPOINT], status()], [afterwards, "paused restarted"]);
    }
  });

  it("delivers the safe value of a stop or trip that comes just before a shutdown, or before its node is deleted", async () => {
    for (const [id, action] of [
      ["program", "stop"],
      ["supervisor", "trip"],
    ])
      for (const close of [(red) => red.shutDown(), (red) => red.deploy([CELL])]) {
        const nodes = [oven("a", 1, SAFE), oven("b", 2, SAFE), program(["a", "b"], { cell: "cell" })];
        const { red, a, b, act } = await boot(nodes);
        await act("start");
        await red.tell(id, { action }, 3);
        await close(red);
        assert.deepEqual([...words(a), ...words(b)], [200, 20, 200, 20], action);
      }
  });

  it("counts maxPause for a fault, but not for a pause on request, which is no alarm", async () => {
    const { red, a, act, alarms } = await holding({ maxPause: MINUTE_MS, onFault: "pause" }, FAULTY);
    await act("pause", {}, 5 * MINUTE_MS);
    assert.deepEqual([words(a), alarms()], [[200], []]);
    setTemperature(a, 32767);
    await red.run(MINUTE_MS);
    assert.deepEqual(words(a), [200]);
    await red.run(10_000);
    assert.deepEqual(words(a), [200, 20]);
  });

  const renamed = (flows, ids) =>
    JSON.parse(JSON.stringify(flows), (key, value) =>
      ids.includes(value) && key !== "name" ? `${value}2` : value,
    );
  const edits = {
    "is deleted": (red) =>
      red.deploy(
        red.flows.filter(({ id }) => id !== "program"),
        "nodes",
      ),
    "gets a new id": (red) => red.deploy(renamed(red.flows, ["program"])),
    "is imported again with its devices and cell": (red) =>
      red.deploy(renamed(red.flows, ["program", "a", "cell"])),
    "is imported again while Node-RED is off": (red) => (
      red.kill(),
      red.boot(renamed(red.flows, ["program", "a"]))
    ),
    "gets a typo": (red) =>
      red.deploy(red.flows.map((node) => (node.id === "program" ? { ...node, band: "2x" } : node))),
  };
  for (const [what, edit] of Object.entries(edits))
    it(`writes the safe value once, with an alarm, when the running program ${what}`, async () => {
      const { red, a, alarms } = await holding();
      await edit(red);
      await red.run(3000);
      assert.deepEqual([words(a), alarms().includes("runLost")], [[200, 20], true]);
      a.holding[SETPOINT] = 70;
      await red.restart();
      await red.run(20_000);
      assert.equal(a.holding[SETPOINT], 70);
    });

  it("writes the safe value before the heater's node is deleted with the program", async () => {
    const { red, a, alarms } = await holding();
    await red.deploy([CELL, SUPERVISOR]);
    await red.run(100);
    assert.deepEqual(
      [words(a), alarms()],
      [
        [200, 20],
        ["missing", "runLost"],
      ],
    );
  });

  it("notices a power loss that begins in the middle of a poll, just after the set point was read", async () => {
    for (const outageMs of [900, 2500]) {
      const { red, a, outage, everPaused } = await holding();
      let isRead = false;
      a.verdict = ({ address }) => {
        const isNextInPoll =
          address === TEMPERATURE && previous.address === SETPOINT && red.clock.now() - previous.at < 100;
        previous = { address, at: red.clock.now() };
        isRead ||= isNextInPoll;
        return isRead ? "silent" : undefined;
      };
      let previous = {};
      for (let waits = 0; !isRead; await red.run(10)) assert.ok(++waits < 3000);
      await outage(a, outageMs, () => (Object.assign(a, { verdict: undefined }).holding[SETPOINT] = 400));
      await red.run(10_000);
      assert.deepEqual([a.holding[SETPOINT], everPaused()], [200, false]);
    }
  });

  it("remembers an outage when only the heater's node is deployed before the next check", async () => {
    const { red, a, outage, status } = await holding();
    await outage(a, 3000, () => (a.holding[SETPOINT] = 400));
    await red.deploy(
      red.flows.map((node) => (node.id === "a" ? { ...node, name: "Oven" } : node)),
      "nodes",
    );
    await red.run(8000);
    assert.deepEqual([a.holding[SETPOINT], status()], [200, "running"]);
  });

  it("does not resume by itself while its state cannot be saved", async () => {
    const { red, a, status } = await holding({ resumeWithin: 10 * MINUTE_MS });
    red.disk.write = () => assert.fail("the disk is read only");
    red.disk.writeSoon = () => Promise.reject(new Error("the disk is read only"));
    await red.tell("supervisor", { action: "trip" }, 3000);
    await red.restart();
    await red.run(MINUTE_MS);
    assert.deepEqual([words(a), status()], [[200, 20], "paused restarted"]);
  });

  it("takes the newer of the saved runs when the user folder goes back to an older image", async () => {
    const lasting = (red) => (red.contexts = { program: {} });
    const { red, a, act, status } = await boot(
      [oven("a", 1), program(["a"], { resumeWithin: MINUTE_MS })],
      undefined,
      lasting,
    );
    const bootFrom = async (image) => {
      red.kill();
      Object.assign(red, { heard: {} }).disk.states = new Map(image);
      await red.boot();
      await red.run(5000);
    };
    await act("stop");
    const idle = new Map(red.disk.states);
    await act("start", {}, 20_000);
    const running = new Map(red.disk.states);
    await bootFrom(idle);
    assert.equal(status(), "paused restarted");
    await act("stop");
    await bootFrom(running);
    assert.deepEqual([red.heard.progress, a.holding[SETPOINT]], [undefined, 20]);
  });
});

describe("the end of a run", () => {
  it("says at which set point it has left the oven, until somebody changes that", async () => {
    const { red, a, act } = await holding({ safeValue: "" });
    await red.restart();
    await act("stop");
    assert.deepEqual(
      [red.statuses.program.text, red.last("progress").leftAt],
      ["stopped · left at 200 °C", 200],
    );
    await act("start");
    await act("stop");
    a.holding[SETPOINT] = 25;
    await red.run(7000);
    assert.equal(red.statuses.program.text, "stopped");
  });

  it("leaves alone a set point that was changed at the keypad after the stop, also across a later outage", async () => {
    const { red, a, act, outage } = await holding({}, { points: ["temperature"] });
    await act("stop");
    a.holding[SETPOINT] = 70;
    await red.run(7000);
    await outage(a, 3000);
    await red.run(20_000);
    assert.deepEqual([a.holding[SETPOINT], red.statuses.program.text], [70, "stopped"]);
  });

  it("watches a zone that confirms late, while another zone is still out of reach", async () => {
    const { red, a, b, act, outage } = await boot([oven("a", 1), oven("b", 2), program(["a", "b"])]);
    await act("start");
    a.silent = b.silent = true;
    await act("stop", {}, 5000);
    b.silent = false;
    await red.run(10_000);
    await outage(b, 2000, () => (b.holding[SETPOINT] = 400));
    await red.run(10_000);
    assert.equal(b.holding[SETPOINT], 20);
  });

  it("does not say safe after a restart that has checked only the zone whose safe value was pending", async () => {
    const { red, a, b, act, status } = await boot([oven("a", 1), oven("b", 2), program(["a", "b"])]);
    await act("start");
    a.silent = true;
    await act("stop", {}, 10_000);
    a.silent = false;
    b.holding[SETPOINT] = 400;
    await red.restart();
    await red.run(5000);
    assert.deepEqual([a.holding[SETPOINT], status(), red.last("progress").safe], [20, "stopped", undefined]);
  });

  it("gives each zone its own safe value, and refuses to start if one has none", async () => {
    const nodes = (safe) => [
      oven("a", 1, SAFE),
      oven("b", 2, { cell: "cell", safe }),
      program(["a", "b"], { safeValue: "zones" }),
    ];
    const { red, a, b, act, status } = await boot(nodes({}));
    assert.match((await act("start")).message, /b has no safe value for setpoint/);
    await red.deploy([CELL, ...nodes({ setpoint: 35 })]);
    await act("start");
    await act("stop", {}, 500);
    assert.deepEqual(
      [words(a), words(b), status(), red.last("progress").safe],
      [[200, 20], [200, 35], "stopped", true],
    );
  });

  it("says sent, not confirmed, of a point that cannot be read", async () => {
    const map = [FAULTY.map[0], { ...FAULTY.map[1], read: false }];
    const { red, a, act } = await holding({}, { ...FAULTY, map, points: [] });
    a.verdict = ({ words: written }) => written && "ignore";
    await act("stop");
    assert.deepEqual(
      [red.last("progress").safe, red.statuses.program.text],
      [false, "stopped · safe value sent, not confirmed"],
    );
    await red.tell("supervisor", { action: "trip" }, 3000);
    assert.ok(red.payloads("state").every(({ safe }) => !safe));
    assert.match(red.last("state").alarms[0].text, /sent, not confirmed/);
  });

  it("says sent, not confirmed, when another package's node gets the safe value", async () => {
    const { red, act } = await boot([program(["other"])]);
    await act("stop");
    assert.match(red.logged.join(), /sent, not confirmed/);
    assert.doesNotMatch(red.logged.join(), /not written/);
    await red.tell("program", { payload: { setpoint: 20 } });
    assert.equal(red.last("progress").safe, true);
  });
});

describe("the start of a run", () => {
  it("checks the limits of a device behind Link nodes", async () => {
    const low = oven("a", 1, { limits: { setpoint: { max: 100 } } });
    const { a, act } = await boot([
      low,
      passOn("out", "in", "link out"),
      passOn("in", "a", "link in"),
      program(["out"]),
    ]);
    assert.deepEqual([(await act("start")).code, a.writes], ["OUT_OF_RANGE", []]);
  });

  it("runs given steps under the name of a recipe that the node does not have", async () => {
    const { red, a, act } = await boot([oven("a", 1), program(["a"])]);
    await act("start", { recipe: "Bisque", steps: [{ target: 60, hold: MINUTE_MS }] });
    assert.deepEqual([words(a), red.last("progress").recipe], [[60], "Bisque"]);
  });

  it("begins at startStep, keeps its lot across a restart, and ends a step on next", async () => {
    const steps = [50, 60, 70].map((target) => ({ target, hold: 10 * MINUTE_MS }));
    const { red, a, act, status } = await boot([oven("a", 1), program(["a"], { steps, writeInterval: 0 })]);
    assert.equal((await act("next")).code, "INVALID_VALUE");
    for (const startStep of [0, 4, 1.5, "two"])
      assert.match((await act("start", { startStep })).message, /msg.startStep/);
    await act("start", { startStep: 2, lot: 4711 });
    await red.restart();
    await act("resume");
    await act("next");
    assert.deepEqual([red.last("progress").lot, red.last("progress").step], ["4711", 3]);
    await act("next");
    assert.deepEqual([words(a), status()], [[60, 70, 20], "done"]);
  });

  it("reads a zone that does not poll its temperature, and counts a wired check sensor too", async () => {
    const check = { id: "check", type: "thermobus-tmu104v", bus: "bus", address: 2, wires: [["program"]] };
    for (const device of [{ pollInterval: 0 }, { pollInterval: MINUTE_MS }, { points: ["setpoint"] }]) {
      const node = program(["a"], { readZones: true, steps: [{ target: 200, hold: 10_000 }] });
      const { red, b, act, status } = await boot(
        [oven("a", 1, { wires: [], ...device }), check, node],
        [tm9x(1, 25), tmu104v(2)],
      );
      await act("start", {}, MINUTE_MS);
      assert.equal(red.last("progress").waitingFor.measured, 60.2);
      b.holding[9] = 2000;
      await red.run(12_000);
      assert.equal(status(), "done");
    }
  });
});

describe("a 16-channel controller on single reads", () => {
  const channels = Array.from({ length: 16 }, (_, index) => `temperature${index + 1}`);
  async function pollsIn(ms, watched) {
    const heater = new ModbusSlave(2, { holding: { [SETPOINT]: 0, [TEMPERATURE]: 200 } });
    const watch = watched.map((point) => ({ point, above: 250, trip: true }));
    const controller = {
      ...oven("many", 1, { cell: "cell", points: [], channels: 16, blockRead: "off", watch }),
      type: "thermobus-multichannel",
    };
    controller.wires[0].push("readings");
    const { red, act, everPaused } = await boot(
      [controller, oven("a", 2, { wires: [] }), program(["a"], { measured: channels })],
      [multichannel(1), heater],
    );
    await act("start", {}, ms);
    assert.deepEqual([everPaused(), red.last("state").state === "tripped"], [false, false]);
    return red.heard.readings.length;
  }

  it("polls as fast with watches as with none, and the run goes on", async () => {
    const plain = await pollsIn(5 * MINUTE_MS, []);
    assert.ok(plain > 35);
    for (const watched of [channels, channels.slice(3, 4)])
      assert.ok((await pollsIn(5 * MINUTE_MS, watched)) >= plain - 1);
  });
});

describe("wrong readings for two seconds", () => {
  const NEW_NODE = { readZones: true, safeValue: "zones", cell: "cell" };
  const standing = async (temperature, steps) => {
    const cell = await boot(
      [oven("a", 1, { ...SAFE, wires: [] }), program(["a"], { ...NEW_NODE, steps })],
      [tm9x(1, temperature)],
    );
    cell.a.follows = false;
    await cell.red.run(3000);
    const glitch = async (word, meanwhile) => {
      cell.a.holding[TEMPERATURE] = word;
      await cell.red.run(2000);
      await meanwhile?.();
      cell.a.holding[TEMPERATURE] = temperature;
      await cell.red.run(8000);
    };
    return { ...cell, glitch };
  };

  for (const [temperature, target, wrong] of [
    [25, 100, 290],
    [25, 200, 190],
    [25, 100, 100],
    [200, 50, 0],
  ])
    it(`start no ramp from ${wrong}, in an oven at ${temperature} that goes to ${target}`, async () => {
      const { a, act, glitch } = await standing(temperature, [{ target, rate: 2 }]);
      a.holding[SETPOINT] = 1;
      await glitch(wrong, () => act("start", {}, 100));
      assert.deepEqual(words(a), [temperature]);
    });

  it("do not keep a ramp from starting if every fourth reading is wrong", async () => {
    const { red, a, act } = await standing(25, [{ target: 100, rate: 2 }]);
    let count = 0;
    a.holding[SETPOINT] = 400;
    a.verdict = ({ address }) =>
      void (address === TEMPERATURE && (a.holding[TEMPERATURE] = ++count % 4 ? 25 : 850));
    await red.run(4000);
    await act("start", {}, 9000);
    assert.deepEqual(words(a), [25]);
  });

  it("do not end a step that has no hold", async () => {
    const { a, act, glitch, status } = await standing(200, [{ target: 40 }]);
    await act("start");
    await glitch(40);
    assert.deepEqual([status(), words(a)], ["running", [40]]);
  });

  it("do not drop a ramp down to its target", async () => {
    const { a, act, glitch } = await standing(200, [{ target: 50, rate: 2 }]);
    await act("start");
    for (let count = 0; count < 10; count++) await glitch(0);
    assert.ok(words(a).length > 0 && words(a).every((word) => word > 190), String(words(a)));
  });
});

describe("a run with maxPause, and zones that change", () => {
  const zones = (...ids) => ids.map((id, index) => oven(id, index + 1, { ...SAFE, wires: [] }));
  const CONFIG = { readZones: true, safeValue: "zones", cell: "cell", maxPause: 10 * MINUTE_MS };
  const running = async () => {
    const cell = await boot([...zones("a", "b"), program(["a", "b"], CONFIG)]);
    await cell.act("start", {}, 15_000);
    return cell;
  };

  for (const isKilled of [true, false])
    for (const stored of [undefined, 250])
      it(`${stored ? "writes the safe value" : "writes nothing"} after a ${isKilled ? "kill" : "shutdown"}, if a zone comes back with ${stored ?? "the same"}`, async () => {
        const { red, a, alarms } = await running();
        await (isKilled ? red.kill() : red.shutDown());
        const before = a.holding[SETPOINT];
        a.holding[SETPOINT] = stored ?? before;
        await red.boot();
        await red.run(5000);
        assert.deepEqual(
          [a.holding[SETPOINT], alarms().includes("setpointLost")],
          [stored ? 20 : before, !!stored],
        );
      });

  it("gives a zone the safe value before its node is deleted", async () => {
    const { red, b } = await running();
    await red.deploy(
      red.flows.filter(({ id }) => id !== "b"),
      "nodes",
    );
    assert.equal(b.holding[SETPOINT], 20);
  });

  for (const type of ["nodes", "full"])
    it(`gives an unwired zone the safe value when the run goes on without it, after a deploy of type ${type}`, async () => {
      const { red, a, b, act } = await running();
      await red.deploy([CELL, SUPERVISOR, ...zones("a", "b"), program(["a"], CONFIG)], type);
      await red.run(3000);
      await act("resume");
      assert.deepEqual([a.holding[SETPOINT], b.holding[SETPOINT]], [200, 20]);
    });

  it("says truly that a deleted program's zones got the safe value", async () => {
    const { red } = await running();
    await red.deploy([CELL, SUPERVISOR, ...zones("a", "b")], "nodes");
    await red.run(1000);
    assert.match(red.last("state").alarms[0].text, /Its zones are given the safe value/);
  });
});
