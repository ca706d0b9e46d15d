/** Requires that with `onTrip: "pause"` a trip ends no run, and that the run resumes with the hold that it had counted. */
const { PROGRAMS } = require("../flows");

/** Progress is sent each second, and this allows for the time since. */
const PROGRESS_MS = 1100;

function checkResumedTrips({ log, story, breach, count }) {
  /** The last progress of each run that a trip has met while it was running. */
  const beforeTrip = new Map();

  log.on("supervise", (action) => {
    for (const id of action === "trip" ? PROGRAMS : [])
      if (story.isRunning(id) && !story.mayBeDone(id) && story.settingsOf(id).onTrip === "pause")
        beforeTrip.set(id, story.progress[id]);
  });
  // A start of either program may replace the paused run.
  log.on("command", (id, action) => {
    if (action === "start") beforeTrip.clear();
    if (action === "stop") beforeTrip.delete(id);
    if (action === "resume") for (const other of PROGRAMS) if (other !== id) beforeTrip.delete(other);
  });

  log.on("progress", (id, { state, step, holdLeft }) => {
    const before = beforeTrip.get(id);
    if (!before || state === "paused" || (state === "running" && story.isRunning(id))) return;
    beforeTrip.delete(id);
    if (state !== "running") return breach("resumedTrips", `a trip has left ${id} ${state}`);
    count("tripsResumed");
    const countedMs = before.holdLeft - holdLeft;
    const isKept =
      step === before.step ? countedMs >= 0 && countedMs <= PROGRESS_MS : before.holdLeft <= PROGRESS_MS;
    if (!isKept)
      breach(
        "resumedTrips",
        `${id} had ${before.holdLeft} ms of its hold left, and resumed with ${holdLeft}`,
      );
  });
}

module.exports = { checkResumedTrips };
