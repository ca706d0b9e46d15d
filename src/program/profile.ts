/** What a run looks like if the process keeps up. */
import { rampTime, type Step } from "./steps";

export interface Corner {
  time: number;
  value: number;
}

export function cornersOf(steps: readonly Step[], from: number): Corner[] {
  let last = { time: 0, value: from };
  const corners = [last];
  for (const step of steps) {
    const reached = { time: last.time + rampTime(step, last.value), value: step.target };
    last = { time: reached.time + step.hold, value: step.target };
    corners.push(reached, last);
  }
  return corners;
}

export function durationOf(steps: readonly Step[], from: number): number {
  return cornersOf(steps, from).at(-1)?.time ?? 0;
}

/** A ramp writes its start, and then as often as both the resolution and the interval allow. */
export function estimateWrites(
  steps: readonly Step[],
  from: number,
  resolution: number,
  writeInterval: number,
): number {
  return steps.reduce((writes, step, index) => {
    const start = steps[index - 1]?.target ?? from;
    const time = rampTime(step, start);
    const changes = Math.round(Math.abs(step.target - start) / resolution);
    if (time === 0) return writes + (index === 0 || changes > 0 ? 1 : 0);
    return writes + (index === 0 ? 1 : 0) + Math.min(changes, Math.ceil(time / Math.max(1, writeInterval)));
  }, 0);
}

/** The rest of a run's present cycle, from now. */
export function cornersAhead(
  {
    steps,
    index,
    held,
    ramp,
  }: {
    steps: Step[];
    index: number;
    held: number;
    ramp?: { from: number; duration: number; elapsed: number };
  },
  measured: number | undefined,
): Corner[] {
  const [step, ...later] = steps.slice(index);
  if (!step) return [];
  if (!ramp) return cornersOf([step, ...later], measured ?? step.target);
  const { from, duration, elapsed } = ramp;
  const now = elapsed < duration ? from + ((step.target - from) * elapsed) / duration : step.target;
  return cornersOf(
    [{ target: step.target, time: duration - elapsed, hold: Math.max(0, step.hold - held) }, ...later],
    now,
  );
}
