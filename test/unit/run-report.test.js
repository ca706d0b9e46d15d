/** A run's record shows everything that its report needs, and hides no deviation. */
const assert = require("node:assert/strict");
const { scratchFolder } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { hecr, tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const CHECK_WORD = 9;
const STEPS = [
  { target: 60, rate: 60, hold: MINUTE_MS },
  { target: 80, rate: 60, hold: 2 * MINUTE_MS },
];

/** An oven and a check sensor that follow the set point, unless `plant` gives one of them a temperature. */
async function start(settings) {
  const [heater, check, chiller] = [tm9x(1, 25), tmu104v(2), hecr(3)];
  const plant = {};
  const member = { bus: "bus", cell: "cell", points: ["temperature"] };
  heater.holding[SETPOINT] = 25;
  Object.assign(chiller.holding, { 0x43: 1, 0x45: 0 });
  heater.intercept = () => void (heater.holding[TEMPERATURE] = plant.oven ?? heater.holding[SETPOINT]);
  check.intercept = () => void (check.holding[CHECK_WORD] = 10 * (plant.check ?? heater.holding[SETPOINT]));
  const red = new VirtualRed([heater, check, chiller]);
  red.disk.folder = scratchFolder();
  await red.boot([
    CELL,
    SUPERVISOR,
    oven("oven", 1, { cell: "cell", safe: { setpoint: 20 }, wires: [] }),
    {
      id: "check",
      name: "Check",
      type: "thermobus-tmu104v",
      address: 2,
      ...member,
      watch: [{ point: "temperature", above: 90, trip: true }],
    },
    { id: "chiller", name: "Chiller", type: "thermobus-hecr", address: 3, ...member },
    program(["oven"], {
      cell: "cell",
      readZones: true,
      safeValue: "zones",
      steps: STEPS,
      writeInterval: 1000,
      ...settings,
    }),
  ]);
  await red.run(3000);
  const flush = () => red.recorder().runs.latest(1);
  return {
    red,
    plant,
    check,
    chiller,
    flush,
    act: (action, more, ms = 1000) => red.tell("program", { action, ...more }, ms),
    async intoHold(step) {
      const isThere = (progress) =>
        progress.step === step && progress.holdLeft < STEPS[step - 1].hold - 15_000;
      for (let seconds = 0; !isThere(red.last("progress")); await red.run(1000))
        assert.ok(++seconds < 600, red.last("progress").text);
    },
    async record(minutes = 5) {
      await red.run(minutes * MINUTE_MS);
      const [summary] = await flush();
      const run = await red.recorder().runs.record(summary.id);
      assert.deepEqual(summary.verdict, run.verdict);
      const found = run.deviations.map(({ kind, hold, sensor }) =>
        [kind, run.holds[hold]?.step, run.sensors[sensor]?.device].filter(Boolean).join(" "),
      );
      return { ...run, found };
    },
  };
}

describe("the record of a run", () => {
  it("has every temperature of the cell, each hold's time and range, and no deviation for a good run", async () => {
    const { act, record } = await start();
    await act("start", { lot: "L-1" });
    const { found, sensors, holds, ending, lot, afterTrip } = await record();
    assert.deepEqual([found, ending.event, lot, afterTrip], [[], "done", "L-1", undefined]);
    assert.deepEqual(
      sensors.map(({ device, role, unit }) => `${device} ${role} ${unit}`),
      ["oven zone °C", "Check check °C", "Chiller own °C"],
    );
    assert.deepEqual(
      holds.map(({ held, ranges }) => [held, ranges[0].high, ranges[2].low]),
      [
        [MINUTE_MS, 60, 25.29],
        [2 * MINUTE_MS, 80, 25.29],
      ],
    );
  });

  it("shows a check sensor that is 15 °C low in a run that is done", async () => {
    const { act, plant, record } = await start();
    plant.check = 65;
    await act("start", { startStep: 2 });
    const { found, holds, ending } = await record();
    assert.deepEqual(
      [ending.event, found, holds[0].ranges[1]],
      ["done", ["begunLate", "notHeld", "outOfBand 2 Check"], { low: 65, high: 65, missed: 0 }],
    );
  });

  it("shows a peak of one reading between two samples, and a time with no reading", async () => {
    const { red, act, plant, check, intoHold, record } = await start();
    await act("start");
    await intoHold(1);
    plant.check = 70;
    await red.run(1000);
    plant.check = undefined;
    await intoHold(2);
    check.silent = true;
    await red.run(4000);
    check.silent = false;
    const { found, holds } = await record();
    assert.deepEqual([found, holds[0].ranges[1].high], [["outOfBand 1 Check", "noReading 2 Check"], 70]);
  });

  it("shows a ramp that was cut short by next", async () => {
    const { act, record } = await start({ steps: [{ target: 80, rate: 1 }, STEPS[1]] });
    await act("start", {}, 10_000);
    await act("next");
    assert.deepEqual((await record()).found, ["skipped"]);
  });

  it("shows an overshoot before a hold, although a later step is hotter", async () => {
    const { red, act, plant, record } = await start();
    await act("start", {}, 10_000);
    plant.check = 75;
    await red.run(3000);
    plant.check = undefined;
    const { found, wholeRun } = await record();
    assert.deepEqual([found, wholeRun[1].low, wholeRun[1].high], [["tooHot Check"], 25, 80]);
  });

  describe("with a deploy that changes the check sensor", () => {
    const CUSTOM = { type: "thermobus-custom", watch: [] };
    const rowOf = (more) => [{ name: "temperature", address: CHECK_WORD, scale: 0.1, ...more }];
    const highestOfCheck = ({ holds, sensors }) =>
      holds[0].ranges[sensors.findIndex(({ device }) => device === "Check")].high;
    const edit = (red, change) =>
      red.deploy(
        red.flows.map((node) => (node.id === "check" ? { ...node, ...change } : node)),
        "nodes",
      );

    it("does not take a reading from before a hold for one in the hold", async () => {
      const { red, act, record } = await start({ steps: [{ target: 25, hold: 20_000 }] });
      await edit(red, { pollInterval: 60_000, watch: [] });
      await red.run(3000);
      await act("start");
      assert.deepEqual((await record()).found, ["noReading 1 Check"]);
    });

    for (const unit of [undefined, "C"])
      it(`judges a row named temperature whose unit is ${unit}`, async () => {
        const { red, act, plant, record } = await start();
        await edit(red, { ...CUSTOM, map: rowOf({ unit }) });
        plant.check = 60;
        await act("start");
        assert.ok((await record()).found.includes("outOfBand 2 Check"));
      });

    it("converts the readings after a change of unit", async () => {
      const { red, act, intoHold, record } = await start();
      await edit(red, { ...CUSTOM, map: rowOf({ unit: "°C" }) });
      await act("start");
      await intoHold(1);
      await edit(red, { map: rowOf({ unit: "°F", scale: 0.18, offset: 32 }) });
      const run = await record();
      assert.deepEqual([run.found, highestOfCheck(run)], [[], 60]);
    });

    it("keeps the last peak of a sensor that leaves, and the time that a sensor missed before it joined", async () => {
      const { red, act, plant, intoHold, record } = await start();
      await edit(red, { watch: [] });
      await red.tell("supervisor", { action: "acknowledge" });
      await act("start");
      await intoHold(1);
      plant.check = 130;
      await red.run(1500);
      plant.check = undefined;
      await edit(red, { id: "second", name: "Second" });
      const run = await record();
      assert.deepEqual([highestOfCheck(run), run.found.includes("noReading 1 Second")], [130, true]);
    });
  });

  it("shows a hold that was cut short by next or by stop", async () => {
    const { act, intoHold, record } = await start();
    await act("start");
    for (const [step, action] of [
      [1, "next"],
      [2, "stop"],
    ]) {
      await intoHold(step);
      await act(action);
    }
    const { found, holds } = await record();
    assert.deepEqual(found, ["short 1", "short 2"]);
    for (const { held } of holds) assert.ok(held > 15_000 && held < 17_500, String(held));
  });

  it("shows an alarm that was on before the start, and how hot a pause got", async () => {
    const { red, act, plant, chiller, record } = await start();
    chiller.holding[0x45] = 0x1000;
    await red.run(20_000);
    await act("start", {}, 10_000);
    await act("pause");
    plant.oven = 260;
    await red.run(MINUTE_MS);
    plant.oven = undefined;
    await red.run(5000);
    await act("resume");
    const { found, alarmSpans, interruptions, startedAt, alarms } = await record();
    const [{ kind, from, until, highest }] = interruptions;
    assert.deepEqual(
      [found, kind, Math.round((until - from) / 1000), highest],
      [["tooHot oven"], "pause", 66, 260],
    );
    assert.deepEqual(
      [alarms, alarmSpans[0].facts.code, alarmSpans[0].from < startedAt, alarmSpans[0].until],
      [1, "WRN_UPPER", true, undefined],
    );
  });

  it("shows the trip that ended a run, and the ten minutes after it", async () => {
    const { red, act, plant, intoHold, record } = await start();
    await act("start");
    await intoHold(1);
    for (const temperature of [95, 130, 100]) {
      plant.check = temperature;
      await red.run(2 * MINUTE_MS);
    }
    const { ending, afterTrip, until, found } = await record(8);
    assert.deepEqual(
      [ending.trip.cause.figures, afterTrip[1].high],
      [{ value: 95, limit: 90, unit: "°C" }, 130],
    );
    assert.deepEqual(
      [Math.round((until - ending.time) / MINUTE_MS), found],
      [10, ["notHeld", "short 1", "outOfBand 1 Check"]],
    );
  });

  it("dates an outage from the last line before the kill, and keeps one alarm across it", async () => {
    const { red, act, chiller, intoHold, flush, record } = await start();
    chiller.holding[0x45] = 0x1000;
    await act("start");
    await intoHold(2);
    await flush();
    const killedAt = red.clock.wall();
    await red.restart(5 * MINUTE_MS);
    await red.run(10_000);
    await act("resume");
    const { found, interruptions, alarmSpans, holds } = await record();
    const [outage, pause] = interruptions;
    assert.deepEqual(
      [outage.kind, pause.kind, pause.from, holds[1].held],
      ["outage", "pause", outage.from, 2 * MINUTE_MS],
    );
    assert.ok(killedAt - outage.from <= 10_000 && Math.abs(outage.until - killedAt - 5 * MINUTE_MS) < 100);
    assert.deepEqual(
      [found, alarmSpans.map(({ facts }) => facts.code)],
      [["noRecord 2"], ["WRN_UPPER", "restarted"]],
    );
  });

  it("shows no deviation for a deploy in a hold, if the run goes on at once", async () => {
    const { red, act, intoHold, record } = await start({ resumeWithin: MINUTE_MS });
    await act("start");
    await intoHold(1);
    await red.deploy();
    const { found, interruptions } = await record();
    assert.deepEqual([found, interruptions.map(({ kind }) => kind)], [[], ["pause"]]);
  });

  it("keeps its curves in order, and journals the jump, if the clock is behind after a boot", async () => {
    const { red, act, intoHold, flush, record } = await start();
    await red.run(20 * MINUTE_MS);
    await act("start");
    await intoHold(2);
    await flush();
    red.wallOffset = -10 * MINUTE_MS;
    await red.restart();
    await red.run(11_000);
    const { journal, history } = red.recorder();
    await history.lastTime();
    await history.lastTime();
    await act("resume");
    const { found, interruptions, sensorCurves } = await record();
    const setpoints = sensorCurves.series[0].low.filter((value) => value !== null);
    assert.deepEqual(
      [found, interruptions[0].kind, setpoints],
      [["noRecord 2"], "clock", setpoints.toSorted((a, b) => a - b)],
    );
    assert.match(
      (await journal.latest(50)).find(({ kind }) => kind === "clock").text,
      /jumped from 2026-01-01T00:2.* to 2026-01-01T00:1/,
    );
  });

  it("leaves a ramp's writes out of the journal's latest entries", async () => {
    const { red, act, record } = await start();
    await act("start");
    await record();
    const entries = await red.recorder().journal.latest(100);
    assert.deepEqual(
      entries.filter(({ kind }) => kind !== "setting").map(({ text }) => text),
      ["Program: start"],
    );
  });
});
