/**
 * The real clock. Node's timers have whole milliseconds, but the silence between frames is 3.65 ms at 9600 baud. So an
 * exact timer ends with a short blocking sleep, as far as the sleep budget allows. Otherwise it fires up to 1 ms late.
 */
import type { Cancel, Clock } from "./clock";
import { SleepBudget } from "./sleep-budget";

const MAX_SLEEP_MS = 1.6;
/** About how long it takes to wake from a sleep and get a request ready. */
const LEAD_MS = 0.22;
const LOOP_ROUNDS_BEFORE_SLEEP = 3;

const waitCell = new Int32Array(new SharedArrayBuffer(4));
const budget = new SleepBudget(
  () => performance.now(),
  (ms) => Atomics.wait(waitCell, 0, 0, ms),
);

/** The caller sleeps through the lead, so there is none once the budget is used up. */
function presentLead(): number {
  return budget.allows(0) ? LEAD_MS : 0;
}

function afterExactly(ms: number, action: () => void): Cancel {
  const due = performance.now() + ms;
  let immediate: NodeJS.Immediate | undefined;
  let timer: NodeJS.Timeout | undefined;
  const approach = (): void => {
    const left = due - presentLead() - performance.now();
    if (left > MAX_SLEEP_MS || (left > 0 && !budget.allows(left + LEAD_MS))) {
      // Aim short, since other work can delay a timer by most of a millisecond.
      timer = setTimeout(approach, Math.max(1, Math.floor(left - 1)));
      return;
    }
    if (left > 0) budget.sleep(left);
    // Let the loop read bytes that came during the sleep, before the action sends anything.
    immediate = setImmediate(action);
  };
  // Let the flow pass the last reading on before the sleep. It goes one node further in each round of the event loop.
  let rounds = LOOP_ROUNDS_BEFORE_SLEEP;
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
    get lead() {
      return presentLead();
    },
    holdUntil(time) {
      for (let left; (left = time - performance.now()) > 0;) budget.sleep(left);
    },
  },
  after(ms, action, exact) {
    if (exact) return afterExactly(ms, action);
    const timer = setTimeout(action, Math.max(1, Math.ceil(ms)));
    return () => clearTimeout(timer);
  },
};
