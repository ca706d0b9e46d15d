const assert = require("node:assert/strict");
const edits = require("../soak/cell/edit-soak");
const { EVENTS } = require("../soak/cell/events");
const { EVENTS: RUN_EVENTS } = require("../soak/cell/runs/events");
const { RunSoak } = require("../soak/cell/runs/soak");
const { CellSoak } = require("../soak/cell/soak");

/** What the checks must have seen, or they have proved nothing. */
const SEEN =
  "trips resets deliveries saidSafe saidStopped resumedByItself runsDone glitchesSurvived setpointsAboveTarget storedSetpointsSeen";
const SEEN_IN_RUNS =
  "startsAgainstRunning startsAgainstPaused keypadOwners deliveries deliveriesAfterAcknowledging saidDone saidStopped resumedByItself tripsResumed loopBreaks slowOvensAwaited";

describe("a short soak of a cell", () => {
  it("delivers every safe value, says nothing false, never heats too much and survives glitches in 8 days", async () => {
    const soak = new CellSoak(1);
    while (soak.counts.days < 8) await soak.day();
    assert.deepEqual(soak.breaches, []);
    const commonEvents = Object.keys(EVENTS).filter((name) => EVENTS[name][0] >= 0.5);
    for (const what of [...commonEvents, ...SEEN.split(" ")]) assert.ok(soak.counts[what] > 0, `no ${what}`);
  });

  it("says ok and safe only truly, trips only for a cause and can always be reset, in 30 episodes of edits", async () => {
    const soak = new edits.EditSoak(1);
    while (soak.counts.episodes < 30) await soak.episode();
    assert.deepEqual(soak.breaches, []);
    for (const what of [...Object.keys(edits.EVENTS), "trips", "resets", "saidOk", "saidSafe", "saidMissing"])
      assert.ok(soak.counts[what] > 0, `no ${what}`);
  });

  it("keeps the five rules of a run, resumes after trips and tells a dead heater from a slow one, in 12 episodes", async () => {
    const soak = new RunSoak(1);
    while (soak.counts.episodes < 12) await soak.episode();
    assert.deepEqual(soak.breaches, []);
    for (const what of [...Object.keys(RUN_EVENTS), ...SEEN_IN_RUNS.split(" ")])
      assert.ok(soak.counts[what] > 0, `no ${what}`);
  });
});
