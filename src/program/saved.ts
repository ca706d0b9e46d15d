/** A run as it is kept in node context. Stored runs must open in every later release: add versions, never change one. */
import { quote } from "../errors";
import { numberField, readField } from "../fields";
import { isPlainObject } from "../loose-values";
import type { Position } from "./run";
import { quantityField, stepsField } from "./steps";

const VERSION = 1;
const milliseconds = numberField({ min: 0, max: Number.MAX_VALUE, fractions: true });

export interface SavedRun extends Position {
  version: typeof VERSION;
  point: string;
}

export function saveRun(point: string, position: Position): SavedRun {
  return { version: VERSION, point, ...structuredClone(position) };
}

/** Throws if it is damaged, from a later release, or was made for another point. */
export function restoreRun(point: string, saved: unknown): Position {
  if (!isPlainObject(saved) || saved.version !== VERSION)
    throw new Error("its format is not known to this release");
  if (saved.point !== point) throw new Error(`it was made for the point ${quote(saved.point)}`);
  const steps = readField("steps", stepsField, saved.steps);
  const index = readField("index", numberField({ min: 0, max: steps.length - 1 }), saved.index);
  const position: Position = { steps, index, held: readField("held", milliseconds, saved.held) };
  if (isPlainObject(saved.ramp)) {
    position.ramp = {
      from: readField("from", quantityField, saved.ramp.from),
      duration: readField("duration", milliseconds, saved.ramp.duration),
      elapsed: readField("elapsed", milliseconds, saved.ramp.elapsed),
    };
  }
  return position;
}
