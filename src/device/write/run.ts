import { ExchangeError, isUnanswered } from "../../bus/exchange-error";
import type { Priority } from "../../bus/job";
import { hasCode, ThermobusError } from "../../common/errors";
import { Fault, isReadable, sameValue, showValue, type NamedPoint } from "../../maps/point";
import { RefusalError, type DeviceParts, type RequestOptions } from "../request";
import type { Reader } from "../read/reader";
import { decodePoint, readingOf, REFUSED, stepOf } from "../reading";
import type { BeforeWrite } from "./before-write";
import { checkAgainstState, neededForWrite, withPresentDecimals, type PointWrite } from "./check";
import { footprintOf, type Footprint } from "./footprint";
import { expired } from "./queue";
import { WriteError, type WriteOutcome, type WriteResult } from "./result";
import { send, type WriteReply } from "./sender";

export interface WriteHost extends DeviceParts {
  reader: Reader;
  priority: Priority;
  /** Absent for a write that must not cause the `beforeWrite` values to be sent. */
  beforeWrite?: BeforeWrite;
  /** A safe value is tried even if the `beforeWrite` values fail. */
  isSafeValue?: boolean;
  /** Set for a repeat, which is not read back. It relies on a recent read, unless another write has come between. */
  repeat?: { needsRead(): boolean };
  /** Returns an error if the write is not allowed now. */
  veto(footprint: Footprint): ThermobusError | undefined;
  /** Called before the write request is queued on the bus. From then on it can be sent at any moment. */
  sending(pointWrite: PointWrite): void;
  /** Called when a read shows the value. For a point that cannot be read, the acknowledgement is enough. */
  confirmed(pointWrite: PointWrite): void;
  /** Throws if the device is closing. */
  checkOpen(): void;
  /** Called when a write request was sent and may have been applied. */
  sent(pointWrite: PointWrite, isAcknowledged: boolean): void;
  moved(address: number): void;
}

/** How long a slow instrument may take to show a new value. */
const APPLY_TIMEOUT_MS = 1000;
/** The apply timeout for an instrument that has replied "still working" (exception 5). */
const STILL_WORKING_TIMEOUT_MS = 5000;
const READ_BACK_INTERVAL_MS = 200;
const MAX_SHARED_REGISTER_READS = 4;

const MAX_DECIMALS_CHANGES = 3;

/** The instrument's decimals have changed during a write, so the write must begin again. */
class DecimalsChanged extends Error {}

function unconfirmed({ code, message }: ThermobusError): ThermobusError {
  return new ThermobusError(code, `${message}. It cannot be read back, so it may have been applied`);
}

/**
 * Carries out the writes of one message. It checks them, skips unchanged values, writes the rest and reads them
 * back.
 */
export class WriteRun {
  /** At least one write request was sent. */
  hasSent = false;
  private readonly result: WriteResult = { values: {}, units: {}, outcome: {} };
  /** Registers with a later version than this were read after the last write. */
  private freshSince: number;
  private hasSentBeforeWrite = false;
  private decimalsChanges = 0;

  constructor(
    private readonly host: WriteHost,
    private readonly pointWrites: readonly PointWrite[],
    private readonly notAfter: number | undefined,
  ) {
    this.freshSince = host.repeat ? 0 : host.instrument.registers.version;
  }

  async run(): Promise<WriteResult> {
    const { config, instrument } = this.host;
    try {
      const needed = this.pointWrites.flatMap(({ point }) => neededForWrite(point));
      if (this.host.repeat?.needsRead()) await this.readOrThrow(this.pointWrites.map(({ point }) => point));
      if (needed.length > 0 && !this.host.repeat) {
        await this.readOrThrow(needed.flatMap((name) => config.map.points.get(name) ?? []));
        checkAgainstState(config, this.pointWrites, instrument.registers);
      }
      for (const pointWrite of this.pointWrites) {
        await this.performWithRestarts(pointWrite);
        const outcome = this.result.outcome[pointWrite.point.name];
        if (!pointWrite.point.read || outcome === "written" || outcome === "unchanged")
          this.host.confirmed(pointWrite);
      }
      return this.result;
    } catch (error) {
      throw error instanceof ThermobusError ? this.toWriteError(error) : error;
    }
  }

  /**
   * Begins a write again if the decimals have changed under it. If the instrument refuses a write, it may have locked
   * itself again, so it gets `beforeWrite` and a second try.
   */
  private async performWithRestarts(pointWrite: PointWrite): Promise<void> {
    const { beforeWrite } = this.host;
    try {
      await this.perform(pointWrite);
    } catch (error) {
      if (error instanceof DecimalsChanged) return this.performWithRestarts(pointWrite);
      if (!hasCode(error, "DEVICE_REFUSED", "NOT_APPLIED")) throw error;
      beforeWrite?.noteRefusal();
      if (!beforeWrite?.isDue || this.hasSentBeforeWrite || pointWrite.point.write.once) throw error;
      await this.sendBeforeWrite(beforeWrite);
      await this.performWithRestarts(pointWrite);
    }
  }

  private async sendBeforeWrite(beforeWrite: BeforeWrite): Promise<void> {
    const { priority, isSafeValue, instrument } = this.host;
    this.host.checkOpen();
    this.hasSentBeforeWrite = true;
    try {
      await beforeWrite.send(priority === "safe");
    } catch (error) {
      if (!(error instanceof ThermobusError)) throw error;
      if (!isSafeValue) throw new ThermobusError(error.code, `beforeWrite failed: ${error.reason}`);
    }
    this.freshSince = instrument.registers.version;
  }

  /** Reads the point's decimals, unless they have been read since the last write, and rounds the value to them. */
  private async withFreshDecimals(pointWrite: PointWrite): Promise<PointWrite> {
    const { config, instrument } = this.host;
    const source = pointWrite.point.decimals?.source;
    if (source && decodePoint(source, instrument.registers, this.freshSince) === undefined)
      await this.readOrThrow([source]);
    return withPresentDecimals(config, pointWrite, instrument.registers);
  }

  /** Throws if the last read shows other decimals than `point` was built for. */
  private checkDecimals(point: NamedPoint): void {
    if (!point.decimals || stepOf(point, this.host.instrument.registers) === point.step) return;
    if (!point.write?.once && ++this.decimalsChanges <= MAX_DECIMALS_CHANGES) throw new DecimalsChanged();
    throw new ThermobusError("NOT_APPLIED", `the decimals of ${point.name} changed during the write`);
  }

  private async readAgain(point: NamedPoint): Promise<void> {
    if (!point.decimals) return this.readSharedRegister(point);
    await this.readOrThrow([point.decimals.source]);
    this.checkDecimals(point);
  }

  private async perform(asked: PointWrite): Promise<void> {
    const pointWrite = asked.point.decimals ? await this.withFreshDecimals(asked) : asked;
    const { point, value } = pointWrite;
    const { instrument, config, beforeWrite } = this.host;
    if (point.write.sharesRegister) await this.readSharedRegister(point);
    else if (this.mustReadFirst(pointWrite)) await this.read([point]);
    else if (!this.canWriteWithoutRead)
      await this.read([...config.map.points.values()].filter(isReadable).slice(0, 1));
    const veto = this.host.veto(footprintOf(pointWrite));
    if (veto) throw veto;
    this.checkDecimals(point);
    const held = decodePoint(point, instrument.registers, this.freshSince);
    if (pointWrite.ifHolds !== undefined && held !== pointWrite.ifHolds) {
      this.result.outcome[point.name] = "superseded";
      return;
    }
    const mustSend = instrument.unfinished.has(point.name) || pointWrite.persist || pointWrite.force;
    if (!mustSend && held === value) {
      this.record(point, "unchanged");
      return;
    }
    if (beforeWrite?.isDue && !this.hasSentBeforeWrite) {
      await this.sendBeforeWrite(beforeWrite);
      return this.perform(asked);
    }
    instrument.unfinished.delete(point.name);
    const writeReply = await (point.write.changesAddress
      ? this.changeAddress(pointWrite)
      : this.write(pointWrite));
    if (!writeReply.uncertainty) this.result.outcome[point.name] = "sent";
    if (this.host.repeat) return;
    if (point.read && (await this.readBack(pointWrite, writeReply))) this.record(point, "written");
    else if (writeReply.uncertainty) throw unconfirmed(writeReply.uncertainty);
  }

  /**
   * Whether a write can be sent with no read before it. A read detects an adapter's echo and a duplicate address,
   * shows that address 0 is not a broadcast, and clears unanswered requests.
   */
  private get canWriteWithoutRead(): boolean {
    const { bus, client, instrument } = this.host;
    const mayBroadcast =
      client.address === 0 && client.clientOptions.protocol !== "hec" && instrument.health.state !== "online";
    return bus.knowsEcho && !client.replies.needsReadBeforeWrite && !mayBroadcast;
  }

  /**
   * Whether to read the point first, to find out if the write can be skipped. The read costs a transaction, so it
   * is left out if the last known value differs. If no value is known, it is left out on a busy bus and for an
   * urgent safe write.
   */
  private mustReadFirst({ point, value, persist, force, ifHolds }: PointWrite): boolean {
    const { instrument, bus } = this.host;
    if (!point.read || (persist && ifHolds === undefined)) return false;
    if (typeof instrument.registers.get(point.read.span, this.freshSince) === "object") return false;
    if (!this.canWriteWithoutRead || ifHolds !== undefined) return true;
    if (force) return false;
    const known = decodePoint(point, instrument.registers);
    return known === undefined ? bus.queueLength === 0 && this.host.priority !== "safe" : known === value;
  }

  /**
   * Reads the register that holds a bit field, since the write sends all its other bits back. After recent errors
   * on the line, two reads in a row must agree.
   */
  private async readSharedRegister(point: NamedPoint): Promise<void> {
    const { client, instrument } = this.host;
    let before: string | undefined;
    for (let reads = 0; reads < MAX_SHARED_REGISTER_READS; reads++) {
      const refused = await this.read([point], { isCritical: true });
      const words = point.read && instrument.registers.get(point.read.span);
      if (refused && words === "refused") throw refused;
      if (String(words) === before || (reads === 0 && !client.replies.hasRecentErrors)) return;
      before = String(words);
    }
    throw new ThermobusError(
      "BAD_REPLY",
      `no two reads of ${point.name}'s register agreed. Check the link to it`,
    );
  }

  private write(pointWrite: PointWrite): Promise<WriteReply> {
    this.host.checkOpen();
    this.host.sending(pointWrite);
    return send(this.host, pointWrite, {
      priority: this.host.priority,
      veto: (footprint) => this.host.veto(footprint),
      notAfter: () => this.deadline,
      readAgain: () => this.readAgain(pointWrite.point),
      isApplied: async () => {
        await this.read([pointWrite.point]);
        return (
          decodePoint(pointWrite.point, this.host.instrument.registers, this.freshSince) === pointWrite.value
        );
      },
      sent: (isAcknowledged) => this.noteSent(pointWrite, isAcknowledged),
    });
  }

  /**
   * Changes the instrument's address, and checks with a read at the new address. The read is made even if the write
   * got no reply, since that reply can be lost or come from the new address.
   */
  private async changeAddress(pointWrite: PointWrite): Promise<WriteReply> {
    const { client } = this.host;
    const [from, to] = [client.address, Number(pointWrite.value)];
    let lost: ExchangeError | undefined;
    try {
      await this.write(pointWrite);
    } catch (error) {
      if (!isUnanswered(error) || !(error instanceof ExchangeError) || !error.sent) throw error;
      lost = error;
    }
    client.moveTo(to);
    try {
      await this.read([pointWrite.point], { mayGoUnanswered: true });
    } catch (error) {
      client.moveTo(from);
      if (lost || !isUnanswered(error)) throw lost ?? error;
      throw new ThermobusError(
        "NOT_APPLIED",
        `it acknowledged the address ${to} but does not answer there; still using ${from}`,
      );
    }
    this.host.moved(to);
    return {};
  }

  private noteSent(pointWrite: PointWrite, isAcknowledged: boolean): void {
    this.hasSent = true;
    this.freshSince = this.host.instrument.registers.version;
    this.host.sent(pointWrite, isAcknowledged);
  }

  /**
   * Reads the point until it holds the written value, or throws. Resolves with false if the register cannot be
   * read.
   */
  private async readBack(
    { point, value }: PointWrite,
    { uncertainty, isStillWorking }: WriteReply,
  ): Promise<boolean> {
    const { bus, client, instrument, config } = this.host;
    // A trip's write that was refused is read only once, because sending it again is more urgent.
    const isUrgent = this.host.priority === "safe" && uncertainty instanceof RefusalError;
    const giveUpAt =
      bus.clock.now() + (isUrgent ? 0 : isStillWorking ? STILL_WORKING_TIMEOUT_MS : APPLY_TIMEOUT_MS);
    const throwReadBackError = (error: unknown): never => {
      if (!(error instanceof ThermobusError)) throw error;
      const whatHappened = uncertainty ? "was sent, so it may have been applied," : "was acknowledged";
      const message = `${point.name} ${whatHappened} but could not be read back: ${error.message}`;
      throw Object.assign(new ThermobusError(error.code, message), { cause: error });
    };
    let found = decodePoint(point, instrument.registers, this.freshSince);
    for (let isLastTry = false; found instanceof Fault || !sameValue(found, value);) {
      if (isLastTry) {
        Reflect.deleteProperty(this.result.outcome, point.name);
        if (uncertainty instanceof RefusalError) throw uncertainty;
        const holds = found instanceof Fault ? found.code : showValue(found ?? "nothing");
        if (isStillWorking) instrument.unfinished.add(point.name);
        const advice = isStillWorking
          ? "It said that it is still working, so it may yet apply it"
          : (config.map.notAppliedHint ?? "Check its limits and locks on the instrument's display");
        throw new ThermobusError(
          "NOT_APPLIED",
          `it acknowledged ${point.name} ${showValue(value)} but holds ${holds}. ${advice}`,
        );
      }
      if (found !== undefined)
        await client
          .pause(Math.min(READ_BACK_INTERVAL_MS, giveUpAt - bus.clock.now()))
          .catch(throwReadBackError);
      isLastTry = bus.clock.now() + 1 >= giveUpAt;
      const refused = await this.read([point]).catch(throwReadBackError);
      this.checkDecimals(point);
      found = decodePoint(point, instrument.registers);
      if (found !== REFUSED || !refused) continue;
      if (
        !refused.isTemporary &&
        !(point.read && instrument.registers.shortestSuccessfulRead(point.read.span))
      )
        return false;
      if (isLastTry) throwReadBackError(refused);
    }
    return true;
  }

  private get deadline(): number | undefined {
    return this.hasSent ? undefined : this.notAfter;
  }

  private async read(
    points: readonly NamedPoint[],
    more?: Partial<RequestOptions>,
  ): Promise<RefusalError | undefined> {
    this.host.checkOpen();
    return this.host.reader.readSome(points, {
      priority: this.host.priority,
      notAfter: this.deadline,
      ...more,
    });
  }

  private async readOrThrow(points: readonly NamedPoint[]): Promise<void> {
    const refused = await this.read(points);
    if (refused) throw refused;
  }

  private record(point: NamedPoint, outcome: WriteOutcome): void {
    const { values, units } = readingOf([point], this.host.config.map, this.host.instrument.registers);
    Object.assign(this.result.values, values);
    Object.assign(this.result.units, units);
    this.result.outcome[point.name] = outcome;
  }

  private toWriteError(error: ThermobusError): WriteError {
    const { outcome } = this.result;
    const done = Object.keys(outcome).filter(
      (name) => outcome[name] !== "sent" || !this.host.config.map.points.get(name)?.read,
    );
    const cause = error.code === "EXPIRED" ? expired().message : error.message;
    const isTemporary = [error, error.cause].some((each) => each instanceof RefusalError && each.isTemporary);
    const nothing = this.hasSentBeforeWrite ? "Nothing of this message was written" : "Nothing was written";
    if (!this.hasSent)
      return new WriteError(error.code, cause, outcome, false, isTemporary).withProgress(nothing);
    const progress = done.length > 0 ? `. The write stopped part-way, after ${done.join(", ")}` : "";
    return new WriteError(error.code, cause + progress, outcome, true, isTemporary);
  }
}
