/**
 * Declares the kinds of limit that a watch can have. Parsing, alarms, a cell's protection and the forms all follow this
 * table, so a new kind needs an entry here, and its texts in locales/. Only `within` has a point `of`.
 */
import { numberField, type Field, type RawConfig } from "../../common/fields";
import { denoise, looseNumber } from "../../common/loose-values";

interface LimitSpec {
  /** The code of its alarm, which no other kind has. A cell's state file has it too. */
  code: string;
  field: Field<number>;
  /** How far `value` is past the limit. `reference` is the value of the rule's point `of`. */
  excess(value: number, limit: number, reference: number): number;
  /** Such as "above 90". `shown` adds the unit to a number. */
  describe(limit: number, shown: (value: number) => string, of: string): string;
  /** The values that the limit allows, as far as that does not depend on another point. */
  range(limit: number): { min?: number; max?: number };
}

const MAX_FLOAT32 = 3.4e38;
const anyNumber = numberField({ min: -MAX_FLOAT32, max: MAX_FLOAT32, fractions: true });

const KINDS = {
  above: {
    code: "high",
    field: anyNumber,
    excess: (value, limit) => value - limit,
    describe: (limit, shown) => `above ${shown(limit)}`,
    range: (max) => ({ max }),
  },
  below: {
    code: "low",
    field: anyNumber,
    excess: (value, limit) => limit - value,
    describe: (limit, shown) => `below ${shown(limit)}`,
    range: (min) => ({ min }),
  },
  within: {
    code: "deviation",
    field: numberField({ min: 0, max: 1e9, fractions: true }),
    excess: (value, limit, reference) => denoise(Math.abs(value - reference)) - limit,
    describe: (limit, _shown, of) => `more than ${limit} from ${of}`,
    range: () => ({}),
  },
} satisfies Record<string, LimitSpec>;

/** A kind's name is its key in a rule of the `watch` property. */
export type LimitKind = keyof typeof KINDS;
export const WATCH_LIMITS: Readonly<Record<LimitKind, LimitSpec>> = KINDS;
export const LIMIT_KINDS = Object.keys(WATCH_LIMITS) as LimitKind[];

export interface Limit {
  kind: LimitKind;
  value: number;
}

/** The values that all the limits allow. */
export function rangeWithin(limits: readonly Limit[]): { min: number; max: number } {
  const ranges = limits.map(({ kind, value }) => WATCH_LIMITS[kind].range(value));
  return {
    min: Math.max(...ranges.map(({ min = -Infinity }) => min), -Infinity),
    max: Math.min(...ranges.map(({ max = Infinity }) => max), Infinity),
  };
}

/** The same for a rule as a form holds it. A limit that is no number yet is left out. */
export function rangeWithinRule(rule: RawConfig): { min: number; max: number } {
  return rangeWithin(
    LIMIT_KINDS.flatMap((kind) => {
      const value = looseNumber(rule[kind]);
      return value === undefined ? [] : { kind, value };
    }),
  );
}
