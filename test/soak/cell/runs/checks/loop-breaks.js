/** Requires that a dead heater pauses the run that waits for it, and that an oven which is only slow never does. */
const { HOLDBACK, PROGRAMS, STALL_MS } = require("../flows");

/** Time for a set point to arrive, and for the readings to show its effect. */
const SLACK_MS = 15_000;

function checkLoopBreaks({ log, clock, story, breach, count }) {
  /** Until when each oven's heater was dead. */
  const deadUntil = new Map();
  /** Since when a run has waited for each oven. */
  const coldSince = new Map();
  const isDead = (oven) => deadUntil.get(oven) === Infinity;

  log.on("power", (oven, share) => {
    if (share === 0 || isDead(oven)) deadUntil.set(oven, share === 0 ? Infinity : clock.now());
    coldSince.delete(oven);
  });

  log.on("progress", (id, { reason, text }) => {
    if (reason !== "stalled" || !story.isRunning(id)) return;
    if (story.zonesOf(id).some((oven) => clock.now() - deadUntil.get(oven) < SLACK_MS)) count("loopBreaks");
    else breach("loopBreaks", `${id} has a loop break with sound heaters: ${text}`);
  });

  log.on("tick", () => {
    for (const oven of story.ovens) {
      const zones = PROGRAMS.filter((id) => story.isRunning(id)).flatMap((id) => story.zonesOf(id));
      const isWaitedFor = zones.includes(oven) && zones.every((zone) => story.reachedMs(zone) > 0);
      if (!isWaitedFor || oven.setpoint - oven.advance() < HOLDBACK) coldSince.delete(oven);
      else if (!coldSince.has(oven)) coldSince.set(oven, clock.now());
      if (!(clock.now() - coldSince.get(oven) > STALL_MS + SLACK_MS)) continue;
      if (isDead(oven)) breach("loopBreaks", `the run goes on though the heater of ${oven.name} is dead`);
      else count("slowOvensAwaited");
      coldSince.delete(oven);
    }
  });
}

module.exports = { checkLoopBreaks };
