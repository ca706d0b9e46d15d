const assert = require("node:assert/strict");
const { CellSoak } = require("../soak/cell-soak");

describe("a short soak of a cell", () => {
  it("delivers every safe value, says nothing false and never heats by itself in 12 days", async () => {
    const soak = new CellSoak(1);
    while (soak.counts.days < 12) await soak.day();
    assert.deepEqual(soak.breaches, []);
    for (const [what, count] of Object.entries(soak.counts)) assert.ok(count > 0, `no ${what}`);
  }).timeout(120_000);
});
