/** The `watch` property: rules that compare a device's points with limits. */
import { messageOf, quote } from "../../common/errors";
import { booleanField, numberField, readField, type Field } from "../../common/fields";
import { isBlank, isPlainObject } from "../../common/loose-values";
import { isReadable, type Readable } from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import { nearestHint } from "../point-names";
import { rangeWithin, LIMIT_KINDS, WATCH_LIMITS, type Limit, type LimitKind } from "./limits";

/** A rule for one point. An entry of `watch` that names several points gives one rule for each. */
export interface WatchRule {
  /** The entry's place in `watch`, counted from 0. */
  index: number;
  point: Readable;
  /** For a true-or-false point: the state that raises the alarm. */
  is?: boolean;
  limits: Limit[];
  /** The point that the limit `within` compares with. */
  of?: Readable;
  /** Milliseconds for which the limit must stay crossed before the alarm is raised. */
  delay: number;
  /** How far the value must come back from the limit before the alarm clears. */
  hysteresis: number;
  trip: boolean;
}

export const MAX_RULES = 100;
const DAY_MS = 86_400_000;

const limitFields = Object.fromEntries(LIMIT_KINDS.map((kind) => [kind, WATCH_LIMITS[kind].field]));

export const ruleFields = {
  ...(limitFields as Record<LimitKind, Field<number>>),
  delay: numberField({ min: 0, max: DAY_MS, fallback: 0, unit: "ms" }),
  hysteresis: numberField({ min: 0, max: 1e9, fractions: true, fallback: 0 }),
  is: booleanField(true),
  trip: booleanField(false),
};

const KEYS = ["point", "of", ...Object.keys(ruleFields)];

export function hasLimit({ limits }: WatchRule): boolean {
  return limits.length > 0;
}

/** Returns the rule's band, if it has one: the value may differ from the point `of` by at most `within`. */
export function bandOf({ limits, of }: WatchRule): { within: number; of: Readable } | undefined {
  const within = limits.find(({ kind }) => kind === "within")?.value;
  return within === undefined || !of ? undefined : { within, of };
}

/** Whether the rule only follows alarms that the instrument raises by itself, which have their events anyway. */
export function followsOwnAlarms({ point, is }: WatchRule): boolean {
  return point.alarm === true && is !== false;
}

/** Names the ways in which the rule can raise an alarm. */
export function waysToFire(rule: WatchRule): string[] {
  const { point, limits, is = true } = rule;
  // Several true-or-false points can share one register. The bits that a point reads tell them apart.
  const bits = Array.from({ length: 16 }, (_, bit) => bit).filter(
    (bit) => point.read.decode([1 << bit]) === true,
  );
  if (!hasLimit(rule)) return [`${bits.join()} is ${String(is)}`];
  return limits.map(({ kind }) => WATCH_LIMITS[kind].code);
}

/** Such as "temperature above 90, trips". */
export function describeRule({ point, limits, of, is, delay, hysteresis, trip }: WatchRule): string {
  const parts = [
    ...limits.map(({ kind, value }) => WATCH_LIMITS[kind].describe(value, String, of?.name ?? "")),
    is !== undefined && `is ${String(is)}`,
    delay > 0 && `for ${delay} ms`,
    hysteresis > 0 && `hysteresis ${hysteresis}`,
    trip && "trips",
  ];
  return `${point.name} ${parts.filter(Boolean).join(", ")}`.trim();
}

export function pointsOf({ point, of }: WatchRule): Readable[] {
  return of ? [point, of] : [point];
}

function readable(map: RegisterMap, key: string, name: unknown): Readable {
  if (typeof name !== "string" || isBlank(name)) throw new Error(`${key} is not set`);
  const point = map.points.get(name.trim());
  if (!point) throw new Error(`${quote(name)} is no point.${nearestHint(map, name)}`);
  if (!isReadable(point)) throw new Error(`${name} cannot be read`);
  return point;
}

function contradictionIn(rule: WatchRule): string | undefined {
  const { point, of, hysteresis } = rule;
  const { min: below, max: above } = rangeWithin(rule.limits);
  if (rule.is !== undefined && point.kind !== "flag")
    return `${point.name} is not true or false, so it cannot have "is"`;
  if (!hasLimit(rule)) {
    const hasAlarms = point.alarm === true || point.kind === "flag";
    return hasAlarms
      ? undefined
      : `${point.name} has no alarms of its own. Give one of ${LIMIT_KINDS.join(", ")}`;
  }
  const notNumber = pointsOf(rule).find(({ kind }) => kind !== "number");
  if (notNumber) return `${notNumber.name} is not a number, so it can have no limit`;
  if (of === point) return "of must be another point";
  if (below >= above) return `below (${below}) must be less than above (${above})`;
  if (hysteresis > Math.min(above - below, bandOf(rule)?.within ?? Infinity))
    return "with that hysteresis it could never clear";
  if (above < Infinity && above >= (point.max ?? Infinity))
    return `${point.name} can never be above ${above}`;
  if (below > -Infinity && below <= (point.min ?? -Infinity))
    return `${point.name} can never be below ${below}`;
  return undefined;
}

function readRules(map: RegisterMap, raw: unknown, index: number): WatchRule[] {
  if (!isPlainObject(raw))
    throw new Error(`must look like { point: "temperature", above: 90 }, not ${quote(raw)}`);
  // Reject unknown keys, since a mistyped key would leave a heater without its limit.
  const unknownKey = Object.keys(raw).find((key) => !KEYS.includes(key));
  if (unknownKey !== undefined) throw new Error(`${quote(unknownKey)} is not one of ${KEYS.join(", ")}`);
  if (isBlank(raw.within) !== isBlank(raw.of)) throw new Error("within and of go together");
  const names: unknown[] = Array.isArray(raw.point) && raw.point.length > 0 ? raw.point : [raw.point];
  const points = new Set(names.map((name) => readable(map, "point", name)));
  const common = {
    index,
    is: isBlank(raw.is) ? undefined : readField("is", ruleFields.is, raw.is),
    limits: LIMIT_KINDS.filter((kind) => !isBlank(raw[kind])).map((kind) => ({
      kind,
      value: readField(kind, ruleFields[kind], raw[kind]),
    })),
    of: isBlank(raw.of) ? undefined : readable(map, "of", raw.of),
    delay: readField("delay", ruleFields.delay, raw.delay),
    hysteresis: readField("hysteresis", ruleFields.hysteresis, raw.hysteresis),
    trip: readField("trip", ruleFields.trip, raw.trip),
  };
  const rules = [...points].map((point) => ({ ...common, point }));
  const problem = rules.map(contradictionIn).find(Boolean);
  if (problem) throw new Error(problem);
  return rules;
}

export function watchField(map: RegisterMap, node: { polls: boolean; hasCell: boolean }): Field<WatchRule[]> {
  return {
    control: { kind: "text" },
    fallback: [],
    parse(raw) {
      if (!Array.isArray(raw) || raw.length > MAX_RULES)
        throw new Error(`must be a list of at most ${MAX_RULES} rules`);
      const rules = raw.flatMap((rule, index) => {
        try {
          return readRules(map, rule, index);
        } catch (error) {
          throw new Error(`rule ${index + 1}: ${messageOf(error)}`, { cause: error });
        }
      });
      if (rules.length > 0 && !node.polls) throw new Error("needs polling, but pollInterval is 0");
      if (rules.some(({ trip }) => trip) && !node.hasCell)
        throw new Error("has a rule that trips, but the node has no cell");
      return rules;
    },
  };
}
