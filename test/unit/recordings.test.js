/** Released flows must go on sending the same messages and writes. See "Recordings" in docs/testing.md. */
const assert = require("node:assert/strict");
const { readdirSync, readFileSync } = require("node:fs");
const { FOLDER, SCENARIOS, fileOf } = require("../recordings/catalog");
const { firstDifference } = require("../recordings/difference");
const { decode } = require("../recordings/format");
const { play } = require("../recordings/play");

describe("the recordings", () => {
  it("are one for each scenario", () => {
    const files = Object.keys(SCENARIOS).map((name) => `${name}.txt`);
    assert.deepEqual(readdirSync(FOLDER).sort(), files.sort());
  });

  it("tell of each event that is missing, extra, late or changed", () => {
    const events = decode(readFileSync(fileOf("program-after-the-end"), "utf8"));
    for (const [index, event] of events.entries()) {
      const replacements = [[], [event, event], [{ ...event, at: event.at + 1 }], [{ ...event, value: {} }]];
      for (const replacement of replacements)
        assert.match(firstDifference("it", events, events.toSpliced(index, 1, ...replacement)), /differs/);
    }
  });

  for (const [name, scenario] of Object.entries(SCENARIOS))
    it(`${name} gives the recorded messages, errors and writes`, async () => {
      const difference = firstDifference(
        name,
        decode(readFileSync(fileOf(name), "utf8")),
        await play(scenario),
      );
      if (difference) assert.fail(difference);
    });
});
