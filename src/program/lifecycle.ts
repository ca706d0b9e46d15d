/**
 * The lifecycle of a program, as one pure function. It takes a state and an event, and returns the next state and what
 * the program must do. It has no clock and knows no instrument: `Facts` tell it all that it needs.
 *
 * It keeps the five rules of docs/program.md. test/unit/lifecycle.test.js checks them in every state that can be reached.
 */
import { isFault, KEPT_REASONS, type PauseCause } from "./progress";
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

/** `replaced` means that another run was started while this one was paused. */
export const OUTCOMES = ["stopped", "done", "replaced"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface RunEnd {
  run: Run;
  outcome: Outcome;
}

type Running = WithRun & { state: "running" };
type Paused = WithRun & { state: "paused"; cause: PauseCause };
interface Ended {
  state: "ended";
  how: Outcome;
  /** What output 2 has said of this end: nothing yet, that the safe value has failed, or all that it will say. */
  told: "nothing" | "failure" | "all";
  /** The run that has ended, until its end is known. A stop with no run has none. */
  runEnd?: RunEnd;
}
export type Lifecycle = { state: "idle" } | Running | Paused | Ended;

export type LifecycleEvent =
  /** `problem` is a lasting fault of the readings that is there already. */
  | { type: "start"; run: Run; problem?: PauseCause }
  | { type: "resume" | "recovered"; problem?: PauseCause }
  | { type: "pause" | "stop" | "trip" | "lastStepEnded" }
  /** Another program has started or resumed on one of the run's registers. */
  | { type: "replaced" }
  /** After the end: how the safe value stands. It is also `settled` if there is none, or if it cannot be read back. */
  | { type: "safeValueChecked"; status: "pending" | "failed" | "settled" }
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

/**
 * Which zones get the safe value. `all` is for a command or a trip. `own` leaves out each zone that no longer has the
 * run's value. Neither writes to a zone on which another program is running.
 */
export type SafeScope = "all" | "own";

export type Effect =
  | { type: "refuse"; why: "underWay" | "noRun" | "tripped" | "taken" }
  /** Take the zones, also from another program's paused run. */
  | { type: "drive" }
  /** The run's writes replace whatever the zones hold. */
  | { type: "takeOver" }
  /** `isUrgent` has the device nodes write it without waiting for the message. */
  | { type: "writeSafeValue"; scope: SafeScope; isUrgent?: boolean }
  /** Show and save the state. While there is a run, also send it on output 2. */
  | { type: "report" }
  /** Send the end on output 2. */
  | { type: "tellEnd" }
  | { type: "runEnded"; runEnd: RunEnd };

export interface Facts {
  now: number;
  onFault: "pause" | "safe";
  onTrip: "stop" | "pause";
  resumeWithin: number;
  /** The program's cell, or the cell of one of its zones, is tripped. */
  isTripped: boolean;
  /** Another program is running on one of the registers that this one writes to. */
  isTaken: boolean;
  /** The zones' nodes talk to the instruments that the run last started or resumed on. */
  isOnSameInstruments: boolean;
}

export interface Transition {
  next: Lifecycle;
  effects: Effect[];
}

/** What a restart keeps of a lifecycle. */
export type SavedLifecycle =
  | { run: Run; pausedAt?: number; interruptedAt?: number; cause?: PauseCause }
  | (Omit<Ended, "state"> & { run?: undefined });

const REQUESTED: PauseCause = { reason: "requested", text: "paused on request" };
const RESTARTED: PauseCause = { reason: "restarted", text: "paused by a restart or redeploy" };
const TRIPPED: PauseCause = { reason: "tripped", text: "paused by a trip" };
const REPORT: Effect = { type: "report" };
const SAFE_VALUE_TO_ALL: Effect = { type: "writeSafeValue", scope: "all" };
const SAFE_VALUE_TO_OWN: Effect = { type: "writeSafeValue", scope: "own" };

export function hasRun(lifecycle: Lifecycle): lifecycle is Running | Paused {
  return lifecycle.state === "running" || lifecycle.state === "paused";
}

function refuse(from: Lifecycle, why: Extract<Effect, { type: "refuse" }>["why"]): Transition {
  return { next: from, effects: [{ type: "refuse", why }] };
}

/** Returns the end that `outcome` gives to the run, or an earlier end that is not yet known. */
function runEndOf(from: Lifecycle, outcome: Outcome): RunEnd | undefined {
  if (hasRun(from)) return { run: from.run, outcome };
  return from.state === "ended" ? from.runEnd : undefined;
}

function runEnded(runEnd: RunEnd | undefined): Effect[] {
  return runEnd ? [{ type: "runEnded", runEnd }] : [];
}

function end(from: Lifecycle, how: Outcome): Transition {
  return {
    next: { state: "ended", how, told: "nothing", runEnd: runEndOf(from, how) },
    effects: [how === "replaced" ? SAFE_VALUE_TO_OWN : SAFE_VALUE_TO_ALL, REPORT],
  };
}

/** An end is told when its safe value has settled. Before that, a failure is told once. */
function tellEnd(from: Ended, status: "pending" | "failed" | "settled"): Transition | undefined {
  const told = status === "failed" ? "failure" : "all";
  if (status === "pending") return undefined;
  const isNews = from.told !== "all" && from.told !== told;
  return {
    next: { state: "ended", how: from.how, told: isNews ? told : from.told },
    effects: [...(isNews ? [{ type: "tellEnd" } as const] : []), ...runEnded(from.runEnd)],
  };
}

function trip(from: Lifecycle, { onTrip, now }: Facts): Transition {
  if (onTrip === "stop" || !hasRun(from)) return end(from, "stopped");
  const next: Paused = {
    state: "paused",
    run: from.run,
    since: now,
    cause: TRIPPED,
    pausedAt: from.pausedAt ?? now,
  };
  return { next, effects: [SAFE_VALUE_TO_ALL, REPORT] };
}

/** `outageSince` is given for the causes that `resumeWithin` covers. */
function fail(from: WithRun, cause: PauseCause, facts: Facts, outageSince?: number): Transition {
  const next: Paused = {
    state: "paused",
    run: from.run,
    since: facts.now,
    cause: { ...cause, text: `paused: ${cause.text}` },
    pausedAt: from.pausedAt ?? facts.now,
    interruptedAt: outageSince === undefined ? undefined : (from.interruptedAt ?? outageSince),
  };
  return {
    next,
    effects: facts.onFault === "safe" && isFault(cause.reason) ? [SAFE_VALUE_TO_OWN, REPORT] : [REPORT],
  };
}

/** Starts or resumes the run `to`. A new run ends the one before it. */
function go(
  from: Lifecycle,
  to: Omit<WithRun, "since">,
  problem: PauseCause | undefined,
  facts: Facts,
): Transition {
  if (facts.isTripped) return refuse(from, "tripped");
  if (facts.isTaken) return refuse(from, "taken");
  const { run, pausedAt, interruptedAt } = to;
  const running: Running = { state: "running", run, since: facts.now, pausedAt, interruptedAt };
  const { next, effects } = problem ? fail(running, problem, facts) : { next: running, effects: [REPORT] };
  const before = runEndOf(from, "replaced");
  return {
    next,
    effects: [...runEnded(before?.run === run ? undefined : before), { type: "drive" }, ...effects],
  };
}

function pauseOnRequest({ run }: WithRun, { now }: Facts): Transition {
  return { next: { state: "paused", run, since: now, cause: REQUESTED }, effects: [REPORT] };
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
  return { next, effects: [{ type: "writeSafeValue", scope: "own", isUrgent: true }, REPORT] };
}

function restore(saved: SavedLifecycle, { now }: Facts): Transition {
  const next: Lifecycle = saved.run
    ? {
        ...saved,
        state: "paused",
        since: now,
        cause: saved.cause ?? RESTARTED,
        pausedAt: saved.pausedAt ?? now,
      }
    : { state: "ended", how: saved.how, told: saved.told, runEnd: saved.runEnd };
  return { next, effects: [REPORT] };
}

function withoutRun(from: Lifecycle, event: LifecycleEvent, facts: Facts): Transition | undefined {
  switch (event.type) {
    case "start":
      return go(from, { run: event.run }, event.problem, facts);
    case "resume":
      return refuse(from, "noRun");
    case "safeValueChecked":
      return from.state === "ended" ? tellEnd(from, event.status) : undefined;
    case "restored":
      return restore(event.saved, facts);
    default:
      return undefined;
  }
}

function whileRunning(from: Running, event: LifecycleEvent, facts: Facts): Transition | undefined {
  switch (event.type) {
    case "start":
      return refuse(from, "underWay");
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
      return end(from, "done");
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
      return go(from, { run: event.run }, event.problem, facts);
    case "resume":
      return go(from, waitingForPerson, event.problem, facts);
    case "recovered": {
      const mayGoOn =
        from.interruptedAt !== undefined && facts.isOnSameInstruments && !facts.isTripped && !facts.isTaken;
      return mayGoOn ? go(from, from, event.problem, facts) : { next: waitingForPerson, effects: [] };
    }
    case "replaced":
      return end(from, "replaced");
    case "pause":
      if (from.interruptedAt !== undefined && facts.resumeWithin > 0) return pauseOnRequest(from, facts);
      return { next: waitingForPerson, effects: [] };
    case "cannotRecover":
      return { next: waitingForPerson, effects: [] };
    case "readingsLost": {
      // A paused run still has a heater on, so a fault counts as it does while running. An earlier fault or trip stays
      // the cause.
      const paused = event.cause.reason === "fault" ? waitingForPerson : from;
      if (isFault(from.cause.reason) || from.cause.reason === "tripped") return { next: paused, effects: [] };
      return fail(paused, event.cause, facts, paused.interruptedAt);
    }
    case "pausedTooLong":
      return from.pausedAt === undefined ? undefined : { next: from, effects: [SAFE_VALUE_TO_OWN] };
    case "lastStepEnded":
      return end(from, "done");
    case "leaving":
      return leave(from, facts);
    default:
      return undefined;
  }
}

/** An event that means nothing in a state leaves that state as it is. */
export function transition(from: Lifecycle, event: LifecycleEvent, facts: Facts): Transition {
  const unchanged = { next: from, effects: [] };
  if (event.type === "stop") return end(from, "stopped");
  if (event.type === "trip") return trip(from, facts);
  if (from.state === "running") return whileRunning(from, event, facts) ?? unchanged;
  if (from.state === "paused") return whilePaused(from, event, facts) ?? unchanged;
  return withoutRun(from, event, facts) ?? unchanged;
}

/** Returns what must be saved. If the process is killed now, a running run counts as interrupted from now. */
export function savedFormOf(lifecycle: Lifecycle, now: number): SavedLifecycle | undefined {
  if (!hasRun(lifecycle)) return lifecycle.state === "ended" ? lifecycle : undefined;
  const { run, state, pausedAt, interruptedAt = state === "running" ? now : undefined } = lifecycle;
  const isKept = lifecycle.state === "paused" && KEPT_REASONS.includes(lifecycle.cause.reason);
  return { run, pausedAt, interruptedAt, ...(isKept && { cause: lifecycle.cause }) };
}
