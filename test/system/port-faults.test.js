/** Faults of the serial port, tested on real ptys and the real serialport binding. */
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { chmodSync, readdirSync, realpathSync, symlinkSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { SerialPort } = require("serialport");
const { SerialTransport } = require("../../dist/src/transport/serial");
const { scratchFolder } = require("../../dist/tools/processes");
const { helper, load, unload, until } = require("../support/helper");
const { isLocked, plugIn } = require("../support/pty");
const { LINE } = require("../support/rig");
const { hecr, HecSlave, tm9x, tmu104v } = require("../support/slave");

const NOBODY_UID = 65534;
const UNPLUG_ROUNDS = 4;
/** Each round unplugs the adapter this much later than the last, to meet a different stage of a transaction. */
const UNPLUG_DELAY_STEP_MS = 13;
/** How long the CPU time is measured while the adapter is unplugged. */
const CPU_MEASURING_TIME_MS = 2000;
const OVEN = { id: "node", type: "thermobus-tm9x", address: 1, pollInterval: 20, points: ["temperature"] };
const serial = (path) => ({ name: "First", transport: "serial", path });
const stty = (path) => execFileSync("stty", ["-a", "-F", path], { encoding: "utf8" });

describe("a serial port", () => {
  let adapter;
  afterEach(async () => {
    await unload();
    await adapter?.pull();
    adapter = undefined;
  });

  it("carries RTU, ASCII and HEC on one wire, each at its own baud rate and stop bits", async () => {
    const seen = new Set();
    const onRequest = (frame) => {
      const settings = stty(adapter.path);
      seen.add(
        `${frame.toString("hex", 0, 2)} ${/speed (\d+)/.exec(settings)[1]} ${/-?cstopb/.exec(settings)[0]}`,
      );
    };
    adapter = await plugIn([tm9x(1), hecr(2), new HecSlave(3)], { onRequest });
    const chiller = { type: "thermobus-hecr", pollInterval: 100, points: ["temperature"] };
    const { readings, events } = await load(
      [
        OVEN,
        { ...chiller, id: "ascii", address: 2, line: { baudRate: 1200 } },
        { ...chiller, id: "hec", address: 3, protocol: "hec", line: { baudRate: 19200, stopBits: 2 } },
      ],
      serial(adapter.path),
    );
    await until(
      () =>
        [250, 25.29, 25.02].every(
          (value) => readings.filter(({ payload }) => payload.temperature === value).length >= 3,
        ),
      "all three",
    );
    assert.deepEqual([...seen].sort(), ["0103 9600 -cstopb", "0133 19200 cstopb", "3a30 1200 -cstopb"]);
    assert.deepEqual(
      events.map(({ payload }) => payload.event).filter((event) => event !== "alarm"),
      ["online", "online", "online"],
    );
  });

  it("stays free while no enabled node uses it, and while it is released", async () => {
    adapter = await plugIn([tm9x(1)]);
    const { readings: reports } = await load(
      [
        { ...OVEN, id: "disabled", d: true },
        { id: "node", type: "thermobus-monitor", interval: 100 },
      ],
      serial(adapter.path),
    );
    await until(() => reports.length >= 4, "four reports of the monitor");
    assert.deepEqual([...new Set(reports.map(({ payload }) => payload.state))], ["idle"]);
    assert.equal(isLocked(adapter.path), false);
    await unload();

    const { send, events } = await load(
      [
        { ...OVEN, id: "oven" },
        { id: "node", type: "thermobus-monitor" },
      ],
      serial(adapter.path),
    );
    await until(() => events.length === 1, "online");
    const locked = [isLocked(adapter.path)];
    for (const action of ["release", "resume"]) {
      await send({ action });
      locked.push(isLocked(adapter.path));
    }
    assert.deepEqual(locked, [true, false, true]);
    await until(() => events[2]?.payload.event === "online", "online again");
  });

  it("tells a second bus which bus holds the port, even through a symlink", async () => {
    adapter = await plugIn([tm9x(1)]);
    const alias = join(scratchFolder(), "alias");
    symlinkSync(adapter.path, alias);
    const second = [
      { id: "second", type: "thermobus-bus", transport: "serial", path: alias, name: "Second" },
      { ...OVEN, id: "other", bus: "second" },
    ];
    const { events } = await load([OVEN, ...second], serial(adapter.path));
    await until(() => events.length === 2, "an event from each node");
    const [offline, online] = events
      .map(({ payload }) => payload)
      .sort((a, b) => a.event.localeCompare(b.event));
    assert.match(offline.text, /the bus "(First|Second)" holds it/);
    assert.equal(online.event, "online");
  });

  it("keeps the port open and locked through changes of parity and stop bits", async () => {
    const { binding } = SerialPort;
    const { open } = binding;
    const seen = new Set();
    const onRequest = (frame) =>
      seen.add(`${frame[0]} ${/-?cstopb/.exec(stty(adapter.path))[0]} ${isLocked(adapter.path)}`);
    adapter = await plugIn([tm9x(1), tmu104v(2)], { onRequest });
    const openFiles = () => readdirSync("/proc/self/fd").length;
    const setCalls = [];
    binding.open = async (options) => {
      const port = await open.call(binding, options);
      const set = port.set.bind(port);
      return Object.assign(port, { set: (lines) => setCalls.push(lines) && set(lines) });
    };
    try {
      const sensor = {
        ...OVEN,
        id: "sensor",
        type: "thermobus-tmu104v",
        address: 2,
        line: { parity: "even", stopBits: 2 },
      };
      const { readings } = await load([OVEN, sensor], serial(adapter.path));
      await until(() => readings.length > 10, "readings");
      const before = openFiles();
      await until(() => readings.filter(({ device }) => device.address === 2).length > 40, "more readings");
      assert.ok(openFiles() <= before + 1);
    } finally {
      binding.open = open;
    }
    assert.deepEqual([...seen].sort(), ["1 -cstopb true", "2 cstopb true"]);
    // The port was opened only once. A pty refuses the low-latency setting, which must do no harm.
    assert.deepEqual(setCalls, [
      { lowLatency: true, dtr: true, rts: true, cts: false, dsr: false, brk: false },
    ]);
  });

  it("leaves the settings of a port that another program has locked", async () => {
    adapter = await plugIn([tm9x(1)]);
    const other = await SerialPort.binding.open({
      path: adapter.path,
      baudRate: 19200,
      stopBits: 2,
      xon: true,
    });
    const settings = stty(adapter.path);
    const { send, readings } = await load([OVEN], serial(adapter.path));
    assert.match((await send({})).error.message, /another program holds it/);
    const { open } = SerialTransport.prototype;
    let retries = 0;
    SerialTransport.prototype.open = function (...args) {
      return open.apply(this, args).finally(() => retries++);
    };
    try {
      await until(() => retries >= 2, "two more attempts to open the port");
    } finally {
      SerialTransport.prototype.open = open;
    }
    assert.equal(stty(adapter.path), settings);
    await other.close();
    await until(() => readings.length > 0, "a reading");
  });

  it("says that a plain file is not a serial port", async () => {
    const path = join(scratchFolder(), "file");
    writeFileSync(path, "");
    const { send } = await load([OVEN], serial(path));
    assert.match((await send({})).error.message, /not a serial port/);
  });

  it("names the dialout group when permission is denied", async () => {
    adapter = await plugIn([tm9x(1)]);
    const path = realpathSync(adapter.path);
    chmodSync(path, 0);
    // Root may open any file, so root runs this part as the user nobody.
    const user = process.geteuid();
    process.seteuid(user || NOBODY_UID);
    const opening = new SerialTransport(path, "the test").open(LINE, {}).finally(() => process.seteuid(user));
    await assert.rejects(opening, /dialout group/);
  });

  it("connects when plugged in, and notices each unplugging without a busy loop", async () => {
    const folder = scratchFolder();
    const { send, events, logged } = await load([OVEN], serial(join(folder, "near")));
    const { error } = await send({});
    assert.deepEqual(
      [error.code, /does not exist. Plug the adapter in/.test(error.message)],
      ["BUS_UNAVAILABLE", true],
    );
    for (let round = 1; round <= UNPLUG_ROUNDS; round++) {
      adapter = await plugIn([tm9x(1)], { folder, delay: 5 });
      await until(() => events.length === 2 * round, "online");
      await sleep(UNPLUG_DELAY_STEP_MS * round);
      await adapter.pull();
      adapter = undefined;
      await until(() => events.length === 2 * round + 1, "offline", 5000);
      assert.equal(events.at(-1).payload.code, "BUS_UNAVAILABLE");
    }
    // This checks for a busy loop, which would use a whole core. The limit is half a core, in microseconds.
    const before = process.cpuUsage();
    await sleep(CPU_MEASURING_TIME_MS);
    const { user, system } = process.cpuUsage(before);
    assert.ok(user + system < 1_000_000);
    assert.ok(logged().length <= 3 * UNPLUG_ROUNDS + 1);
  });

  it("restores a baud rate that another program has changed, and leaves no file open", async () => {
    const slave = tm9x(1);
    const isAt9600 = () => /speed 9600 /.test(stty(adapter.path));
    adapter = await plugIn([slave], { onRequest: () => (slave.silent = !isAt9600()) });
    const openFiles = () => readdirSync("/proc/self/fd").length;
    const { readings } = await load([OVEN], serial(adapter.path));
    await until(() => readings.length > 0, "a reading");
    const before = openFiles();
    for (let round = 0; round < 3; round++) {
      execFileSync("stty", ["-F", adapter.path, "1200"]);
      await until(isAt9600, "the port to be opened again");
      const count = readings.length;
      await until(() => readings.length > count, "further readings");
    }
    assert.ok(openFiles() <= before + 1);
  });

  it("does not hold up a deploy when close and drain never return", async () => {
    adapter = await plugIn([tm9x(1)]);
    const { binding } = SerialPort;
    const { open } = binding;
    let realClose;
    binding.open = async (options) => {
      const port = await open.call(binding, options);
      realClose = port.close.bind(port);
      return Object.assign(port, { close: () => new Promise(() => {}), drain: () => new Promise(() => {}) });
    };
    try {
      const { readings, logged } = await load([OVEN], serial(adapter.path));
      await until(() => readings.length > 0, "a reading");
      await helper.clearFlows();
      // Node-RED logs an error for a node that does not close in time.
      assert.deepEqual(logged(), []);
    } finally {
      binding.open = open;
      await realClose();
    }
  });
});
