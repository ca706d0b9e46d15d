const assert = require("node:assert/strict");
const { readScanRequest } = require("../../dist/src/device/scan/request");
const { Scan } = require("../../dist/src/device/scan/scan");
const { eventsOf, LINE, rig } = require("../support/rig");
const { tm9x } = require("../support/slave");

const WATCH = [{ point: "temperature", above: 300 }];

/** Scans a bus with instruments at 11 and 12, after `deploy` has added nodes to it. */
async function scan(deploy = () => []) {
  const { bus, clock, device, wire } = rig([tm9x(11), tm9x(12)]);
  const devices = deploy((type, address, more) =>
    device(type, { address, pollInterval: undefined, ...more }),
  );
  await clock.run(20_000);
  const [from, sent] = [clock.now(), wire.sent.length];
  const running = new Scan(bus, readScanRequest({}, LINE));
  await clock.settle(running.finished);
  assert.deepEqual(running.progress.finds.map(({ address }) => address).sort(), [11, 12]);
  return { ms: clock.now() - from, devices, clock, wire, requests: wire.sent.slice(sent) };
}

describe("a scan beside three offline nodes", () => {
  for (const type of ["tm9x", "tmu104v", "multichannel", "ecm", "hecr"])
    it(`takes at most twice its time on a free bus, if they are of the type ${type}`, async () => {
      const free = await scan();
      const { ms } = await scan((add) => [1, 2, 3].map((address) => add(type, address)));
      assert.ok(ms <= 2 * free.ms, `${ms} ms, against ${free.ms} ms`);
    });

  it("leaves watched instruments polled, whether they answer or not", async () => {
    const free = await scan();
    const { ms, devices, requests } = await scan((add) =>
      [11, 1, 2, 3].map((address) => add("tm9x", address, { watch: WATCH })),
    );
    const asked = (unit) => requests.filter(({ frame }) => frame[0] === unit).length;
    assert.ok(ms <= 2 * free.ms, `${ms} ms, against ${free.ms} ms`);
    assert.ok(asked(11) >= ms / 1000 && asked(1) >= ms / 10_000);
    assert.deepEqual(eventsOf(devices[0]), ["online"]);
  });

  it("is followed by quick probes again", async () => {
    const { clock, wire } = await scan((add) => [1, 2, 3].map((address) => add("tm9x", address)));
    await clock.run(8000);
    wire.sent.length = 0;
    await clock.run(10_000);
    assert.ok(wire.sent.length >= 18, `${wire.sent.length} probes`);
  });
});
