/** Rule 1: a heater has one owner at a time. That is a trip, a run, or whoever else wrote to it last. */
const { DELIVERY_TIMEOUT_MS } = require("../../checks/safe-values");
const { isHeat, PROGRAMS, writerOf } = require("../flows");

/** A write that is already on the wire cannot be called back. */
const ON_WIRE_MS = 10;
/** A program reads its zones' set points every 5 s. */
const NOTICE_MS = 8000;

function checkOneOwner({ log, clock, story, breach, count }) {
  /** The program whose run has written each oven's present set point. */
  const heatedBy = new Map();
  /** The ovens whose set point a run has lost to the keypad, as { at, isNoticed }. */
  const atKeypad = new Map();
  const shares = (id, other) => story.zonesOf(id).some((oven) => story.zonesOf(other).includes(oven));
  const rivalOf = (id) => PROGRAMS.find((other) => other !== id);
  // These give each zone a value, whoever had it.
  const lastClaimAt = () =>
    Math.max(story.trippedAt, ...PROGRAMS.map((id) => story.lastAsked(id, "start", "resume", "stop")));

  log.on("command", (id, action) => {
    const state = story.progress[rivalOf(id)]?.state;
    if (action !== "start" || !shares(id, rivalOf(id))) return;
    if (state === "running") count("startsAgainstRunning");
    if (state === "paused") count("startsAgainstPaused");
  });

  log.on("progress", (id, { state }) => {
    const rival = rivalOf(id);
    if (state === "done") for (const oven of story.zonesOf(id)) atKeypad.delete(oven);
    if (
      state === "running" &&
      !story.isRunning(id) &&
      story.isRunning(rival) &&
      !story.mayBeDone(rival) &&
      shares(id, rival)
    )
      breach("oneOwner", `${id} runs on a heater of ${rival}, which is running`);
  });

  log.on("changed", (oven) => {
    const isWatched = story.isRunning(heatedBy.get(oven)) && story.reachedMs(oven) > NOTICE_MS;
    if (isWatched) atKeypad.set(oven, { at: clock.now(), isNoticed: false });
    heatedBy.delete(oven);
  });

  // A change just before an outage looks like a power loss, and one just before a deploy is never read.
  log.on("tick", () => {
    for (const [oven, change] of atKeypad) {
      if (change.isNoticed || clock.now() - change.at < NOTICE_MS) continue;
      change.isNoticed = story
        .ovensAt(["a", "b"])
        .concat(oven)
        .every((zone) => story.reachedMs(zone) > NOTICE_MS);
      if (change.isNoticed) count("keypadOwners");
      else atKeypad.delete(oven);
    }
  });

  log.on("written", (oven, word) => {
    const [writer, owner, change] = [writerOf(word), heatedBy.get(oven), atKeypad.get(oven)];
    const wrote = `${writer} wrote ${word} to ${oven.name}`;
    if (isHeat(word) && story.isTripped && clock.now() - story.trippedAt > ON_WIRE_MS)
      breach("oneOwner", `${wrote} in a trip`);
    if (
      writer !== "cell" &&
      writer !== owner &&
      story.isRunning(owner) &&
      story.zonesOf(owner).includes(oven)
    )
      breach("oneOwner", `${wrote} in a run of ${owner}`);
    if (change?.isNoticed && lastClaimAt() < change.at - DELIVERY_TIMEOUT_MS)
      breach("oneOwner", `${wrote}, which was set at its keypad`);
    atKeypad.delete(oven);
    heatedBy.set(oven, isHeat(word) ? writer : undefined);
  });
}

module.exports = { checkOneOwner };
