/** The rows that make another maker's controller a safe heater. The tests judge by the instrument's registers. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { mainPointsAmong, setpointOf } = require("../../dist/src/maps/faceplate");
const { exportCsv, exportJson } = require("../../dist/src/maps/files/export");
const { custom } = require("../../dist/src/maps/instruments/custom");
const { readRows } = require("../../dist/src/maps/rows/row");
const { CELL, program, SUPERVISOR } = require("../support/cell-flow");
const { ModbusSlave } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const [COMMAND, PV, SV, DECIMALS, STATUS, UNLOCK] = [0, 10, 20, 30, 40, 50];
const TEMPERATURE_ROW = { name: "PV", role: "temperature", address: PV, unit: "°C" };
const SETPOINT_ROW = { name: "Sollwert 1", role: "setpoint", address: SV, unit: "°C", write: true };
const STOP_ROW = {
  name: "stop",
  address: STATUS,
  bit: 8,
  writeAddress: COMMAND,
  writeCodes: "true=257; false=256",
};
const UNLOCK_ROW = { name: "unlock", address: UNLOCK, command: true };
const VARIABLE = [
  { ...TEMPERATURE_ROW, decimalsFrom: "dp" },
  { ...SETPOINT_ROW, decimalsFrom: "dp" },
  { name: "dp", address: DECIMALS, live: false },
];
const TRIPS = { watch: [{ point: "PV", above: 250, trip: true }], safe: { "Sollwert 1": 20 } };

async function start(map, more, others = []) {
  const slave = new ModbusSlave(1, { holding: { [PV]: 200, [SV]: 200, [DECIMALS]: 1, [STATUS]: 0 } });
  const red = new VirtualRed([slave]);
  const heater = { id: "heater", type: "thermobus-custom", bus: "bus", cell: "cell", address: 1, map };
  await red.boot([
    CELL,
    SUPERVISOR,
    { ...heater, wires: [["readings"], ["results"]], ...more },
    ...others.map((other) => (other.map ? { ...heater, ...other } : other)),
  ]);
  await red.run(3000);
  const write = (payload, id = "heater") => red.tell(id, { payload }, 3000);
  const trip = () => red.tell("supervisor", { action: "trip" }, 4000);
  return { red, slave, write, trip, holding: slave.holding, faults: () => red.heard.readings.at(-1).faults };
}

const PROGRAM = program(["heater"], {
  cell: "cell",
  readZones: true,
  safeValue: "zones",
  steps: [{ target: 80, rate: 10, hold: 60_000 }],
});

describe("rows for control", () => {
  it("a temperature below absolute zero is a fault, which trips and starts no run", async () => {
    const map = [
      { name: "temperature", address: PV, scale: 0.1, unit: "°C" },
      { name: "deviation", address: PV, scale: 0.1, unit: "°C" },
      { name: "setpoint", address: SV, scale: 0.1, unit: "°C", write: true },
    ];
    const settings = { safe: { setpoint: 20 }, watch: [{ point: "temperature", above: 250, trip: true }] };
    const { red, slave, holding, faults } = await start(map, settings, [PROGRAM]);
    holding[PV] = 0x8003;
    await red.run(1500);
    assert.deepEqual([faults(), red.last("readings").deviation], [{ temperature: "outOfRange" }, -3276.5]);
    await red.tell("program", { action: "start" }, 10_000);
    assert.equal(red.last("state").state, "tripped");
    assert.ok(slave.writes.every(([, word]) => word === 200));
  });

  describe("decimalsFrom", () => {
    it("follows the instrument's decimal point in readings, watches and safe values", async () => {
      const { red, holding } = await start(VARIABLE, TRIPS);
      assert.equal(red.last("readings").PV, 20);
      Object.assign(holding, { [DECIMALS]: 0, [PV]: 300, [SV]: 300 });
      await red.run(4000);
      assert.deepEqual([red.last("readings").PV, holding[SV], red.last("state").safe], [300, 20, true]);
      holding[DECIMALS] = 2;
      await red.run(2000);
      assert.equal(red.last("state").safe, false);
      await red.run(10_000);
      assert.deepEqual([holding[SV], red.last("state").safe], [2000, true]);
    });

    it("reads the decimals before each write, even with no poll", async () => {
      const { red, holding, write } = await start(VARIABLE, { pollInterval: 0 });
      for (const [decimals, word, readBack] of [
        [1, 806, 80.6],
        [0, 81, 81],
        [2, 8056, 80.56],
      ]) {
        holding[DECIMALS] = decimals;
        assert.equal(await write({ "Sollwert 1": 80.56 }), undefined);
        assert.deepEqual([holding[SV], red.last("results")], [word, { "Sollwert 1": readBack }]);
      }
    });

    it("gives no value and writes nothing while the decimals are unknown", async () => {
      for (const decimals of [9, 0xffff, undefined]) {
        const { red, slave, holding, write, trip, faults } = await start(VARIABLE, { safe: TRIPS.safe });
        holding[DECIMALS] = decimals;
        await red.run(2000);
        if (decimals !== undefined) assert.equal(faults().PV, "unknownDecimals");
        assert.match((await write({ setpoint: 50 })).message, /Nothing was written/);
        await trip();
        assert.deepEqual([slave.writes, red.last("state").safe], [[], false]);
      }
    });

    it("refuses a value that does not fit the register, or that rounds past a limit", async () => {
      const { slave, holding, write } = await start(VARIABLE, { limits: { "Sollwert 1": { max: 4000.6 } } });
      assert.equal((await write({ setpoint: 3300 })).code, "OUT_OF_RANGE");
      holding[DECIMALS] = 0;
      assert.equal((await write({ setpoint: 4000.6 })).code, "OUT_OF_RANGE");
      assert.deepEqual(slave.writes, []);
    });

    it("corrects a write at once if the decimals change just before it arrives, and reads them again before a retry", async () => {
      for (const [fate, sent] of [
        [undefined, [500, 50]],
        ["silent", [500, 50]],
      ]) {
        const { red, slave, holding } = await start(VARIABLE);
        const times = [];
        slave.intercept = ({ words }) => {
          if (!words) return undefined;
          holding[DECIMALS] = 0;
          return times.push(red.clock.now()) === 1 ? fate : undefined;
        };
        assert.equal(await red.tell("heater", { payload: { setpoint: 50 } }, 8000), undefined);
        assert.deepEqual(
          slave.writes.map(([, word]) => word),
          sent,
        );
        assert.ok(fate || times[1] - times[0] < 300);
      }
    });

    it("drops a reading if the decimals change in the middle of a poll", async () => {
      for (const address of [PV - 5, DECIMALS])
        for (const changeAt of [PV, SV, address]) {
          const { red, slave, holding } = await start([VARIABLE[0], VARIABLE[1], { name: "dp", address }], {
            safe: TRIPS.safe,
          });
          Object.assign(holding, { [address]: 1 });
          await red.run(3000);
          red.heard.readings = [];
          slave.intercept = (request) =>
            void (
              request.address === changeAt && Object.assign(holding, { [address]: 0, [PV]: 20, [SV]: 20 })
            );
          await red.run(4000);
          assert.deepEqual([...new Set(red.payloads("readings").flatMap(({ PV }) => PV ?? []))], [20]);
        }
    });

    it("keeps the temperature and the set point when another row has a typo", async () => {
      const { holding, trip } = await start(
        [VARIABLE[0], VARIABLE[1], { name: "out", address: 1, scale: "0.1x" }, VARIABLE[2]],
        TRIPS,
      );
      holding[SV] = 800;
      await trip();
      assert.equal(holding[SV], 200);
    });

    it("uses decimals that the same message sets", async () => {
      const { holding, write } = await start([...VARIABLE.slice(0, 2), { ...VARIABLE[2], write: true }]);
      assert.equal(await write({ dp: 0, setpoint: 3300 }), undefined);
      assert.equal(holding[SV], 3300);
    });

    it("holds a safe value against every other value, and confirms one that had to be rounded", async () => {
      const raw = { id: "raw", map: [{ name: "word", address: SV, write: true }] };
      const { red, slave, holding, write, trip } = await start(VARIABLE, { safe: { "Sollwert 1": 20.44 } }, [
        raw,
      ]);
      await trip();
      for (const [payload, id] of [
        [{ setpoint: 20 }],
        [{ setpoint: 204 }],
        [{ word: 0 }, "raw"],
        [{ word: 20 }, "raw"],
      ])
        assert.equal((await write(payload, id))?.code, "TRIPPED");
      await red.run(30_000);
      assert.deepEqual([holding[SV], slave.writes.length, red.last("state").safe], [204, 1, true]);
    });

    it("keeps the decimals fresh for a row that shares a read with a watched row", async () => {
      const map = [TEMPERATURE_ROW, { ...VARIABLE[1], address: PV + 1 }, VARIABLE[2]];
      const { red, holding } = await start(map, {
        watch: TRIPS.watch,
        settingsInterval: 0,
        points: ["PV", "Sollwert 1"],
      });
      Object.assign(holding, { [PV + 1]: 50, [DECIMALS]: 0 });
      await red.run(3000);
      assert.equal(red.last("readings")["Sollwert 1"], 50);
    });
  });

  it("a status bit makes the reading a fault, which pauses a run", async () => {
    const map = [
      { ...TEMPERATURE_ROW, faultIf: "open" },
      SETPOINT_ROW,
      { name: "open", address: STATUS, bit: 3, live: false },
    ];
    const { red, holding, faults } = await start(map, { safe: TRIPS.safe }, [PROGRAM]);
    holding[PV] = 50;
    await red.tell("program", { action: "start" }, 10_000);
    Object.assign(holding, { [PV]: 0, [STATUS]: 8 });
    await red.run(10_000);
    assert.deepEqual([faults(), red.last("progress").state], [{ PV: "open" }, "paused"]);
    holding[STATUS] = undefined;
    await red.run(2000);
    assert.equal(red.last("readings").PV, undefined);
  });

  describe("a stop code, and writing that must be enabled", () => {
    async function startLocked(more) {
      const commands = { id: "commands", map: [{ name: "code", address: COMMAND, command: true }] };
      const started = await start(
        [TEMPERATURE_ROW, SETPOINT_ROW, STOP_ROW, UNLOCK_ROW],
        { beforeWrite: { unlock: 1 }, safe: { stop: true }, ...more },
        [commands],
      );
      const { slave, holding } = started;
      slave.intercept = ({ address, words }) => {
        if (!words || address === UNLOCK) return words && slave.refusesUnlock;
        if (!holding[UNLOCK]) return slave.whenLocked ?? 3;
        if (address === COMMAND && words[0] >> 8 === 1) holding[STATUS] = (words[0] & 1) << 8;
      };
      return started;
    }

    it("is a safe value that a trip holds, while other commands still pass", async () => {
      const { red, slave, write, trip } = await startLocked();
      await trip();
      assert.deepEqual(
        [slave.writes, red.last("state").safe],
        [
          [
            [UNLOCK, 1],
            [COMMAND, 257],
          ],
          true,
        ],
      );
      assert.equal((await write({ stop: false })).code, "TRIPPED");
      assert.equal((await write({ code: 256 }, "commands")).code, "TRIPPED");
      assert.equal(await write({ code: 1025 }, "commands"), undefined);
    });

    it("is held across a kill", async () => {
      const { red, holding, write, trip } = await startLocked();
      await trip();
      Object.assign(holding, { [STATUS]: 0, [UNLOCK]: 0 });
      await red.restart();
      await red.run(4000);
      assert.deepEqual([holding[STATUS], (await write({ stop: false })).code], [256, "TRIPPED"]);
    });

    it("sends beforeWrite before the first write, after an outage and after a refusal, and not otherwise", async () => {
      const { red, slave, holding, write } = await startLocked();
      const writesFor = async (setpoint) => {
        slave.requests = [];
        assert.equal(await write({ setpoint }), undefined);
        return slave.writes.map(([address]) => address);
      };
      assert.deepEqual(
        [await writesFor(200), await writesFor(50), await writesFor(51)],
        [[], [UNLOCK, SV], [SV]],
      );
      slave.silent = true;
      await red.run(5000);
      slave.silent = false;
      await red.run(5000);
      assert.deepEqual(await writesFor(52), [UNLOCK, SV]);
      for (const [whenLocked, setpoint] of [
        [3, 53],
        ["ignore", 54],
      ]) {
        [holding[UNLOCK], slave.whenLocked] = [0, whenLocked];
        assert.deepEqual([await writesFor(setpoint), holding[SV]], [[SV, UNLOCK, SV], setpoint]);
      }
    });

    it("fails an ordinary write if beforeWrite is refused, but still tries a safe value", async () => {
      const { slave, holding, write, trip } = await startLocked();
      [slave.refusesUnlock, holding[UNLOCK]] = [3, 1];
      assert.match(
        (await write({ setpoint: 50 })).message,
        /beforeWrite failed: .*unlock.*Nothing of this message was written/,
      );
      await trip();
      assert.deepEqual([holding[SV], holding[STATUS]], [200, 256]);
    });

    it("drops a beforeWrite value that would undo a safe value", async () => {
      const { red, slave, trip } = await startLocked({ beforeWrite: { unlock: 1, stop: false } });
      await trip();
      assert.deepEqual(slave.writes, [
        [UNLOCK, 1],
        [COMMAND, 257],
      ]);
      assert.match(JSON.stringify(red.last("state").alarms), /would undo the safe value of stop/);
    });

    it("writes an input row to a holding register, and a discrete row to a coil", async () => {
      const map = [
        { name: "limit", table: "input", address: 1, scale: 0.1, writeAddress: 7 },
        { name: "run", table: "discrete", address: 2, writeAddress: 8 },
      ];
      const { slave, write } = await start(map, { pollInterval: 0 });
      slave.intercept = () =>
        void ([slave.input[1], slave.discrete[2]] = [slave.holding[7] ?? 0, slave.coil[8] ?? 0]);
      assert.equal(await write({ limit: 12.5, run: true }), undefined);
      assert.deepEqual([slave.holding[7], slave.coil[8]], [125, 1]);
    });

    it("never reads across a write address", async () => {
      const map = [
        { ...TEMPERATURE_ROW, address: PV },
        { ...SETPOINT_ROW, writeAddress: PV + 1 },
      ];
      const { slave } = await start(map, { maxGap: 20 });
      assert.ok(slave.reads.length > 0 && slave.reads.every(([, count]) => count === 1));
    });
  });

  describe("role", () => {
    it("tells the panel and the protection table which rows to show", () => {
      const map = custom.mapFor({
        map: [
          { name: "sv", address: 1 },
          SETPOINT_ROW,
          { name: "Istwert", address: 2 },
          { ...TEMPERATURE_ROW, name: "T1" },
        ],
      });
      assert.deepEqual(
        [setpointOf(map).name, mainPointsAmong([...map.points.values()]).map(({ name }) => name)],
        ["Sollwert 1", ["T1"]],
      );
      assert.deepEqual(mainPointsAmong([setpointOf(map)]), []);
    });

    it("lets a program with its default points run, notice the keypad, and stop", async () => {
      const { red, slave, holding } = await start(VARIABLE, TRIPS, [PROGRAM]);
      slave.intercept = () => void (holding[PV] = holding[SV]);
      assert.equal(await red.tell("program", { action: "start" }, 370_000), undefined);
      assert.deepEqual([holding[SV], red.last("progress").measured], [800, 80]);
      holding[SV] = 500;
      await red.run(7000);
      assert.equal(red.last("progress").reason, "overridden");
      await red.tell("program", { action: "stop" }, 4000);
      assert.deepEqual([holding[SV], red.last("progress").state], [200, "stopped"]);
    });
  });

  it("names the cause of each row that cannot work", () => {
    const dp = { name: "dp", address: 9 };
    for (const [rows, cause] of [
      [[{ role: "heater" }], /role must be one of temperature, setpoint/],
      [[{ role: "setpoint", bit: 1 }], /must be a number/],
      [[{ role: "temperature", read: false }], /must be read/],
      [[{ role: "setpoint" }, { name: "b", role: "setpoint" }], /only one row/],
      [[{ role: "setpoint" }, { name: "setpoint" }], /Rename that row/],
      [[{ decimalsFrom: "pd" }, dp], /row 1: decimalsFrom names "pd", which is no row/],
      [[{ decimalsFrom: "a" }], /another row/],
      [[{ decimalsFrom: "dp", scale: 0.1 }, dp], /not both/],
      [[{ decimalsFrom: "dp", type: "float32" }, dp], /needs an integer/],
      [[{ decimalsFrom: "dp" }, { ...dp, scale: 0.1 }], /no scale/],
      [[{ faultIf: "dp" }, dp], /true or false/],
      [[{ bit: 1, writeCodes: "true=1" }], /needs a writeAddress/],
      [[{ bit: 1, writeAddress: 1 }], /need writeCodes/],
      [[{ writeAddress: 1, writeCodes: "true=1" }], /type bit, or a row with values/],
      [[{ bit: 1, writeAddress: 1, writeCodes: "257=true" }], /like true=257/],
      [[{ bit: 1, writeAddress: 1, writeCodes: "true=1; false=1" }], /code 1 twice/],
      [[{ bit: 1, writeAddress: 1, writeCodes: "true=70000" }], /0 to 65535/],
      [[{ values: "0=run", writeAddress: 1, writeCodes: "stop=1" }], /the row's values are run/],
      [[{ faultif: "dp" }, dp], /"faultif" must be spelled faultIf/],
      [[{ decimalFrom: "dp" }, dp], /must be spelled decimalsFrom/],
      [[{ keepAlive: 1000 }], /written and read/],
    ])
      assert.throws(() => readRows(rows.map((row) => ({ name: "a", address: 0, ...row }))), cause);
  });

  it("exports format 3 only for a map that needs it", () => {
    const fixture = (type) =>
      readFileSync(join(__dirname, "..", "fixtures", `register-map-3.${type}`), "utf8");
    const rows = readRows(JSON.parse(fixture("json")).rows);
    assert.deepEqual(
      [JSON.parse(exportJson(rows)), exportCsv(rows)],
      [JSON.parse(fixture("json")), fixture("csv")],
    );
    const versionOf = (row) => JSON.parse(exportJson(readRows([{ name: "a", address: 0, ...row }]))).version;
    assert.deepEqual([{}, { label: "A" }, { role: "setpoint" }].map(versionOf), [1, 2, 3]);
  });
});
