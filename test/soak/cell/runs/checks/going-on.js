/** Rule 4: a run goes on by itself only on the same instruments, and never after a trip. */
const { isHeat, writerOf } = require("../flows");

/** A write that is already on the wire cannot be called back. */
const ON_WIRE_MS = 10;

function checkGoingOn({ log, clock, story, breach, count }) {
  /** For each program: when a person last started or resumed it, and on which ovens. */
  const asked = new Map();
  const isTrippedSince = ({ at }) => at < story.trippedAt && clock.now() - story.trippedAt > ON_WIRE_MS;

  log.on("progress", (id, { state }) => {
    if (state !== "running" || story.isRunning(id)) return;
    if (story.isJustAsked(id)) return void asked.set(id, { at: clock.now(), ovens: story.zonesOf(id) });
    count("resumedByItself");
    if (!story.settingsOf(id).resumeWithin) breach("goingOn", `${id} went on without resumeWithin`);
  });

  log.on("written", (oven, word) => {
    if (!isHeat(word)) return;
    const id = writerOf(word);
    const leave = asked.get(id);
    const wrote = `${id} wrote ${word} to ${oven.name}`;
    if (!leave?.ovens.includes(oven)) breach("goingOn", `${wrote}, on which nobody has started it`);
    else if (isTrippedSince(leave)) breach("goingOn", `${wrote} after a trip`);
  });
}

module.exports = { checkGoingOn };
