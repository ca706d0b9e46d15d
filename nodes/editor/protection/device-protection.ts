/** Reads and edits the common form of a device's protection: one trip limit, and one set point. */
import { plainFields, structuredFields } from "../../../src/device/config";
import { nameList } from "../../../src/device/point-names";
import { readFieldOr, type RawConfig } from "../../../src/common/fields";
import { isBlank, isPlainObject, looseBoolean, looseNumber } from "../../../src/common/loose-values";
import { LIMIT_KINDS, rangeWithinRule } from "../../../src/device/watch/limits";
import { isTemperature, mainPointsAmong, setpointOf } from "../../../src/maps/faceplate";
import { isAdjustable, isReadable, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";

/** A new temperature limit waits this long, so that one wild reading does not cost a batch. */
const TRIP_DELAY_MS = 2000;

function objectOr(value: unknown): RawConfig {
  return isPlainObject(value) ? value : {};
}

/** Sets a key to what the user has typed, or removes the key if that is blank. */
function withEntry(object: unknown, key: string, typed: unknown): RawConfig {
  const entries = Object.entries({ ...objectOr(object), [key]: looseNumber(typed) ?? typed });
  return Object.fromEntries(entries.filter(([name]) => name !== key || !isBlank(typed)));
}

function pointsOf(rule: RawConfig): unknown[] {
  return [rule.point].flat();
}

/** A draft of one device node's properties. Its edits leave all other rules and values as they are. */
export class DeviceProtection {
  /** The process value, or that point of each channel. */
  readonly measured: NamedPoint[];
  /** Undefined if the instrument has no set point that can be written. */
  readonly setpoint: NamedPoint | undefined;

  constructor(
    readonly map: RegisterMap,
    public config: RawConfig,
  ) {
    const setpoint = setpointOf(map);
    const readable = [...map.points.values()].filter(isReadable);
    const reported = readFieldOr(structuredFields(map).points, config.points) ?? readable;
    const among = (points: NamedPoint[]): NamedPoint[] =>
      mainPointsAmong(points).filter(({ kind, write, role }) => kind === "number" && (!write || role));
    this.measured = among(reported).length > 0 ? among(reported) : among(readable);
    const isReadOnly = readFieldOr(plainFields(map).readOnly, config.readOnly) === true;
    this.setpoint = setpoint && isAdjustable(setpoint) && !isReadOnly ? setpoint : undefined;
  }

  get isHeater(): boolean {
    return this.setpoint !== undefined && !this.map.isChiller;
  }

  get rules(): RawConfig[] {
    return Array.isArray(this.config.watch) ? this.config.watch.filter(isPlainObject) : [];
  }

  get trippingRules(): RawConfig[] {
    return this.rules.filter(({ trip }) => looseBoolean(trip) === true);
  }

  /** The tripping rule that has a high limit for all measured points, and no other limit. */
  get limitRule(): RawConfig | undefined {
    const names = this.measured.map(({ name }) => name).join();
    return this.trippingRules.find(
      (rule) =>
        pointsOf(rule).join() === names &&
        LIMIT_KINDS.every((kind) => isBlank(rule[kind]) === (kind !== "above")),
    );
  }

  /** The lowest high limit that trips, for each measured point. Infinity for a point that has none. */
  get tripLimits(): number[] {
    return this.measured.map(({ name }) =>
      Math.min(
        ...this.trippingRules
          .filter((rule) => pointsOf(rule).includes(name))
          .map((rule) => rangeWithinRule(rule).max),
      ),
    );
  }

  get safeValues(): RawConfig {
    return objectOr(this.config.safe);
  }

  get operable(): string[] {
    return nameList(this.config.operate) ?? [];
  }

  limitOf(point: string, end: "min" | "max"): unknown {
    return objectOr(objectOr(this.config.limits)[point])[end];
  }

  /** `rule` is the rule that the box has edited so far. Returns the rule that it edits from now on. */
  setTripLimit(typed: string, rule = this.limitRule): RawConfig {
    const names = this.measured.map(({ name }) => name);
    const delay = this.measured.every(isTemperature) && { delay: TRIP_DELAY_MS };
    const edited = {
      ...(rule ?? { point: names.length > 1 ? names : names[0], ...delay, trip: true }),
      above: looseNumber(typed) ?? typed,
    };
    const rules = rule && this.rules.includes(rule) ? this.rules : [edited, ...this.rules];
    const watch = rules.map((each) => (each === rule ? edited : each));
    this.config = { ...this.config, watch: watch.filter((each) => each !== edited || !isBlank(typed)) };
    return edited;
  }

  setSafeValue(point: string, typed: string): void {
    this.config = { ...this.config, safe: withEntry(this.config.safe, point, typed) };
  }

  setLimit(point: string, end: "min" | "max", typed: string): void {
    const range = withEntry(objectOr(this.config.limits)[point], end, typed);
    const limits = withEntry(this.config.limits, point, Object.keys(range).length > 0 ? range : "");
    this.config = { ...this.config, limits };
  }

  setOperable(point: string, isOperable: boolean): void {
    const others = this.operable.filter((name) => name !== point);
    this.config = { ...this.config, operate: isOperable ? [...others, point] : others };
  }
}
