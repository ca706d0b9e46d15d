/** The program's third output gives each run's verdict once, and never passes a run of which facts are missing. */
const assert = require("node:assert/strict");
const fs = require("node:fs");
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { scratchFolder } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { tm9x, tmu104v } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MINUTE_MS = 60_000;
const CHECK_WORD = 9;
const CURE = { name: "cure", target: 60, rate: 60, hold: MINUTE_MS };
const SETUPS = {
  "a recorded cell": { cell: {} },
  "a cell whose record is off": { cell: { recordInterval: 0 } },
  "no cell": {},
};

/** An oven that follows its set point, unless `plant` gives it a temperature. A cell also has a check sensor. */
async function start({ cell, bus }, settings) {
  const [heater, check] = [tm9x(1, 25), tmu104v(2)];
  const plant = {};
  const member = cell && { cell: "cell" };
  const temperature = () => plant.oven ?? heater.holding[SETPOINT];
  heater.holding[SETPOINT] = 25;
  heater.intercept = () => void (heater.holding[TEMPERATURE] = temperature());
  check.intercept = () => void (check.holding[CHECK_WORD] = 10 * (plant.check ?? temperature()));
  const red = new VirtualRed([heater, check]);
  const checkNode = {
    ...member,
    id: "check",
    name: "Check",
    type: "thermobus-tmu104v",
    bus: "bus",
    address: 2,
    points: ["temperature"],
    watch: [{ point: "temperature", above: 150, trip: true }],
  };
  red.disk.folder = scratchFolder();
  await red.boot([
    ...(bus ? [bus] : []),
    ...(cell ? [{ ...CELL, ...cell }, SUPERVISOR, checkNode] : []),
    oven("oven", 1, { ...member, wires: [] }),
    program(["oven"], {
      ...member,
      readZones: true,
      steps: [CURE],
      writeInterval: 1000,
      wires: [["oven"], ["progress"], ["verdict"]],
      ...settings,
    }),
  ]);
  await red.run(3000);
  const runs = () => red.recorder().runs;
  const flush = () => cell && runs().latest(1);
  /** The disk does not run on the fake clock, so this also waits in real time. */
  async function verdicts(count, ms = 4 * MINUTE_MS) {
    await red.run(ms);
    await flush();
    for (let tries = 0; tries < 200 && red.payloads("verdict").length < count; tries++) await sleep(10);
    await sleep(20);
    assert.equal(red.payloads("verdict").length, count);
    return red.payloads("verdict");
  }
  return {
    red,
    plant,
    heater,
    runs,
    flush,
    verdicts,
    verdict: async (ms) => (await verdicts(1, ms))[0],
    record: async () => runs().record((await flush())[0].id),
    act: (action, more, ms = 1000) => red.tell("program", { action, ...more }, ms),
    async until(isThere) {
      for (let ticks = 0; !isThere(red.last("progress")); await red.run(100))
        assert.ok(++ticks < 6000, red.last("progress").text);
    },
  };
}

const inHold = ({ holdLeft }) => holdLeft < MINUTE_MS - 15_000;
const brief = ({ outcome, passed, deviations }) => [
  outcome,
  passed,
  ...deviations.map(({ kind, step, device }) => [kind, step, device].filter(Boolean).join(" ")),
];

for (const [name, setup] of Object.entries(SETUPS))
  describe(`the verdict of a program with ${name}`, () => {
    const isRecorded = name === "a recorded cell";

    it("passes a good run, with its lot and each hold", async () => {
      const { red, act, verdict } = await start(setup, { recipes: [{ name: "Epoxy", steps: [CURE] }] });
      await act("start", { lot: "L-1", recipe: "Epoxy" });
      const { holds, ...rest } = await verdict();
      const [{ sensors, ...hold }] = holds;
      assert.deepEqual(rest, {
        outcome: "done",
        passed: true,
        deviations: [],
        lot: "L-1",
        operator: undefined,
        recipe: "Epoxy",
      });
      assert.deepEqual(hold, {
        cycle: 1,
        step: 1,
        name: "cure",
        target: 60,
        asked: MINUTE_MS,
        held: MINUTE_MS,
      });
      assert.deepEqual(sensors[0], { device: "oven", point: "temperature", unit: "°C", low: 60, high: 60 });
      const [{ topic, timestamp }] = red.heard.verdict;
      assert.deepEqual([topic, typeof timestamp, sensors.length], ["Program", "number", setup.cell ? 2 : 1]);
    });

    it("fails a run whose zone left the band for a moment in a pause", async () => {
      const { red, act, plant, until, verdict } = await start(setup);
      await act("start");
      await until(inHold);
      await act("pause");
      plant.oven = 50;
      await red.run(1500);
      plant.oven = undefined;
      await red.run(5000);
      await act("resume");
      assert.deepEqual(brief(await verdict()).slice(0, 3), ["done", false, "outOfBand 1 oven"]);
    });

    if (setup.cell)
      it("fails a run whose check sensor was cold", async () => {
        const { act, plant, verdict } = await start(setup);
        plant.check = 45;
        await act("start");
        assert.deepEqual(brief(await verdict()), ["done", false, "outOfBand 1 Check"]);
      });

    it("comes once for each run that is replaced, stopped or done, and not for a stop with no run", async () => {
      const { act, verdicts } = await start(setup);
      await act("stop");
      await act("start", { lot: "a" }, 5000);
      await act("pause");
      await act("start", { lot: "b" }, 5000);
      await act("stop");
      await act("stop");
      await act("start", { lot: "c" });
      assert.deepEqual(
        (await verdicts(3)).map(({ lot, outcome, passed }) => `${lot} ${outcome} ${passed}`),
        ["a replaced false", "b stopped false", "c done true"],
      );
    });

    it("passes a run that went on through a deploy, and does not repeat that after a restart", async () => {
      const { red, act, until, verdict } = await start(setup, { resumeWithin: MINUTE_MS });
      await act("start");
      await until(inHold);
      await red.deploy();
      assert.deepEqual(brief(await verdict()), ["done", true]);
      await red.restart();
      await verdict(10_000);
    });

    it("keeps a deviation from before a deploy", async () => {
      const { red, act, plant, until, verdict } = await start(setup, { resumeWithin: MINUTE_MS });
      await act("start");
      await until(inHold);
      plant.oven = 50;
      await red.run(2000);
      plant.oven = undefined;
      await red.run(2000);
      await red.deploy();
      assert.deepEqual(brief(await verdict()).slice(0, 3), ["done", false, "outOfBand 1 oven"]);
    });

    for (const [when, heldMs] of [
      ["in the first seconds of a hold", 3000],
      ["in the middle of a hold", 30_000],
    ])
      it(`does not pass a run that was killed ${when}`, async () => {
        const { red, act, until, flush, verdict } = await start(setup, { resumeWithin: 10 * MINUTE_MS });
        await act("start");
        await until(({ holdLeft }) => holdLeft < MINUTE_MS - heldMs);
        await flush();
        await red.restart(2 * MINUTE_MS);
        assert.deepEqual(brief(await verdict()), ["done", false, isRecorded ? "noRecord 1" : "incomplete"]);
      });

    for (const event of ["deploy", "restart"])
      it(`comes after a ${event} that falls between the last step and its safe value`, async () => {
        const { red, act, heater, until, flush, verdict, record } = await start(setup);
        await act("start");
        await until(({ holdLeft }) => holdLeft <= 1000);
        while (!red.site.programs.get("program").program.isEnding) await red.run(5);
        heater.silent = true;
        await flush();
        assert.deepEqual(red.payloads("verdict"), []);
        await red[event]();
        heater.silent = false;
        const isKnown = isRecorded || event === "deploy";
        assert.deepEqual(brief(await verdict()), isKnown ? ["done", true] : ["done", false, "incomplete"]);
        if (isRecorded) assert.equal((await record()).outcome, "done");
      });

    it("says that a run was simulated", async () => {
      const bus = { id: "bus", type: "thermobus-bus", transport: "simulator" };
      const { act, verdict, flush } = await start({ ...setup, bus });
      await act("start");
      await act("stop");
      assert.equal((await verdict(5000)).simulated, true);
      if (isRecorded) assert.equal((await flush())[0].isSimulated, true);
    });
  });

describe("the verdict of a recorded run", () => {
  const RECORDED = { cell: {} };

  it("is the same for the flow, the list of runs and the report", async () => {
    const { act, plant, runs, record, verdict } = await start(RECORDED);
    plant.check = 57;
    await act("start");
    const sent = await verdict();
    const [{ summary, result }] = await runs().list(1);
    const failed = { finding: "deviations", passed: false };
    assert.deepEqual([result, summary.verdict, (await record()).verdict], [sent, failed, failed]);
  });

  it("does not pass if the record was switched on during the run", async () => {
    const { red, act, record, verdict } = await start(
      { cell: { recordInterval: 0 } },
      { resumeWithin: MINUTE_MS },
    );
    await act("start", {}, 10_000);
    await red.deploy(red.flows.map((node) => (node.id === "cell" ? CELL : node)));
    assert.deepEqual(
      [brief(await verdict()), (await record()).verdict.passed],
      [["done", false, "incomplete"], false],
    );
  });

  it("does not pass if the record cannot be written", async () => {
    const { red, act } = await start(RECORDED);
    await red.recorder().runs.latest(1);
    const folder = join(red.disk.folder, "record-cell");
    fs.rmSync(folder, { recursive: true, force: true });
    fs.writeFileSync(folder, "");
    await act("start", {}, 4 * MINUTE_MS);
    for (let tries = 0; tries < 200 && !red.last("verdict"); tries++) await sleep(10);
    assert.deepEqual(brief(red.last("verdict")), ["done", false, "incomplete"]);
  });

  it("shows the trip that paused a run, also during a pause on request", async () => {
    const { red, act, plant, record, verdict } = await start(RECORDED, { onTrip: "pause" });
    await act("start", {}, 10_000);
    await act("pause");
    plant.check = 160;
    await red.run(5000);
    plant.check = undefined;
    await red.run(5000);
    await red.tell("supervisor", { action: "reset" });
    await act("resume");
    assert.deepEqual(brief(await verdict()), ["done", false, "tooHot Check"]);
    assert.deepEqual(
      (await record()).interruptions.map(({ reason, trip }) => [reason, trip?.cause.figures.value]),
      [
        ["requested", undefined],
        ["tripped", 160],
      ],
    );
  });

  it("shows the zone of a loop break", async () => {
    const { act, plant, record } = await start(RECORDED, { stallTime: MINUTE_MS });
    plant.oven = 25;
    await act("start", {}, 3 * MINUTE_MS);
    const [{ reason, waitingFor }] = (await record()).interruptions;
    assert.deepEqual([reason, waitingFor.device], ["stalled", "oven"]);
  });

  for (const hold of [0, 20_000])
    it(`passes a step with a hold of ${hold} ms that waits for a person while the door is open`, async () => {
      const steps = [{ target: 60, hold, until: "next" }, CURE];
      const { red, act, plant, until, verdict } = await start(RECORDED, { steps, resumeWithin: MINUTE_MS });
      await act("start");
      await until(({ waitsForNext }) => waitsForNext);
      plant.oven = 40;
      await red.run(30_000);
      await red.deploy();
      await red.run(30_000);
      await act("next");
      plant.oven = undefined;
      const result = await verdict();
      assert.deepEqual(brief(result), ["done", true]);
      assert.deepEqual(
        result.holds.map(({ step }) => step),
        hold ? [1, 2] : [2],
      );
    });

  it("fails a step that waits for a person, if next cuts its hold short", async () => {
    const { act, until, verdict } = await start(RECORDED, { steps: [{ ...CURE, until: "next" }] });
    await act("start");
    await until(inHold);
    await act("next");
    assert.deepEqual(brief(await verdict()), ["done", false, "short 1"]);
  });

  it("fails a step that waits for a person, if next comes before its target is reached", async () => {
    const { act, verdict } = await start(RECORDED, { steps: [{ target: 60, rate: 1, until: "next" }] });
    await act("start", {}, 10_000);
    await act("next");
    assert.deepEqual(brief(await verdict(5000)), ["done", false, "skipped 1"]);
  });

  for (const [until, target, reading, deviation] of [
    ["time", 30, 55],
    ["time", 70, 40],
    ["time", 30, 100, "tooHot Check"],
    ["above", 70, 90],
    ["above", 70, 69, "outOfBand 2 Check"],
    ["below", 40, 25],
    ["below", 40, 41, "outOfBand 2 Check"],
  ])
    it(`${deviation ? "fails" : "passes"} a reading of ${reading} in a hold at ${target} until ${until}`, async () => {
      const steps = [CURE, { target, hold: MINUTE_MS, until }];
      const rig = await start(RECORDED, { steps });
      await rig.act("start");
      await rig.until(({ step }) => step === 2);
      rig.plant.check = target;
      await rig.until(inHold);
      rig.plant.check = reading;
      assert.deepEqual(brief(await rig.verdict()), deviation ? ["done", false, deviation] : ["done", true]);
      assert.equal((await rig.record()).verdict.finding, deviation ? "deviations" : "metByRule");
    });
});
