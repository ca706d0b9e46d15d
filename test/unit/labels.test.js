/** People read a point's label. Everything that a flow, a script or a state file compares keeps the point's name. */
const assert = require("node:assert/strict");
const { parse } = require("csv-parse/sync");
const { spreadsheetCsv } = require("../../dist/src/records/csv");
const { scratchFolder } = require("../../dist/tools/processes");
const { CELL, oven, program, SETPOINT, SUPERVISOR, TEMPERATURE } = require("../support/cell-flow");
const { ModbusSlave, multichannel, tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const MARKUP = "<b>x</b> {point}";
const PUNCTUATED = 'Top, "left";=1+1';
const ALL_TIME = { from: 0, to: Infinity };
const [CHANNEL_1, CHANNEL_ALARMS, OVER_RANGE] = [0x1001, 0x1200, 0x7fff];

const PANEL = { id: "panel", type: "thermobus-panel", cell: "cell", wires: [["page"]] };
const OVEN = oven("oven", 1, {
  name: "Oven",
  cell: "cell",
  safe: { setpoint: 20 },
  labels: { temperature: "Air", setpoint: "Target" },
  wires: [[], [], ["events"]],
});
const LOAD = {
  id: "load",
  type: "thermobus-multichannel",
  name: "Load",
  bus: "bus",
  cell: "cell",
  address: 2,
  channels: 3,
  blockRead: "on",
  points: ["temperature1", "temperature2", "temperature3"],
  watch: [{ point: "temperature1", above: 90, trip: true }],
  labels: { temperature1: "Mould left", alarm2: "Mould right hot" },
  wires: [["readings"], [], ["events"]],
};
const PROGRAM = program(["oven"], {
  cell: "cell",
  readZones: true,
  safeValue: "zones",
  steps: [{ target: 60, hold: 60_000 }],
  wires: [["oven"], ["progress"]],
});

async function joined(chunks) {
  let text = "";
  for await (const chunk of chunks) text += chunk;
  return text;
}

async function start(nodes) {
  const [heater, load, other] = [tm9x(1, 25), multichannel(2, 3), new ModbusSlave(3, { holding: { 0: 25 } })];
  load.holding[CHANNEL_ALARMS] = 0;
  const red = new VirtualRed([heater, load, other]);
  red.disk.folder = scratchFolder();
  await red.boot([CELL, SUPERVISOR, PANEL, ...nodes]);
  await red.run(5000);
  const headings = async (chunks, delimiter) => parse(await joined(chunks), { delimiter })[0].slice(1);
  return {
    red,
    heater,
    load,
    other,
    async set(slave, address, word) {
      slave.holding[address] = word;
      await red.run(11_000);
    },
    async relabel(id, labels) {
      await red.deploy(
        red.flows.map((node) => (node.id === id ? { ...node, labels } : node)),
        "nodes",
      );
      await red.run(5000);
    },
    events: () => red.payloads("events").filter(({ point }) => point),
    journal: async (kind) =>
      (await red.recorder().journal.latest(100))
        .filter((entry) => entry.kind === kind)
        .map(({ text }) => text),
    async frame() {
      await red.tell("panel", { payload: { id: "hello", ask: "hello", needsParts: true }, socketid: "page" });
      return red
        .payloads("page")
        .map(JSON.parse)
        .findLast(({ to }) => to === "hello").answer.frame;
    },
    historyHeadings: (style) =>
      headings(red.recorder().history.csv(ALL_TIME, red.recorder().columns, style), style?.delimiter),
    async lastRun() {
      const { runs } = red.recorder();
      const [{ id }] = await runs.latest(1);
      return {
        ...(await runs.record(id)),
        headings: await headings(runs.csv(id, spreadsheetCsv("UTC", false))),
      };
    },
  };
}

describe("labels in alarms", () => {
  it("are in the text of each event, while point, code and the keys of a reading keep the name", async () => {
    const { red, load, set, events } = await start([LOAD]);
    for (const word of [950, 200, OVER_RANGE, 200]) await set(load, CHANNEL_1, word);
    for (const word of [0b110, 0]) await set(load, CHANNEL_ALARMS, word);
    assert.deepEqual(
      events().map(({ point, code, text }) => [point, code, text]),
      [
        ["temperature1", "high", "Load: Mould left is above 90 °C, at 95 °C"],
        ["temperature1", "high", "Load: the high alarm of Mould left has cleared"],
        ["temperature1", "overRange", "Load: Mould left has no valid reading (overRange)"],
        ["temperature1", "overRange", "Load: Mould left reads again"],
        ["alarm2", "alarm2", "Load: Mould right hot is on"],
        ["alarm3", "alarm3", "Load: alarm3 is on"],
        ["alarm2", "alarm2", "Load: Mould right hot has cleared"],
        ["alarm3", "alarm3", "Load: alarm3 has cleared"],
      ],
    );
    assert.deepEqual(Object.keys(red.last("readings")), LOAD.points);
  });

  it("name both points of a deviation", async () => {
    const { events } = await start([
      { ...OVEN, watch: [{ point: "temperature", within: 5, of: "setpoint" }] },
    ]);
    assert.equal(events()[0].text, "Oven: Air is more than 5 from its Target of 80 °C, at 25 °C");
  });

  it("stay text in the trip, the statuses and the journal", async () => {
    const { red, load, set, journal } = await start([OVEN, { ...LOAD, labels: { temperature1: MARKUP } }]);
    await set(load, CHANNEL_1, 950);
    const reason = `Load: ${MARKUP} is above 90 °C, at 95 °C`;
    assert.equal(red.last("state").trip.reason, reason);
    assert.equal(red.statuses.load.text, `${MARKUP} 95 °C · ${MARKUP}: high`);
    assert.ok(red.statuses.supervisor.text.includes(`Load: ${MARKUP} is above`));
    assert.ok((await journal("raised")).includes(reason));
    assert.deepEqual(await journal("write"), ["Oven: Target 20 °C written"]);
  });

  it("name the watch that cannot be read, and the safe value that is not confirmed", async () => {
    const { red, heater, load } = await start([OVEN, LOAD]);
    red.wire.slaves.splice(red.wire.slaves.indexOf(heater), 1);
    load.holding[CHANNEL_1] = OVER_RANGE;
    await red.run(60_000);
    const { trip, alarms } = red.last("state");
    assert.equal(
      trip.reason,
      "Load: the watch on Mould left cannot be read, since Mould left has no valid reading (overRange)",
    );
    const unsafe = alarms.find(({ code }) => code === "unsafe");
    assert.equal(unsafe.point, "setpoint");
    assert.match(unsafe.text, /^Oven: the safe value 20 of Target is not confirmed/);
  });

  it("leave room in a status for the value and the alarm, however long they are", async () => {
    const { red, load, set } = await start([{ ...LOAD, labels: { temperature1: "m".repeat(80) } }]);
    await set(load, CHANNEL_1, 950);
    assert.match(red.statuses.load.text, /^m+… 95 °C · m+…: high$/);
  });

  it("do not include a custom row's own label, which changes no text and no heading", async () => {
    const { red, other, set, events, historyHeadings, lastRun } = await start([
      OVEN,
      PROGRAM,
      {
        ...LOAD,
        type: "thermobus-custom",
        address: 3,
        map: [{ name: "pv", address: 0, unit: "°C", label: "Bath" }],
        points: [],
        watch: [{ point: "pv", above: 90 }],
        labels: undefined,
      },
    ]);
    await red.tell("program", { action: "start" });
    await set(other, 0, 95);
    assert.equal(events()[0].text, "Load: pv is above 90 °C, at 95 °C");
    assert.equal(red.statuses.load.text, "pv 95 °C · pv: high");
    assert.ok((await historyHeadings(spreadsheetCsv("UTC", false))).includes("Load.pv (°C)"));
    assert.ok((await lastRun()).headings.includes("Load.pv lowest (°C)"));
  });
});

describe("a deploy that changes a label", () => {
  it("rewords an alarm, and keeps its identity, its acknowledgement and the trip", async () => {
    const { red, load, set, relabel, journal } = await start([OVEN, LOAD]);
    await set(load, CHANNEL_1, 950);
    await red.tell("supervisor", { action: "acknowledge" });
    const [before, notices, settings] = [
      red.last("state"),
      red.payloads("notices"),
      await journal("setting"),
    ];
    await relabel("load", { temperature1: "Lid" });
    const alarms = before.alarms.map((alarm) =>
      alarm.code === "high" ? { ...alarm, text: "Load: Lid is above 90 °C, at 95 °C" } : alarm,
    );
    assert.deepEqual(red.last("state"), { ...before, alarms });
    assert.deepEqual([red.payloads("notices"), await journal("setting")], [notices, settings]);
    assert.match((await red.tell("supervisor", { action: "reset" })).message, /Lid is above 90/);
  });

  it("keeps the history in one column and one curve", async () => {
    const { red, relabel, historyHeadings } = await start([OVEN]);
    await red.run(30_000);
    await relabel("oven", { temperature: "Lid" });
    await red.run(30_000);
    const to = red.clock.wall();
    const { series } = await red
      .recorder()
      .history.curves({ from: to - 70_000, to }, ["oven/temperature"], 100);
    assert.deepEqual(series[0].low, Array(7).fill(25));
    assert.deepEqual(await historyHeadings(spreadsheetCsv("UTC", false)), [
      "Oven.Lid (°C)",
      "Oven.setpoint (°C)",
    ]);
  });

  it("lets a paused run go on, and its record keeps the labels that it began with", async () => {
    const { red, heater, set, relabel, lastRun } = await start([
      OVEN,
      { ...LOAD, points: ["temperature1"] },
      PROGRAM,
    ]);
    await set(heater, TEMPERATURE, 60);
    await red.tell("program", { action: "start" }, 20_000);
    await red.tell("program", { action: "pause" });
    await relabel("oven", { temperature: "Lid" });
    await relabel("load", undefined);
    assert.equal(await red.tell("program", { action: "resume" }, 60_000), undefined);
    assert.deepEqual([red.last("progress").state, red.last("state").state], ["done", "ok"]);
    const { sensors, zones, headings } = await lastRun();
    assert.deepEqual(
      [sensors.map(({ label }) => label.label), zones],
      [["Air", "Mould left"], ["Oven.temperature"]],
    );
    assert.deepEqual(headings.slice(1, -2), [
      "Oven.Air (°C)",
      "Oven.Air lowest (°C)",
      "Oven.Air highest (°C)",
      "Load.Mould left lowest (°C)",
      "Load.Mould left highest (°C)",
    ]);
  });
});

describe("labels in a program", () => {
  it("name the zone that it waits for, and add no key to its progress", async () => {
    const { red, frame } = await start([OVEN, PROGRAM]);
    await red.tell("program", { action: "start" }, 10_000);
    const { text, waitingFor } = red.last("progress");
    assert.deepEqual(waitingFor, { device: "Oven", point: "temperature", measured: 25, offBy: -35 });
    assert.match(text, /waiting for Air of Oven, 35 °C too low/);
    assert.equal(red.statuses.program.text, "1/1 waiting for Oven Air: 35 °C too low");
    assert.equal((await frame()).programs[0].waitingForLabel, "Air");
  });

  it("name the right zone of two nodes that have one name", async () => {
    const second = { ...OVEN, id: "second", address: 4, labels: { temperature: "Floor" } };
    const { red, frame } = await start([]);
    red.wire.slaves.push(tm9x(4, 15));
    await red.deploy([...red.flows, OVEN, second, { ...PROGRAM, wires: [["oven", "second"], ["progress"]] }]);
    await red.run(5000);
    await red.tell("program", { action: "start" }, 10_000);
    const { waitingForLabel, zoneLabels } = (await frame()).programs[0];
    assert.deepEqual([waitingForLabel, zoneLabels], ["Floor", ["Air", "Floor"]]);
  });

  it("name the set point that was changed from elsewhere", async () => {
    const { red, heater } = await start([OVEN, PROGRAM]);
    await red.tell("program", { action: "start" }, 10_000);
    heater.holding[SETPOINT] = 30;
    await red.run(30_000);
    assert.match(red.last("state").alarms[0].text, /Target of Oven was set to 30 from elsewhere/);
  });
});

describe("labels in a CSV file", () => {
  const labelled = (temperature1, temperature2, temperature3) =>
    start([{ ...LOAD, labels: { temperature1, temperature2, temperature3 } }]);

  for (const hasDecimalComma of [false, true])
    it(`stay in one cell that no spreadsheet runs, with a decimal ${hasDecimalComma ? "comma" : "point"}`, async () => {
      const { historyHeadings } = await labelled(MARKUP, "=1+1", PUNCTUATED);
      assert.deepEqual(await historyHeadings(spreadsheetCsv("UTC", hasDecimalComma)), [
        `Load.${MARKUP} (°C)`,
        "Load.=1+1 (°C)",
        `Load.Top, "left";'=1+1 (°C)`,
      ]);
    });

  it("are followed by the point's name if they fit two columns", async () => {
    const { historyHeadings } = await labelled("Mould", "Mould");
    assert.deepEqual(await historyHeadings(spreadsheetCsv("UTC", false)), [
      "Load.Mould (temperature1) (°C)",
      "Load.Mould (temperature2) (°C)",
      "Load.temperature3 (°C)",
    ]);
  });

  it("are not in the headings for scripts", async () => {
    const { historyHeadings } = await labelled("Left", "Middle", "Right");
    assert.deepEqual(await historyHeadings(), [
      "Load.temperature1",
      "Load.temperature2",
      "Load.temperature3",
    ]);
  });
});

describe("bad labels", () => {
  for (const [what, bad, message] of [
    ["an unknown point", { temperature9: "Lid" }, /labels names "temperature9", which is no point/],
    ["a label that is no text", { temperature2: { text: "Lid" } }, /labels of temperature2 must be text/],
  ]) {
    const node = { ...LOAD, labels: { ...LOAD.labels, ...bad } };

    it(`stop a plain node, which names ${what}`, async () => {
      const { red } = await start([{ ...node, cell: undefined, watch: undefined }]);
      assert.deepEqual([red.statuses.load.fill, red.payloads("readings")], ["red", []]);
      assert.match(red.logged.join(), message);
    });

    it(`cost a member with ${what} neither its protection nor its other labels`, async () => {
      const { red, heater, load, set } = await start([{ ...OVEN, labels: "Air" }, node]);
      await red.run(60_000);
      const { state, alarms } = red.last("state");
      assert.equal(state, "alarm");
      assert.match(alarms.find(({ device }) => device === "Load").text, message);
      await set(load, CHANNEL_1, 950);
      assert.equal(red.last("state").trip.reason, "Load: Mould left is above 90 °C, at 95 °C");
      assert.deepEqual([red.last("state").safe, heater.holding[SETPOINT]], [true, 20]);
    });
  }
});
