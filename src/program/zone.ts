import type { Device } from "../device/device";
import { PointMonitor } from "../device/read/point-monitor";
import type { PointWrite } from "../device/write/check";
import { overlap } from "../device/write/footprint";
import type { Readable, Writable } from "../maps/point";
import type { Place } from "../device/place";
import { safeWriteOf, type SafeWrite } from "../safe/safe-write";
import { isWithin } from "./progress";

/** What a zone is known to hold. */
export interface Holding {
  /** The value that the program last had confirmed there. */
  confirmed: number;
  /** After a restart, `confirmed` is only the most that the zone should hold. It has not been read yet. */
  isAssumed: boolean;
  /** The value last read. In a run it may differ from `confirmed` by the band. */
  seen: number;
  /** The device's `outageCount` when `seen` was read. */
  outageCount: number;
  checkedAt: number;
  readonly monitor: PointMonitor;
  /** The write of `confirmed`, which tells the zone's register. */
  readonly write: PointWrite;
}

/** A set point that is no longer the program's. */
export interface ZoneChange {
  zone: Zone;
  held: Holding;
  value: number;
  /** The instrument was out of reach since the last check, so it has probably restarted with a stored value. */
  isAfterOutage: boolean;
}

/** One point of one instrument that a program writes to, through one device node. */
export class Zone {
  /** The set point that the zone was last asked to take. Even a write that failed may have been applied. */
  target: number | undefined;
  /** The safe value that the zone must get, from the run's first write until that value is requested. */
  safeWrite: SafeWrite | undefined;
  /** Somebody else has written here since the run did, so the zone is theirs until the run resumes. */
  isForeign = false;
  /** The run's set points were changed on their way here, so `safeWrite` is only for want of the changed safe value. */
  isIndirect = false;
  /** Undefined while the program does not follow the zone's set point. */
  held: Holding | undefined;

  constructor(
    /** The id of the device node. */
    readonly node: string,
    readonly point: string,
    readonly place: Place,
  ) {}

  /** The zone's register, with the value that was confirmed there. */
  get confirmedWrite(): SafeWrite | undefined {
    return this.held && safeWriteOf(this.node, this.held.monitor.device, this.held.write);
  }

  /** Whether a reply has been lost since the zone was last read. */
  get hadOutage(): boolean {
    return this.held !== undefined && this.held.monitor.device.outageCount !== this.held.outageCount;
  }

  /** Whether the zone may no longer hold what was confirmed there. */
  get isInDoubt(): boolean {
    const { held } = this;
    return held !== undefined && (this.hadOutage || (held.monitor.value ?? held.seen) !== held.seen);
  }

  /** Leaves the zone to somebody else who has written to it. */
  giveUp(): void {
    this.isForeign = true;
    this.safeWrite = undefined;
  }

  /** Records that the zone holds `value`, and follows its set point from now on. */
  hold(device: Device, point: Readable & Writable, value: number): Holding {
    const monitor = new PointMonitor(device, point);
    const checkedAt = (monitor.readAt = device.bus.clock.now());
    this.forget();
    this.target = value;
    return (this.held = {
      confirmed: value,
      isAssumed: false,
      seen: value,
      outageCount: device.outageCount,
      checkedAt,
      monitor,
      write: { point, value, persist: false },
    });
  }

  forget(): void {
    this.held?.monitor.close();
    this.held = undefined;
  }

  /** Judges the newest reading, if there is one. Returns a change of more than `band`, or any change after an outage. */
  check(band: number): ZoneChange | undefined {
    const { held, hadOutage: isAfterOutage } = this;
    if (!held) return undefined;
    const { value, readAt, outageCount, device } = held.monitor;
    if (value === undefined || readAt <= held.checkedAt) return undefined;
    if (device.writer.hasQueuedWrite(held.write, overlap, true)) return undefined;
    held.checkedAt = readAt;
    if (held.isAssumed) return { zone: this, held, value, isAfterOutage: true };
    if (value === this.target) held.confirmed = held.seen = value;
    if (value !== held.seen && (isAfterOutage || !isWithin(band, value, held.confirmed)))
      return { zone: this, held, value, isAfterOutage };
    held.seen = value;
    held.outageCount = Math.max(held.outageCount, outageCount);
    return undefined;
  }
}
