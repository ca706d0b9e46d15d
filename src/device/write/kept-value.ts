import { Timer, type Cancel } from "../../time/clock";
import type { Reader } from "../read/reader";
import type { DeviceParts } from "../request";
import { holdsValue, type PointWrite } from "./check";

/** Whether a read has shown the value since the instrument was last written to, or the repeats have ended. */
export type Standing = "shown" | "doubted" | "stopped";

export interface KeptValueHost extends DeviceParts {
  reader: Reader;
  outageCount: () => number;
  /** Sends the value again, if its `standing` just before the request allows that. It never rejects. */
  resend(pointWrite: PointWrite, standing: () => Standing): Promise<void>;
  /** Called when the instrument no longer shows the value. The host must stop the repeats. */
  lapsed(pointWrite: PointWrite): void;
}

/** To follow a poll, a repeat may be early or late by these shares of its interval. */
const EARLY_SHARE = 0.1;
const LATE_SHARE = 0.25;
const MAX_LATE_MS = 250;
/** For how long a repeat can rely on a read: on a free bus, and while other requests wait. */
const FRESH_READ_MS = 50;
const RECENT_READ_MS = 3000;

/**
 * Sends a confirmed value again and again, for an instrument that otherwise drops it, such as a remote set point. A
 * repeat relies on a read that shows the value, so that a value that has gone is not brought back. The poll's read
 * serves for that, and the repeat follows it closely if it can: the decimals may change at any time.
 */
export class KeptValue {
  private readonly timer: Timer;
  private readonly subscriptions: Cancel[];
  /** The last read that showed the value. Undefined if a write or another read has put that in doubt. */
  private shown: { at: number; outageCount: number } | undefined;
  /** Only registers with a later version than this can show the value anew. */
  private seenVersion: number;
  private repeatedAt: number;
  private state: "waiting" | "repeating" | "stopped" = "waiting";

  constructor(
    private readonly host: KeptValueHost,
    readonly pointWrite: PointWrite,
    private readonly intervalMs: number,
  ) {
    const { bus, instrument } = host;
    this.timer = new Timer(bus.clock, () => void this.repeat());
    this.seenVersion = instrument.registers.version;
    this.repeatedAt = bus.clock.now();
    this.subscriptions = [
      instrument.read.on(() => this.noteRead()),
      instrument.written.on(() => this.doubt()),
    ];
    this.schedule();
  }

  stop(): void {
    this.state = "stopped";
    this.shown = undefined;
    this.timer.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private get standing(): Standing {
    if (this.state === "stopped") return "stopped";
    return this.shown ? "shown" : "doubted";
  }

  private schedule(): void {
    const { config, bus } = this.host;
    const { name } = this.pointWrite.point;
    const isPolledInTime =
      config.pollInterval > 0 &&
      config.pollInterval <= this.intervalMs &&
      config.polledPoints.some((point) => point.name === name && point.live);
    const late = isPolledInTime ? Math.min(MAX_LATE_MS, LATE_SHARE * this.intervalMs) : 0;
    this.state = "waiting";
    this.timer.start(this.repeatedAt + this.intervalMs + late - bus.clock.now());
  }

  private doubt(): void {
    this.shown = undefined;
    this.seenVersion = this.host.instrument.registers.version;
  }

  private noteRead(): void {
    const { bus, instrument, outageCount } = this.host;
    const { registers } = instrument;
    const { point } = this.pointWrite;
    if (!holdsValue(this.pointWrite, registers)) {
      this.doubt();
      return;
    }
    const spans = [point.read?.span, point.decimals?.source.read?.span];
    if (spans.some((span) => span && registers.versionOf(span) <= this.seenVersion)) return;
    const now = bus.clock.now();
    this.shown = { at: now, outageCount: outageCount() };
    this.seenVersion = registers.version;
    if (this.state === "waiting" && now >= this.repeatedAt + (1 - EARLY_SHARE) * this.intervalMs)
      this.timer.start(0);
  }

  /** Whether the last read will do. After a lost reply it does not, since the instrument may have restarted. */
  private get wasShownLately(): boolean {
    const { bus, outageCount } = this.host;
    const maxAge = bus.queueLength > 0 ? RECENT_READ_MS : FRESH_READ_MS;
    return this.shown?.outageCount === outageCount() && bus.clock.now() - this.shown.at <= maxAge;
  }

  private async repeat(): Promise<void> {
    const { host, pointWrite } = this;
    this.state = "repeating";
    this.repeatedAt = host.bus.clock.now();
    const isInForce = await this.isInForce();
    if (isInForce && this.standing !== "stopped") await host.resend(pointWrite, () => this.standing);
    if (this.standing === "stopped") return;
    if (isInForce === false) host.lapsed(pointWrite);
    else this.schedule();
  }

  /** Whether the instrument still has the value. Undefined if it cannot be read now. */
  private async isInForce(): Promise<boolean | undefined> {
    const { instrument, reader } = this.host;
    if (instrument.health.state === "offline") return undefined;
    if (this.wasShownLately) return true;
    const hasRead = await reader.readSome([this.pointWrite.point], { priority: "write" }).then(
      (refusal) => !refusal,
      () => false,
    );
    return hasRead ? holdsValue(this.pointWrite, instrument.registers) : undefined;
  }
}
