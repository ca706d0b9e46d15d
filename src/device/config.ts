import { lineFields } from "../bus/config";
import { quote } from "../common/errors";
import {
  booleanField,
  choiceField,
  numberField,
  readField,
  readFieldOr,
  readFields,
  textField,
  type Field,
  type RawConfig,
  type Settings,
} from "../common/fields";
import { isBlank, isPlainObject, looseName } from "../common/loose-values";
import { faultValuesField, withFaultValues } from "./fault-values";
import { isReadable, type Range, type Readable, type Writable } from "../maps/point";
import type { Model, RegisterMap } from "../maps/register-map";
import type { Line } from "../protocol/line";
import type { Unit } from "../protocol/request";
import type { EmptyVariable } from "./empty-variables";
import { labelsField, withLabels, type Labels } from "./labels";
import { outputFields } from "./outputs";
import { listedPoint, nameList } from "./point-names";
import { watchField, type WatchRule } from "./watch/rules";
import { beforeWriteField } from "./write/before-write";
import type { PointWrite } from "./write/check";
import { operateField } from "./write/operate";
import { safeField } from "./write/safe-values";

const DAY_MS = 86_400_000;
const MAX_FLOAT32 = 3.4e38;

function durationField(fallback: number, min = 0, max = DAY_MS): Field<number> {
  return numberField({ min, max, fallback, unit: "ms" });
}

function addressField({ addresses: { min, max, none } }: RegisterMap): Field<Unit> {
  const numbered = numberField({ min, max });
  return { ...numbered, parse: (raw) => (none && looseName(raw, ["none"]) ? "none" : numbered.parse(raw)) };
}

type PlainFields = Record<
  "pollInterval" | "settingsInterval" | "deadband" | "timeout" | "retries" | "guard",
  Field<number>
> &
  Record<"onlyChanges" | "readOnly" | "allowService", Field<boolean>> & {
    address: Field<Unit>;
    topic: Field<string>;
    output: Field<"object" | "split">;
    guardScope: Field<"device" | "bus">;
    faultValues: Field<readonly number[]>;
  };

/** The properties that every device node has, and that the form edits with one control each. */
export function plainFields(map: RegisterMap): PlainFields {
  return {
    address: addressField(map),
    pollInterval: durationField(1000),
    output: choiceField("object", "split"),
    topic: textField(""),
    settingsInterval: durationField(10_000),
    onlyChanges: booleanField(false),
    deadband: numberField({ min: 0, max: 1e9, fallback: 0, fractions: true }),
    faultValues: faultValuesField(map),
    timeout: durationField(map.timeout, 1, 60_000),
    retries: numberField({ min: 0, max: 10, fallback: 1 }),
    guard: durationField(map.guard, 0, 60_000),
    guardScope: choiceField("device", "bus"),
    readOnly: booleanField(false),
    allowService: booleanField(false),
  };
}

function structured<T>(fallback: T, parse: (raw: unknown) => T): Field<T> {
  return { control: { kind: "text" }, fallback, parse };
}

function objectOf(raw: unknown, example: string): RawConfig {
  if (!isPlainObject(raw)) throw new Error(`must look like ${example}, not ${quote(raw)}`);
  return raw;
}

function reportedPoints(map: RegisterMap, raw: unknown): Readable[] {
  const names = nameList(raw);
  if (!names) throw new Error(`must be a list of point names, not ${quote(raw)}`);
  const readable = [...map.points.values()].filter(isReadable);
  const named = new Set(names.map((name) => listedPoint(map, name).name));
  const chosen = readable.filter(({ name }) => named.size === 0 || named.has(name));
  if (chosen.length === 0 && names.length > 0) throw new Error("names nothing that can be read");
  return chosen;
}

function limitOf(map: RegisterMap, name: string, raw: unknown): Range {
  const point = listedPoint(map, name);
  if (point.kind !== "number") throw new Error(`names ${name}, which is not a number`);
  const bounds = objectOf(raw, "{ setpoint: { min: 10, max: 50 } }");
  // Reject unknown keys, since a mistyped "min" or "max" would leave a heater without its limit.
  const unknownName = Object.keys(bounds).find((key) => key !== "min" && key !== "max");
  if (unknownName !== undefined)
    throw new Error(`of ${name} has ${quote(unknownName)}; only min and max are known`);
  const bound = (key: string, fallback: number): number =>
    readField(
      `${key} of ${name}`,
      numberField({ min: -MAX_FLOAT32, max: MAX_FLOAT32, fallback, fractions: true }),
      bounds[key],
    );
  const [min, max] = [bound("min", -Infinity), bound("max", Infinity)];
  if (Math.max(min, point.min ?? min) > Math.min(max, point.max ?? max))
    throw new Error(`of ${name} allow no value at all`);
  return { min, max };
}

function lineOverride(raw: unknown): Partial<Line> {
  const given = objectOf(raw, "{ baudRate: 1200 }");
  const fields = Object.entries(lineFields).filter(([name]) => !isBlank(given[name]));
  return readFields(Object.fromEntries(fields), given);
}

interface StructuredFields extends Record<string, Field<unknown>> {
  points: Field<Readable[]>;
  limits: Field<ReadonlyMap<string, Range>>;
  line: Field<Partial<Line>>;
}

/** The properties that hold a list or an object. Each has its own section in the form. */
export function structuredFields(map: RegisterMap): StructuredFields {
  return {
    points: structured([...map.points.values()].filter(isReadable), (raw) => reportedPoints(map, raw)),
    limits: structured<ReadonlyMap<string, Range>>(new Map(), (raw) => {
      const entries = Object.entries(objectOf(raw, "{ setpoint: { min: 10, max: 50 } }"));
      return new Map(entries.map(([name, bounds]) => [name, limitOf(map, name, bounds)]));
    }),
    line: structured({}, lineOverride),
  };
}

/** The properties whose checks depend on the other properties in `raw`. */
export function dependentFields(
  map: RegisterMap,
  raw: RawConfig,
): {
  watch: Field<WatchRule[]>;
  safe: Field<PointWrite[]>;
  operate: Field<Writable[]>;
  beforeWrite: Field<PointWrite[]>;
} {
  const { pollInterval, readOnly, allowService } = plainFields(map);
  const hasCell = !isBlank(raw.cell);
  const rights = {
    map,
    limits: readFieldOr(structuredFields(map).limits, raw.limits) ?? new Map<string, Range>(),
    readOnly: readFieldOr(readOnly, raw.readOnly) === true,
    allowService: readFieldOr(allowService, raw.allowService) === true,
  };
  const safe = safeField(rights, hasCell);
  return {
    watch: watchField(map, { polls: readFieldOr(pollInterval, raw.pollInterval) !== 0, hasCell }),
    safe,
    operate: operateField(map),
    beforeWrite: beforeWriteField(rights, readFieldOr(safe, raw.safe) ?? []),
  };
}

/** A property of a cell's member that is not valid, in whole or in part. The node runs without it. */
export interface BadSetting {
  property: string;
  message: string;
  /** The entries, or the whole value, that could not be used. */
  dropped: unknown;
  /** Whether flows must get no readings, or must not write. Watches and safe values work all the same. */
  stopsReadings: boolean;
  stopsWrites: boolean;
}

export interface DeviceConfig extends Settings<PlainFields> {
  model: Model;
  map: RegisterMap;
  name: string;
  /** The points that output 1 reports. */
  points: Readable[];
  pointOutputs: Readable[];
  statusOutput: boolean;
  /** The points that a poll reads: those of `points` and of `pointOutputs`. */
  polledPoints: Readable[];
  /** The points of `map` carry these labels too. */
  labels: Labels;
  limits: ReadonlyMap<string, Range>;
  line: Partial<Line>;
  watch: WatchRule[];
  safe: PointWrite[];
  operate: Writable[];
  beforeWrite: PointWrite[];
  badSettings: BadSetting[];
  emptyVariables: EmptyVariable[];
}

/** Reads and checks a device node's properties. Throws a ConfigError that names the first bad property. */
export function readDeviceConfig(model: Model, raw: RawConfig): DeviceConfig {
  const unlabelled = model.mapFor(raw);
  const labels = readField("labels", labelsField(unlabelled), raw.labels);
  const plain = readFields(plainFields(unlabelled), raw);
  const map = withLabels(withFaultValues(unlabelled, plain.faultValues), labels);
  const { points, limits, line } = readFields(structuredFields(map), raw);
  const outputs = readFields(outputFields(map), raw);
  const name =
    typeof raw.name === "string" && !isBlank(raw.name) ? raw.name : `${model.title} ${plain.address}`;
  return {
    ...plain,
    model,
    map,
    name,
    topic: plain.topic || name,
    points,
    ...outputs,
    polledPoints: [...new Set([...points, ...outputs.pointOutputs])],
    labels,
    limits,
    line,
    ...readFields(dependentFields(map, raw), raw),
    badSettings: [],
    emptyVariables: [],
  };
}
