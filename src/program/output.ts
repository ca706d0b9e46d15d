import type { Clock } from "../clock";
import { Signal } from "../signal";

/** A device drops a write that has not started in 10 s, and a slow one needs a few more to say so. */
const CONFIRM_TIME = 30_000;

export interface Write {
  /** Comes back with the write's result. */
  serial: number;
  value: number;
}

/** The program's writes: spaced out, since set points live in memory that wears, and followed until confirmed. */
export class Output {
  readonly writes = new Signal<Write>();
  /** The last value sent; undefined when the instrument may hold anything. */
  value: number | undefined;
  private sentAt = -Infinity;
  private serial = 0;
  private unconfirmed: (Write & { sentAt: number })[] = [];

  constructor(
    private readonly interval: number,
    private readonly clock: Clock,
  ) {}

  get isAwaiting(): boolean {
    return this.unconfirmed.length > 0;
  }

  get isOverdue(): boolean {
    return this.clock.now() - (this.unconfirmed[0]?.sentAt ?? Infinity) > CONFIRM_TIME;
  }

  /** Writes `value` if it is new and the interval has passed. */
  offer(value: number): void {
    if (value !== this.value && this.clock.now() - this.sentAt >= this.interval) this.force(value);
  }

  force(value: number): void {
    const write = { serial: ++this.serial, value };
    this.value = value;
    this.sentAt = this.clock.now();
    this.unconfirmed.push({ ...write, sentAt: this.sentAt });
    this.writes.emit(write);
  }

  /** Returns whether that write was still awaited. Older ones no longer matter. */
  settle(serial: number): boolean {
    const wasAwaited = this.unconfirmed.some((write) => write.serial === serial);
    this.unconfirmed = this.unconfirmed.filter((write) => write.serial > serial);
    return wasAwaited;
  }

  /** A reading shows the point holding `value`. */
  seen(value: unknown): void {
    this.settle(this.unconfirmed.findLast((write) => write.value === value)?.serial ?? 0);
  }

  forget(): void {
    this.value = undefined;
    this.unconfirmed = [];
  }
}
