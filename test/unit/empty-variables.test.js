const assert = require("node:assert/strict");
const { CELL, oven, SETPOINT, SUPERVISOR } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

async function start(settings, variables) {
  const slave = tm9x(1);
  const red = Object.assign(new VirtualRed([slave]), { variables });
  await red.boot([CELL, SUPERVISOR, oven("a", 1, { cell: "cell", safe: { setpoint: 0 }, ...settings })]);
  await red.run(3000);
  const alarms = red.last("state").alarms.filter(({ code }) => code === "INVALID_CONFIG");
  return { red, slave, alarms: alarms.map(({ text }) => text) };
}

describe("a setting that names an environment variable", () => {
  const cases = {
    "limits.setpoint.max": { limits: { setpoint: { min: 0, max: "${X}" } } },
    decimals: { decimals: "${X}" },
    "watch.0.above": { watch: [{ point: "temperature", below: 0, above: "${X}" }] },
  };
  for (const [path, settings] of Object.entries(cases))
    it(`gets a warning, a yellow status and an alarm if the variable is empty: ${path}`, async () => {
      const { red, alarms } = await start(settings, { X: "" });
      const expected = `a: ${path} is \${X}, and that variable is empty. The node runs without that setting. Correct it and deploy`;
      assert.deepEqual(red.logged, [expected]);
      assert.deepEqual(alarms, [expected]);
      assert.equal(red.statuses.a.fill, "yellow");
    });

  it("writes no safe value at a guessed scale if the set point's own decimals are empty", async () => {
    const { red, slave } = await start(
      { decimals: 1, setpointDecimals: "${X}", safe: { setpoint: 20 } },
      { X: "" },
    );
    await red.tell("supervisor", { action: "trip" }, 3000);
    assert.deepEqual([slave.writes, red.last("state").safe], [[], false]);
    assert.match(red.logged[0], /setpointDecimals is \$\{X\}, and that variable is empty/);
  });

  it("works in silence if the variable has a value", async () => {
    const { red, slave, alarms } = await start(cases["limits.setpoint.max"], { X: "200" });
    assert.equal((await red.tell("a", { payload: { setpoint: 300 } })).code, "OUT_OF_RANGE");
    assert.deepEqual([slave.holding[SETPOINT], red.logged, alarms], [80, [], []]);
  });

  it("takes its default in silence if it decides neither protection nor a scale", async () => {
    const { red, alarms } = await start({ pollInterval: "${X}", topic: "${X}" }, { X: "" });
    assert.deepEqual([red.statuses.a.fill, red.logged, alarms], ["green", [], []]);
  });
});
