const assert = require("node:assert/strict");
const { LINK_NAMES, Soak } = require("../soak/soak");

describe("a short soak", () => {
  for (const link of LINK_NAMES) {
    it(`over ${link} has no wrong value, unasked write or false outcome in 15,000 transactions`, async () => {
      const soak = new Soak(link, 1, 0.25).connect();
      await soak.runUntil(15_000);
      await soak.finish();
      assert.deepEqual(soak.checker.violations, []);
      for (const what of [
        "stall",
        "slow",
        "duplicateAddress",
        "busy",
        "drop",
        "written",
        "unchanged",
        "sent",
        "readings",
      ])
        assert.ok(soak.counts[what] > 5, `only ${soak.counts[what]} ${what}`);
    });
  }
});
