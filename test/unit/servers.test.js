/** Tests gateways and serial servers, and the editor's tests and scans on a bus that a flow is using. */
const assert = require("node:assert/strict");
const { readDeviceConfig } = require("../../dist/src/device/config");
const { Device } = require("../../dist/src/device/device");
const { readScanRequest } = require("../../dist/src/device/scan/request");
const { Scan } = require("../../dist/src/device/scan/scan");
const { findModel } = require("../../dist/src/maps/models");
const { eventsOf, LINE, rig, solo } = require("../support/rig");
const { gateway } = require("../support/servers");
const { ecm, tm9x, tmu104v } = require("../support/slave");

const scan = (bus, parameters) => new Scan(bus, readScanRequest(parameters, LINE));
const editorDevice = (bus, config) =>
  new Device(bus, readDeviceConfig(findModel("tm9x"), { points: ["temperature"], ...config }), true);

describe("a gateway that waits for a silent address", () => {
  const start = (options) => {
    const testRig = rig([tm9x(1), tmu104v(4), ecm(7)], { isGateway: true });
    return {
      ...testRig,
      seen: gateway(testRig, options),
      oven: testRig.device("tm9x", { pollInterval: 1000 }),
    };
  };

  for (const wait of [1000, 3000]) {
    it(`gets one request at a time, so a scan finds all instruments and a healthy device stays online (${wait} ms)`, async () => {
      const { bus, clock, seen, oven, device } = start({ wait });
      const absent = device("tm9x", { address: 9, pollInterval: 1000 });
      const runningScan = scan(bus, { to: 8 });
      await clock.settle(runningScan.finished);
      assert.deepEqual(runningScan.progress.finds.map(({ candidates }) => candidates[0].type).sort(), [
        "ecm",
        "tm9x",
        "tmu104v",
      ]);
      assert.deepEqual(
        [seen.mostWaiting, eventsOf(oven), eventsOf(absent)],
        [1, ["online"], ["offline TIMEOUT"]],
      );
      assert.match(absent.told[0].text, /the gateway got no reply from address 9/);
      assert.doesNotMatch(absent.told[0].text, /baud|9600/);
    });
  }

  it("and reports no timeout of its own still lets a healthy device be polled", async () => {
    const { bus, clock, oven, seen } = start({ reports: false });
    await clock.settle(scan(bus, { from: 10, to: 30 }).finished);
    assert.ok(oven.seen.length > clock.now() / 3000, `${oven.seen.length} in ${clock.now()} ms`);
    assert.equal(seen.mostWaiting, 1);
  });
});

describe("a TCP server", () => {
  const served = (config) => {
    const testRig = solo("tm9x", tm9x(1), { points: ["temperature"], ...config });
    testRig.wire.mayDropSilently = true;
    return testRig;
  };

  it("that closes idle connections is reconnected with no event, extra poll or failed write", async () => {
    const { clock, wire, device, write, slave } = served({ pollInterval: 5000 });
    const open = wire.open.bind(wire);
    const carry = wire.carry.bind(wire);
    let cancel;
    const rearm = () => {
      cancel?.();
      cancel = clock.after(2000, () => wire.listener.lost("closed"));
    };
    wire.open = (...args) => open(...args).finally(rearm);
    wire.carry = (frame) => (rearm(), carry(frame));
    await clock.run(59_000);
    assert.deepEqual([device.seen.length, slave.reads.length], [12, 12]);
    for (let pause = 1900; pause < 2100; pause += 7) {
      await clock.run(pause);
      assert.equal((await write({ setpoint: pause })).outcome.setpoint, "written");
    }
    assert.deepEqual([eventsOf(device), wire.opens > 24], [["online"], true]);
  });

  it("that closes as a write goes out has it sent again, but never a command", async () => {
    const { wire, write, read, slave, clock } = solo("tmu104v", tmu104v(1));
    wire.mayDropSilently = true;
    await read();
    slave.intercept = ({ words }) =>
      words && slave.writes.length !== 2 && clock.after(1, () => wire.listener.lost("closed")) && "silent";
    assert.equal((await write({ simulated1: 5 })).outcome.simulated1, "written");
    await assert.rejects(write({ resetMin: true }), {
      code: "BUS_UNAVAILABLE",
      message: /may have been applied/,
    });
    assert.equal(slave.writes.length, 3);
  });

  it("that ignores requests for a time after each connect is given longer before each reconnect", async () => {
    for (const ignoresForMs of [4000, 10_000]) {
      const { clock, wire, slave, device } = served({ pollInterval: 1000 });
      const open = wire.open.bind(wire);
      let answersAt = ignoresForMs;
      wire.open = (...args) => open(...args).finally(() => (answersAt = clock.now() + ignoresForMs));
      slave.intercept = () => clock.now() < answersAt && "silent";
      await clock.run(40_000);
      assert.deepEqual([device.health, wire.opens <= 3], ["online", true]);
    }
  });

  it("that ignores requests at first and also closes idle connections is reached", async () => {
    const { clock, wire, slave, device } = served({ pollInterval: 1000, timeout: 1000 });
    const [open, carry] = [wire.open.bind(wire), wire.carry.bind(wire)];
    let [answersAt, cancel] = [500];
    const rearm = () => {
      cancel?.();
      cancel = clock.after(2000, () => wire.listener?.lost("closed"));
    };
    wire.open = (...args) => open(...args).finally(() => ((answersAt = clock.now() + 500), rearm()));
    wire.carry = (frame) => (rearm(), carry(frame));
    slave.intercept = () => clock.now() < answersAt && "silent";
    await clock.run(20_000);
    assert.ok(device.seen.length > 10);
  });

  it("that closes each connection at once is down, and tried once a second", async () => {
    const { clock, wire, device } = served({ pollInterval: 1000 });
    const open = wire.open.bind(wire);
    wire.open = (...args) => open(...args).finally(() => clock.after(2, () => wire.listener.lost("in use")));
    await clock.run(10_000);
    assert.deepEqual([eventsOf(device), wire.opens <= 11], [["offline BUS_UNAVAILABLE"], true]);
  });
});

describe("a test or scan on a running bus", () => {
  const longestWriteDelay = async ({ clock, wire, write }, oven, fnAt = 1) => {
    let longest = 0;
    for (let value = 1; value <= 20; value++) {
      await clock.run(300 + 37 * value);
      const askedAt = clock.now();
      await write(oven, { setpoint: value });
      longest = Math.max(longest, wire.sent.findLast(({ frame }) => frame[fnAt] === 6).at - askedAt);
    }
    return longest;
  };
  const running = (options) => {
    const testRig = rig([tm9x(1)], options);
    return { ...testRig, oven: testRig.device("tm9x", { pollInterval: 1000 }) };
  };

  it("delays a write by half a second at most, and the test still waits its own timeout", async () => {
    const testRig = running();
    await testRig.clock.run(1000);
    const ending = editorDevice(testRig.bus, { address: 9, timeout: 12_000 })
      .read()
      .catch(({ code }) => [code, testRig.clock.now() > 25_000]);
    assert.ok((await longestWriteDelay(testRig, testRig.oven)) <= 500);
    assert.deepEqual(await testRig.clock.settle(ending), ["TIMEOUT", true]);
    scan(testRig.bus, { timeout: 3000 });
    assert.ok((await longestWriteDelay(testRig, testRig.oven)) <= 500);
    assert.deepEqual(eventsOf(testRig.oven), ["online"]);
  });

  it("gets a slow instrument's value while the polls go on", async () => {
    const { clock, bus, wire, oven } = running();
    wire.slaves.push(tm9x(9, 99));
    wire.deliver = (reply) => [[reply[0] === 9 ? 5300 : 0, reply]];
    const { values } = await clock.settle(editorDevice(bus, { address: 9, timeout: 12_000 }).read());
    assert.deepEqual([values, oven.seen.length >= 5], [{ temperature: 99 }, true]);
  });

  it("delays a write by one gateway timeout at most", async () => {
    const testRig = running({ isGateway: true });
    gateway(testRig);
    await testRig.clock.run(1000);
    scan(testRig.bus, { from: 2, to: 60 });
    assert.ok((await longestWriteDelay(testRig, testRig.oven, 7)) <= 1100);
  });
});
