import type { Clock } from "../clock";
import type { Output } from "./output";
import type { Zones } from "./zones";

/** How long a safe value may be on its way before that counts as a failure. */
const GRACE = 2000;

/** Follows the safe value from the moment it is asked for until every instrument is known to hold it. */
export class SafeValue {
  /** A newer write has taken its place somewhere, so it cannot be said to have arrived. */
  wasReplaced = false;
  private askedAt: number | undefined;
  /** A message that no device node has taken yet. Only its result, or a reading, can tell what became of it. */
  private message: { serial: number; value: number; problem?: string } | undefined;

  constructor(
    private readonly output: Output,
    private readonly zones: Zones,
    private readonly clock: Clock,
  ) {}

  get wasAsked(): boolean {
    return this.askedAt !== undefined;
  }

  get isUnclaimed(): boolean {
    return this.message !== undefined;
  }

  get isOwed(): boolean {
    return this.wasAsked && (this.isUnclaimed || this.zones.owed().length > 0);
  }

  /** Undefined where neither answer would be true. */
  get hasArrived(): boolean | undefined {
    if (this.isOwed) return false;
    return this.wasAsked && !this.wasReplaced ? true : undefined;
  }

  /** Undefined once it has arrived, and while it may just be on its way. */
  get problem(): string | undefined {
    if (!this.isOwed) return undefined;
    const known = this.message?.problem ?? this.zones.owed().find(Boolean);
    if (known !== undefined || this.clock.now() - (this.askedAt ?? 0) < GRACE) return known;
    return this.isUnclaimed
      ? "no result came back. Wire the first output to the device node"
      : "it is not confirmed yet";
  }

  send(value: number): void {
    if (!this.isOwed) this.askedAt = this.clock.now();
    this.wasReplaced = false;
    if (!this.zones.owe(value)) return;
    this.output.sendSafe(value, (serial) => {
      this.message =
        this.zones.ids().length > 0 ? undefined : { serial, value, problem: this.message?.problem };
    });
  }

  /** It was asked for before a restart. */
  resume(): void {
    this.askedAt = this.clock.now();
  }

  /** A device node has taken the message and owes it now, or its result has come. */
  settle(serial: number, problem?: string): void {
    if (this.message?.serial === serial)
      this.message = problem === undefined ? undefined : { ...this.message, problem };
  }

  seen(value: unknown): void {
    if (this.message && this.message.value === value) this.message = undefined;
  }

  forget(): void {
    this.askedAt = this.message = undefined;
  }
}
