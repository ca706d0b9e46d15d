import type { Cancel, Clock } from "./clock";

/** Naps hold up the event loop, so in the whole process they take at most this share of the time. */
const NAP_SHARE = 0.25;
const LONGEST_NAP = 2;
const napCell = new Int32Array(new SharedArrayBuffer(4));
let napBudget = LONGEST_NAP;
let budgetAt = 0;

/** Sleeps, without spinning, for the fraction of a millisecond that a timer cannot give. */
function napUntil(time: number): void {
  const now = performance.now();
  napBudget = Math.min(2 * LONGEST_NAP, napBudget + NAP_SHARE * (now - budgetAt));
  budgetAt = now;
  if (time <= now || time - now > Math.min(LONGEST_NAP, napBudget)) return;
  napBudget -= time - now;
  Atomics.wait(napCell, 0, 0, time - now);
}

function afterExactly(ms: number, action: () => void): Cancel {
  const due = performance.now() + ms;
  let immediate: NodeJS.Immediate | undefined;
  const timer = setTimeout(
    () => {
      napUntil(due);
      // Bytes that came during the nap are read first.
      immediate = setImmediate(action);
    },
    Math.max(1, Math.floor(ms)),
  );
  return () => {
    clearTimeout(timer);
    clearImmediate(immediate);
  };
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  after(ms, action, exact) {
    if (exact) return afterExactly(ms, action);
    const timer = setTimeout(action, Math.max(1, Math.ceil(ms)));
    return () => clearTimeout(timer);
  },
};
