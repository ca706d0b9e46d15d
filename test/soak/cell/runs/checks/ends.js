/**
 * Rule 3: each end is reported once. A stop or a trip with no run is answered too. Before an end is confirmed, a safe
 * value that has failed may be reported once.
 */
const { DELIVERY_TIMEOUT_MS } = require("../../checks/safe-values");
const { isHeat, PROGRAMS, writerOf } = require("../flows");

function checkEnds({ log, clock, story, breach, count }) {
  /** What each program may still report of its next end. */
  const mayTell = Object.fromEntries(PROGRAMS.map((id) => [id, new Set()]));
  /** When each program's run was stopped, if nothing has been said of that. */
  const untoldSince = new Map();
  const written = new Map();
  /** When each program last showed that it had a run. */
  const hadRunAt = {};
  // A run that another has replaced leaves the shared heater to its new owner.
  const isTakenOver = (id, oven) =>
    PROGRAMS.some(
      (other) =>
        other !== id &&
        story.zonesOf(other).includes(oven) &&
        story.lastAsked(other, "start", "resume") >= hadRunAt[id],
    );
  const allow = (id) => mayTell[id].add("failure").add("end");

  log.on("command", (id, action) => {
    if (action !== "stop") return;
    allow(id);
    if (["running", "paused"].includes(story.progress[id]?.state)) untoldSince.set(id, clock.now());
  });
  log.on("written", (oven, word) => written.set(oven, word));
  log.on("supervise", (action) => action === "trip" && PROGRAMS.forEach(allow));

  log.on("progress", (id, { state, reason }) => {
    untoldSince.delete(id);
    if (state === "running" || state === "paused") {
      hadRunAt[id] = clock.now();
      allow(id);
      return;
    }
    const news = reason ? "failure" : "end";
    if (!mayTell[id].delete(news))
      breach("endsOnce", `${id} said ${state} again${reason ? `, with ${reason}` : ""}`);
    if (reason) return;
    mayTell[id].clear();
    count(state === "done" ? "saidDone" : "saidStopped");
    for (const oven of story.zonesOf(id).filter((zone) => !isTakenOver(id, zone)))
      if (written.get(oven) === oven.setpoint && isHeat(oven.setpoint) && writerOf(oven.setpoint) === id)
        breach("endsOnce", `${id} said ${state} with ${oven.name} still at ${oven.setpoint}`);
  });

  log.on("tick", () => {
    for (const [id, since] of untoldSince) {
      if (clock.now() - Math.max(since, story.upSince) <= DELIVERY_TIMEOUT_MS) continue;
      if (story.layout.disabled.includes(id)) continue;
      breach("endsOnce", `${id} has not reported its stop`);
      untoldSince.delete(id);
    }
  });
}

module.exports = { checkEnds };
