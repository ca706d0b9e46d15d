import type { Cancel, Clock } from "./clock";

/** Naps hold up the event loop, so in the whole process they take at most this share of the time. */
const NAP_SHARE = 0.3;
const LONGEST_NAP = 1.6;
/** About what it takes to wake from a nap and get a request ready. */
const LEAD = 0.22;
const ROUNDS_BEFORE_NAP = 3;
const napCell = new Int32Array(new SharedArrayBuffer(4));
let napBudget = 0;
let budgetAt = 0;

/** Sleeps, without spinning, for the fraction of a millisecond that a timer cannot give. False if it may not. */
function nap(ms: number): boolean {
  const now = performance.now();
  napBudget = Math.min(2 * LONGEST_NAP, napBudget + NAP_SHARE * (now - budgetAt));
  budgetAt = now;
  if (ms > Math.min(LONGEST_NAP, napBudget)) return false;
  napBudget -= ms;
  Atomics.wait(napCell, 0, 0, ms);
  return true;
}

function afterExactly(ms: number, action: () => void): Cancel {
  const due = performance.now() + ms - LEAD;
  let immediate: NodeJS.Immediate | undefined;
  let timer: NodeJS.Timeout | undefined;
  const approach = (): void => {
    const left = due - performance.now();
    // Bytes that came during the nap are read before the action.
    if (left <= 0 || nap(left)) immediate = setImmediate(action);
    // Other work can delay a timer by most of a millisecond, so it aims short.
    else timer = setTimeout(approach, Math.max(1, Math.floor(left - 1)));
  };
  // The flow takes the last reading a node further in each round of the loop, and had better do so before the nap.
  let rounds = ROUNDS_BEFORE_NAP;
  const letOthersRun = (): void => void (immediate = setImmediate(--rounds > 0 ? letOthersRun : approach));
  letOthersRun();
  return () => {
    clearTimeout(timer);
    clearImmediate(immediate);
  };
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  fine: {
    lead: LEAD,
    holdUntil(time) {
      for (let left; (left = time - performance.now()) > 0;) Atomics.wait(napCell, 0, 0, left);
    },
  },
  after(ms, action, exact) {
    if (exact) return afterExactly(ms, action);
    const timer = setTimeout(action, Math.max(1, Math.ceil(ms)));
    return () => clearTimeout(timer);
  },
};
