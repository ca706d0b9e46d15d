import { Timer, type Clock } from "../time/clock";
import type { Device } from "../device/device";
import type { DeviceRegistry } from "../device/registry";
import { Signal } from "../common/signal";
import { isAt } from "../device/place";
import type { SafeWrites, TrackedSafeWrite } from "./safe-writes";

/** After this long, the instrument at that address may be another one, or be in other use. */
const MAX_WAIT_MS = 86_400_000;

/** Whether the write has waited too long for a node, and must not be sent any more. */
export function isOverdue({ strandedAt }: TrackedSafeWrite, clock: Clock): boolean {
  return strandedAt !== undefined && clock.wall() - strandedAt >= MAX_WAIT_MS;
}

/** Whether the write is pending, no trip holds it, and its node has gone or has another address. */
export function isStranded({ state, heldBy, target }: TrackedSafeWrite, device: Device | undefined): boolean {
  return state === "pending" && heldBy === undefined && (!device || (!!target && !isAt(device, target)));
}

/** Keeps each safe write that no node can send for a day, in case a node reaches its instrument again. */
export class StrandedWrites {
  /** Fires with each write that is given up. */
  readonly expired = new Signal<TrackedSafeWrite>();
  private readonly timer: Timer;
  private isPaused = true;

  constructor(
    private readonly safeWrites: SafeWrites,
    private readonly devices: DeviceRegistry,
    private readonly clock: Clock,
  ) {
    this.timer = new Timer(clock, () => this.check());
    safeWrites.changed.on(() => {
      const isNew = (write: TrackedSafeWrite): boolean =>
        write.strandedAt === undefined && this.isStranded(write);
      if (!this.isPaused && safeWrites.all.some(isNew)) this.timer.start(0);
    });
  }

  /** Call this when nodes begin to close. Until the deploy has ended, a node that has gone may still come back. */
  pause(): void {
    this.isPaused = true;
    this.timer.stop();
  }

  /** Call this when a deploy has ended. */
  resume(): void {
    this.isPaused = false;
    this.check();
  }

  private isStranded(write: TrackedSafeWrite): boolean {
    return isStranded(write, this.devices.get(write.device));
  }

  private check(): void {
    const { safeWrites, clock } = this;
    for (const write of safeWrites.all.filter((each) => each.state === "pending" && isOverdue(each, clock))) {
      this.expired.emit(write);
      safeWrites.update(write, { state: "replaced", problem: undefined, strandedAt: undefined });
    }
    safeWrites.reroute(this.devices.all);
    const now = clock.wall();
    for (const write of safeWrites.all)
      safeWrites.update(write, {
        strandedAt: this.isStranded(write) ? (write.strandedAt ?? now) : undefined,
      });
    const times = safeWrites.all.flatMap(({ strandedAt }) => strandedAt ?? []);
    if (times.length > 0) this.timer.start(Math.min(now, ...times) + MAX_WAIT_MS - now);
    else this.timer.stop();
  }
}
