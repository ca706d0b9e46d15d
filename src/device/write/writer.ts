import { STOPPED } from "../../bus/client";
import { ThermobusError } from "../../common/errors";
import { isWritable, sameValue } from "../../maps/point";
import { placeOf } from "../place";
import { Signal } from "../../common/signal";
import type { DeviceParts } from "../request";
import type { WriteReport } from "./report";
import { BeforeWrite } from "./before-write";
import { checkAgainstState, checkWrite, type PointWrite, type WriteOptions } from "./check";
import { footprintOf, overlap, type Footprint } from "./footprint";
import { KeepAlive } from "./keep-alive";
import type { Standing } from "./kept-value";
import { expired, nextSequenceNumber } from "./queue";
import { superseded, type WriteResult } from "./result";
import { WriteRun, type WriteHost } from "./run";

export interface WriterHost extends DeviceParts, Pick<WriteHost, "reader" | "moved"> {
  /** Returns the name of the device whose instrument already has this address, if any. */
  deviceNameAt(address: number): string | undefined;
  outageCount: () => number;
}

type FootprintTest = (a: Footprint, b: Footprint) => boolean;

function entriesOf(pointWrites: readonly PointWrite[]): [string, unknown][] {
  return pointWrites.map(({ point, value }) => [point.name, value]);
}

function isAbnormal({ point, value }: PointWrite): boolean {
  const { normal } = point.write;
  return normal !== undefined && !sameValue(value, normal.value);
}

/** Checks and queues one device's writes. On close, it restores points that must not be left on. */
export class Writer {
  /** Returns an error if a write is not allowed now. It is called again just before each request is sent. */
  veto: WriteHost["veto"] = () => undefined;
  readonly confirmed = new Signal<{ pointWrite: PointWrite; sequenceNumber: number }>();
  /** Fires before a point is set to anything other than its normal value. */
  readonly leavingNormal = new Signal<PointWrite>();
  readonly ended = new Signal<WriteReport>();
  private closing = false;

  private readonly beforeWrite: BeforeWrite;
  private readonly keepAlive: KeepAlive;

  constructor(private readonly host: WriterHost) {
    const { config, bus } = host;
    this.beforeWrite = new BeforeWrite(config.beforeWrite, host.outageCount, (pointWrites, isUrgent) => {
      const runHost = this.runHost({ priority: isUrgent ? "safe" : "write", beforeWrite: undefined });
      return this.withReport("beforeWrite", entriesOf(pointWrites), () =>
        new WriteRun(runHost, pointWrites, undefined).run(),
      );
    });
    this.keepAlive = new KeepAlive(bus.clock, {
      ...host,
      resend: (pointWrite, standing) => this.resend(pointWrite, standing),
      lapsed: (pointWrite) => {
        this.keepAlive.stop(pointWrite.point.name);
        const error = new Error("the instrument no longer shows it, so it is not sent again");
        this.ended.emit({ by: "keepAlive", entries: entriesOf([pointWrite]), error });
      },
    });
  }

  /** Goes on with the values that a node on this instrument was keeping alive before a deploy. */
  start(): void {
    this.keepAlive.takeOver(placeOf(this.host), (left) => {
      try {
        const [own] = checkWrite(this.host.config, entriesOf([left]), { persist: false });
        return own?.point.write.keepAliveMs && overlap(footprintOf(own), footprintOf(left)) ? own : undefined;
      } catch {
        return undefined;
      }
    });
  }

  write(entries: readonly [string, unknown][], options?: WriteOptions): Promise<WriteResult> {
    const pointWrites = checkWrite(this.host.config, entries, options);
    for (const { point, value } of pointWrites) {
      const otherDevice = point.write.changesAddress ? this.host.deviceNameAt(Number(value)) : undefined;
      if (otherDevice)
        throw new ThermobusError(
          "INVALID_VALUE",
          `address ${Number(value)} belongs to ${otherDevice}. Choose a free one`,
        );
    }
    this.checkOpen();
    const veto = this.vetoOf(pointWrites);
    if (veto) throw veto;
    return this.enqueue(pointWrites);
  }

  /** Runs `write`, and emits `ended` with its result or error. */
  async withReport(
    by: string,
    entries: WriteReport["entries"],
    write: () => Promise<WriteResult>,
  ): Promise<WriteResult> {
    try {
      const result = await write();
      this.ended.emit({ by, entries, result });
      return result;
    } catch (error) {
      this.ended.emit({ by, entries, error });
      throw error;
    }
  }

  /**
   * Writes a safe value. An urgent write bypasses the queue. If its register is shared with other points, it goes
   * to the front of the queue instead.
   */
  writeSafe(pointWrite: PointWrite, isUrgent: boolean): Promise<WriteResult> {
    if (!isUrgent) return this.enqueue([pointWrite], { isSafeValue: true });
    const urgent = { priority: "safe", isSafeValue: true, veto: () => undefined } as const;
    if (pointWrite.point.write.sharesRegister) return this.enqueue([pointWrite], urgent);
    return this.host.instrument.writes.runAheadOfQueue(() =>
      new WriteRun(this.runHost(urgent), [pointWrite], undefined).run(),
    );
  }

  /** Whether `compare` holds between `pointWrite` and any write that waits for this instrument, from any device. */
  hasQueuedWrite(pointWrite: PointWrite, compare: FootprintTest, orRunning = false): boolean {
    const footprint = footprintOf(pointWrite);
    const tasks = this.host.instrument.writes.tasks(orRunning);
    return tasks.some(({ pointWrites }) =>
      pointWrites.some((other) => compare(footprint, footprintOf(other))),
    );
  }

  dropVetoed(): void {
    const { writes } = this.host.instrument;
    for (const task of writes.tasks(false)) {
      const veto = task.owner === this ? this.vetoOf(task.pointWrites) : undefined;
      if (veto) writes.drop((other) => other === task, veto);
    }
  }

  /** Drops this device's waiting writes, and stops its running write before the next request. */
  stop(): void {
    this.closing = true;
    this.keepAlive.close(placeOf(this.host));
    this.host.instrument.writes.drop(
      ({ owner }) => owner === this,
      new ThermobusError("BUS_UNAVAILABLE", STOPPED),
    );
  }

  /** Writes the normal value to each point that this device left abnormal and that must be restored on close. */
  async restoreNormalValues(): Promise<void> {
    const { config, instrument } = this.host;
    // Wait for this device's running write, since it may still make a point abnormal.
    if (instrument.writes.isRunning(this)) await instrument.writes.whenDrained();
    const pointWrites = [...config.map.points.values()].filter(isWritable).flatMap((point) => {
      const { normal } = point.write;
      const isOurs = instrument.abnormal.get(point.name)?.by === this;
      return normal?.restoreOnClose && isOurs ? [{ point, value: normal.value, persist: false }] : [];
    });
    if (pointWrites.length > 0)
      await this.withReport("closing", entriesOf(pointWrites), () =>
        this.enqueue(pointWrites, { checkOpen: () => undefined }),
      );
  }

  /** Repeats a value for `keepAlive`. This is no new write, so it never replaces another, and nobody is told of it. */
  private async resend(pointWrite: PointWrite, standing: () => Standing): Promise<void> {
    if (this.hasQueuedWrite(pointWrite, overlap, true)) return;
    const ignore = (): void => undefined;
    const repeat: Partial<WriteHost> = {
      repeat: { needsRead: () => standing() === "doubted" },
      veto: (footprint) => (standing() === "shown" ? this.veto(footprint) : expired()),
      beforeWrite: undefined,
      confirmed: ignore,
      sent: ignore,
    };
    // The next poll shows what a failure has caused.
    await this.enqueue([{ ...pointWrite, force: true, ifHolds: undefined }], repeat).catch(ignore);
  }

  private checkOpen(): void {
    if (this.closing) throw new ThermobusError("BUS_UNAVAILABLE", STOPPED);
  }

  private vetoOf(pointWrites: readonly PointWrite[]): ThermobusError | undefined {
    return pointWrites.map((pointWrite) => this.veto(footprintOf(pointWrite))).find(Boolean);
  }

  private runHost(overrides: Partial<WriteHost>): WriteHost {
    const sequenceNumber = nextSequenceNumber();
    return {
      ...this.host,
      priority: "write",
      beforeWrite: this.beforeWrite,
      checkOpen: () => this.checkOpen(),
      veto: (footprint) => this.veto(footprint),
      sending: (pointWrite) => {
        if (isAbnormal(pointWrite)) this.leavingNormal.emit(pointWrite);
      },
      sent: (pointWrite, isAcknowledged) => this.sent(pointWrite, isAcknowledged),
      confirmed: (pointWrite) => {
        if (!this.closing) this.keepAlive.start(pointWrite);
        this.confirmed.emit({ pointWrite, sequenceNumber });
      },
      ...overrides,
    };
  }

  private enqueue(
    pointWrites: readonly PointWrite[],
    overrides: Partial<WriteHost> = {},
  ): Promise<WriteResult> {
    const host = this.runHost(overrides);
    return new Promise((resolve, reject) => {
      host.instrument.writes.add(
        {
          owner: this,
          pointWrites,
          isValid: this.passesKnownState(pointWrites),
          async run(notAfter) {
            const run = new WriteRun(host, pointWrites, notAfter);
            await run.run().then(resolve, reject);
            return run.hasSent;
          },
          superseded: () => resolve(superseded(pointWrites.map(({ point }) => point.name))),
          dropped: reject,
        },
        host.priority === "safe",
      );
    });
  }

  private passesKnownState(pointWrites: readonly PointWrite[]): boolean {
    try {
      checkAgainstState(this.host.config, pointWrites, this.host.instrument.registers);
      return true;
    } catch {
      return false;
    }
  }

  private sent(pointWrite: PointWrite, isAcknowledged: boolean): void {
    const { point, value } = pointWrite;
    const { abnormal, written } = this.host.instrument;
    this.keepAlive.stop(point.name);
    if (isAbnormal(pointWrite)) abnormal.set(point.name, { value, by: this });
    else if (isAcknowledged) abnormal.delete(point.name);
    written.emit();
  }
}
