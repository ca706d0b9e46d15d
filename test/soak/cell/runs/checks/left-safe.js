/**
 * Rule 2: a run leaves safe what it has heated. Rule 5: acknowledging cancels no safe value. A heater that is left on
 * counts against rule 5 if somebody has acknowledged while its safe value was due and no node reached it.
 */
const { DELIVERY_TIMEOUT_MS } = require("../../checks/safe-values");
const { isHeat, writerOf } = require("../flows");

const FAULTS = ["noReadings", "fault", "offline", "writeFailed", "timedOut", "stalled"];
/** Nodes that are closing can write only to an oven that has been answering for this long. */
const SETTLED_MS = 3000;

function checkLeftSafe({ log, clock, story, breach, count }) {
  /** The ovens that hold a run's set point, as { id, due: { at, why }, isAcknowledged }. `due.at` may lie ahead. */
  const heated = new Map();
  let reachedBeforeClosing = [];
  const heatsOf = (id) => [...heated].filter(([, heat]) => heat.id === id);
  const dueIn = (id, ms, why) => {
    for (const [, heat] of ms === undefined ? [] : heatsOf(id))
      if (!(heat.due?.at <= clock.now() + ms)) heat.due = { at: clock.now() + ms, why };
  };
  const leftOn = (oven, why) => {
    const { id, isAcknowledged } = heated.get(oven);
    breach(
      isAcknowledged ? "acknowledging" : "leftSafe",
      `${id} left ${oven.name} at ${oven.setpoint} ${why}`,
    );
    heated.delete(oven);
  };

  log.on("written", (oven, word) => {
    const heat = heated.get(oven);
    if (isHeat(word)) {
      // A set point that arrives late does not put off a safe value that is due.
      if (heat?.id !== writerOf(word)) heated.set(oven, { id: writerOf(word) });
      return;
    }
    if (heat?.due) count(heat.isAcknowledged ? "deliveriesAfterAcknowledging" : "deliveries");
    heated.delete(oven);
  });
  log.on("changed", (oven) => heated.delete(oven));
  log.on("command", (id, action) => action === "stop" && dueIn(id, 0, "after a stop"));
  log.on("supervise", (action) => {
    for (const [oven, heat] of action === "acknowledge" ? heated : [])
      heat.isAcknowledged ||= heat.due?.at <= clock.now() && !story.hasNode(oven);
  });

  log.on("progress", (id, { state, reason }) => {
    const { maxPause, onFault } = story.settingsOf(id);
    // A run that starts or resumes answers for its zones from then on, whoever has heated them.
    const isTaken = (oven) =>
      state === "running" || (state === "paused" && story.isJustAsked(id) && heated.get(oven).id !== id);
    for (const oven of story.zonesOf(id)) if (heated.has(oven) && isTaken(oven)) heated.set(oven, { id });
    if (state === "running") return;
    if (state !== "paused") {
      dueIn(id, 0, "after its end");
    } else if (reason === "requested") {
      for (const [, heat] of heatsOf(id)) if (heat.due?.at > clock.now()) heat.due = undefined;
    } else {
      const isAtOnce = reason === "tripped" || (onFault === "safe" && FAULTS.includes(reason));
      dueIn(id, isAtOnce ? 0 : maxPause, `in a pause (${reason})`);
    }
  });

  log.on("deployed", ({ disabled }) => disabled.forEach((id) => dueIn(id, 0, "after its node had gone")));
  log.on("deploying", () => {
    const isSettled = (oven) => story.reachedMs(oven) > SETTLED_MS;
    reachedBeforeClosing = story.ovens.filter(isSettled);
  });
  log.on("down", (kind) => {
    for (const [oven, { id }] of heated) {
      const mustWrite = kind === "missingType" || (kind === "shutdown" && story.settingsOf(id).maxPause);
      if (!mustWrite) continue;
      const why = `when the flows stopped (${kind})`;
      if (reachedBeforeClosing.includes(oven)) leftOn(oven, why);
      else dueIn(id, 0, why);
    }
  });

  log.on("tick", () => {
    for (const [oven, { due }] of heated)
      if (due && story.reachedMs(oven, due.at) > DELIVERY_TIMEOUT_MS) leftOn(oven, due.why);
  });
}

module.exports = { checkLeftSafe };
