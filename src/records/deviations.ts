/** Judges a run against its recipe. */
import { denoise } from "../common/loose-values";
import { temperatureScaleOf } from "../maps/temperature";
import type { Step } from "../program/steps";
import type { Deviation, HoldResult, Interruption, RunEvent, RunHeader, RunSensor } from "./run-types";

/** What the record shows of a run. */
export interface RunFacts extends RunHeader {
  sensors: RunSensor[];
  holds: HoldResult[];
  interruptions: Interruption[];
  events: RunEvent[];
  /** The highest reading of each sensor that was too hot outside a hold, by the sensor's place. */
  overshoots: ReadonlyMap<number, number>;
  hasEnded: boolean;
  /** The run had begun before the first line of its record. */
  lacksStart: boolean;
}

export function isJudged({ role }: RunSensor): boolean {
  return role === "zone" || role === "check";
}

/** A sensor's value in the program's unit. A check sensor may be in °F while the zones are in °C. */
export function inUnitOf(unit: string | undefined, sensor: RunSensor, value: number): number {
  const scales = [sensor.unit, unit].map((each) => temperatureScaleOf(each)).join("");
  return scales === "FC" ? (value - 32) / 1.8 : scales === "CF" ? 1.8 * value + 32 : value;
}

/** Whether a reading in a step's hold breaks that step's rule. */
function breaksRule({ target, until }: Step, band: number, value: number): boolean {
  const offBy = denoise(value - target);
  if (until === "above") return offBy < 0;
  if (until === "below") return offBy > 0;
  return until !== "time" && Math.abs(offBy) > band;
}

function deviationsInHold(
  run: RunFacts,
  { step, held, ranges, from, until }: HoldResult,
  hold: number,
): Deviation[] {
  const asked = run.steps[step - 1] ?? { target: 0, hold: 0 };
  const isUnderWay = !run.hasEnded && hold === run.holds.length - 1;
  const deviations: Deviation[] = held < asked.hold && !isUnderWay ? [{ kind: "short", hold }] : [];
  for (const [index, sensor] of run.sensors.entries()) {
    if (!isJudged(sensor)) continue;
    const { low = null, high = null, missed = 0 } = ranges[index] ?? {};
    const isOff = (value: number | null): boolean =>
      value !== null && breaksRule(asked, run.band, inUnitOf(run.unit, sensor, value));
    if (isOff(low) || isOff(high)) deviations.push({ kind: "outOfBand", hold, sensor: index });
    if (missed > 0 || low === null) deviations.push({ kind: "noReading", hold, sensor: index });
  }
  for (const outage of run.interruptions)
    if (outage.kind !== "pause" && outage.from >= from && outage.from < until)
      deviations.push({ kind: "noRecord", hold, ms: (outage.until ?? outage.from) - outage.from });
  return deviations;
}

/** The holds of the recipe that never began. A run that is under way is judged up to its latest hold. */
function holdsLeftOut({ steps, cycles, holds, hasEnded }: RunFacts): Deviation[] {
  const indexOf = ({ cycle, step }: { cycle: number; step: number }): number =>
    (cycle - 1) * steps.length + step - 1;
  const begun = new Set(holds.map(indexOf));
  const end = hasEnded ? cycles * steps.length : Math.max(0, ...holds.slice(-1).map(indexOf));
  let [first, count] = [-1, 0];
  for (let place = 0; place < end; place++)
    if (steps[place % steps.length]?.hold && !begun.has(place) && count++ === 0) first = place;
  const [cycle, step] = [Math.floor(first / steps.length) + 1, (first % steps.length) + 1];
  return count > 0 ? [{ kind: "notHeld", count, cycle, step }] : [];
}

/** The ramps that were left out or cut short. A step with a hold shows that in its hold already. */
function rampsLeftOut({ steps, events }: RunFacts): Deviation[] {
  const first = events.find(({ step }) => step !== undefined);
  const { cycle = 1, step = 1 } = first ?? {};
  const skipped = events.filter((each) => each.event === "skipped" && !steps[(each.step ?? 0) - 1]?.hold);
  return [
    ...(cycle > 1 || step > 1 ? [{ kind: "begunLate", cycle, step } as const] : []),
    ...skipped.map((each) => ({ kind: "skipped", cycle: each.cycle ?? 1, step: each.step ?? 1 }) as const),
  ];
}

/** A reading that is listed as the highest of a hold that was not met is not listed twice. */
function overshootsOf({ overshoots, holds }: RunFacts, inHolds: readonly Deviation[]): Deviation[] {
  const isListed = (sensor: number, value: number): boolean =>
    inHolds.some(
      (each) =>
        each.kind === "outOfBand" &&
        each.sensor === sensor &&
        holds[each.hold]?.ranges[sensor]?.high === value,
    );
  return [...overshoots]
    .filter(([sensor, value]) => !isListed(sensor, value))
    .map(([sensor, value]) => ({ kind: "tooHot", sensor, value }));
}

export function deviationsOf(run: RunFacts): Deviation[] {
  const inHolds = run.holds.flatMap((hold, index) => deviationsInHold(run, hold, index));
  return [
    ...(run.lacksStart ? [{ kind: "incomplete" } as const] : []),
    ...rampsLeftOut(run),
    ...holdsLeftOut(run),
    ...overshootsOf(run, inHolds),
    ...inHolds,
  ];
}
