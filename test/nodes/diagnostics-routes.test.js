const assert = require("node:assert/strict");
const { helper, load, serve, unload, until } = require("../support/helper");
const { ecm, tm9x } = require("../support/slave");

const oven = { id: "node", type: "thermobus-tm9x", name: "Oven", address: 1, timeout: 200, retries: 0 };

describe("the diagnostics routes", () => {
  before((done) => void helper.startServer(done));
  after((done) => void helper.stopServer(done));
  afterEach(unload);

  const get = async (id = "node") =>
    (await helper.request().get(`/thermobus/devices/${id}/diagnostics`).expect(200)).body;
  const check = async (node, bus = "bus") =>
    (await helper.request().post("/thermobus/check").send({ node, bus }).expect(200)).body;

  it("give the values and frames of a node that does not poll, with no write, host or serial number", async () => {
    const slave = ecm(5);
    await load([{ id: "node", type: "thermobus-ecm", address: 5, pollInterval: 0 }], await serve([slave]));
    const file = await get();
    assert.deepEqual([file.format, file.version, file.answers], ["thermobus-diagnostics", 1, undefined]);
    assert.equal(file.versions.thermobus, require("../../package.json").version);
    assert.equal(file.reading.values.temperature, -12);
    assert.equal(file.reading.values.serialNumber, undefined);
    assert.doesNotMatch(JSON.stringify(file), /127\.0\.0\.1|D4 31|serialNumber\W+\d/);
    assert.deepEqual(slave.writes, []);
  });

  it("give an offline instrument's unanswered requests", async () => {
    const { events } = await load([oven], await serve([]));
    await until(() => events.length > 0, "the offline event");
    const { problem, deployed, frames, reading } = await get();
    assert.deepEqual([problem.code, deployed.health, reading.values], ["TIMEOUT", "offline", {}]);
    assert.deepEqual([frames[0].kind, frames[1].kind], ["request", "timeout"]);
  });

  it("give the cause of a closed port without its path", async () => {
    const { events } = await load([oven], { path: "/dev/serial/by-id/usb-FTDI_A50285BI-if00-port0" });
    await until(() => events.length > 0, "the offline event");
    const file = await get();
    assert.deepEqual(file.problem, { code: "BUS_UNAVAILABLE", text: "cannot open: does not exist" });
    assert.doesNotMatch(JSON.stringify([file, (await check(oven)).diagnostics]), /A50285BI/);
  });

  it("name a misconfigured node's bad property without its value", async () => {
    await load(
      [
        { ...oven, decimals: "plc7.example.com" },
        { ...oven, id: "rows", type: "thermobus-custom", map: [{ name: "a", address: "plc7.example.com" }] },
        { ...oven, id: "busless", bus: "" },
      ],
      await serve([]),
    );
    const files = [await get(), await get("rows"), await get("busless")];
    assert.deepEqual(
      files.map(({ problem }) => problem.text),
      ["decimals is not valid", "map row 1 is not valid", "bus is not valid"],
    );
    assert.doesNotMatch(JSON.stringify(files), /example/);
    await helper.request().get("/thermobus/devices/bus/diagnostics").expect(404);
  });

  it("answer long before a slow instrument's timeout", async function () {
    await load([{ ...oven, pollInterval: 0, timeout: 60_000 }], await serve([]));
    assert.match((await get()).problem.text, /did not end within 4 s/);
  });

  it("read with a form's settings, and name what the running nodes would set off", async () => {
    const slave = tm9x(1, 253);
    const watch = [{ point: "temperature", above: 900, trip: true }];
    const { readings } = await load(
      [
        { id: "cell", type: "thermobus-cell", name: "Kiln", recordInterval: 0 },
        { ...oven, pollInterval: 50, wires: [["readings", "program"]] },
        { ...oven, id: "guard", cell: "cell", watch, wires: [] },
        { id: "program", type: "thermobus-program", name: "Firing", wires: [["node"]] },
      ],
      await serve([slave, tm9x(2)]),
    );
    await until(() => readings.length > 2, "readings");
    const form = { ...oven, id: "new", decimals: 1, beforeWrite: { keyLock: "off" } };
    const { diagnostics, words, sensorUsers } = await check(form);
    assert.deepEqual([diagnostics.reading.values.temperature, words.temperature], [25.3, [253]]);
    assert.deepEqual(sensorUsers, { cells: ["Kiln"], programs: [] });
    assert.deepEqual(slave.writes, []);

    helper.getNode("program").receive({ action: "start", steps: [{ target: 260, hold: 600_000 }] });
    await until(async () => (await check(form)).sensorUsers.programs.includes("Firing"), "the run");
    assert.deepEqual((await check({ ...form, address: 2 })).sensorUsers, { cells: [], programs: [] });
  });
});
