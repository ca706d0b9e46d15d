const assert = require("node:assert/strict");
const fs = require("node:fs");
const { join } = require("node:path");
const { Appender } = require("../../dist/src/records/appender");
const { spreadsheetCsv } = require("../../dist/src/records/csv");
const { History } = require("../../dist/src/records/history");
const { Journal } = require("../../dist/src/records/journal");
const { prune } = require("../../dist/src/records/prune");
const { Runs } = require("../../dist/src/records/runs");
const { readTimeRange } = require("../../dist/src/records/time-range");
const { scratchFolder } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { quickClock } = require("../support/quick-clock");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const NOON = Date.UTC(2026, 2, 1, 12);
const DAY_MS = 86_400_000;
const ALL = readTimeRange({});
const OVEN = { node: "a", name: "Oven", point: "temperature" };
const KEY = "a/temperature";

function recordIn(folder = scratchFolder()) {
  const appender = new Appender(folder, quickClock());
  return {
    folder,
    appender,
    history: new History(appender),
    journal: new Journal(appender),
    runs: new Runs(appender),
  };
}

async function textOf(chunks) {
  let text = "";
  for await (const chunk of chunks) text += chunk;
  return text;
}

const valuesIn = async (history) =>
  (await textOf(history.csv(ALL, [])))
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",")[1]);

describe("the history", () => {
  it("exports CSV with a column for each point, blanks for missing values, the latest names and no formulas", async () => {
    const { history } = recordIn();
    const [renamed, other] = [
      { ...OVEN, name: "=SUM(A1)" },
      { node: "b", name: "=SUM(A1)", point: "pv" },
    ];
    history.add(NOON, 10_000, [OVEN], [-1.5]);
    history.add(NOON + 10_000, 10_000, [other, renamed], [7, null]);
    history.add(NOON + 20_000, 10_000, [other, renamed], [8, 3]);
    assert.equal(
      await textOf(history.csv({ from: NOON, to: NOON + 10_000 }, [renamed])),
      "time,'=SUM(A1).temperature,'=SUM(A1) (2).pv\n2026-03-01T12:00:00.000Z,-1.5,\n2026-03-01T12:00:10.000Z,,7\n",
    );
  });

  it("keeps all other lines when any one line is cut short", async () => {
    const { folder, history, appender } = recordIn();
    for (const value of [1, 2, 3]) history.add(NOON + value, 10_000, [OVEN], [value]);
    await appender.flush();
    const path = join(folder, fs.readdirSync(folder)[0]);
    const lines = fs.readFileSync(path, "utf8").trim().split("\n");
    for (const truncated of lines.keys()) {
      fs.writeFileSync(
        path,
        lines.map((line, index) => (index === truncated ? line.slice(0, -2) : line)).join("\n"),
      );
      const restarted = recordIn(folder).history;
      restarted.add(NOON + 4, 10_000, [OVEN], [4]);
      assert.deepEqual(
        await valuesIn(restarted),
        ["1", "2", "3", "4"].filter((_, index) => index !== truncated - 2),
      );
    }
  });

  it("exports hours that were recorded twice one after the other, not mixed", async () => {
    const { history } = recordIn();
    for (const [value, from, to] of [
      [600, -70, 80],
      [25, 10, 150],
    ])
      for (let minute = from; minute < to; minute += 5)
        history.add(NOON + 60_000 * minute + value, 10_000, [OVEN], [value]);
    const values = await valuesIn(history);
    assert.deepEqual(
      [values.length, values.filter((value, index) => value !== values[index - 1])],
      [58, ["600", "25"]],
    );
  });

  it("exports for a spreadsheet with units, local time and its separators", async () => {
    const { history, journal } = recordIn();
    const style = spreadsheetCsv("Europe/Berlin", true);
    for (const time of [NOON, Date.UTC(2026, 6, 1, 22, 30)])
      history.add(time, 10_000, [{ ...OVEN, unit: "°C" }], [-1.5]);
    journal.add({ time: NOON, kind: "action", text: "a;=1+1" });
    assert.equal(
      await textOf(history.csv(ALL, [], style)),
      "time (Europe/Berlin);Oven.temperature (°C)\n2026-03-01 13:00:00;-1,5\n2026-07-02 00:30:00;-1,5\n",
    );
    assert.match(await textOf(journal.csv(ALL, style)), /\n2026-03-01 13:00:00;action;;"a;'=1\+1"\n$/);
  });

  it("deletes samples first and runs last, spares today's journal, and keeps runs for keepRunDays", async () => {
    const folder = scratchFolder();
    const names = [
      "2024-12-01T00.run",
      "2025-06-01T00.run",
      "2026-02-26.journal",
      "2026-02-27T00.values",
      "2026-02-28.journal",
      "2026-03-01.journal",
      "2026-03-01T00.values",
    ];
    for (const name of names) fs.writeFileSync(join(folder, `${name}.jsonl`), Buffer.alloc(100_000));
    const keptWith = async (keepMegabytes) => {
      await prune(folder, { keepDays: 1, keepRunDays: 400, keepMegabytes }, NOON, []);
      return fs.readdirSync(folder).map((name) => names.indexOf(name.replace(".jsonl", "")));
    };
    assert.deepEqual(await keptWith(500), [1, 3, 4, 5, 6]);
    assert.deepEqual(await keptWith(0.3), [1, 4, 5]);
    assert.deepEqual(await keptWith(0.2), [1, 5]);
    assert.deepEqual(await keptWith(0.01), [5]);
  });

  it("keeps every sample when the clock jumps", async () => {
    const { history, folder } = recordIn();
    for (const [value, time] of [NOON, NOON - 5000, NOON + 400 * DAY_MS, 5000, NOON].entries())
      history.add(time, 10_000, [OVEN], [value]);
    assert.deepEqual(await valuesIn(history), ["3", "1", "0", "4", "2"]);
    await prune(folder, { keepDays: 30, keepRunDays: 400, keepMegabytes: 500 }, NOON + 400 * DAY_MS, []);
    assert.equal((await valuesIn(history)).length, 5);
  });

  it("keeps gaps and peaks in curves from samples and from summaries, and rebuilds a summary when its hour changes", async () => {
    const { history, folder, appender } = recordIn();
    for (let second = 0; second < 5 * 3600; second += 10)
      if (second < 3600 || second >= 4 * 3600)
        history.add(NOON + 1000 * second, 10_000, [OVEN], [second === 500 ? 99 : 20]);
    await appender.flush();
    const drawn = async (days) => {
      const [{ low, high }] = (
        await recordIn(folder).history.curves({ from: NOON, to: NOON + days * DAY_MS }, [KEY], 400)
      ).series;
      return [low.filter((value) => value === null).length, Math.max(...high), Math.max(...low)];
    };
    for (const days of [0.25, 30, 30]) assert.deepEqual(await drawn(days), [1, 99, 20]);
    history.add(NOON + 1, 10_000, [OVEN], [120]);
    await appender.flush();
    assert.deepEqual(await drawn(30), [1, 120, 20]);
  });

  it("keeps the newest days, and stays under the size limit", async () => {
    const folder = scratchFolder();
    for (const day of [1, 2, 3, 4, 5, 6])
      fs.writeFileSync(join(folder, `2026-03-0${day}T00.values.jsonl`), Buffer.alloc(400_000));
    const daysAfter = async (limits, inUse) => {
      await prune(folder, { keepRunDays: 400, ...limits }, NOON + 5 * DAY_MS, inUse);
      return fs
        .readdirSync(folder)
        .map((name) => name[9])
        .join("");
    };
    assert.equal(await daysAfter({ keepDays: 2, keepMegabytes: 500 }, []), "3456");
    assert.equal(await daysAfter({ keepDays: 2, keepMegabytes: 1 }, ["2026-03-03"]), "36");
  });

  it("opens the files of version 1", async () => {
    const folder = scratchFolder();
    fs.cpSync(join(__dirname, "..", "fixtures", "record-1"), folder, { recursive: true });
    const { history, journal, runs } = recordIn(folder);
    const [run] = await runs.latest(5);
    assert.match(
      await textOf(history.csv(ALL, [])),
      /^time,a.temperature,a.setpoint\n2026-01-01T00:00:10.000Z,25,50\n/,
    );
    assert.match(await textOf(journal.csv(ALL)), /Z,write,program,a: setpoint 50 °C written\n/);
    assert.deepEqual(
      [run.ending.event, run.pauses, run.verdict, (await runs.record(run.id)).zones],
      ["done", 1, { finding: "notJudged", passed: false }, ["a.temperature"]],
    );
  });

  it("opens a run of version 2 with its lot, sensors, holds and deviations", async () => {
    const folder = scratchFolder();
    fs.cpSync(join(__dirname, "..", "fixtures", "record-2-holds"), folder, { recursive: true });
    const { runs } = recordIn(folder);
    const { lot, sensors, holds, deviations, ending } = await runs.record((await runs.latest(1))[0].id);
    assert.deepEqual(
      [
        lot,
        sensors.map(({ role }) => role),
        holds.map(({ held }) => held),
        deviations.map(({ kind }) => kind),
        ending.event,
      ],
      ["L-7", ["zone", "check"], [20_000], ["skipped", "outOfBand"], "done"],
    );
  });

  it("opens a run of version 3 with its steps' rules, its trip and its simulated bus", async () => {
    const folder = scratchFolder();
    fs.cpSync(join(__dirname, "..", "fixtures", "record-3"), folder, { recursive: true });
    const { runs } = recordIn(folder);
    const [{ summary, result }] = await runs.list(1);
    const { interruptions } = await runs.record(summary.id);
    assert.deepEqual(
      [summary.verdict, result.simulated, result.holds.map(({ until }) => until)],
      [{ finding: "metByRule", passed: true }, true, ["time", "above"]],
    );
    assert.deepEqual(
      interruptions.map(({ reason, trip }) => [reason, typeof trip.reason]),
      [["tripped", "string"]],
    );
  });

  it("opens the runs of version 2, with their lots and the event lost", async () => {
    const folder = scratchFolder();
    fs.cpSync(join(__dirname, "..", "fixtures", "record-2"), folder, { recursive: true });
    const { runs } = recordIn(folder);
    const [lost, resumed] = await runs.latest(5);
    assert.deepEqual([lost.lot, lost.band, lost.ending.event], ["D-12", 2, "lost"]);
    assert.match(await textOf(runs.csv(lost.id)), /Z,,,lost,"Drying was deleted/);
    assert.deepEqual(
      [resumed.lot, resumed.pauses, resumed.ending, (await runs.record(resumed.id)).zones],
      ["L-4711", 1, undefined, ["Top.temperature", "Bottom.temperature"]],
    );
  });
});

describe("a cell's record", () => {
  async function start(cell) {
    const slave = tm9x(1, 25);
    const red = new VirtualRed([slave]);
    red.disk.folder = scratchFolder();
    slave.holding[SETPOINT] = 25;
    await red.boot([
      { ...CELL, ...cell },
      SUPERVISOR,
      oven("a", 1, { cell: "cell" }),
      program(["a"], { cell: "cell", steps: [{ target: 50, hold: 60_000 }] }),
    ]);
    await red.run(2000);
    const folder = join(red.disk.folder, "record-cell");
    // Wait for the recorder to finish writing, because the disk does not run on the fake clock.
    const flushRecord = async () => {
      await red.run(3000);
      await red.recorder().stop();
      return recordIn(folder);
    };
    return { red, slave, folder, flushRecord };
  }

  it("has one record of a run across a restart, with its pause, its alarm and its time in band", async () => {
    const { red, slave, flushRecord } = await start();
    await red.tell("program", { action: "start" }, 20_000);
    slave.holding[TEMPERATURE] = 50;
    await red.run(30_000);
    await flushRecord();
    await red.restart();
    await red.run(5000);
    await red.tell("program", { action: "resume" }, 60_000);
    const { runs } = await flushRecord();
    const [run, ...others] = await runs.latest(5);
    const { events } = await runs.record(run.id);
    assert.deepEqual([others, run.ending.event, run.pauses, run.alarms], [[], "done", 1, 1]);
    assert.ok(
      Math.abs(run.inBand - 60_000) < 6000 && Math.abs(run.ran - run.inBand - 20_000) < 3000,
      JSON.stringify(run),
    );
    assert.deepEqual(events.map(({ event }) => event).slice(-5), [
      "paused",
      "alarm",
      "resumed",
      "cleared",
      "done",
    ]);
  });

  it("journals writes with their source, refused writes, trips and acknowledgements, and records blanks while offline", async () => {
    const { red, slave, flushRecord } = await start({ recordInterval: 1000 });
    await red.tell("a", { payload: { setpoint: 70 } });
    await red.tell("supervisor", { action: "trip", reason: "door" });
    await red.tell("a", { payload: { setpoint: 71 } });
    await red.tell("supervisor", { action: "acknowledge" });
    slave.silent = true;
    const { journal, history } = await flushRecord();
    const text = await textOf(journal.csv(ALL));
    for (const line of [
      "write,flow,a: setpoint 70 °C written",
      "raised,,Cure is tripped: door",
      "write,trip,a: setpoint 20 °C written",
      "a: setpoint 71 failed",
      "acknowledged,,Cure is tripped",
      "action,flow,Cure: acknowledge",
    ])
      assert.ok(text.includes(line), `${line} in\n${text}`);
    const values = await valuesIn(history);
    assert.deepEqual([values[0], values.at(-1)], ["25", ""]);
  });

  it("raises an alarm while the disk is full, still trips, and later writes the pending lines", async () => {
    const { red, slave, folder, flushRecord } = await start({ recordInterval: 1000 });
    const file = join(folder, "2026-01-01T00.values.jsonl");
    fs.mkdirSync(folder, { recursive: true });
    fs.symlinkSync("/dev/full", file);
    await flushRecord();
    await red.tell("supervisor", { action: "trip" }, 2000);
    await red.recorder().stop();
    const alarm = () => red.last("state").alarms.find(({ code }) => code === "storage");
    assert.deepEqual([/the disk is full/.test(alarm().text), slave.holding[SETPOINT]], [true, 20]);
    fs.rmSync(file);
    const { history } = await flushRecord();
    await red.run(10);
    assert.deepEqual([alarm().active, (await valuesIn(history)).length], [false, 5]);
  });

  for (const recordInterval of [0, "often"])
    it(`is off with recordInterval ${recordInterval}, and the cell still trips`, async () => {
      const { red, slave, folder, flushRecord } = await start({ recordInterval });
      await red.tell("supervisor", { action: "trip" }, 60_000);
      await flushRecord();
      assert.deepEqual(
        [fs.existsSync(folder), slave.holding[SETPOINT], red.last("state").alarms.length],
        [false, 20, recordInterval ? 2 : 1],
      );
    });
});
