import { messageOf, quote } from "../common/errors";
import { choiceField, numberField, readField, type Field } from "../common/fields";
import { isBlank, isPlainObject } from "../common/loose-values";

/**
 * One step of a program. The set point ramps to `target` at `rate` units a minute or in `time` ms, and then stays
 * there for `hold` ms. With no rate and no time, the set point jumps.
 */
export interface Step {
  target: number;
  rate?: number;
  time?: number;
  hold: number;
  name?: string;
  /** When the hold counts. Absent means `band`. */
  until?: Exclude<(typeof UNTIL)[number], "band">;
}

/** A hold counts within the band, always, or on one side of the target. With `next`, the step then waits for a person. */
export const UNTIL = ["band", "time", "above", "below", "next"] as const;
export const untilField = choiceField(...UNTIL);

export const MINUTE_MS = 60_000;
export const MAX_STEPS = 100;
const YEAR_MS = 365 * 24 * 60 * MINUTE_MS;
const MAX_NAME_LENGTH = 64;
const MAX_QUANTITY = 1e9;

export const quantityField = numberField({ min: -MAX_QUANTITY, max: MAX_QUANTITY, fractions: true });

export const repeatField = numberField({ min: 1, max: 10_000, fallback: 1 });

export const nameField: Field<string> = {
  control: { kind: "text" },
  fallback: undefined,
  parse(raw) {
    const name = typeof raw === "string" || typeof raw === "number" ? String(raw).trim() : "";
    if (name === "" || name.length > MAX_NAME_LENGTH)
      throw new Error(`must be text of at most ${MAX_NAME_LENGTH} characters, not ${quote(raw)}`);
    return name;
  },
};

export const stepFields = {
  target: quantityField,
  rate: numberField({ min: 0.001, max: MAX_QUANTITY, fractions: true }),
  time: numberField({ min: 0, max: YEAR_MS, fractions: true }),
  hold: numberField({ min: 0, max: YEAR_MS, fractions: true, fallback: 0 }),
};

function readStep(raw: unknown): Step {
  if (!isPlainObject(raw))
    throw new Error(`must look like { target: 80, rate: 2, hold: 600000 }, not ${quote(raw)}`);
  // Refuse unknown keys, because a mistyped `rate` would turn a gentle ramp into a jump.
  const unknownKey = Object.keys(raw).find(
    (key) => key !== "name" && key !== "until" && !Object.hasOwn(stepFields, key),
  );
  if (unknownKey !== undefined)
    throw new Error(`${quote(unknownKey)} is not one of target, rate, time, hold, until and name`);
  if (!isBlank(raw.rate) && !isBlank(raw.time)) throw new Error("give a rate or a time, not both");
  const read = (name: keyof typeof stepFields): number => readField(name, stepFields[name], raw[name]);
  const until = readField("until", untilField, raw.until);
  return {
    target: read("target"),
    ...(!isBlank(raw.rate) && { rate: read("rate") }),
    ...(!isBlank(raw.time) && { time: read("time") }),
    hold: read("hold"),
    ...(until !== "band" && { until }),
    ...(!isBlank(raw.name) && { name: readField("name", nameField, raw.name) }),
  };
}

export const stepsField: Field<Step[]> = {
  control: { kind: "text" },
  fallback: [],
  parse(raw) {
    if (!Array.isArray(raw) || raw.length > MAX_STEPS)
      throw new Error(`must be a list of at most ${MAX_STEPS} steps`);
    return raw.map((step, index) => {
      try {
        return readStep(step);
      } catch (error) {
        throw new Error(`need correcting in step ${index + 1}: ${messageOf(error)}`, { cause: error });
      }
    });
  },
};

export function rampTime({ target, rate, time = 0 }: Step, from: number): number {
  return rate === undefined ? time : (MINUTE_MS * Math.abs(target - from)) / rate;
}
