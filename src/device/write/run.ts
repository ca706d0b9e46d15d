import type { Bus } from "../../bus/bus";
import { ExchangeError } from "../../bus/job";
import { sleep } from "../../clock";
import { ThermobusError, type ErrorCode } from "../../errors";
import { Fault, isReadable, sameValue, showValue, type NamedPoint, type Value } from "../../maps/point";
import type { Request, WriteRequest } from "../../protocol/request";
import { isUnanswered, refusal, type Channel } from "../channel";
import type { DeviceConfig } from "../config";
import type { Instrument } from "../instrument";
import { planReads } from "../read/plan";
import type { Reader } from "../read/reader";
import { decodePoint, readingOf, REFUSED } from "../reading";
import { checkAgainstState, type Step } from "./check";
import { expired } from "./queue";

export type Outcome = "written" | "unchanged" | "superseded" | "sent";

export interface WriteResult {
  /** As read back. */
  values: Record<string, Value>;
  units: Record<string, string>;
  outcome: Record<string, Outcome>;
}

/** A write that failed after it had begun. `outcome` lists what was done. */
export class WriteError extends ThermobusError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly outcome: Record<string, Outcome>,
  ) {
    super(code, message);
  }
}

export interface WriteHost {
  bus: Bus;
  config: DeviceConfig;
  instrument: Instrument;
  channel: Channel;
  reader: Reader;
  /** Throws once the node is closing. */
  checkOpen(): void;
  /** A write has gone out, and may have been applied. */
  sent(step: Step, isAcknowledged: boolean): void;
  moved(address: number): void;
}

/** How long a slow instrument may take to show a new value. */
const APPLY_TIME = 1000;
const READ_BACK_PAUSE = 200;

/** Carries out the writes of one message: check, skip what is already so, write, read back. */
export class WriteRun {
  /** A write has been on the wire. */
  hasSent = false;
  private readonly result: WriteResult = { values: {}, units: {}, outcome: {} };
  /** Registers stored after this version were read since the last write. */
  private freshSince: number;

  constructor(
    private readonly host: WriteHost,
    private readonly steps: readonly Step[],
    private readonly notAfter: number,
  ) {
    this.freshSince = host.instrument.registers.version;
  }

  async run(): Promise<WriteResult> {
    const { config, instrument } = this.host;
    try {
      const needed = this.steps.flatMap(({ point }) => point.depends?.on ?? []);
      if (needed.length > 0) {
        await this.readOrThrow(needed.flatMap((name) => config.map.points.get(name) ?? []));
        checkAgainstState(config, this.steps, instrument.registers);
      }
      for (const step of this.steps) await this.perform(step);
      return this.result;
    } catch (error) {
      throw error instanceof ThermobusError ? this.withAccount(error) : error;
    }
  }

  private async perform(step: Step): Promise<void> {
    const { point, value } = step;
    const { instrument, bus, config } = this.host;
    if (this.mustLookFirst(step)) {
      const refused = await this.read([point]);
      if (refused && point.write.sharesRegister) throw refused;
    } else if (!bus.knowsEcho) {
      await this.read([...config.map.points.values()].filter(isReadable).slice(0, 1));
    }
    if (!step.persist && decodePoint(point, instrument.registers, this.freshSince) === value) {
      this.record(point, "unchanged");
      return;
    }
    await (point.write.movesInstrument ? this.move(step) : this.write(step));
    this.result.outcome[point.name] = "sent";
    if (point.read) await this.readBack(step);
  }

  /** A look costs an exchange, so it is spared when the value last read differs, or is unknown while the bus is busy. */
  private mustLookFirst({ point, value, persist }: Step): boolean {
    const { instrument, bus } = this.host;
    if (!point.read || persist) return false;
    // A fresh refusal is no substitute for the other bits of a register.
    if (Array.isArray(instrument.registers.get(point.read.span, this.freshSince))) return false;
    if (point.write.sharesRegister || !bus.knowsEcho) return true;
    const known = decodePoint(point, instrument.registers);
    return known === undefined ? bus.queueLength === 0 : known === value;
  }

  private async write(step: Step): Promise<void> {
    const { point } = step;
    const { channel, instrument, config } = this.host;
    const { once, unlock } = point.write;
    const request = this.requestFor(step);
    this.host.checkOpen();
    const reply = await channel
      .ask(request, {
        priority: "write",
        notAfter: this.hasSent ? undefined : this.notAfter,
        retries: once ? 0 : undefined,
        tentative: once,
        unlock: unlock && this.plainWrite(unlock.address, [unlock.word]),
      })
      .catch((error: unknown) => {
        if (!(error instanceof ExchangeError) || !error.sent) throw error;
        this.noteSent(step, false);
        const doubt = `${point.name} was sent but its reply was lost, so it may have been applied`;
        throw new ExchangeError(error.code, `${doubt}: ${error.message}`, true);
      });
    if (reply.kind === "refused") throw refusal(config.map, `the write to ${point.name}`, reply.code);
    this.noteSent(step, true);
    if (reply.kind === "words" && point.read) instrument.registers.store(point.read.span, reply.words);
  }

  /** The reply to an address change can be lost, or come from the new address, so ask there before giving up. */
  private async move(step: Step): Promise<void> {
    const { bus, channel } = this.host;
    const { client } = channel;
    const [from, to] = [client.station.unit, Number(step.value)];
    let lost: ExchangeError | undefined;
    try {
      await this.write(step);
    } catch (error) {
      if (!isUnanswered(error) || !(error instanceof ExchangeError) || !error.sent) throw error;
      lost = error;
    }
    bus.move(client, to);
    try {
      await this.read([step.point], true);
    } catch (error) {
      bus.move(client, from);
      if (lost || !isUnanswered(error)) throw lost ?? error;
      throw new ThermobusError(
        "NOT_APPLIED",
        `it acknowledged the address ${to} but does not answer there; still using ${from}`,
      );
    }
    this.host.moved(to);
  }

  private noteSent(step: Step, isAcknowledged: boolean): void {
    this.hasSent = true;
    this.freshSince = this.host.instrument.registers.version;
    this.host.sent(step, isAcknowledged);
  }

  private requestFor({ point, value, persist }: Step): Request {
    const { table, address, persistAt } = point.write;
    const held = point.read && this.host.instrument.registers.get(point.read.span);
    const words = point.encode(value, point.write.sharesRegister && Array.isArray(held) ? held : []);
    if (table === "coil") return { kind: "write", fn: 5, address, words };
    if (this.host.config.map.writeFunction === 23 && point.read) {
      return {
        kind: "writeRead",
        address,
        words,
        readAddress: point.read.span.address,
        count: point.read.span.count,
      };
    }
    return this.plainWrite(persist ? (persistAt ?? address) : address, words);
  }

  /** Two registers always go in one frame: half of a 32-bit value would be a wrong value. */
  private plainWrite(address: number, words: readonly number[]): WriteRequest {
    return {
      kind: "write",
      fn: this.host.config.map.writeFunction === 16 || words.length > 1 ? 16 : 6,
      address,
      words,
    };
  }

  private async readBack({ point, value }: Step): Promise<void> {
    const { bus, instrument, config } = this.host;
    const giveUpAt = bus.clock.now() + APPLY_TIME;
    let found = decodePoint(point, instrument.registers, this.freshSince);
    for (let isLastTry = false; found instanceof Fault || !sameValue(found, value);) {
      // A register that can be written but not read.
      if (found === REFUSED) return;
      if (isLastTry) {
        Reflect.deleteProperty(this.result.outcome, point.name);
        const holds = found instanceof Fault ? found.code : showValue(found ?? "nothing");
        const cure = config.map.notAppliedCure ?? "Check its limits and locks on the panel";
        throw new ThermobusError(
          "NOT_APPLIED",
          `it acknowledged ${point.name} ${showValue(value)} but holds ${holds}. ${cure}`,
        );
      }
      if (found !== undefined) await sleep(bus.clock, Math.min(READ_BACK_PAUSE, giveUpAt - bus.clock.now()));
      isLastTry = bus.clock.now() + 1 >= giveUpAt;
      await this.read([point]).catch((error: unknown) => {
        if (!(error instanceof ThermobusError)) throw error;
        throw new ThermobusError(
          error.code,
          `${point.name} was acknowledged but could not be read back: ${error.message}`,
        );
      });
      found = decodePoint(point, instrument.registers);
    }
    this.record(point, "written");
  }

  private read(points: readonly NamedPoint[], tentative = false): Promise<ThermobusError | undefined> {
    const { reader, config } = this.host;
    this.host.checkOpen();
    const notAfter = this.hasSent ? undefined : this.notAfter;
    return reader.read(planReads(config.map, points), { priority: "write", notAfter, tentative });
  }

  private async readOrThrow(points: readonly NamedPoint[]): Promise<void> {
    const refused = await this.read(points);
    if (refused) throw refused;
  }

  private record(point: NamedPoint, outcome: Outcome): void {
    const { values, units } = readingOf([point], this.host.config.map, this.host.instrument.registers);
    Object.assign(this.result.values, values);
    Object.assign(this.result.units, units);
    this.result.outcome[point.name] = outcome;
  }

  private withAccount(error: ThermobusError): WriteError {
    const { outcome } = this.result;
    const done = Object.keys(outcome).filter(
      (name) => outcome[name] !== "sent" || !this.host.config.map.points.get(name)?.read,
    );
    const cause = error.code === "EXPIRED" ? expired().message : error.message;
    if (!this.hasSent) return new WriteError(error.code, `${cause}. Nothing was written`, outcome);
    const account = done.length > 0 ? `. The write stopped part-way, after ${done.join(", ")}` : "";
    return new WriteError(error.code, cause + account, outcome);
  }
}
