/** A safe value counts only if the very bits that were asked for are in the instrument. */
const assert = require("node:assert/strict");
const { checkWrite } = require("../../dist/src/device/write/check");
const { safeWriteOf } = require("../../dist/src/safe/safe-write");
const { ModbusSlave } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const OWNER = "owner";
const custom = (id, row) => ({
  id,
  type: "thermobus-custom",
  bus: "bus",
  address: 1,
  pollInterval: 0,
  map: [{ address: 0, write: true, ...row }],
});

/** `request` asks for a safe value through the first node. */
async function start(nodes, word) {
  const slave = new ModbusSlave(1, { holding: { 0: word }, coil: { 0: 1 } });
  const red = await new VirtualRed([slave]).boot(nodes);
  await red.run(3000);
  const list = red.site.safeWrites;
  list.keepsResults.add(OWNER);
  const request = (value) => {
    const [{ id, map }] = nodes;
    const device = red.site.devices.get(id);
    const [write] = checkWrite(device.config, [[map[0].name, value]], { persist: false });
    list.request(OWNER, [safeWriteOf(id, device, write)]);
  };
  return { red, slave, request, states: () => list.of(OWNER).map(({ state }) => state) };
}

describe("a pending safe value whose node is deleted", () => {
  const [HEAT, FAN] = [1, 2];

  async function deleteBeside(row) {
    const other = custom("other", row);
    const rig = await start([custom("heater", { name: "heat", bit: 0 }), other], HEAT | FAN);
    rig.slave.silent = true;
    rig.request(false);
    await rig.red.run(5000);
    await rig.red.deploy([other]);
    rig.slave.silent = false;
    await rig.red.run(30_000);
    return rig;
  }

  it("goes through another node that writes the same bit", async () => {
    const { slave } = await deleteBeside({ name: "burner", bit: 0 });
    assert.deepEqual(slave.writes, [[0, FAN]]);
  });

  for (const [what, row] of Object.entries({
    "another bit of that register": { name: "fan", bit: 1 },
    "the whole register": { name: "relays" },
    "the coil with that address": { name: "pump", table: "coil" },
  }))
    it(`does not go through a node that writes ${what}`, async () => {
      const { slave, states } = await deleteBeside(row);
      assert.deepEqual([slave.writes, states()], [[], ["pending"]]);
    });
});

describe("a safe value whose read-back is refused", () => {
  it("stays pending, and is written again until the instrument shows it", async () => {
    const { red, slave, request, states } = await start([custom("heater", { name: "setpoint" })], 200);
    slave.intercept = ({ words }) => (words ? "ignore" : 2);
    request(20);
    await red.run(5000);
    assert.deepEqual([slave.writes, slave.holding[0], states()], [[[0, 20]], 200, ["pending"]]);
    slave.intercept = () => undefined;
    await red.run(15_000);
    assert.deepEqual([slave.holding[0], states()], [20, ["confirmed"]]);
  });
});
