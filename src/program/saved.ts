/**
 * The format of a run on disk and in node context. Every later release must open it, so add a version instead of
 * changing one.
 */
import { quote } from "../common/errors";
import { numberField, readField } from "../common/fields";
import { isPlainObject } from "../common/loose-values";
import type { Position } from "./run";
import { quantityField, repeatField, stepsField } from "./steps";

/**
 * Version 1 has one `point`, and no cycles, recipe or names of steps. Version 2 has no lot and no operator. Version 3
 * has no `until` and no `lastRate`.
 */
const VERSION = 4;
const milliseconds = numberField({ min: 0, max: Number.MAX_VALUE, fractions: true });

export interface SavedRun extends Position {
  version: typeof VERSION;
  points: string[];
}

export function saveRun(points: readonly string[], position: Position): SavedRun {
  return { version: VERSION, points: [...points], ...structuredClone(position) };
}

/** Reads a saved run. Throws if the run is damaged, comes from a later release, or was made for another point. */
export function restoreRun(points: readonly string[] | undefined, saved: unknown): Position {
  if (!isPlainObject(saved) || ![1, 2, 3, VERSION].some((version) => version === saved.version))
    throw new Error("its format is not known to this release");
  const madeFor = [saved.version === 1 ? saved.point : saved.points].flat().join(", ");
  if (points && madeFor !== points.join(", ")) throw new Error(`it was made for the point ${quote(madeFor)}`);
  const steps = readField("steps", stepsField, saved.steps);
  const cycles = readField("cycles", repeatField, saved.cycles);
  const position: Position = {
    steps,
    ...(typeof saved.recipe === "string" && { recipe: saved.recipe }),
    ...(typeof saved.lot === "string" && { lot: saved.lot }),
    ...(typeof saved.operator === "string" && { operator: saved.operator }),
    cycles,
    index: readField("index", numberField({ min: 0, max: steps.length - 1 }), saved.index),
    cycle: readField("cycle", numberField({ min: 0, max: cycles - 1, fallback: 0 }), saved.cycle),
    held: readField("held", milliseconds, saved.held),
    ...(typeof saved.lastRate === "number" && saved.lastRate > 0 && { lastRate: saved.lastRate }),
  };
  if (isPlainObject(saved.ramp)) {
    position.ramp = {
      from: readField("from", quantityField, saved.ramp.from),
      duration: readField("duration", milliseconds, saved.ramp.duration),
      elapsed: readField("elapsed", milliseconds, saved.ramp.elapsed),
    };
  }
  return position;
}
