/** Judges what a measured temperature reads while its sensor is unplugged. */
import type { Reading } from "../reading";

export type SensorVerdict =
  /** The reading is a fault, as it should be. */
  | "fault"
  /** The reading is a steady number that is far from the one before, and so is the instrument's code for a break. */
  | "looksValid"
  /** A sound sensor gives these too, so they must not be offered as a code. */
  | "unchanged"
  | "drifts"
  | "zero";

/** A sound sensor can move this many degrees, or this share of its value, while the user walks to it. */
const SOUND_CHANGE = { degrees: 10, share: 0.1 };

/** `unplugged` has readings that were taken some seconds apart. */
export function judgeUnplugged(name: string, before: number, unplugged: readonly Reading[]): SensorVerdict {
  const values = unplugged.map((reading) => reading.values[name]);
  const last = values.at(-1);
  if (typeof last !== "number") return "fault";
  if (Math.abs(last - before) < Math.max(SOUND_CHANGE.degrees, SOUND_CHANGE.share * Math.abs(before)))
    return "unchanged";
  if (values.some((value) => value !== last)) return "drifts";
  return last === 0 ? "zero" : "looksValid";
}
