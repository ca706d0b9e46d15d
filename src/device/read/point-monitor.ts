import type { Clock } from "../../time/clock";
import { groupBy } from "../../common/group-by";
import type { Readable } from "../../maps/point";
import type { Device } from "../device";
import { faultText } from "../events";
import { Outage } from "../outage";
import { readingOf, versionsOf } from "../reading";

/** Why a point has no valid reading. */
export interface ReadProblem {
  reason: "fault" | "offline";
  text: string;
}

/** Follows one numeric point through every read of its instrument, whoever made that read. */
export class PointMonitor {
  /** The last reading. Undefined if it was not valid, or if the instrument has been offline since. */
  value: number | undefined;
  readAt = -Infinity;
  /** The device's `outageCount` at the last reading that is known to have come after all those outages. */
  outageCount = 0;
  /** Stays until the next valid reading. */
  problem: ReadProblem | undefined;
  private readonly faults = new Outage();
  private readonly subscriptions: (() => void)[];
  private version: number;
  /**
   * Registers up to this version may have been read before the last lost reply, even if their poll ended after it.
   */
  private versionAtError = 0;

  constructor(
    readonly device: Device,
    readonly point: Readable,
    private readonly onValue?: (value: number) => void,
  ) {
    const { read, health, registers } = device.instrument;
    this.version = registers.version;
    this.subscriptions = [
      read.on(() => this.onRead()),
      health.changed.on(() => this.onHealthChanged()),
      device.client.replies.errorRecorded.on(() => (this.versionAtError = registers.version)),
      device.probeQuickly(),
    ];
    this.onHealthChanged();
  }

  /** Whether the problem has lasted too long for a glitch, for a point that is read every `pollMs`. */
  hasLastingProblem(pollMs: number): boolean {
    return this.problem?.reason === "offline"
      ? this.device.isOfflineFor(pollMs)
      : this.faults.hasLasted(pollMs);
  }

  close(): void {
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private onRead(): void {
    const { config, instrument, bus } = this.device;
    const { name } = this.point;
    const { oldest, newest } = versionsOf([this.point], config.map, instrument.registers);
    if (oldest <= this.version || this.device.health !== "online") return;
    this.version = newest;
    this.readAt = bus.clock.now();
    if (oldest > this.versionAtError) this.outageCount = this.device.outageCount;
    const { values, faults } = readingOf([this.point], config.map, instrument.registers);
    const value = values[name];
    if (typeof value === "number") {
      this.value = value;
      this.problem = undefined;
      this.faults.end();
      this.onValue?.(value);
    } else {
      this.value = undefined;
      this.problem = { reason: "fault", text: faultText(config, name, faults[name] ?? "no number") };
      this.faults.record(this.readAt);
    }
  }

  private onHealthChanged(): void {
    const { problem } = this.device.instrument.health;
    if (!problem) return;
    // What an interrupted poll has read is old by the time the instrument returns.
    this.version = this.device.instrument.registers.version;
    this.value = undefined;
    this.readAt = -Infinity;
    this.problem = { reason: "offline", text: `${this.device.config.name} is offline: ${problem.message}` };
  }
}

/** Reads monitored points that no poll reads often enough. */
export class MonitorReader {
  private isReading = false;
  private endedAt = -Infinity;

  constructor(private readonly clock: Clock) {}

  /**
   * Reads the points whose last reading is older than `maxAgeMs`. Returns true if there is none. The time counts from
   * the end of the last read, so that many points on a slow wire are not read without a pause.
   */
  refresh(monitors: readonly PointMonitor[], maxAgeMs: number): boolean {
    const oldest = this.clock.now() - maxAgeMs;
    const due = monitors.filter(({ device, readAt }) => readAt < oldest && device.health !== "offline");
    if (due.length === 0 || this.endedAt >= oldest) return true;
    if (this.isReading) return false;
    this.isReading = true;
    const byDevice = groupBy(due.map(({ device, point }) => [device, point] as const));
    // A failed read is reported through the instrument's health.
    void Promise.allSettled([...byDevice].map(([device, points]) => device.readNow(points, "watch"))).then(
      () => {
        this.isReading = false;
        this.endedAt = this.clock.now();
      },
    );
    return false;
  }
}
