import type { Clock } from "../clock";

/** Who sent a reading: a device node's id and name, or for other senders whatever tells them apart. */
export interface Source {
  id: string;
  name: string;
}

export interface Sensor {
  source: Source;
  point: string;
  value?: number;
  at: number;
}

export interface Loss {
  reason: "fault" | "offline";
  text: string;
}

/** The measured values of a program: one for each point of each device that feeds it. */
export class Sensors {
  private sensors: Sensor[] = [];
  private readonly losses = new Map<string, Loss>();

  constructor(
    private readonly points: () => readonly string[],
    private readonly timeout: number,
    private readonly clock: Clock,
  ) {}

  get all(): readonly Sensor[] {
    return this.sensors;
  }

  /** Why there is no valid reading, if we were told. */
  get loss(): Loss | undefined {
    return this.losses.values().next().value;
  }

  /** When the sensor that has been silent longest was last heard. */
  get oldestAt(): number {
    return Math.min(...this.sensors.map(({ at }) => at));
  }

  /** What has no fresh value, in words. */
  get missing(): string | undefined {
    const stale = this.sensors.find((sensor) => !this.isFresh(sensor));
    if (stale) return stale.source.name ? `${stale.point} from ${stale.source.name}` : stale.point;
    return this.points().find((point) => !this.sensors.some((sensor) => sensor.point === point));
  }

  /** Undefined unless all are fresh. */
  get values(): number[] | undefined {
    return this.missing === undefined ? this.sensors.map(({ value }) => value ?? NaN) : undefined;
  }

  isFresh({ value, at }: Sensor): boolean {
    return value !== undefined && this.clock.now() - at <= this.timeout;
  }

  /** It counts from now on, even before its first reading. */
  expect(source: Source, point: string): Sensor {
    const known = this.sensors.find((sensor) => sensor.source.id === source.id && sensor.point === point);
    if (known) return Object.assign(known, { source });
    const sensor = { source, point, at: -Infinity };
    this.sensors.push(sensor);
    return sensor;
  }

  measure(source: Source, point: string, value: number): void {
    Object.assign(this.expect(source, point), { value, at: this.clock.now() });
    for (const id of this.losses.keys()) {
      if (this.sensors.every((sensor) => sensor.source.id !== id || sensor.value !== undefined))
        this.losses.delete(id);
    }
  }

  /** Its device has read the same values again, and so sent nothing. */
  refresh(source: Source, isValid: (point: string) => boolean): void {
    for (const sensor of this.sensors)
      if (sensor.source.id === source.id && isValid(sensor.point)) sensor.at = this.clock.now();
  }

  lose(source: Source, loss: Loss): void {
    for (const sensor of this.sensors) if (sensor.source.id === source.id) sensor.value = undefined;
    this.losses.set(source.id, loss);
  }

  /** Whoever is silent now may no longer be wired to the program. */
  forgetSilent(): void {
    this.sensors = this.sensors.filter((sensor) => this.isFresh(sensor));
  }

  forget(matches: (id: string) => boolean): void {
    this.sensors = this.sensors.filter(({ source }) => !matches(source.id));
    for (const id of this.losses.keys()) if (matches(id)) this.losses.delete(id);
  }
}
