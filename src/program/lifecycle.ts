/**
 * The lifecycle of a program, as one pure function. It takes a state and an event, and returns the next state and what
 * the program must do. It has no clock and knows no instrument: `Facts` tell it all that it needs.
 */
import { isFault, type PauseCause } from "./progress";
import type { Run } from "./run";

/** The times in a state are those of `Clock.now`. */
interface WithRun {
  run: Run;
  /** When this state was entered. */
  since: number;
  /** When the pause began that `maxPause` limits. It is kept until the resumed run writes again. */
  pausedAt?: number;
  /** When the outage began after which the run may resume by itself. It is kept until a write is confirmed. */
  interruptedAt?: number;
}

export type Outcome = "stopped" | "done";

type Running = WithRun & { state: "running" };
type Paused = WithRun & { state: "paused"; cause: PauseCause };
export type Lifecycle = { state: "idle" } | Running | Paused | { state: "ended"; how: Outcome };

export type LifecycleEvent =
  /** `problem` is a lasting fault of the readings that is there already. */
  | { type: "start"; run: Run; problem?: PauseCause }
  | { type: "resume" | "recovered"; problem?: PauseCause }
  | { type: "pause" | "stop" | "trip" | "lastStepEnded" }
  /** The run has readings to start from, and is about to write. */
  | { type: "begun" }
  | { type: "writeConfirmed" }
  /** The readings have a lasting fault. `outageSince` is given if the instrument could not be reached. */
  | { type: "readingsLost"; cause: PauseCause; outageSince?: number }
  /** The run cannot go on for another cause, such as a failed write or somebody else's set point. */
  | { type: "failed"; cause: PauseCause; outageSince?: number }
  | { type: "pausedTooLong" }
  /** `resumeWithin` has passed, or the run may not resume by itself for another cause. */
  | { type: "cannotRecover" }
  /** The node is about to close, and will not be back soon. */
  | { type: "leaving" }
  | { type: "restored"; saved: SavedLifecycle };

export type Effect =
  | { type: "refuse"; why: "underWay" | "noRun" }
  /** Check the run against the zones, and take them. */
  | { type: "drive" }
  /** The run's writes replace whatever the zones hold. */
  | { type: "takeOver" }
  /** `isUrgent` has the device nodes write it without waiting for the message. */
  | { type: "writeSafeValue"; isUrgent: boolean }
  | { type: "report" };

export interface Facts {
  now: number;
  onFault: "pause" | "safe";
  resumeWithin: number;
}

export interface Transition {
  next: Lifecycle;
  effects: Effect[];
}

/** What a restart keeps of a lifecycle. */
export type SavedLifecycle =
  { run: Run; pausedAt?: number; interruptedAt?: number } | { run?: undefined; how: Outcome };

const REQUESTED: PauseCause = { reason: "requested", text: "paused on request" };
const RESTARTED: PauseCause = { reason: "restarted", text: "paused by a restart or redeploy" };
const REPORT: Effect = { type: "report" };
const SAFE_VALUE: Effect = { type: "writeSafeValue", isUrgent: false };

export function hasRun(lifecycle: Lifecycle): lifecycle is Running | Paused {
  return lifecycle.state === "running" || lifecycle.state === "paused";
}

function end(how: Outcome): Transition {
  return { next: { state: "ended", how }, effects: [SAFE_VALUE, REPORT] };
}

/** `outageSince` is given for the causes that `resumeWithin` covers. */
function fail(from: WithRun, { reason, text }: PauseCause, facts: Facts, outageSince?: number): Transition {
  const next: Paused = {
    state: "paused",
    run: from.run,
    since: facts.now,
    cause: { reason, text: `paused: ${text}` },
    pausedAt: reason === "overridden" ? from.pausedAt : (from.pausedAt ?? facts.now),
    interruptedAt: outageSince === undefined ? undefined : (from.interruptedAt ?? outageSince),
  };
  return { next, effects: facts.onFault === "safe" && isFault(reason) ? [SAFE_VALUE, REPORT] : [REPORT] };
}

function go(from: Omit<WithRun, "since">, problem: PauseCause | undefined, facts: Facts): Transition {
  const { run, pausedAt, interruptedAt } = from;
  const running: Running = { state: "running", run, since: facts.now, pausedAt, interruptedAt };
  const { next, effects } = problem ? fail(running, problem, facts) : { next: running, effects: [REPORT] };
  return { next, effects: [{ type: "drive" }, ...effects] };
}

function pauseOnRequest({ run, pausedAt }: WithRun, { now }: Facts): Transition {
  return { next: { state: "paused", run, since: now, cause: REQUESTED, pausedAt }, effects: [REPORT] };
}

function leave(from: Running | Paused, { now }: Facts): Transition {
  const next: Paused = {
    state: "paused",
    run: from.run,
    since: now,
    cause: from.state === "paused" ? from.cause : RESTARTED,
    pausedAt: from.pausedAt ?? now,
    interruptedAt: from.interruptedAt ?? (from.state === "running" ? now : undefined),
  };
  return { next, effects: [{ type: "writeSafeValue", isUrgent: true }, REPORT] };
}

function restore(saved: SavedLifecycle, { now }: Facts): Transition {
  const next: Lifecycle = saved.run
    ? { ...saved, state: "paused", since: now, cause: RESTARTED, pausedAt: saved.pausedAt ?? now }
    : { state: "ended", how: saved.how };
  return { next, effects: [REPORT] };
}

function withoutRun(from: Lifecycle, event: LifecycleEvent, facts: Facts): Transition | undefined {
  switch (event.type) {
    case "start":
      return go({ run: event.run }, event.problem, facts);
    case "resume":
      return { next: from, effects: [{ type: "refuse", why: "noRun" }] };
    case "restored":
      return restore(event.saved, facts);
    default:
      return undefined;
  }
}

function whileRunning(from: Running, event: LifecycleEvent, facts: Facts): Transition | undefined {
  switch (event.type) {
    case "start":
      return { next: from, effects: [{ type: "refuse", why: "underWay" }] };
    case "pause":
      return pauseOnRequest(from, facts);
    case "begun":
      return { next: { ...from, pausedAt: undefined }, effects: [{ type: "takeOver" }] };
    case "writeConfirmed":
      return { next: { ...from, interruptedAt: undefined }, effects: [] };
    case "readingsLost":
    case "failed":
      return fail(from, event.cause, facts, event.outageSince);
    case "lastStepEnded":
      return end("done");
    case "leaving":
      return leave(from, facts);
    default:
      return undefined;
  }
}

function whilePaused(from: Paused, event: LifecycleEvent, facts: Facts): Transition | undefined {
  const waitingForPerson: Paused = { ...from, interruptedAt: undefined };
  switch (event.type) {
    case "start":
      return go({ run: event.run }, event.problem, facts);
    case "resume":
      return go(waitingForPerson, event.problem, facts);
    case "recovered":
      return from.interruptedAt === undefined ? undefined : go(from, event.problem, facts);
    case "pause":
      if (from.interruptedAt !== undefined && facts.resumeWithin > 0) return pauseOnRequest(from, facts);
      return { next: waitingForPerson, effects: [] };
    case "cannotRecover":
      return { next: waitingForPerson, effects: [] };
    case "readingsLost": {
      // A paused run still has a heater on, so a fault counts as it does while running. The first fault stays the cause.
      const paused = event.cause.reason === "fault" ? waitingForPerson : from;
      if (isFault(from.cause.reason)) return { next: paused, effects: [] };
      return fail(paused, event.cause, facts, paused.interruptedAt);
    }
    case "pausedTooLong":
      return from.pausedAt === undefined ? undefined : { next: from, effects: [SAFE_VALUE] };
    case "lastStepEnded":
      return end("done");
    case "leaving":
      return leave(from, facts);
    default:
      return undefined;
  }
}

/** An event that means nothing in a state leaves that state as it is. */
export function transition(from: Lifecycle, event: LifecycleEvent, facts: Facts): Transition {
  const unchanged = { next: from, effects: [] };
  if (event.type === "stop" || event.type === "trip") return end("stopped");
  if (from.state === "running") return whileRunning(from, event, facts) ?? unchanged;
  if (from.state === "paused") return whilePaused(from, event, facts) ?? unchanged;
  return withoutRun(from, event, facts) ?? unchanged;
}

/** Returns what must be saved. If the process is killed now, a running run counts as interrupted from now. */
export function savedFormOf(lifecycle: Lifecycle, now: number): SavedLifecycle | undefined {
  if (!hasRun(lifecycle)) return lifecycle.state === "ended" ? { how: lifecycle.how } : undefined;
  const { run, state, pausedAt, interruptedAt = state === "running" ? now : undefined } = lifecycle;
  return { run, pausedAt, interruptedAt };
}
