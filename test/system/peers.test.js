/** Tests against third-party Modbus software: pymodbus, ser2net and mbpoll. */
const assert = require("node:assert/strict");
const { execFile } = require("node:child_process");
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { promisify } = require("node:util");
const { freePort, ptyPair, run, scratchFolder, untilPrinted } = require("../../dist/tools/processes");
const manifest = require("../../package.json");
const { load, unload, until } = require("../support/helper");
const slaves = require("../support/slave");

const started = [];
const stopAfterTest = (program) => started.push(program) && program;

async function stopAll() {
  await unload();
  for (const program of started.splice(0).reverse()) await program.stop();
}

const CUSTOM_MAP = [
  { name: "pump", address: 0, table: "coil", write: true },
  { name: "door", address: 0, table: "discrete" },
  { name: "flow", address: 0, type: "float32", write: true },
  { name: "total", address: 2, type: "float64", write: true },
  { name: "tag", address: 6, type: "string", length: 2, write: true },
];

/** Each row has the node's settings, its instrument, some values that the node must read, and values to write. */
const RTU = [
  [{ type: "tm9x" }, slaves.tm9x(1), { temperature: 250, cycleTime: 10 }, { setpoint: -10, keyLock: "low" }],
  [{ type: "multichannel", channels: 16 }, slaves.multichannel(2), { temperature16: 21.6, alarm16: true }],
  [{ type: "tmu104v" }, slaves.tmu104v(3), { temperature: 60.2, sensorType: "K" }, { simulated2: -20.2 }],
  [{ type: "ecm" }, slaves.ecm(5), { temperature: -12, calibrationDate: "2024-07-09" }],
  [
    { type: "custom", map: CUSTOM_MAP },
    new slaves.ModbusSlave(6, {
      coil: { 0: 0 },
      discrete: { 0: 1 },
      holding: slaves.block(0, [0x41be, 0x6666, 0x4009, 0x21fb, 0x5444, 0x2d18, 0x4131, 0]),
    }),
    { pump: false, door: true, flow: 23.8, total: Math.PI, tag: "A1" },
    { pump: true, flow: -1.5, total: 1e100, tag: "Kiln" },
  ],
];
const ASCII = [
  [{ type: "hecr" }, slaves.hecr(4), { temperature: 25.29, setpoint: 30 }, { setpoint: 18.5, mode: "stop" }],
];

async function pymodbus(framing, where, members) {
  const units = Object.fromEntries(members.map(([, slave]) => [slave.unit, slave]));
  // Use Debian's own Python, because pymodbus is installed as a Debian package.
  await untilPrinted(
    stopAfterTest(
      run("/usr/bin/python3", [join(__dirname, "pymodbus_server.py"), framing, where, JSON.stringify(units)]),
    ),
    "serving",
  );
}

function startSer2net(path, port, option) {
  const config = join(scratchFolder(), "ser2net.yaml");
  writeFileSync(
    config,
    `connection: &cell\n  accepter: tcp,127.0.0.1,${port}\n  connector: serialdev,${path},9600n81,local\n  options:\n    ${option}\n`,
  );
  return stopAfterTest(run("/usr/sbin/ser2net", ["-n", "-u", "-c", config]));
}

async function readAndWrite(members, bus) {
  for (const [{ type, ...options }, { unit }, expected, written] of members) {
    const { send, readings, results } = await load(
      [{ id: "node", type: `thermobus-${type}`, address: unit, pollInterval: 0, ...options }],
      bus,
    );
    assert.equal((await send({}))?.error.message, undefined);
    assert.deepEqual(readings[0].payload, { ...readings[0].payload, ...expected });
    if (written) {
      assert.equal((await send({ payload: written }))?.error.message, undefined);
      assert.deepEqual(
        [results[0].payload, new Set(Object.values(results[0].outcome))],
        [written, new Set(["written"])],
      );
    }
    await unload();
  }
}

describe("the nodes against pymodbus", () => {
  afterEach(stopAll);

  for (const [framing, members] of [
    ["rtu", RTU],
    ["ascii", ASCII],
  ]) {
    it(`read and write over a pty in ${framing}`, async () => {
      const { near, far } = stopAfterTest(await ptyPair());
      await pymodbus(framing, far, members);
      await readAndWrite(members, { transport: "serial", path: near });
    });
  }

  it("read and write over Modbus TCP, and report its exceptions", async () => {
    const bus = { transport: "modbus-tcp", host: "127.0.0.1", port: await freePort() };
    await pymodbus("tcp", bus.port, [...RTU, ...ASCII]);
    await readAndWrite([...RTU, ...ASCII], bus);
    const { send } = await load([{ id: "node", type: "thermobus-tm9x", address: 3, pollInterval: 0 }], bus);
    assert.match((await send({})).error.message, /exception 2: illegal address/);
  });

  it("read and write through ser2net, and come back after it drops the link", async () => {
    const { near, far } = stopAfterTest(await ptyPair());
    const bus = { transport: "tcp", host: "127.0.0.1", port: await freePort() };
    const ser2net = () => startSer2net(near, bus.port, "kickolduser: true");
    await pymodbus("rtu", far, RTU);

    const { events } = await load(
      [{ id: "node", type: "thermobus-tm9x", address: 1, pollInterval: 100 }],
      bus,
    );
    const untilEvents = (count) => until(() => events.length >= count, `event ${count}`);
    await untilEvents(1);
    assert.match(events[0].payload.text, /nothing listens there/);
    const first = ser2net();
    await untilEvents(2);
    await first.stop("SIGKILL");
    await untilEvents(3);
    ser2net();
    await untilEvents(4);
    assert.deepEqual(
      events.map(({ payload }) => payload.event),
      ["offline", "online", "offline", "online"],
    );
    await unload();
    await readAndWrite(RTU, bus);
  });

  it("share one connection when two buses name one ser2net port", async () => {
    const { near, far } = stopAfterTest(await ptyPair());
    const bus = { transport: "tcp", host: "127.0.0.1", port: await freePort() };
    await pymodbus("rtu", far, RTU);
    startSer2net(near, bus.port, "max-connections: 2");
    const oven = (id, point) => ({
      id,
      name: id,
      type: "thermobus-tm9x",
      address: 1,
      pollInterval: 20,
      settingsInterval: 20,
      points: [point],
    });
    const { readings, send } = await load(
      [
        oven("a", "temperature"),
        { id: "second", type: "thermobus-bus", name: "Second", ...bus, host: "localhost" },
        { ...oven("b", "setpoint"), bus: "second" },
        { id: "node", type: "thermobus-monitor", bus: "second", interval: 0 },
      ],
      bus,
    );
    const from = (name) =>
      readings.filter(({ topic }) => topic === name).map(({ payload }) => JSON.stringify(payload));
    await until(() => from("a").length > 30 && from("b").length > 30, "readings on both buses");
    assert.deepEqual([...new Set([...from("a"), ...from("b")])], ['{"temperature":250}', '{"setpoint":80}']);
    await send({ mine: true });
    const { name, devices } = (await until(() => readings.find(({ mine }) => mine), "the figures")).payload;
    assert.deepEqual([name, devices.map((device) => device.name)], ["Second", ["b"]]);
  });
});

describe("mbpoll against thermobus-sim", () => {
  afterEach(stopAll);

  const COMMAND = join(__dirname, "..", "..", manifest.bin["thermobus-sim"]);
  const simulate = async (...args) => {
    const simulator = stopAfterTest(run(COMMAND, args));
    await untilPrinted(simulator, "Simulating on");
    return simulator;
  };
  const mbpoll = async (options, ...rest) => {
    const { stdout } = await promisify(execFile)("mbpoll", ["-0", "-1", ...options.split(" "), ...rest]);
    return [...stdout.matchAll(/^\[\d+\]:\s+(\d+)/gm)].map(([, word]) => Number(word));
  };

  it("reads and writes over a pty", async () => {
    const { near, far } = stopAfterTest(await ptyPair());
    await simulate("--serial", far);
    const rtu = (options, ...values) => mbpoll(`-m rtu -b 9600 -P none ${options}`, near, ...values);
    assert.deepEqual(await rtu("-a 1 -r 256 -c 4"), [100, 10, 4, 10]);
    await rtu("-a 1 -r 768", "150");
    assert.deepEqual(await rtu("-a 1 -r 768"), [150]);
    assert.ok((await rtu("-a 2 -r 4097"))[0] >= 220);
    assert.deepEqual(await rtu("-a 3 -r 0 -c 3"), [0xffff, 0xffff, 0xffff]);
    assert.deepEqual((await rtu("-a 5 -t 3 -r 1 -c 41")).slice(6, 11), [0xda, 1001, 5, 1, 85]);
    await assert.rejects(rtu("-a 1 -r 5"), /Illegal data address/);
  });

  it("reads over Modbus TCP on loopback", async () => {
    const simulator = await simulate("--modbus-tcp", "0", "hecr:7");
    const [, port] = /on 127\.0\.0\.1:(\d+)/.exec(simulator.output());
    assert.deepEqual(await mbpoll(`-m tcp -p ${port} -a 7 -r 80 -c 2`, "127.0.0.1"), [1, 2500]);
  });

  it("thermobus-sim names a bad argument", async () => {
    const cases = [
      [[], /exactly one of/],
      [["--tcp", "0", "oven:1"], /type must be one of/],
      [["--tcp", "0", "tm9x:100"], /address must be/],
      [["--tcp", "0", "tm9x:1", "ecm:1"], /same address/],
    ];
    for (const [args, message] of cases) await assert.rejects(promisify(execFile)(COMMAND, args), message);
  });
});
