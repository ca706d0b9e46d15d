import type { Figures } from "../alarm-facts";
import { denoise } from "../../common/loose-values";
import { showValue } from "../../maps/point";
import { alarmCodes, alarmText, type DeviceEvent } from "../events";
import { shownName, type DeviceNames } from "../labels";
import { Outage } from "../outage";
import { readingOf, versionsOf, type Reading } from "../reading";
import type { Registers } from "../registers";
import { Approach } from "./approach";
import { RiseCheck } from "./rise-check";
import { rangeWithin, WATCH_LIMITS } from "./limits";
import { bandOf, followsOwnAlarms, hasLimit, pointsOf, type WatchRule } from "./rules";

export interface WatchAlarm {
  text: string;
  figures?: Figures;
}

interface Excess extends WatchAlarm {
  /** How far the value is past the limit. Negative if it is within the limit. */
  by: number;
}

const FAILED_APPROACH = {
  movesAway: " and moves away from it",
  stalled: " and has come no nearer for ten minutes",
};

/** Evaluates one watch rule. While there is no valid reading, its alarms stay as they are. */
export class Watch {
  /** Each active alarm as it was raised, by code. */
  readonly alarms = new Map<string, WatchAlarm>();
  /** When the rule's points last had valid readings. */
  validAt: number | undefined;
  /** Why the last reading was not valid. */
  fault: string | undefined;
  /** For how long the readings have not been valid. */
  readonly faults = new Outage();
  /** The last valid reading of a number. */
  present: { value: number; unit?: string } | undefined;
  /** Set while a tripping rule is past its high limit. */
  rise: RiseCheck | undefined;
  /**
   * The set point with which a deviation last counted. Null while the rule waits for the band. Undefined if the
   * rule need not wait.
   */
  reachedAt: number | null | undefined;
  /** The time at which each limit was crossed, by code. */
  private readonly crossed = new Map<string, number>();
  private readonly approach = new Approach();
  private version = 0;

  constructor(
    readonly rule: WatchRule,
    private readonly device: DeviceNames,
  ) {
    // A new rule must not trip on an oven that is still cold.
    if (rule.trip && this.followsSetpoint) this.reachedAt = null;
  }

  /** Whether a limit is crossed, even if its delay has not yet passed. */
  get isCrossed(): boolean {
    return this.crossed.size > 0;
  }

  /** The crossed limits that must clear before a trip can be reset. A deviation need not: it waits for the band again. */
  get blockingCodes(): string[] {
    return [...this.crossed.keys()].filter((code) => code !== "deviation" || !this.rule.of);
  }

  /** Ends a deviation, and has the rule wait until the value is in the band again. */
  waitForBand(): DeviceEvent[] {
    this.approach.restart();
    if (!this.rule.of || !this.crossed.has("deviation")) return [];
    this.reachedAt = null;
    return this.clear("deviation");
  }

  /**
   * Evaluates the rule and returns the events. Returns undefined if its points have not been read since the last
   * call.
   */
  update(registers: Registers, now: number): DeviceEvent[] | undefined {
    const points = pointsOf(this.rule);
    const { oldest, newest } = versionsOf(points, this.device.map, registers);
    if (oldest <= this.version) return undefined;
    this.version = newest;
    const reading = readingOf(points, this.device.map, registers);
    const invalid = points.find(({ name }) => !this.isValid(reading, name));
    this.fault =
      invalid &&
      `${shownName(this.device, invalid.name)} has no valid reading (${reading.faults[invalid.name] ?? "absent"})`;
    if (invalid) {
      this.faults.record(now);
      return [];
    }
    this.faults.end();
    this.validAt = now;
    const events = this.updateAlarms(this.excesses(reading, now), now);
    // A rule that has fired waits no longer, so that its alarm lasts until the value is in the band.
    if (this.reachedAt === null && this.rule.of && this.alarms.has("deviation")) {
      this.reachedAt = Number(reading.values[this.rule.of.name]);
      this.approach.restart();
    }
    const { name } = this.rule.point;
    const value = reading.values[name];
    if (typeof value !== "number") return events;
    this.present = { value, unit: reading.units[name] };
    const raised = this.rule.limits.filter(({ kind }) => this.alarms.has(WATCH_LIMITS[kind].code));
    const isTooHigh = rangeWithin(raised).max < Infinity;
    this.rise = this.rule.trip && isTooHigh ? (this.rise ?? new RiseCheck(value, now)) : undefined;
    this.rise?.update(value, now);
    return events;
  }

  /** Whether `of` is a set point. Another measured value changes all the time, and is never waited for. */
  private get followsSetpoint(): boolean {
    const of = this.rule.of;
    return of !== undefined && (of.write !== undefined || !of.live);
  }

  /**
   * Whether a deviation counts now. After a change of set point it does not, until the band is first reached. A change
   * that is no larger than the band, such as one step of a ramp, does not make the rule wait.
   */
  private isBandReached(reference: number, within: number, isInBand: boolean): boolean {
    if (isInBand || this.reachedAt === undefined)
      this.reachedAt = this.followsSetpoint ? reference : undefined;
    else if (this.reachedAt !== null)
      this.reachedAt = denoise(Math.abs(this.reachedAt - reference)) <= within ? reference : null;
    return this.reachedAt !== null;
  }

  private isValid({ values }: Reading, name: string): boolean {
    return hasLimit(this.rule) ? typeof values[name] === "number" : name in values;
  }

  private excesses({ values, units }: Reading, now: number): Map<string, Excess> {
    const { point, limits, of } = this.rule;
    const held = values[point.name] ?? false;
    const subject = `${this.device.name}: ${shownName(this.device, point.name)}`;
    if (this.rule.is === false)
      return new Map(held === false ? [[point.name, { by: 1, text: `${subject} is off` }]] : []);
    if (!hasLimit(this.rule)) {
      const own = (code: string): Excess => ({ by: 1, text: alarmText(this.device, point.name, code, true) });
      return new Map(alarmCodes(point.name, held).map((code) => [code, own(code)]));
    }
    const value = Number(held);
    const shown = (number: number): string => showValue(number, units[point.name]);
    const reference = of ? Number(values[of.name]) : NaN;
    const referenceText = of ? `its ${shownName(this.device, of.name)} of ${shown(reference)}` : "";
    const excesses = new Map<string, Excess>();
    for (const { kind, value: limit } of limits) {
      const spec = WATCH_LIMITS[kind];
      const by = denoise(spec.excess(value, limit, reference));
      const remark = kind === "within" ? this.judgeDeviation(value, reference, by <= 0, now) : "";
      if (remark === undefined) continue;
      excesses.set(spec.code, {
        by,
        text: `${subject} is ${spec.describe(limit, shown, referenceText)}${remark}, at ${shown(value)}`,
        figures: { value, limit, unit: units[point.name] },
      });
    }
    return excesses;
  }

  /** Returns undefined while the rule waits for the band. Otherwise it returns what to add to the alarm's text. */
  private judgeDeviation(
    value: number,
    reference: number,
    isInBand: boolean,
    now: number,
  ): string | undefined {
    const within = bandOf(this.rule)?.within ?? 0;
    this.approach.record(value, now);
    if (this.isBandReached(reference, within, isInBand)) {
      this.approach.restart();
      return "";
    }
    const failure = this.approach.judge(reference, within);
    return failure && FAILED_APPROACH[failure];
  }

  private updateAlarms(excesses: Map<string, Excess>, now: number): DeviceEvent[] {
    const { point, hysteresis, delay } = this.rule;
    const events: DeviceEvent[] = [];
    for (const code of new Set([...this.crossed.keys(), ...excesses.keys()])) {
      const excess = excesses.get(code);
      const isOn = this.alarms.has(code);
      if (!excess || excess.by <= (isOn ? -hysteresis : 0)) {
        events.push(...this.clear(code));
        continue;
      }
      const since = this.crossed.get(code) ?? now;
      this.crossed.set(code, since);
      if (isOn || now - since < delay) continue;
      this.alarms.set(code, excess);
      events.push({ event: "alarm", point: point.name, code, text: excess.text });
    }
    // `Conditions` already sends the events for the instrument's own alarms.
    return followsOwnAlarms(this.rule) ? [] : events;
  }

  private clear(code: string): DeviceEvent[] {
    const { name } = this.rule.point;
    const text = `${this.device.name}: the ${code === name ? "" : `${code} `}alarm of ${shownName(this.device, name)} has cleared`;
    this.crossed.delete(code);
    return this.alarms.delete(code) ? [{ event: "alarmCleared", point: name, code, text }] : [];
  }
}
