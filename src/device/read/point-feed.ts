import { Timer } from "../../time/clock";
import { findPoint } from "../../maps/register-map";
import { sameValue, type Readable, type Value } from "../../maps/point";
import type { Device } from "../device";
import { readingOf } from "../reading";
import type { WriteReport } from "../write/report";

/** A point's value, or why there is none. */
export type PointState =
  { value: Value; unit: string | undefined; fault?: undefined } | { value?: undefined; fault: string };

/** A text input can send a number digit by digit. Nothing is sent to it for this long after each digit. */
const TYPING_PAUSE_MS = 2000;

const DEVICE_FAULTS = ["misconfigured", "offline", "overdue"] as const;

export function isDeviceFault(code: string): boolean {
  return DEVICE_FAULTS.some((fault) => fault === code);
}

/** Says why none of a device's values may be shown now, if that is so. */
export function deviceFault(device: Device): (typeof DEVICE_FAULTS)[number] | undefined {
  if (device.clash || device.config.badSettings.some(({ stopsReadings }) => stopsReadings))
    return "misconfigured";
  if (device.health === "offline") return "offline";
  return device.isOverdue ? "overdue" : undefined;
}

/** A point that can be written is not sent on each poll, since that would overwrite a field while somebody types. */
function isSentOnEachPoll({ live, write }: Readable): boolean {
  return live === true && !write;
}

function isSameState(a: PointState, b: PointState | undefined): boolean {
  if (!b || a.fault !== undefined || b.fault !== undefined)
    return a.fault !== undefined && b?.fault !== undefined;
  return sameValue(a.value, b.value) && a.unit === b.unit;
}

/**
 * Decides when each of a device's `pointOutputs` is sent. A live point is sent on each poll. A setting is sent when it
 * changes, after a write and after a deploy. The loss of a value is sent once.
 */
export class PointFeed {
  /** What was last sent for each point. */
  readonly states = new Map<Readable, PointState>();
  private readonly points: readonly Readable[];
  /** The points that must be sent even if they have not changed. */
  private readonly due = new Set<Readable>();
  /** The points that must be read before they are sent. */
  private readonly unread = new Set<Readable>();
  /** The points that somebody may still be typing a value for. */
  private readonly typed = new Set<Readable>();
  private readonly typingTimer: Timer;
  private readonly subscriptions: (() => void)[];
  private isSendingDue = false;
  private isClosed = false;

  constructor(
    private readonly device: Device,
    private readonly send: (point: Readable, state: PointState) => void,
    /** Whether the point's output leads to a widget that sends while the operator types. */
    private readonly sendsEachDigit: (point: Readable) => boolean,
  ) {
    this.points = [...new Set(device.config.pointOutputs)];
    this.typingTimer = new Timer(device.bus.clock, () => {
      this.typed.clear();
      void this.sendDue();
    });
    this.subscriptions = [
      device.pointsRead.on((read) => this.update(this.points.filter((point) => read.includes(point)))),
      device.changed.on(() => deviceFault(device) && this.update(this.points)),
      device.writer.ended.on((report) => this.onWriteEnded(report)),
    ];
  }

  /** Whether nothing has been sent for this point yet. */
  isAwaited(name: string): boolean {
    return ![...this.states.keys()].some((point) => point.name === name);
  }

  /** Call this after each deploy. It may have added a widget that has no value yet. */
  sendAgain(): void {
    const polls = this.device.config.pollInterval > 0;
    for (const point of this.points) {
      const state = this.states.get(point);
      if (state?.fault !== undefined) this.send(point, state);
      if (isSentOnEachPoll(point) || (polls && state?.value === undefined)) continue;
      if (state?.value !== undefined) this.due.add(point);
      this.unread.add(point);
    }
    void this.sendDue();
  }

  close(): void {
    this.isClosed = true;
    this.typingTimer.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private onWriteEnded({ entries, result }: WriteReport): void {
    for (const [name, input] of entries) {
      const point = this.points.find((each) => each === findPoint(this.device.config.map, name));
      if (!point) continue;
      this.due.add(point);
      if (typeof input === "string" && this.sendsEachDigit(point)) {
        this.typed.add(point);
        this.typingTimer.start(TYPING_PAUSE_MS);
      }
      // After a failed write, only a read shows what the instrument holds.
      if (!result) this.unread.add(point);
    }
    void this.sendDue();
  }

  private async sendDue(): Promise<void> {
    if (this.isSendingDue || this.due.size + this.unread.size === 0) return;
    this.isSendingDue = true;
    const read = new Set<Readable>();
    do {
      await this.device.instrument.writes.whenDrained();
      const points = [...this.unread];
      // A failed read is reported through the instrument's health.
      if (points.length > 0 && !this.isClosed && this.device.health !== "offline")
        await this.device.readNow(points, "read").catch(() => undefined);
      for (const point of points) {
        this.unread.delete(point);
        read.add(point);
      }
    } while (this.unread.size > 0);
    this.isSendingDue = false;
    this.update([...new Set([...this.due, ...read])]);
  }

  private update(points: readonly Readable[]): void {
    if (this.isClosed) return;
    for (const point of points) {
      const state = this.stateOf(point);
      // Wait until the operator has finished, or the widget would jump back under the operator's finger.
      const isChanging = this.unread.has(point) || this.typed.has(point) || this.isBeingWritten(point);
      if (state.fault === undefined && isChanging) continue;
      const isDue = (this.due.delete(point) || isSentOnEachPoll(point)) && state.fault === undefined;
      if (!isDue && isSameState(state, this.states.get(point))) continue;
      this.states.set(point, state);
      this.send(point, state);
    }
  }

  private stateOf(point: Readable): PointState {
    const { config, instrument } = this.device;
    const fault = deviceFault(this.device);
    if (fault) return { fault };
    const { values, units, faults } = readingOf([point], config.map, instrument.registers);
    const value = values[point.name];
    return value === undefined
      ? { fault: faults[point.name] ?? "absent" }
      : { value, unit: units[point.name] };
  }

  private isBeingWritten({ name }: Readable): boolean {
    return this.device.instrument.writes
      .tasks(true)
      .some(({ pointWrites }) => pointWrites.some(({ point }) => point.name === name));
  }
}
