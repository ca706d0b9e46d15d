const assert = require("node:assert/strict");
const { Soak } = require("../soak/soak");

describe("a short soak", () => {
  it("has no wrong value, unasked write, broken rest or lost input in 30,000 exchanges", async () => {
    const soak = new Soak(1);
    await soak.learnTruth();
    await soak.runUntil(30_000);
    await soak.finish();
    assert.deepEqual(soak.breaches, []);
    for (const [what, count] of Object.entries(soak.counts)) assert.ok(count > 100, `only ${count} ${what}`);
  });
});
