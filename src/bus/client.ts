import type { Cancel, Clock } from "../time/clock";
import type { Request, Unit } from "../protocol/request";
import type { Arbiter } from "./arbiter";
import type { ClientOptions, Counters } from "./client-options";
import { ExchangeError, isReconnect, isUnanswered } from "./exchange-error";
import type { Failure } from "./failures";
import type { Job, ReadSeries, SendOptions, SendResult } from "./job";
import { ReplyChecker } from "./replies/reply-checker";
import type { ReplyStatus } from "./replies/reply-status";
import type { TrackedReply } from "./replies/reply-tracker";
import type { Station } from "./station";

/** What a client needs from its bus. */
export interface ClientHost {
  arbiter: Arbiter;
  clock: Clock;
  isGateway: boolean;
  /** Why nothing can be sent now. Undefined if the bus is usable. */
  unavailableReason(): string | undefined;
  moveStation(station: Station, clientOptions: ClientOptions, unit: Unit): void;
  detach(client: Client, station: Station): Promise<void>;
}

export const STOPPED = "the node was stopped or redeployed";

const NOT_FREE = "the bus was not free in time";
const MAX_RECONNECTS = 2;

let lastRequestId = 0;

/** Sends the requests of one device, or of one address in a scan, with retries. It returns only checked replies. */
export class Client {
  readonly counters: Counters = { exchanges: 0, timeouts: 0, checksumErrors: 0 };
  private closed = false;
  private readonly waits = new Set<Cancel>();
  private readonly checker: ReplyChecker;

  constructor(
    readonly clientOptions: ClientOptions,
    private readonly station: Station,
    private readonly host: ClientHost,
  ) {
    this.checker = new ReplyChecker({
      clientOptions,
      station,
      isGateway: host.isGateway,
      listen: (ms) => this.listen(ms),
      errorFor: (failure) => this.errorFor(failure),
    });
  }

  /** The instrument's present address. */
  get address(): Unit {
    return this.station.unit;
  }

  /** The same object for all clients of one instrument, also across deploys. Use it only as a key. */
  get stationKey(): object {
    return this.station;
  }

  /** When the instrument was last sent a request, by any client. */
  get lastSentAt(): number {
    return this.station.lastSentAt;
  }

  get replies(): ReplyStatus {
    return this.station.tracker;
  }

  /** Resolves with the reply, which can be a Modbus exception. Any other failure is an ExchangeError. */
  async send(request: Request, options: SendOptions): Promise<SendResult> {
    const requestId = ++lastRequestId;
    const send = (rejectedReplies: number): ReturnType<Client["sendWithRetry"]> =>
      this.sendWithRetry(request, options, requestId, rejectedReplies);
    if (request.kind === "read" && !options.acceptsFirstReply) {
      const reply = await this.checker.read(send, options, requestId).finally(() => {
        if (this.station.repeatedRequestId !== requestId) return;
        this.station.repeatedRequestId = undefined;
        this.host.arbiter.scheduleNext();
      });
      return { reply, isCertain: true };
    }
    const { tracked, wasLost } = await send(0);
    if (options.acceptsFirstReply) return { reply: tracked.reply, isCertain: true };
    return this.checker.checkWrite(tracked, wasLost);
  }

  /** Whether the replies to a series of reads can be used. If not, the reads must be made again. */
  confirmSeries(series: ReadSeries): Promise<boolean> {
    return this.checker.confirmSeries(series);
  }

  /** Follows the instrument to a new address. Its other clients follow too. */
  moveTo(unit: Unit): void {
    this.host.moveStation(this.station, this.clientOptions, unit);
  }

  /** Waits. If the client is cancelled meanwhile, this fails as a request would. */
  pause(ms: number): Promise<void> {
    return this.wait((done) => this.host.clock.after(ms, done));
  }

  /** Fails all of this client's requests and waits that have not ended. */
  cancel(): void {
    this.host.arbiter.fail((job) => job.clientOptions === this.clientOptions, "BUS_UNAVAILABLE", STOPPED);
    for (const abort of this.waits) abort();
  }

  /** Leaves the bus. For the bus's last client, this resolves once the port is closed. */
  close(): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.closed = true;
    this.cancel();
    return this.host.detach(this, this.station);
  }

  /** Waits for further frames from the station, which is not read meanwhile. Other stations can use the wire. */
  private async listen(ms: number): Promise<void> {
    const { arbiter, clock } = this.host;
    const { station } = this;
    const until = clock.now() + ms;
    station.listeners++;
    arbiter.keepLineUntil = Math.max(arbiter.keepLineUntil, until);
    // Keep the whole wire free if a second instrument may answer, since its reply would collide with the next request.
    if (station.tracker.quality.suspectsDuplicateAddress)
      arbiter.noRequestBefore = Math.max(arbiter.noRequestBefore, until);
    try {
      await this.pause(ms);
      if (arbiter.isReceiving) await this.wait((done) => arbiter.transactionEnded.on(done));
    } finally {
      station.listeners--;
      arbiter.scheduleNext();
    }
    const unavailableReason = this.host.unavailableReason();
    if (unavailableReason) throw new ExchangeError("BUS_UNAVAILABLE", unavailableReason, false);
  }

  private wait(begin: (done: () => void) => Cancel): Promise<void> {
    return new Promise((resolve, reject) => {
      const end = (): void => {
        stop();
        this.waits.delete(abort);
      };
      const abort = (): void => {
        end();
        reject(new ExchangeError("BUS_UNAVAILABLE", STOPPED, false));
      };
      const stop = begin(() => {
        end();
        resolve();
      });
      this.waits.add(abort);
      if (this.closed) abort();
    });
  }

  private errorFor([code, cause, diagnosis]: Failure): ExchangeError {
    this.counters.checksumErrors++;
    return new ExchangeError(code, cause, true, diagnosis);
  }

  /** Sends the request until a reply that fits comes back, or the retries are used up. */
  private async sendWithRetry(
    request: Request,
    options: SendOptions,
    requestId: number,
    rejectedReplies: number,
  ): Promise<{ tracked: TrackedReply; wasLost: boolean }> {
    let retries = options.retries ?? 0;
    let reconnects = options.once ? 0 : MAX_RECONNECTS;
    let lost: ExchangeError | undefined;
    for (;;) {
      try {
        return {
          tracked: await this.attempt(request, options, requestId, rejectedReplies),
          wasLost: lost?.sent === true,
        };
      } catch (error) {
        if (!(error instanceof ExchangeError)) throw error;
        // Report the earlier attempt's failure, since that attempt was sent and this one was not.
        if (lost && error.code === "EXPIRED") throw lost;
        lost = new ExchangeError(
          error.code,
          error.message,
          error.sent || lost?.sent === true,
          error.diagnosis,
        );
        if (options.stopsAtBadReply && error.code === "BAD_REPLY") throw lost;
        if (!(isReconnect(error) ? reconnects-- > 0 : isUnanswered(error) && retries-- > 0)) throw lost;
      }
    }
  }

  private attempt(
    request: Request,
    options: SendOptions,
    requestId: number,
    rejectedReplies: number,
  ): Promise<TrackedReply> {
    const { arbiter, clock } = this.host;
    const { clientOptions, station, counters } = this;
    const { priority, notAfter, shortTimeout, unlock, acceptsFirstReply, veto } = options;
    const unavailableReason = this.closed ? STOPPED : this.host.unavailableReason();
    if (unavailableReason)
      return Promise.reject(new ExchangeError("BUS_UNAVAILABLE", unavailableReason, false));
    return new Promise((resolve, reject) => {
      const finish = (): void => {
        job.isFinished = true;
        cancelExpiry?.();
      };
      const job: Job = {
        clientOptions,
        station,
        counters,
        request,
        requestId,
        rejectedReplies,
        priority,
        shortTimeout,
        unlock,
        acceptsFirstReply,
        veto,
        continues: options.continues === true || rejectedReplies > 0,
        sent: false,
        isFinished: false,
        resolve(tracked) {
          finish();
          resolve(tracked);
        },
        reject(code, cause, diagnosis) {
          finish();
          reject(new ExchangeError(code, cause, job.sent, diagnosis));
        },
      };
      const expire = (): void => {
        const hasStarted = job.sent || job.unlock !== unlock || arbiter.transaction?.job === job;
        if (!hasStarted) arbiter.fail((other) => other === job, "EXPIRED", NOT_FREE);
      };
      const cancelExpiry = notAfter === undefined ? undefined : clock.after(notAfter - clock.now(), expire);
      if (notAfter !== undefined && clock.now() > notAfter) job.reject("EXPIRED", NOT_FREE);
      else arbiter.add(job);
    });
  }
}
