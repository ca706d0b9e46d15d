import { denoise } from "../common/loose-values";
import type { Step } from "../program/steps";
import { Buckets, type SampleValue } from "./buckets";
import { deviationsOf, inUnitOf, isJudged } from "./deviations";
import { RunTimeline } from "./run-timeline";
import {
  END_EVENTS,
  type HoldResult,
  type RunEvent,
  type RunHeader,
  type RunRecord,
  type RunSample,
  type RunSensor,
  type RunSummary,
  type SensorRange,
} from "./run-types";
import { verdictOf } from "./verdict";

export type RunLine = RunHeader | RunEvent | RunSample;
type Totals = Omit<RunSummary, "verdict">;

const MAX_CURVE_POINTS = 800;
const MAX_EVENTS = 2000;

function widen(ranges: SensorRange[], added: readonly SensorRange[]): void {
  for (const [index, { low, high, missed }] of added.entries()) {
    const range = (ranges[index] ??= { low, high, missed: 0 });
    if (low !== null) range.low = Math.min(range.low ?? low, low);
    if (high !== null) range.high = Math.max(range.high ?? high, high);
    range.missed += missed;
  }
}

/** Builds a run's summary and record from the lines of its file, in their order. */
export class RunReader {
  private readonly timeline = new RunTimeline();
  private readonly events: RunEvent[] = [];
  private readonly zones: string[] = [];
  private readonly zoneHeadings: string[] = [];
  private labelledZones: RunHeader["labelledZones"];
  /** Every sensor that any header has named. A member can join or leave during a run. */
  private readonly sensors: RunSensor[] = [];
  private readonly holds: HoldResult[] = [];
  private readonly wholeRun: SensorRange[] = [];
  private readonly overshoots = new Map<number, number>();
  /**
   * How hot each sensor may be without having overshot, in the program's unit: its first reading, or its highest in a
   * step that asks only for `above`.
   */
  private readonly allowed: number[] = [];
  private step: Step | undefined;
  private lacksStart: boolean | undefined;
  /** The highest target of the steps that have begun. */
  private highestTarget: number | undefined;
  /** What the chart last showed of each sensor. It stands until the next reading of a sensor that is polled slowly. */
  private plotted: SampleValue[] = [];
  private plottedSetpoint: SampleValue = null;
  private readonly zoneBuckets = new Buckets(1000);
  private readonly sensorBuckets = new Buckets(1000);
  /** For each of `sensors`, its column in the present samples. -1 if it has none. */
  private columns: number[] = [];
  /** The sensors as the present header has them. A deploy can change a unit. */
  private named: RunSensor[] = [];
  private afterTrip: SensorRange[] | undefined;
  private totals: Totals | undefined;
  private sampledAt = 0;
  private intervalMs = 0;

  constructor(private readonly id: string) {}

  /** Undefined if the file has no header. */
  get summary(): RunSummary | undefined {
    const { totals, timeline } = this;
    if (!totals) return undefined;
    const deviations = totals.sensors && this.deviations(totals);
    return {
      ...totals,
      sensors: undefined,
      pauses: timeline.pauseCount,
      alarms: timeline.alarmCount,
      verdict: verdictOf(totals.steps, totals.outcome, deviations),
    };
  }

  get record(): RunRecord | undefined {
    const { summary, totals, events, zones, sensors, holds, timeline, wholeRun, afterTrip } = this;
    if (!summary || !totals) return undefined;
    return {
      ...summary,
      sensors: totals.sensors && sensors,
      events,
      zones,
      zoneHeadings: this.zoneHeadings,
      curves: this.zoneBuckets.curves(1 + zones.length),
      sensorCurves: this.sensorBuckets.curves(1 + sensors.length),
      holds,
      deviations: totals.sensors ? this.deviations(totals) : [],
      interruptions: timeline.interruptions,
      alarmSpans: timeline.alarms,
      wholeRun,
      afterTrip,
    };
  }

  add(line: RunLine): void {
    if (!("time" in line)) {
      this.addHeader(line);
    } else if (this.totals) {
      this.totals.until = line.time;
      this.timeline.advance(line, this.intervalMs);
      if ("event" in line) this.addEvent(line, this.totals);
      else this.addSample(line, this.totals);
    }
  }

  private deviations(totals: Totals): RunRecord["deviations"] {
    const { sensors, holds, events, overshoots, timeline } = this;
    const hasEnded = totals.ending !== undefined;
    return deviationsOf({
      ...totals,
      sensors,
      holds,
      events,
      overshoots,
      interruptions: timeline.interruptions,
      hasEnded,
      lacksStart: this.lacksStart === true,
    });
  }

  private addHeader(header: RunHeader): void {
    const { id, sensors } = this;
    const named = (this.named = header.sensors ?? []);
    this.totals ??= { ...header, id, until: header.startedAt, ran: 0, inBand: 0, pauses: 0, alarms: 0 };
    this.totals.unit ??= header.unit;
    if (header.isSimulated) this.totals.isSimulated = true;
    this.intervalMs = header.interval;
    this.labelledZones = header.labelledZones;
    for (const sensor of named) {
      const known = sensors.find(({ key }) => key === sensor.key);
      if (!known) sensors.push(sensor);
      else if (sensor.role === "zone") known.role = "zone";
    }
    this.columns = sensors.map(({ key }) => named.findIndex((sensor) => sensor.key === key));
  }

  private addEvent(line: RunEvent, totals: Totals): void {
    const outcome = END_EVENTS.find((ending) => ending === line.event);
    if (outcome) Object.assign(totals, { ending: line, outcome });
    if (this.events.length < MAX_EVENTS) this.events.push(line);
    this.step = totals.steps[(line.step ?? 0) - 1] ?? this.step;
    const target = this.step?.target;
    if (target !== undefined) this.highestTarget = Math.max(this.highestTarget ?? target, target);
    this.timeline.addEvent(line);
  }

  private addSample(sample: RunSample, totals: Totals): void {
    const { zones } = this;
    const sinceMs = sample.isFirst ? 0 : Math.max(0, sample.time - this.sampledAt);
    const ranges = this.columns.map((column, index) => ({
      low: this.inFirstUnit(index, sample.low?.[column]),
      high: this.inFirstUnit(index, sample.high?.[column]),
      missed: column < 0 ? sinceMs : (sample.missed?.[column] ?? 0),
    }));
    this.lacksStart ??= !sample.isFirst || sample.hasBegun === true || sample.hold !== undefined;
    totals.ran += sample.ran;
    totals.inBand += sample.inBand;
    const newZones = Object.keys(sample.zones).filter((zone) => !zones.includes(zone));
    zones.push(...newZones);
    this.zoneHeadings.push(...newZones.map((zone) => this.labelledZones?.[zone] ?? zone));
    const zoneValues = zones.map((zone) => sample.zones[zone] ?? null);
    this.plot(this.zoneBuckets, sample, zoneValues, zoneValues);
    this.plotSensors(sample, ranges, sinceMs);
    if (totals.ending) widen((this.afterTrip ??= []), ranges);
    else this.judge(sample, ranges, totals);
    this.sampledAt = sample.time;
  }

  private inFirstUnit(index: number, value: SampleValue | undefined): SampleValue {
    const [first, present] = [this.sensors[index], this.named[this.columns[index] ?? -1]];
    return typeof value === "number" && present ? denoise(inUnitOf(first?.unit, present, value)) : null;
  }

  private judge(
    { time, hold }: RunSample,
    ranges: readonly SensorRange[],
    { unit, band, steps }: Totals,
  ): void {
    const { holds, overshoots, allowed } = this;
    // A timed hold has no band of its own, so only a reading above the whole recipe counts against it.
    const isTimed = hold !== undefined && steps[hold.step - 1]?.until === "time";
    const highestTarget = isTimed ? Math.max(...steps.map(({ target }) => target)) : this.highestTarget;
    const { pause } = this.timeline;
    widen(this.wholeRun, ranges);
    for (const [index, sensor] of this.sensors.entries()) {
      const { low = null, high = null } = ranges[index] ?? {};
      if (low === null || high === null || !isJudged(sensor)) continue;
      const [lowest, highest] = [inUnitOf(unit, sensor, low), inUnitOf(unit, sensor, high)];
      if (this.step?.until === "above") allowed[index] = Math.max(allowed[index] ?? highest, highest);
      const limit = Math.max(highestTarget ?? Infinity, (allowed[index] ??= highest));
      if ((!hold || isTimed) && denoise(highest - limit) > band)
        overshoots.set(index, Math.max(overshoots.get(index) ?? high, high));
      if (!pause) continue;
      pause.lowest = Math.min(pause.lowest ?? lowest, lowest);
      pause.highest = Math.max(pause.highest ?? highest, highest);
    }
    if (!hold) return;
    let result = holds.at(-1);
    // A hold that is under way after a restart began before the outage, so that outage lies in it.
    if (result?.cycle !== hold.cycle || result.step !== hold.step)
      holds.push((result = { ...hold, from: this.sampledAt || time, until: time, ranges: [] }));
    // A sensor that joins during a hold has missed its beginning.
    while (result.ranges.length < ranges.length)
      result.ranges.push({ low: null, high: null, missed: Math.max(0, this.sampledAt - result.from) });
    Object.assign(result, { held: hold.held, until: Math.max(result.until + 1, time) });
    widen(result.ranges, ranges);
  }

  /**
   * A sample's lowest and highest reading came at some time since the sample before. They are drawn within that time,
   * and the one that is nearer to the curve so far comes first.
   */
  private plotSensors(sample: RunSample, ranges: readonly SensorRange[], sinceMs: number): void {
    const pairs = ranges.map(({ low, high, missed }, index): [SampleValue, SampleValue] => {
      const last = sample.isFirst ? null : (this.plotted[index] ?? null);
      if (low === null || high === null) return missed > 0 ? [null, null] : [last, last];
      return last !== null && last > (low + high) / 2 ? [high, low] : [low, high];
    });
    const [earlier, later] = [pairs.map(([value]) => value), pairs.map(([, value]) => value)];
    const spanMs = Math.min(sinceMs, this.intervalMs);
    const setpoint = spanMs > 0 ? this.plottedSetpoint : sample.setpoint;
    this.plot(
      this.sensorBuckets,
      { ...sample, setpoint, time: Math.round(sample.time - 0.9 * spanMs) },
      earlier,
      earlier,
    );
    this.plot(this.sensorBuckets, sample, later, later);
    [this.plotted, this.plottedSetpoint] = [later, sample.setpoint];
  }

  private plot(buckets: Buckets, sample: RunSample, low: SampleValue[], high: SampleValue[]): void {
    const time = sample.time + this.timeline.shiftMs;
    const { setpoint } = sample;
    buckets.add({
      time,
      until: time,
      interval: this.intervalMs,
      low: [setpoint, ...low],
      high: [setpoint, ...high],
    });
    if (buckets.size > MAX_CURVE_POINTS) buckets.doubleWidth();
  }
}
