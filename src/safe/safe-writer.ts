import { isUnanswered } from "../bus/exchange-error";
import { Timer } from "../time/clock";
import type { Device } from "../device/device";
import { checkWrite, holdsValue, type PointWrite } from "../device/write/check";
import { conflict, overlap } from "../device/write/footprint";
import { WriteError } from "../device/write/result";
import { hasCode, messageOf, ThermobusError } from "../common/errors";
import { isReadable, showValue } from "../maps/point";
import { placeOf } from "../device/place";
import { safeWriteOf } from "./safe-write";
import { isActive, type SafeWrites, type TrackedSafeWrite } from "./safe-writes";
import { isOverdue } from "./stranded-writes";

const CHECK_INTERVAL_MS = 1000;
/** A refusal that may pass, such as "device failure", is tried again this soon, and this many times in a row. */
const QUICK_RETRY_MS = 300;
const MAX_QUICK_RETRIES = 10;
/**
 * The least time before a safe value is written again. An instrument's memory wears with each write, and somebody
 * may be using its keypad.
 */
const REWRITE_INTERVAL_MS = 10_000;

/**
 * Sends the pending safe writes of one device node. During a trip it also writes a held value again if the value
 * changes, and refuses other values for that register.
 */
export class SafeWriter {
  private readonly timer: Timer;
  private readonly subscriptions: (() => void)[];
  private stopProbing: (() => void) | undefined;
  private delayMs = CHECK_INTERVAL_MS;
  private isBusy = false;
  private hasWork = false;
  private isStopped = false;

  constructor(
    private readonly id: string,
    private readonly device: Device,
    private readonly safeWrites: SafeWrites,
  ) {
    this.timer = new Timer(device.bus.clock, () => void this.work());
    device.writer.veto = (footprint) => {
      const target = { ...placeOf(device), footprint };
      const holder = safeWrites.holderOf({ device: id, name: "", point: "", value: 0, target }, conflict);
      if (!holder) return undefined;
      const held = `${holder.name}'s ${holder.point} at ${showValue(holder.value)}`;
      return new ThermobusError(
        "TRIPPED",
        `the cell "${holder.heldBy ?? ""}" is tripped, and holds ${held}. Reset it first`,
      );
    };
    this.subscriptions = [
      safeWrites.added.on((target) => {
        device.writer.dropVetoed();
        if (target === id) void this.work();
      }),
      device.instrument.health.changed.on(() => void this.work()),
      device.client.replies.errorRecorded.on(() => this.withdrawConfirmations()),
      device.writer.confirmed.on(({ pointWrite, sequenceNumber }) => {
        const state = pointWrite.point.read ? "confirmed" : "sent";
        const isLast = !device.writer.hasQueuedWrite(pointWrite, conflict);
        safeWrites.recordWritten(safeWriteOf(id, device, pointWrite), state, sequenceNumber, isLast);
      }),
    ];
    // Start after the other nodes of this deploy, because their cell may still change which writes are pending.
    this.timer.start(0);
  }

  stop(): void {
    this.isStopped = true;
    this.timer.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
    for (const write of this.writes) this.safeWrites.update(write, { state: "pending" });
  }

  /** The writes that this node must send or keep up. Those that a trip holds come first. */
  private get writes(): TrackedSafeWrite[] {
    const own = this.safeWrites.all.filter(
      (write) => write.device === this.id && isActive(write) && !isOverdue(write, this.device.bus.clock),
    );
    return own.sort((a, b) => Number(a.heldBy === undefined) - Number(b.heldBy === undefined));
  }

  /** After a missing reply, a held value may no longer be there. It is read again before it is written again. */
  private withdrawConfirmations(): void {
    for (const write of this.writes.filter(({ state }) => state !== "pending")) {
      write.mustCheck = true;
      this.safeWrites.update(write, { state: "pending" });
    }
  }

  private async work(): Promise<void> {
    this.hasWork = true;
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.takeWork()) {
      if (this.writes.length > 0) this.stopProbing ??= this.device.probeQuickly();
      for (const write of this.writes) if (!(await this.process(write))) break;
    }
    this.isBusy = false;
    if (!this.isStopped && this.writes.length > 0) {
      this.timer.start(this.delayMs);
      this.delayMs = CHECK_INTERVAL_MS;
    } else {
      this.stopProbing?.();
      this.stopProbing = undefined;
    }
  }

  private takeWork(): boolean {
    const { hasWork } = this;
    this.hasWork = false;
    return hasWork && !this.isStopped;
  }

  /**
   * Makes one attempt at a write. Resolves with false if the instrument cannot be reached, so that the later writes
   * wait and keep their order.
   */
  private async process(write: TrackedSafeWrite): Promise<boolean> {
    const { device, safeWrites } = this;
    const { problem } = device.instrument.health;
    if (this.isStopped || !this.writes.includes(write)) return true;
    if (problem) {
      for (const each of this.writes) safeWrites.update(each, { state: "pending", problem: problem.message });
      return false;
    }
    try {
      const pointWrite = this.pointWriteOf(write);
      const holder = write.heldBy === undefined ? safeWrites.holderOf(write) : undefined;
      const winner = safeWrites.outranking(write);
      if (holder) safeWrites.update(write, { state: holder.state, problem: holder.problem });
      else if (winner)
        throw new Error(`the cell "${winner.heldBy ?? ""}" holds it at ${showValue(winner.value)}`);
      else await this.deliver(write, pointWrite);
      return true;
    } catch (error) {
      if (isActive(write)) safeWrites.update(write, { state: "pending", problem: messageOf(error) });
      return !isUnanswered(error) && !hasCode(error, "BUS_UNAVAILABLE");
    }
  }

  private pointWriteOf(write: TrackedSafeWrite): PointWrite {
    const { point, value } = write;
    // Service rights were already checked when the write was requested.
    const rights = { ...this.device.config, allowService: true, badSettings: [] };
    const [pointWrite] = checkWrite(rights, [[point, value]], { persist: false });
    const target = pointWrite && safeWriteOf(this.id, this.device, pointWrite).target;
    if (!pointWrite || (write.target && write.target.instrument !== target?.instrument))
      throw new Error(
        `the node now has another address than when ${point} ${showValue(value)} was asked for`,
      );
    this.safeWrites.update(write, { target });
    return pointWrite;
  }

  private async deliver(write: TrackedSafeWrite, pointWrite: PointWrite): Promise<void> {
    const { device } = this;
    const { clock } = device.bus;
    const isHeld = write.heldBy !== undefined;
    if (isHeld && (write.state !== "pending" || write.mustCheck || clock.now() < write.nextTryAt))
      await this.readBack(write, pointWrite);
    if (write.state !== "pending" || clock.now() < write.nextTryAt || !this.writes.includes(write)) return;
    // Wait while another write to this register is queued or running, because that write may replace the safe value.
    if (!isHeld && device.writer.hasQueuedWrite(pointWrite, overlap, true)) return;
    try {
      const result = await device.writer.withReport(
        isHeld ? "trip" : "safe value",
        [[write.point, write.value]],
        () => device.writer.writeSafe(pointWrite, isHeld),
      );
      const outcome = result.outcome[write.point];
      if (outcome !== "unchanged") write.nextTryAt = clock.now() + REWRITE_INTERVAL_MS;
      if (outcome === "superseded") return;
      if (outcome === "sent" && pointWrite.point.read)
        throw new Error(`it was sent, but ${write.point} cannot be read back`);
      this.recordArrival(write, outcome === "sent" ? "sent" : "confirmed");
    } catch (error) {
      if (
        error instanceof WriteError &&
        error.isTemporary &&
        (write.quickRetries = (write.quickRetries ?? 0) + 1) <= MAX_QUICK_RETRIES
      )
        this.delayMs = QUICK_RETRY_MS;
      else if (hasCode(error, "DEVICE_REFUSED", "NOT_APPLIED"))
        write.nextTryAt = clock.now() + REWRITE_INTERVAL_MS;
      throw error;
    }
  }

  private async readBack(write: TrackedSafeWrite, pointWrite: PointWrite): Promise<void> {
    const { point } = pointWrite;
    if (!isReadable(point)) return;
    const { values, faults } = await this.device.readNow([point], "watch");
    const held = values[point.name];
    write.mustCheck = false;
    if (held !== undefined && holdsValue(pointWrite, this.device.instrument.registers)) {
      this.recordArrival(write, "confirmed");
    } else {
      write.hasArrived = false;
      const problem = `it holds ${showValue(held ?? faults[point.name] ?? "nothing")}`;
      const earlier = write.state === "pending" ? write.problem : undefined;
      this.safeWrites.update(write, { state: "pending", problem: earlier ?? problem });
    }
  }

  /** A held value counts as confirmed only while a running node keeps reading it. */
  private recordArrival(write: TrackedSafeWrite, state: "sent" | "confirmed"): void {
    write.quickRetries = 0;
    write.hasArrived = true;
    const isUnwatched = this.isStopped && write.heldBy !== undefined;
    this.safeWrites.update(write, { state: isUnwatched ? "pending" : state, problem: undefined });
  }
}
