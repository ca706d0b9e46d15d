/** The five rules of a run, and its steps, with the real nodes. Each test judges by the instruments' registers. */
const assert = require("node:assert/strict");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const zone = (id, address, more) => oven(id, address, { wires: [], cell: "cell", ...more });
const run = (zones, more) => program(zones, { readZones: true, cell: "cell", ...more });
const second = (zones, more) =>
  run(zones, {
    id: "second",
    name: "Second",
    steps: [{ target: 100, hold: 600_000 }],
    wires: [zones, ["secondProgress"]],
    ...more,
  });

/** Three ovens. Each has its set point as its temperature, unless it is given another `temperature` function. */
async function boot(nodes, start = 25) {
  const slaves = [1, 2, 3].map((address) => tm9x(address, start));
  for (const slave of slaves) {
    slave.holding[SETPOINT] = start;
    slave.intercept = () =>
      void (slave.holding[TEMPERATURE] = slave.temperature?.() ?? slave.holding[SETPOINT]);
  }
  const red = await new VirtualRed([...slaves]).boot([CELL, SUPERVISOR, ...nodes]);
  await red.run(3000);
  const [a, b, c] = slaves;
  return {
    red,
    a,
    b,
    c,
    setpoints: () => slaves.map(({ holding }) => holding[SETPOINT]),
    act: (action, ms = 3000, id = "program") => red.tell(id, { action }, ms),
    status: () => [red.last("progress").state, red.last("progress").reason].filter(Boolean).join(" "),
    edit: (id, change) =>
      red.deploy(
        red.flows.map((node) => (node.id === id ? { ...node, ...change } : node)),
        "nodes",
      ),
    async outage(slave, ms) {
      slave.silent = true;
      await red.run(ms);
      slave.silent = false;
    },
  };
}

describe("a heater has one owner", () => {
  const two = (more) => boot([zone("a", 1), zone("b", 2), run(["a", "b"], more), second(["a"])]);

  it("refuses a start while another program runs there, and that program's stop writes nothing", async () => {
    const { act, setpoints, status } = await two();
    await act("start");
    assert.match((await act("start", 3000, "second")).message, /Program is running on the same heater/);
    await act("stop", 5000, "second");
    assert.deepEqual([status(), setpoints()], ["running", [200, 200, 25]]);
  });

  it("replaces another program's paused run, whose other zones get the safe value", async () => {
    const { red, a, act, setpoints, status } = await two({ maxPause: 20_000 });
    await act("start");
    await red.deploy();
    await red.run(3000);
    await act("start", MINUTE_MS, "second");
    assert.deepEqual(
      [status(), setpoints(), a.writes],
      [
        "stopped",
        [100, 20, 25],
        [
          [SETPOINT, 200],
          [SETPOINT, 100],
        ],
      ],
    );
  });

  it("is not said to be left at the set point of a run that was replaced", async () => {
    const { red, act, setpoints } = await boot([zone("a", 1), run(["a"]), second(["a"])]);
    for (const action of ["start", "pause"]) await act(action);
    await act("start", 5000, "second");
    assert.deepEqual(
      [red.last("progress").text, red.statuses.program.text, setpoints()[0]],
      ["stopped: another program has taken over", "stopped", 100],
    );
  });

  for (const [onTrip, state] of [
    ["stop", "stopped"],
    ["pause", "paused tripped"],
  ])
    it(`gives way to a trip of its zone's cell, though it has no cell, with onTrip ${onTrip}`, async () => {
      const steps = [{ target: 200, hold: 10_000 }];
      const { red, act, setpoints, status } = await boot([
        zone("a", 1),
        run(["a"], { cell: "", onTrip, steps }),
      ]);
      await act("start");
      await act("trip", MINUTE_MS, "supervisor");
      assert.deepEqual([status(), setpoints()[0]], [state, 20]);
      assert.equal((await act("start")).code, "TRIPPED");
      assert.ok(!red.payloads("progress").some((progress) => progress.state === "done"));
    });
});

describe("a run leaves safe what it has heated", () => {
  it("after maxPause, except the zone that somebody has set at its keypad", async () => {
    const { red, b, act, setpoints } = await boot([
      zone("a", 1),
      zone("b", 2),
      run(["a", "b"], { maxPause: 20_000 }),
    ]);
    await act("start");
    b.holding[SETPOINT] = 0;
    await red.run(15_000);
    assert.deepEqual(setpoints(), [200, 0, 25]);
    await red.run(20_000);
    assert.deepEqual(setpoints(), [20, 0, 25]);
  });

  it("after maxPause, also while an earlier run's safe value is pending for an unwired zone", async () => {
    const { red, b, act, edit, setpoints } = await boot([
      zone("a", 1),
      zone("b", 2),
      run(["a", "b"], { maxPause: 20_000 }),
    ]);
    await act("start");
    b.silent = true;
    await act("stop", 10_000);
    await edit("program", { wires: [["a"], ["progress"]] });
    await act("start", 10_000);
    assert.equal(setpoints()[0], 200);
    await red.deploy();
    await red.run(40_000);
    assert.equal(setpoints()[0], 20);
    b.silent = false;
    await red.run(40_000);
    assert.equal(setpoints()[1], 20);
  });

  it("before a deploy that cannot start, and logs why", async () => {
    const { red, act, setpoints } = await boot([zone("a", 1), run(["a"])]);
    await act("start");
    await red.deploy([...red.flows, { id: "x", type: "not-installed" }]);
    assert.equal(setpoints()[0], 20);
    assert.match(red.logged.join(), /not-installed/);
  });

  it("in a shutdown, also behind a node that changes the set point", async () => {
    const addTen = (msg) => ({ ...msg, payload: { setpoint: msg.payload.setpoint + 10 } });
    const { red, act, setpoints } = await boot([
      ...[zone("a", 1), zone("b", 2), zone("c", 3)],
      { id: "change", type: "change", handle: addTen, wires: [["c"]] },
      run(["a", "b", "change"], { maxPause: MINUTE_MS }),
    ]);
    await act("start");
    assert.deepEqual(setpoints(), [200, 200, 210]);
    await red.shutDown();
    assert.deepEqual(setpoints(), [20, 20, 20]);
  });

  it("but sets no time limit on a pause on request that follows a deploy", async () => {
    const settings = { maxPause: 20_000, resumeWithin: MINUTE_MS };
    const { red, act, setpoints, status } = await boot([zone("a", 1), run(["a"], settings)]);
    await act("start");
    await red.deploy();
    await act("pause", 2 * MINUTE_MS);
    assert.deepEqual([status(), setpoints()[0]], ["paused requested", 200]);
  });
});

describe("each end is reported once", () => {
  it("also if replies are lost, or the set point is, after it", async () => {
    const { red, a, act, outage, setpoints } = await boot([
      zone("a", 1),
      run(["a"], { steps: [{ target: 200 }] }),
    ]);
    await act("start", 20_000);
    const count = red.payloads("progress").length;
    a.silent = true;
    await red.run(3000);
    assert.match(red.statuses.program.text, /NOT confirmed/);
    a.holding[SETPOINT] = 200;
    await outage(a, 10_000);
    await red.run(30_000);
    assert.deepEqual([red.statuses.program.text, setpoints()[0]], ["done", 20]);
    await red.restart();
    await red.run(10_000);
    assert.equal(red.payloads("progress").length, count);
    assert.equal(red.payloads("progress").filter(({ state }) => state === "done").length, 1);
  });
});

describe("a run goes on by itself", () => {
  it("not on another instrument", async () => {
    const { red, b, act, edit, status } = await boot([zone("a", 1), run(["a"], { resumeWithin: MINUTE_MS })]);
    await act("start");
    await edit("a", { address: 2 });
    await red.run(10_000);
    await red.restart();
    await red.run(30_000);
    assert.deepEqual([status(), b.writes], ["paused restarted", []]);
  });

  it("not after a trip, but a person can resume it with the hold that it had counted", async () => {
    const settings = { onTrip: "pause", resumeWithin: 10 * MINUTE_MS };
    const { red, act, setpoints, status } = await boot([zone("a", 1), run(["a"], settings)]);
    await act("start", MINUTE_MS);
    await act("trip", 3000, "supervisor");
    const { holdLeft } = red.last("progress");
    assert.deepEqual([status(), setpoints()[0]], ["paused tripped", 20]);
    assert.ok(holdLeft > 540_000 && holdLeft < 550_000);
    assert.equal((await act("resume")).code, "TRIPPED");
    await act("reset", 10_000, "supervisor");
    await red.restart();
    await red.run(30_000);
    assert.deepEqual(
      [red.last("progress").state, red.last("progress").holdLeft, setpoints()[0]],
      ["paused", holdLeft, 20],
    );
    await act("resume", 10_000);
    assert.deepEqual([status(), setpoints()[0]], ["running", 200]);
    assert.ok(red.last("progress").holdLeft < holdLeft);
  });
});

describe("a ramp", () => {
  it("leads back to a hold after a fault, at the rate of the last ramp", async () => {
    const steps = [
      { target: 180, rate: 60 },
      { target: 180, hold: 600_000 },
    ];
    const { red, a, act, outage, setpoints } = await boot([
      zone("a", 1),
      run(["a"], { steps, onFault: "safe" }),
    ]);
    await act("start", 4 * MINUTE_MS);
    await outage(a, 10_000);
    await red.run(30_000);
    assert.equal(setpoints()[0], 20);
    await act("resume", MINUTE_MS);
    assert.ok(setpoints()[0] > 60 && setpoints()[0] <= 80, `${setpoints()[0]}`);
  });

  it("down keeps its rate, if a check sensor reads a little lower than the zone", async () => {
    const check = oven("b", 2, { cell: "cell", points: ["temperature"], wires: [["program"]] });
    const steps = [{ target: 100, rate: 1 }];
    const { a, b, act, setpoints } = await boot([zone("a", 1), check, run(["a"], { steps })], 180);
    b.temperature = () => a.holding[SETPOINT] - 1;
    await act("start", 10 * MINUTE_MS);
    assert.ok(Math.abs(setpoints()[0] - 169) <= 1, `${setpoints()[0]}`);
  });
});

describe("stallTime", () => {
  const settings = { stallTime: 2 * MINUTE_MS, holdback: 10, onFault: "safe" };

  for (const step of [
    { target: 200, rate: 60 },
    { target: 200 },
    { target: 200, until: "above" },
    { target: 200, until: "next" },
  ])
    it(`is a fault that names a dead heater, in ${JSON.stringify(step)}`, async () => {
      const { red, b, act, setpoints, status } = await boot([
        zone("a", 1),
        zone("b", 2),
        run(["a", "b"], { ...settings, steps: [step] }),
      ]);
      b.temperature = () => 25;
      await act("start", 110_000);
      assert.equal(status(), "running");
      await red.run(40_000);
      assert.deepEqual([status(), setpoints()], ["paused stalled", [20, 20, 25]]);
      assert.equal(red.last("progress").waitingFor.device, "b");
      assert.match(red.statuses.program.text, /loop break · waiting for b/);
    });

  it("stays the reason, and the alarm, after a deploy and a kill", async () => {
    const { red, a, act, status } = await boot([zone("a", 1), run(["a"], settings)]);
    a.temperature = () => 25;
    await act("start", 150_000);
    for (const interrupt of [() => red.deploy(), () => red.restart()]) {
      await interrupt();
      await red.run(5000);
      assert.deepEqual([status(), red.last("progress").waitingFor.device], ["paused stalled", "a"]);
      assert.deepEqual(
        red.last("state").alarms.map(({ code, active }) => [code, active]),
        [["stalled", true]],
      );
    }
  });

  it("does not count while writeInterval keeps the set point from the heater", async () => {
    const { red, a, act, status } = await boot([
      zone("a", 1),
      run(["a"], { ...settings, stallTime: 20_000, writeInterval: MINUTE_MS }),
    ]);
    await act("stop");
    await act("start", 50_000);
    assert.deepEqual([status(), a.holding[SETPOINT]], ["running", 20]);
    await red.run(20_000);
    assert.deepEqual([status(), a.holding[SETPOINT]], ["running", 200]);
  });

  it("lets a slow oven, and one that is too hot, take their time", async () => {
    for (const degrees of [(minutes) => 25 + Math.floor(minutes / 1.5), () => 250]) {
      const { red, a, act, status } = await boot([zone("a", 1), run(["a"], settings)]);
      a.temperature = () => degrees(red.clock.now() / MINUTE_MS);
      await act("start", 8 * MINUTE_MS);
      assert.equal(status(), "running");
    }
  });
});

describe("a step's until", () => {
  for (const [until, counted] of Object.entries({
    band: [100],
    time: [50, 100, 150],
    above: [100, 150],
    below: [50, 100],
  }))
    it(`${until} counts a hold at 100 while the zone has ${counted.join(" or ")}`, async () => {
      for (const temperature of [50, 100, 150]) {
        const steps = [{ target: 100, hold: 10_000, until }];
        const { a, act, setpoints } = await boot([zone("a", 1), run(["a"], { steps })], temperature);
        a.temperature = () => temperature;
        await act("start", 20_000);
        assert.equal(setpoints()[0], counted.includes(temperature) ? 20 : 100, `at ${temperature}`);
      }
    });

  it("next holds until that action, also with the door open and after a restart", async () => {
    const steps = [
      { target: 100, until: "next", name: "load" },
      { target: 150, hold: 600_000 },
    ];
    const settings = { steps, maxWait: 30_000, stallTime: 30_000, resumeWithin: MINUTE_MS };
    const { red, a, act, setpoints } = await boot([zone("a", 1), run(["a"], settings)]);
    await act("start", 20_000);
    a.temperature = () => 70;
    await red.run(2 * MINUTE_MS);
    assert.deepEqual([red.last("progress").waitsForNext, setpoints()[0]], [true, 100]);
    assert.equal(red.statuses.program.text, "1/2 waiting for Continue · load");
    a.temperature = undefined;
    await red.restart();
    await red.run(20_000);
    assert.deepEqual([red.last("progress").waitsForNext, setpoints()[0]], [true, 100]);
    await act("next", 15_000);
    assert.equal(setpoints()[0], 150);
  });

  it("is refused with the choices, if it is misspelt", async () => {
    const { red, a } = await boot([zone("a", 1), run(["a"])]);
    const error = await red.tell("program", { action: "start", steps: [{ target: 100, until: "nxet" }] });
    assert.match(error.message, /until.*band, time, above, below, next/);
    assert.deepEqual(a.writes, []);
  });
});
