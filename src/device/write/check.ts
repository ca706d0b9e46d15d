/** Checks a write before it is sent. */
import { asSentence, messageOf, quote, ThermobusError } from "../../common/errors";
import {
  Fault,
  isWritable,
  sameValue,
  showValue,
  type Range,
  type Refinement,
  type Value,
  type Writable,
} from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import { pointNamed } from "../point-names";
import { atPresentDecimals, decodePoint, refine } from "../reading";
import type { Registers } from "../registers";

const MAX_POINTS_PER_WRITE = 100;

/** The properties of a device that decide what may be written. */
export interface WriteRights {
  map: RegisterMap;
  limits: ReadonlyMap<string, Range>;
  readOnly: boolean;
  allowService: boolean;
  badSettings?: readonly { message: string; stopsWrites: boolean }[];
}

/** One checked value for one point. */
export interface PointWrite {
  point: Writable;
  value: Value;
  /** Write the value to non-volatile memory. */
  persist: boolean;
  /** Send the value even if the instrument already holds it. */
  force?: boolean;
  /** Write only if the instrument still holds this value. Otherwise the outcome is `superseded`. */
  ifHolds?: Value;
}

export interface WriteOptions {
  /** The `ifHolds` of each point that has one. */
  ifHolds?: ReadonlyMap<string, Value>;
  persist?: boolean;
  force?: boolean;
  /** The write restores a backup, so the limit on the number of points does not apply. */
  isRestore?: boolean;
}

/** Checks what can be known without asking the instrument. */
export function checkWrite(
  config: WriteRights,
  entries: readonly [string, unknown][],
  { persist, force, isRestore, ifHolds }: WriteOptions = {},
): PointWrite[] {
  if (!isRestore && entries.length > MAX_POINTS_PER_WRITE) {
    throw new ThermobusError(
      "INVALID_VALUE",
      `one message can write ${MAX_POINTS_PER_WRITE} points, not ${entries.length}`,
    );
  }
  return entries.map(([name, input]) => {
    const point = writablePoint(config, name);
    const value = parse(point, input);
    checkRange(config, point, value, {});
    return {
      point,
      value,
      persist: point.write.persistAt !== undefined && (persist ?? config.map.persist === true),
      force,
      ifHolds: ifHolds?.get(point.name),
    };
  });
}

/** Returns the names of the points that must be read before a write to `point` can be checked. */
export function neededForWrite({ depends, decimals }: Writable): readonly string[] {
  return decimals ? [decimals.source.name] : depends?.onlyForReadings ? [] : (depends?.on ?? []);
}

/** Rounds a write to the decimals that the instrument has now. Throws if they are not known, or the value does not fit. */
export function withPresentDecimals(
  config: WriteRights,
  pointWrite: PointWrite,
  registers: Pick<Registers, "get">,
): PointWrite {
  const { name, decimals } = pointWrite.point;
  if (!decimals) return pointWrite;
  const point = atPresentDecimals(pointWrite.point, registers);
  if (point === undefined || point instanceof Fault)
    throw new ThermobusError(
      "INVALID_VALUE",
      `${name} cannot be written, because ${decimals.source.name} gives no valid number of decimals`,
    );
  const value = parse(point, pointWrite.value);
  checkRange(config, point, value, {});
  return { ...pointWrite, point, value };
}

/**
 * Whether the last read shows the value of a write, as far as the instrument's decimals can hold it. Undefined if that
 * read gave no valid value.
 */
export function holdsValue({ point, value }: PointWrite, registers: Registers): boolean | undefined {
  const [present, held] = [atPresentDecimals(point, registers), decodePoint(point, registers)];
  if (present === undefined || present instanceof Fault || held instanceof Fault) return undefined;
  return sameValue(held, point.decimals ? present.write.parse(value) : value);
}

/**
 * Checks values against the instrument's own settings, allowing for the settings that the same message writes
 * first.
 */
export function checkAgainstState(
  config: WriteRights,
  pointWrites: readonly PointWrite[],
  registers: Registers,
): void {
  const written: Record<string, Value> = {};
  for (const pointWrite of pointWrites) {
    const { point, value } = pointWrite;
    // If this message sets the decimals itself, the value is checked when its turn comes.
    if (point.decimals && !Object.hasOwn(written, point.decimals.source.name))
      withPresentDecimals(config, pointWrite, registers);
    const refinement = point.depends?.onlyForReadings ? {} : refine(point, config.map, registers, written);
    if (refinement.absent)
      throw new ThermobusError("UNKNOWN_POINT", `this type of module has no ${point.name}`);
    if (refinement.fault) {
      const settings = point.depends?.on.join(", ") ?? "";
      throw new ThermobusError(
        "INVALID_VALUE",
        `${point.name} cannot be checked: one of ${settings} holds an unknown code`,
      );
    }
    checkRange(config, point, value, refinement);
    written[point.name] = value;
  }
}

function writablePoint(config: WriteRights, name: string): Writable {
  const point = pointNamed(config.map, name);
  const bad = config.badSettings?.find(({ stopsWrites }) => stopsWrites);
  if (bad)
    throw new ThermobusError(
      "INVALID_CONFIG",
      `${asSentence(bad.message)} Until that is corrected, only safe values are written`,
    );
  if (config.readOnly)
    throw new ThermobusError("READ_ONLY", `the node is set to read only, so ${name} was not written`);
  if (!isWritable(point)) throw new ThermobusError("READ_ONLY", `${name} can only be read`);
  if (point.service && !config.allowService) {
    throw new ThermobusError(
      "SERVICE_LOCKED",
      `${name} is a service point. Allow service points in the node to write it`,
    );
  }
  return point;
}

function parse(point: Writable, input: unknown): Value {
  try {
    return point.write.parse(input);
  } catch (error) {
    throw new ThermobusError("INVALID_VALUE", `${point.name} ${messageOf(error)}, not ${quote(input)}`);
  }
}

/** Returns the range that the point, the instrument's settings and the node's limits all allow. */
export function allowedRange(
  { limits }: WriteRights,
  point: Writable,
  refinement: Refinement,
): Required<Range> {
  const { min = -Infinity, max = Infinity } = limits.get(point.name) ?? {};
  return {
    min: Math.max(refinement.min ?? point.min ?? -Infinity, min),
    max: Math.min(refinement.max ?? point.max ?? Infinity, max),
  };
}

function checkRange(rights: WriteRights, point: Writable, value: Value, refinement: Refinement): void {
  if (typeof value !== "number") return;
  const unit = refinement.unit ?? point.unit;
  const { min: lowest = -Infinity, max: highest = Infinity } = rights.limits.get(point.name) ?? {};
  const { min, max } = allowedRange(rights, point, refinement);
  const isWithinLimits = value >= lowest && value <= highest;
  if ((value >= min && value <= max) || (isWithinLimits && point.also?.includes(value))) return;
  const whose = isWithinLimits ? "" : " (the node's limits)";
  throw new ThermobusError(
    "OUT_OF_RANGE",
    `${point.name} must be from ${min} to ${showValue(max, unit)}${whose}, not ${value}`,
  );
}
