import type { Clock } from "../time/clock";
import type { Device } from "../device/device";
import { userLabel } from "../device/labels";
import { lastingTime } from "../device/outage";
import { presentReading } from "../device/present";
import { MonitorReader, PointMonitor, type ReadProblem } from "../device/read/point-monitor";
import type { DeviceRegistry } from "../device/registry";
import { isReadable } from "../maps/point";
import { findPoint } from "../maps/register-map";
import { Signal } from "../common/signal";
import type { ProgramConfig } from "./config";
import type { PauseCause, SensorProgress } from "./progress";
import { cappedReading, RECENT_READINGS } from "./readings";
import type { Source, Wiring } from "./wiring";

/** How often the program reads a point itself, if no poll reads it often enough. */
const OWN_READ_INTERVAL_MS = 1000;
/** A reading counts as overdue after two polls and this margin. */
const OVERDUE_MARGIN_MS = 500;

/** One measured point of one device or other sender. */
export interface Sensor {
  source: Source;
  point: string;
  /** The last valid readings, oldest first. A gap in the readings empties the list. */
  recent: number[];
  /** When the last valid reading came, and how long after the one before it. */
  validAt: number;
  intervalMs: number;
  /** Set if the readings come straight from a device node of ours. Otherwise they come as messages. */
  monitor?: PointMonitor;
}

function noReadings(point: string, device: string): PauseCause {
  return {
    reason: "noReadings",
    text: `no reading of ${point}${device && ` from ${device}`} has come in time`,
  };
}

/** Keeps the measured values of a program, and tells a glitch in them from a lasting fault. */
export class Sensors {
  /** Fires with the id of its source for each valid reading. */
  readonly newReading = new Signal<string>();
  private sensors: Sensor[] = [];
  /** The problems that messages have reported, by the id of their source. */
  private readonly reported = new Map<string, ReadProblem & { since: number }>();
  private readonly reader: MonitorReader;

  constructor(
    private readonly config: ProgramConfig,
    private readonly wiring: Wiring,
    private readonly devices: DeviceRegistry,
    private readonly clock: Clock,
  ) {
    this.reader = new MonitorReader(clock);
  }

  get all(): readonly Sensor[] {
    return this.sensors;
  }

  /** The value of every sensor. Undefined unless all are valid and fresh. */
  get values(): number[] | undefined {
    const isComplete = this.missing === undefined && this.reported.size === 0;
    return isComplete ? this.sensors.map((sensor) => this.valueOf(sensor) ?? NaN) : undefined;
  }

  get readings(): SensorProgress[] {
    return this.sensors.map((sensor) => {
      const measured = this.valueOf(sensor);
      return { device: sensor.source.name, point: sensor.point, ...(measured !== undefined && { measured }) };
    });
  }

  /** The sensors that follow the set point. If any zone is not measured, all sensors must stand in for it. */
  get ofZones(): readonly Sensor[] {
    const ids = this.wiring.written().map(({ id }) => id);
    const areMeasured =
      ids.length > 0 && ids.every((id) => this.sensors.some(({ source }) => source.id === id));
    return areMeasured ? this.sensors.filter(({ source }) => ids.includes(source.id)) : this.sensors;
  }

  /** The known temperatures of zones that are written to, but are no sensors. A ramp must not heat them either. */
  get unmeasuredZones(): number[] {
    return this.wiring.written().flatMap(({ id }) => {
      const device = this.sensors.some(({ source }) => source.id === id) ? undefined : this.devices.get(id);
      const values = (device && presentReading(device, this.config.readingTimeout).reading?.values) ?? {};
      return this.config.measured
        .map((name) => device && values[findPoint(device.config.map, name)?.name ?? name])
        .filter((value) => typeof value === "number");
    });
  }

  /** The first measured point that has no valid and fresh value. */
  get missing(): { device: string; point: string } | undefined {
    const sensor = this.sensors.find((each) => this.valueOf(each) === undefined);
    const point = sensor?.point ?? this.absentPoint;
    return point === undefined ? undefined : { device: sensor?.source.name ?? "", point };
  }

  /** When the sensor that has been silent longest gave its last valid reading. */
  get oldestAt(): number {
    return Math.min(...this.sensors.map(({ validAt }) => validAt));
  }

  /** Whether a device's reading should have come by now. That shows an outage before its timeouts have run out. */
  get isOverdue(): boolean {
    return this.sensors.some(
      (sensor) =>
        sensor.monitor && this.clock.now() - sensor.validAt > 2 * this.pollTimeOf(sensor) + OVERDUE_MARGIN_MS,
    );
  }

  /** Whether a device has given only its first reading, which nothing can be compared with yet. */
  get hasSingleReading(): boolean {
    return this.sensors.some(({ monitor, recent }) => monitor && recent.length === 1);
  }

  /** The lowest reading of a zone's own sensors, or of all if it has none. -Infinity if a reading is missing. */
  coldestAt(id: string): number {
    const own = this.sensors.filter(({ source }) => source.id === id);
    const values = (own.length > 0 ? own : this.sensors).map((sensor) =>
      this.valueOf(sensor) === undefined ? -Infinity : cappedReading(sensor.recent),
    );
    return values.length > 0 ? Math.min(...values) : -Infinity;
  }

  valueOf(sensor: Sensor): number | undefined {
    const isFresh = this.clock.now() - sensor.validAt <= this.config.readingTimeout;
    return isFresh && !this.hasProblem(sensor) ? sensor.recent.at(-1) : undefined;
  }

  /** What the `labels` of its device node call a measured point. */
  labelOf({ source, point, monitor }: Pick<Sensor, "source" | "point" | "monitor">): string | undefined {
    return userLabel((monitor?.device ?? this.devices.get(source.id))?.config, point);
  }

  /** The label of the sensor that gave one of `readings`. The value tells two nodes of one name apart. */
  labelOfReading({ device, point, measured }: SensorProgress): string | undefined {
    const sensor = this.sensors.find(
      (each) => each.source.name === device && each.point === point && this.valueOf(each) === measured,
    );
    return sensor && this.labelOf(sensor);
  }

  /** A problem that has lasted too long for a glitch. A reading that is merely missing counts from `since`. */
  lastingProblem(since: number): PauseCause | undefined {
    const now = this.clock.now();
    for (const [id, problem] of this.reported) {
      const pollTimes = this.sensors
        .filter(({ source }) => source.id === id)
        .map((each) => this.pollTimeOf(each));
      if (now - problem.since >= lastingTime(Math.max(0, ...pollTimes))) return problem;
    }
    for (const sensor of this.sensors) {
      const { source, point, validAt, monitor } = sensor;
      if (monitor?.hasLastingProblem(this.pollTimeOf(sensor))) return monitor.problem;
      // A known problem gets its full time, however short `readingTimeout` is.
      const extraMs = this.hasProblem(sensor) ? lastingTime(this.pollTimeOf(sensor)) : 0;
      if (now - Math.max(since, validAt) > this.config.readingTimeout + extraMs)
        return noReadings(this.labelOf(sensor) ?? point, source.name);
    }
    const absent = this.absentPoint;
    return absent !== undefined && now - since > this.config.readingTimeout
      ? noReadings(absent, "")
      : undefined;
  }

  /** Whether the readings of this device node reach the program without messages. */
  isMonitored(id: string): boolean {
    return this.sensors.some(({ source, monitor }) => monitor && source.id === id);
  }

  /** Takes a valid reading from a message. */
  measure(source: Source, point: string, value: number): void {
    this.record(this.sensorAt(source, point), value);
  }

  /** Takes a message that says that a source has no valid readings. With no `problem`, it has them again. */
  report(source: Source, problem?: ReadProblem): void {
    if (!problem) {
      this.reported.delete(source.id);
      return;
    }
    this.reported.set(source.id, {
      ...problem,
      since: this.reported.get(source.id)?.since ?? this.clock.now(),
    });
    for (const sensor of this.sensors) if (sensor.source.id === source.id) sensor.recent = [];
  }

  /** Keeps the values fresh. Call this often while there is a run. */
  refresh(): void {
    const monitors = this.sensors.flatMap(({ monitor }) =>
      monitor && !this.isPolled(monitor) ? monitor : [],
    );
    this.reader.refresh(monitors, Math.min(OWN_READ_INTERVAL_MS, this.config.readingTimeout / 2));
    this.repeatUnchanged();
  }

  /** Follows the present wires. A sender that is silent now is forgotten, because it may no longer be wired. */
  rewire(): void {
    this.repeatUnchanged();
    const zoneIds = this.config.readZones ? this.wiring.written().map(({ id }) => id) : [];
    const isWired = (id: string): boolean => zoneIds.includes(id) || this.wiring.isFedBy(id);
    const stays = (sensor: Sensor): boolean => {
      const { source, point, monitor } = sensor;
      if (!monitor) return this.valueOf(sensor) !== undefined;
      // A node that cannot run stays, so that its readings are missed.
      const device = this.devices.get(source.id);
      return isWired(source.id) && (!device || this.isMeasured(device, point, zoneIds.includes(source.id)));
    };
    for (const sensor of this.sensors) if (!stays(sensor)) sensor.monitor?.close();
    this.sensors = this.sensors.filter(stays);
    this.reported.clear();
    for (const [id, device] of [...this.devices.all].filter(([each]) => isWired(each)))
      for (const name of this.config.measured) {
        const point = findPoint(device.config.map, name);
        if (!point || !isReadable(point) || !this.isMeasured(device, name, zoneIds.includes(id))) continue;
        const sensor = this.sensorAt({ id, name: device.config.name }, name);
        if (sensor.monitor?.device === device) continue;
        sensor.monitor?.close();
        sensor.monitor = new PointMonitor(device, point, (value) => this.record(sensor, value));
      }
  }

  close(): void {
    for (const { monitor } of this.sensors) monitor?.close();
  }

  /** A device with `onlyChanges` sends no message while its values stay the same, so its last message still counts. */
  private repeatUnchanged(): void {
    for (const sensor of this.sensors) {
      const device = sensor.monitor ? undefined : this.devices.get(sensor.source.id);
      const value = sensor.recent.at(-1);
      if (!device?.config.onlyChanges || value === undefined) continue;
      const isValid = presentReading(device, 0).reading?.values[sensor.point] !== undefined;
      const waitMs = Math.min(1.5 * device.pollTime, this.config.readingTimeout / 2);
      if (isValid && this.clock.now() - sensor.validAt >= waitMs) this.record(sensor, value);
    }
  }

  private isMeasured({ config }: Device, name: string, isZone: boolean): boolean {
    const point = findPoint(config.map, name);
    if (isZone) return point !== undefined;
    return config.pollInterval > 0 && config.points.some((each) => each === point);
  }

  /** Whether the device's own poll reads the point often enough. Without `readZones`, any poll does. */
  private isPolled({ device: { config }, point }: PointMonitor): boolean {
    const isQuick = !this.config.readZones || config.pollInterval <= this.config.readingTimeout / 2;
    return isQuick && config.pollInterval > 0 && point.live === true && config.polledPoints.includes(point);
  }

  /** A measured point that no sensor gives. */
  private get absentPoint(): string | undefined {
    return this.config.measured.find((name) => !this.sensors.some(({ point }) => point === name));
  }

  private hasProblem({ source, monitor }: Sensor): boolean {
    return monitor ? monitor.problem !== undefined : this.reported.has(source.id);
  }

  private pollTimeOf({ monitor, intervalMs }: Sensor): number {
    if (!monitor) return intervalMs;
    return this.isPolled(monitor) ? monitor.device.pollTime : OWN_READ_INTERVAL_MS;
  }

  private sensorAt(source: Source, point: string): Sensor {
    const known = this.sensors.find((sensor) => sensor.source.id === source.id && sensor.point === point);
    if (known) return Object.assign(known, { source });
    const sensor = { source, point, recent: [], validAt: -Infinity, intervalMs: 0 };
    this.sensors.push(sensor);
    return sensor;
  }

  private record(sensor: Sensor, value: number): void {
    const gapMs = this.clock.now() - sensor.validAt;
    const isAfterGap = gapMs > this.config.readingTimeout || sensor.recent.length === 0;
    if (!isAfterGap) sensor.intervalMs = gapMs;
    sensor.recent = [...(isAfterGap ? [] : sensor.recent), value].slice(-RECENT_READINGS);
    sensor.validAt = this.clock.now();
    this.newReading.emit(sensor.source.id);
  }
}
