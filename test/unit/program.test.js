const assert = require("node:assert/strict");
const { newRun, readProgramConfig } = require("../../dist/src/program/config");
const { Feed } = require("../../dist/src/program/feed");
const { estimateWrites } = require("../../dist/src/program/profile");
const { Program } = require("../../dist/src/program/program");
const { restoreRun, saveRun } = require("../../dist/src/program/saved");
const { Run } = require("../../dist/src/program/run");
const { SetpointGenerator } = require("../../dist/src/program/setpoint-generator");
const { Site } = require("../../dist/src/site/site");
const { MemoryStore } = require("../../dist/src/storage/memory-store");
const savedVersion1 = require("../fixtures/saved-run-v1.json");
const { fakeClock } = require("../support/clock");

const MINUTE_MS = 60_000;

/** An oven that is at its set point at once, and reports each second, unless a test says otherwise. */
function bench(raw) {
  const clock = fakeClock();
  const site = new Site(clock, new MemoryStore(), assert.fail);
  site.safeWrites.keepsResults.add("program");
  const config = readProgramConfig({ writeInterval: 1000, ...raw });
  const program = new Program(config, {
    id: "program",
    site,
    wiring: { written: () => [], isFedBy: () => false },
    trippedCell: () => undefined,
    otherPrograms: () => [],
    checkRun() {},
    mayResumeByItself: () => true,
  });
  const feed = new Feed(program);
  const oven = { temperature: 20, follows: true, reports: true, confirms: true };
  const writes = [];
  program.writer.output.writes.on(({ serial, value }) => {
    writes.push({ at: clock.now(), value, serial });
    if (oven.follows) oven.temperature = value;
    if (oven.confirms) clock.after(50, () => program.writer.messageEnded(serial, "", oven.problem));
  });
  const send = (msg) => feed.take(msg, { id: "", name: "" }, false);
  const report = () => {
    if (oven.reports) send({ payload: { temperature: oven.temperature }, faults: {} });
    clock.after(1000, report);
  };
  report();
  return {
    clock,
    program,
    oven,
    writes,
    send,
    config,
    values: () => writes.map(({ value }) => value),
    start: () => program.start(newRun(config, {})),
    resume: () => program.resume(),
  };
}

describe("a program", () => {
  it("ramps from the measured temperature by rate and by time, holds, and ends on the safe value", async () => {
    const steps = [
      { target: 50, rate: 10, hold: MINUTE_MS },
      { target: 40, time: 2 * MINUTE_MS },
    ];
    const { clock, program, start, values, writes } = bench({ steps, safeValue: "5" });
    start();
    assert.equal(program.progress.timeLeft, 6 * MINUTE_MS);
    await clock.run(1.5 * MINUTE_MS);
    assert.deepEqual([values()[0], values().at(-1)], [20, 35]);
    await clock.run(2 * MINUTE_MS);
    assert.deepEqual([program.progress.phase, program.progress.step, values().at(-1)], ["hold", 1, 50]);
    await clock.run(5 * MINUTE_MS);
    assert.deepEqual([program.state, values().slice(-2)], ["done", [40, 5]]);
    assert.ok(Math.abs(writes.at(-1).at - 6 * MINUTE_MS) < 2000);
  });

  for (const [title, writeInterval, step] of [
    ["the point's step", 0, 1],
    ["the interval", 30_000, 0.1],
  ]) {
    it(`writes no more often than ${title} allows, and as often as the form says`, async () => {
      const { clock, start, writes, config } = bench({
        steps: [{ target: 80, rate: 2 }],
        writeInterval,
        resolution: step,
      });
      start();
      await clock.run(40 * MINUTE_MS);
      for (const [index, { at, value }] of writes.slice(1).entries()) {
        assert.ok(at - writes[index].at >= writeInterval && value - writes[index].value >= step);
      }
      assert.deepEqual(
        [writes.length, estimateWrites(config.steps, 20, step, writeInterval), writes.at(-1).value],
        [61, 61, 80],
      );
    });
  }

  it("counts a hold only within the band", async () => {
    const { clock, program, oven, start } = bench({ steps: [{ target: 100, hold: MINUTE_MS }], band: 2 });
    oven.follows = false;
    start();
    for (const [temperature, secondsLeft] of [
      [97.9, 60],
      [98, 40],
      [102.1, 40],
      [101, 20],
    ]) {
      oven.temperature = temperature;
      await clock.run(20_000);
      assert.ok(
        Math.abs(program.progress.holdLeft / 1000 - secondsLeft) <= 1.1,
        `${temperature}: ${program.progress.holdLeft}`,
      );
    }
  });

  const lastMessage =
    (msg) =>
    ({ oven, send }) => {
      oven.reports = false;
      send(msg);
    };
  const causes = [
    ["noReadings", ({ oven }) => (oven.reports = false)],
    ["fault", lastMessage({ payload: {}, faults: { temperature: "sensorOpen" } })],
    ["fault", lastMessage({ payload: { event: "fault", point: "temperature", text: "open" } })],
    ["offline", lastMessage({ payload: { event: "offline", text: "gone" } })],
    ["writeFailed", ({ oven }) => (oven.problem = "refused")],
    ["writeFailed", ({ oven }) => (oven.confirms = false)],
    ["requested", ({ program }) => program.pause()],
  ];
  for (const [reason, cause] of causes) {
    it(`pauses for ${reason}, and resumes only on request, from where the oven then is`, async () => {
      const cell = bench({ steps: [{ target: 200, rate: 10 }], safeValue: 0 });
      const { clock, program, oven, writes } = cell;
      cell.start();
      await clock.run(MINUTE_MS);
      cause(cell);
      await clock.run(40_000);
      assert.deepEqual([program.state, program.progress.reason], ["paused", reason]);
      const count = writes.length;
      Object.assign(oven, { reports: true, confirms: true, problem: undefined, temperature: 24 });
      await clock.run(10 * MINUTE_MS);
      assert.deepEqual([program.state, writes.length], ["paused", count]);
      cell.resume();
      await clock.run(MINUTE_MS);
      assert.deepEqual([writes[count].value, writes.at(-1).value], [24, 34]);
    });
  }

  it("writes nothing until it has a reading to start from", async () => {
    const { clock, program, oven, start, writes } = bench({ steps: [{ target: 50 }] });
    oven.reports = false;
    await clock.run(MINUTE_MS);
    start();
    await clock.run(MINUTE_MS);
    assert.deepEqual([program.progress.reason, writes], ["noReadings", []]);
  });

  it("takes split readings, and a reading of the set point as proof of a write", async () => {
    const { clock, program, oven, start, send } = bench({ steps: [{ target: 50, hold: 60 * MINUTE_MS }] });
    Object.assign(oven, { reports: false, confirms: false });
    start();
    for (let second = 0; second < 60; second++) {
      send({ topic: "temperature", payload: 49, faults: {} });
      send({ topic: "setpoint", payload: 50, faults: {} });
      await clock.run(1000);
    }
    assert.deepEqual([program.state, program.progress.measured], ["running", 49]);
  });

  it("writes the safe value on stop at once, says if that fails, and writes nothing without one", async () => {
    const safe = bench({ steps: [{ target: 50, hold: MINUTE_MS }], safeValue: 0, writeInterval: MINUTE_MS });
    safe.start();
    safe.oven.problem = "no reply";
    safe.program.stop();
    await safe.clock.run(MINUTE_MS);
    assert.deepEqual(
      [safe.values(), safe.program.state, safe.program.progress.reason],
      [[50, 0], "stopped", "writeFailed"],
    );
    const plain = bench({ steps: [{ target: 50, hold: MINUTE_MS }] });
    plain.start();
    plain.program.stop();
    assert.deepEqual(plain.values(), [50]);
  });

  it("keeps a ramp inside the point's range", () => {
    const config = readProgramConfig({ steps: [{ target: 40, rate: 1 }] });
    const generator = new SetpointGenerator(new Run(newRun(config, {})), config, {
      step: 0.1,
      min: 25.03,
      max: 60,
    });
    assert.equal(generator.advance([[20]], [], 0, undefined), 25.1);
  });

  it("is not moved by a jump of the wall clock", async () => {
    const { clock, start, values } = bench({ steps: [{ target: 200, rate: 10 }] });
    start();
    clock.wallOffset += 600 * MINUTE_MS;
    await clock.run(MINUTE_MS);
    assert.equal(values().at(-1), 30);
  });

  it("opens a run saved in format 1, paused, and ramps a cooled oven back before the hold goes on", async () => {
    const { clock, program, resume, values } = bench({});
    const position = restoreRun(["setpoint"], savedVersion1);
    const { steps, index, held, ramp } = savedVersion1;
    assert.deepEqual(position, { steps, index, held, ramp, cycle: 0, cycles: 1 });
    assert.deepEqual(restoreRun(["setpoint"], saveRun(["setpoint"], position)), position);
    program.restore({ run: new Run(position), pausedAt: 0 });
    await clock.run(MINUTE_MS);
    assert.deepEqual([program.state, program.progress.reason, values()], ["paused", "restarted", []]);
    resume();
    await clock.run(MINUTE_MS);
    assert.deepEqual([values()[0], values().at(-1), program.progress.holdLeft], [20, 28, 4 * MINUTE_MS]);
    assert.throws(() => restoreRun(["offset"], savedVersion1), /made for the point "setpoint"/);
    assert.throws(() => restoreRun(["setpoint"], { ...savedVersion1, index: 9 }), /index/);
  });

  it("refuses bad steps, a second start, and a resume of nothing", () => {
    for (const step of [
      {},
      { target: "" },
      { target: 1, rate: 0 },
      { target: 1, rate: 1, time: 1 },
      { target: 1, hold: -1 },
      { target: 1, Rate: 2 },
    ]) {
      assert.throws(() => bench({ steps: [{ target: 1 }, step] }), /steps need correcting in step 2: /);
    }
    assert.throws(bench({}).start, /no steps/);
    const { start, resume } = bench({ steps: [{ target: 50, hold: MINUTE_MS }] });
    assert.throws(resume, /no paused run/);
    start();
    assert.throws(start, /under way/);
  });
});
