import { OUT_OF_RANGE } from "../maps/builders";
import { Fault, type NamedPoint, type Refinement, type Value, type Values } from "../maps/point";
import type { RegisterMap } from "../maps/register-map";
import { Registers } from "./registers";

/** The decoded values of some points. A point is in `values` or in `faults`, never in both, and is never null. */
export interface Reading {
  values: Record<string, Value>;
  units: Record<string, string>;
  faults: Record<string, string>;
}

export const REFUSED = new Fault("refused");

const UNKNOWN_DECIMALS = new Fault("unknownDecimals");

/**
 * Returns the point as it is with the decimals that the instrument has now. Returns undefined unless they were read
 * after the version `since`. A point with a fixed scale is returned as it is.
 */
export function atPresentDecimals<P extends NamedPoint>(
  point: P,
  registers: Pick<Registers, "get">,
  since = 0,
): P | Fault | undefined {
  if (!point.decimals) return point;
  const decimals = decodePoint(point.decimals.source, registers, since);
  if (decimals === undefined) return undefined;
  const variant = point.decimals.variants[Number(decimals)];
  return variant ? { ...point, ...variant } : UNKNOWN_DECIMALS;
}

/** Returns the smallest change that a point can hold now, if that is known. */
export function stepOf(point: NamedPoint, registers: Registers): number | undefined {
  const present = atPresentDecimals(point, registers);
  return present instanceof Fault ? undefined : present?.step;
}

/** Whether the decimals have changed since the point was read. The point may then be in either scale. */
function isFromBeforeDecimals({ read, decimals }: NamedPoint, registers: Pick<Registers, "get">): boolean {
  const source = decimals?.source.read;
  if (!read || !source || !(registers instanceof Registers)) return false;
  return registers.versionOf(read.span) < registers.changeVersionOf(source.span);
}

/** Decodes a point from the stored registers. Returns undefined unless they were read after the version `since`. */
export function decodePoint(
  point: NamedPoint | undefined,
  registers: Pick<Registers, "get">,
  since = 0,
): Value | Fault | undefined {
  const words = point?.read && registers.get(point.read.span, since);
  if (words === "refused") return REFUSED;
  const present = words && atPresentDecimals(point, registers, since);
  if (!words || !present || present instanceof Fault) return present as Fault | undefined;
  return isFromBeforeDecimals(point, registers) ? UNKNOWN_DECIMALS : present.read?.decode(words);
}

/**
 * Works out a point's unit, range or fault from the points that it depends on. `overrides` replaces stored values
 * with those that are about to be written.
 */
export function refine(
  point: NamedPoint,
  map: RegisterMap,
  registers: Registers,
  overrides?: Values,
): Refinement {
  if (!point.depends) return {};
  const values: Record<string, Value | undefined> = {};
  for (const name of point.depends.on) {
    const value = decodePoint(map.points.get(name), registers);
    if (!(value instanceof Fault)) values[name] = value;
  }
  return point.depends.refine({ ...values, ...overrides });
}

/**
 * The versions of the oldest and the newest read among the points and the points that they depend on. A value is new
 * only when all of these are. Otherwise it could be used without the alarm that makes it invalid.
 */
export function versionsOf(
  points: readonly NamedPoint[],
  map: RegisterMap,
  registers: Registers,
): { oldest: number; newest: number } {
  const versions = points
    .flatMap((point) => [point, ...(point.depends?.on ?? []).map((name) => map.points.get(name))])
    .flatMap((point) => (point?.read ? registers.versionOf(point.read.span) : []));
  return { oldest: Math.min(...versions), newest: Math.max(...versions) };
}

/** Whether a measured temperature is outside the range that the instrument's present unit allows. */
function isImpossible({ measured }: NamedPoint, value: Value | Fault, range: Refinement): boolean {
  const { min = -Infinity, max = Infinity } = range;
  return measured !== undefined && typeof value === "number" && (value < min || value > max);
}

export function readingOf(points: readonly NamedPoint[], map: RegisterMap, registers: Registers): Reading {
  const reading: Reading = { values: {}, units: {}, faults: {} };
  for (const point of points) {
    const decoded = decodePoint(point, registers);
    const refinement = refine(point, map, registers);
    if (decoded === undefined || refinement.absent) continue;
    const value = isImpossible(point, decoded, refinement) ? OUT_OF_RANGE : decoded;
    const unit = refinement.unit ?? (refinement.fault ? undefined : point.unit);
    if (unit) reading.units[point.name] = unit;
    // Prefer the fault that an alarm names to a plain "out of range", since the alarm gives the cause.
    if (value instanceof Fault && !(value === OUT_OF_RANGE && refinement.fault))
      reading.faults[point.name] = value.code;
    else if (refinement.fault) reading.faults[point.name] = refinement.fault;
    else if (!(value instanceof Fault)) reading.values[point.name] = value;
  }
  return reading;
}
