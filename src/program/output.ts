import type { Clock } from "../time/clock";
import { Signal } from "../common/signal";

/**
 * How long a write may stay unconfirmed. A device drops a write that has not started in 10 s, and a slow instrument
 * needs more time after that.
 */
const CONFIRM_TIMEOUT_MS = 30_000;
/** The set points are read this long before a write is due, so that the read does not delay the write. */
const READ_AHEAD_MS = 500;
const RETRY_DELAY_MS = 500;

export interface Write {
  /** Identifies the write. The write's result carries the same number. */
  serial: number;
  value: number;
  isSafe: boolean;
}

interface UnconfirmedWrite extends Write {
  sentAt: number;
  /** The zones that have not confirmed the write yet. If no zone is wired directly, any confirmation is enough. */
  zones: Set<string>;
}

/**
 * Sends the program's writes as messages, and tracks each until it is confirmed. Writes are spaced out, because an
 * instrument's memory wears with each write.
 */
export class Output {
  readonly writes = new Signal<Write>();
  /** The value that the run last sent. Undefined when the next value must be sent, whatever it is. */
  value: number | undefined;
  /** When the first of the writes that have failed in a row was sent. */
  failingSince: number | undefined;
  private dueAt = -Infinity;
  private serial = 0;
  private forgottenUpTo = 0;
  private safeSerial = 0;
  private unconfirmed: UnconfirmedWrite[] = [];

  constructor(
    private readonly intervalMs: number,
    private readonly clock: Clock,
  ) {}

  get isAwaiting(): boolean {
    return this.unconfirmed.length > 0;
  }

  get isOverdue(): boolean {
    return this.clock.now() - (this.unconfirmed[0]?.sentAt ?? Infinity) > CONFIRM_TIMEOUT_MS;
  }

  /** Sends `value` to `zones` if it is new, the write interval has passed, and `isReady` agrees. */
  writeIfDue(value: number, zones: readonly string[], isReady: () => boolean): void {
    const now = this.clock.now();
    if (value === this.value || this.dueAt - now > READ_AHEAD_MS || !isReady() || this.dueAt > now) return;
    const write = { serial: ++this.serial, value, isSafe: false };
    this.value = value;
    this.dueAt = now + this.intervalMs;
    this.unconfirmed.push({ ...write, sentAt: now, zones: new Set(zones) });
    this.writes.emit(write);
  }

  /** Makes every earlier write out of date, and sends the message with the safe value, if there is one. */
  sendSafe(value: number | undefined): void {
    this.forget();
    this.safeSerial = this.forgottenUpTo = ++this.serial;
    if (value === undefined) return;
    this.dueAt = this.clock.now() + this.intervalMs;
    this.writes.emit({ serial: this.serial, value, isSafe: true });
  }

  /** Whether the safe value has been requested since this write, or a run has written since this safe value. */
  isOvertaken(serial: number, isSafe: boolean): boolean {
    return serial < (isSafe ? this.serial : this.safeSerial);
  }

  isLatestSafe(serial: number): boolean {
    return serial === this.safeSerial;
  }

  /** Whether the result of this write still affects the run. The latest does, even if another zone has confirmed it. */
  isRelevant(serial: number): boolean {
    const isAwaited = serial === this.serial || this.unconfirmed.some((write) => write.serial === serial);
    return serial > this.forgottenUpTo && isAwaited;
  }

  /** Records that `zone` has confirmed this write. The zone then need not confirm older writes. */
  confirm(serial: number, zone: string): void {
    const awaitedCount = this.unconfirmed.length;
    this.unconfirmed = this.unconfirmed.filter((write) => {
      if (write.serial > serial) return true;
      write.zones.delete(zone);
      return write.zones.size > 0;
    });
    if (awaitedCount > 0 && !this.isAwaiting) this.failingSince = undefined;
  }

  /** Confirms the latest write of `value`, because a reading of `zone` shows that value. */
  confirmByReading(value: unknown, zone: string): void {
    this.confirm(this.unconfirmed.findLast((write) => write.value === value)?.serial ?? 0, zone);
  }

  /** Has the set point sent again soon, after a write has failed for a cause that may pass. */
  retry(): void {
    const failingSince = this.failingSince ?? this.unconfirmed[0]?.sentAt ?? this.clock.now();
    this.forget();
    this.failingSince = failingSince;
    this.dueAt = this.clock.now() + RETRY_DELAY_MS;
  }

  forget(): void {
    this.value = this.failingSince = undefined;
    this.unconfirmed = [];
    this.forgottenUpTo = this.serial;
  }
}
