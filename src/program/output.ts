import type { Clock } from "../clock";
import { Signal } from "../signal";
import type { Zones } from "./zones";

/** A device drops a write that has not started in 10 s, and a slow one needs a few more to say so. */
const CONFIRM_TIME = 30_000;
/** So that the check does not put the write off. */
const CHECK_AHEAD = 500;

export interface Write {
  /** Comes back with the write's result. */
  serial: number;
  value: number;
  isSafe: boolean;
}

interface Awaited extends Write {
  sentAt: number;
  /** The zones that have yet to confirm it. With none wired, anybody's word does. */
  zones: Set<string>;
}

/** The program's writes: spaced out, since set points live in memory that wears, and followed until confirmed. */
export class Output {
  readonly writes = new Signal<Write>();
  /** The last value sent; undefined when the instrument may hold anything. */
  value: number | undefined;
  private sentAt = -Infinity;
  private serial = 0;
  private forgottenUpTo = 0;
  private safeSerial = 0;
  private unconfirmed: Awaited[] = [];

  constructor(
    private readonly interval: number,
    private readonly clock: Clock,
    private readonly zones: Zones,
  ) {}

  get isAwaiting(): boolean {
    return this.unconfirmed.length > 0;
  }

  get isOverdue(): boolean {
    return this.clock.now() - (this.unconfirmed[0]?.sentAt ?? Infinity) > CONFIRM_TIME;
  }

  /** Writes `value` if it is new, the interval has passed, and the zones have just been checked. */
  offer(value: number): void {
    const wait = this.sentAt + this.interval - this.clock.now();
    if (value === this.value || wait > CHECK_AHEAD || !this.zones.areChecked() || wait > 0) return;
    const write = { serial: ++this.serial, value, isSafe: false };
    this.value = value;
    this.sentAt = this.clock.now();
    this.unconfirmed.push({ ...write, sentAt: this.sentAt, zones: new Set(this.zones.ids()) });
    this.writes.emit(write);
  }

  /** The safe value goes out at once, and is followed elsewhere. `sending` gets its serial first. */
  sendSafe(value: number, sending: (serial: number) => void): void {
    this.sentAt = this.clock.now();
    this.safeSerial = this.forgottenUpTo = ++this.serial;
    sending(this.serial);
    this.writes.emit({ serial: this.serial, value, isSafe: true });
  }

  /** The safe value has been sent since that write. */
  isOvertaken(serial: number): boolean {
    return serial < this.safeSerial;
  }

  /** Whether the failure of that write still matters. Another zone may have confirmed the latest. */
  matters(serial: number): boolean {
    return (
      serial > this.forgottenUpTo &&
      (serial === this.serial || this.unconfirmed.some((write) => write.serial === serial))
    );
  }

  /** `zone` holds that write, so its older ones no longer matter. */
  confirm(serial: number, zone: string): void {
    this.unconfirmed = this.unconfirmed.filter((write) => {
      if (write.serial > serial) return true;
      write.zones.delete(zone);
      return write.zones.size > 0;
    });
  }

  /** A reading of `zone` shows it holding `value`. */
  seen(value: unknown, zone: string): void {
    this.confirm(this.unconfirmed.findLast((write) => write.value === value)?.serial ?? 0, zone);
  }

  forget(): void {
    this.value = undefined;
    this.unconfirmed = [];
    this.forgottenUpTo = this.serial;
  }
}
