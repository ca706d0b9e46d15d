import { Timer } from "../time/clock";
import type { ErrorCode } from "../common/errors";
import type { EncodedRequest, Framing } from "../protocol/framing";
import { characterTime, sameLine, silenceTime } from "../protocol/line";
import type { Protocol, Reply, Request } from "../protocol/request";
import { Signal } from "../common/signal";
import type { Transport } from "../transport/transport";
import {
  NEVER_SILENT,
  damagedReply,
  noReplyBehindGateway,
  outOfSync,
  noReply,
  secondMaster,
} from "./failures";
import type { EchoDetector } from "./echo";
import type { Diagnosis } from "./exchange-error";
import { FrameLog } from "./frame-log";
import { yieldsToOthers, type Job } from "./job";
import { LateReplies, type LateReplyParts } from "./replies/late-replies";
import { LoadMeter } from "./load-meter";
import { JobQueue } from "./queue";
import type { ReceivedReply } from "./receive-buffer";
import type { Station } from "./station";
import { frameOf, type Frame, type FrameKind, type FrameContext } from "./traffic";
import { requestKey, Transaction } from "./transaction";

export interface ArbiterParts extends LateReplyParts {
  transport: Transport;
  framings: Record<Protocol, Framing>;
  echo: EchoDetector;
}

/** Bytes that come without a pause for this long, and for longer than any frame lasts, are noise. */
const MAX_NOISE_MS = 1000;
const MAX_FRAME_BYTES = 513;
/** A timer this late means that the process was blocked, and a reply may be waiting unread. */
const STALL_MS = 10;
/** How long a test or scan from the editor may keep other jobs off the wire. */
const MAX_EDITOR_HOLD_MS = 400;
/** How long a read waits for a gap between a second master's requests. */
const MAX_WAIT_FOR_GAP_MS = 2000;

/** Runs one transaction at a time. It keeps the silence before each request, and ends each wait at its deadline. */
export class Arbiter {
  readonly queue = new JobQueue((job) => this.readyAt(job));
  readonly frames = new Signal<Frame>();
  readonly frameLog = new FrameLog();
  readonly transactionEnded = new Signal();
  readonly meter: LoadMeter;
  /** No request is sent to any station before this time. */
  noRequestBefore = 0;
  /** The line settings must not change before this time, because a client listens for a second reply. */
  keepLineUntil = 0;
  transaction: Transaction | undefined;

  private readonly timer: Timer;
  private readonly lateReplies: LateReplies;
  private silentAt = 0;
  private noisySince = 0;
  private hasAllowedForStall = false;

  constructor(private readonly parts: ArbiterParts) {
    const { link, clock, transport } = parts;
    this.timer = new Timer(clock, () =>
      this.transaction ? this.checkDeadline(this.transaction) : this.sendNext(),
    );
    this.meter = new LoadMeter(clock.now());
    this.lateReplies = new LateReplies(parts);
    this.lateReplies.heardSecondMaster.on((station) => this.failIfCrowdedOut(station));
    link.data.on((bytes) => this.receive(bytes));
    link.connected.on(() => {
      if (transport.mayDropSilently)
        this.noRequestBefore = Math.max(this.noRequestBefore, clock.now() + link.connectDelay);
    });
    link.becameReady.on(() => {
      this.noisySince = clock.now();
      this.silentAt = Math.max(this.silentAt, this.noisySince + silenceTime(link.line));
      this.sendNext();
    });
    link.dropped.on((cause) => {
      this.transaction?.job.reject("BUS_UNAVAILABLE", cause, { kind: "reconnect" });
      this.abortTransaction();
    });
  }

  /** The present transaction has received bytes, which may turn out to be a late reply to another request. */
  get isReceiving(): boolean {
    return this.transaction !== undefined && this.transaction.buffer.bytes.length > 0;
  }

  add(job: Job): void {
    const now = this.parts.clock.now();
    this.queue.add(job, now);
    if (this.transaction && yieldsToOthers(this.transaction.job))
      this.startDeadlineTimer(this.transaction, now);
    // Before the silence has passed, the timer is already set for the earlier jobs.
    else if (this.queue.length === 1 || now >= this.silentAt) this.sendNext();
  }

  /** Fails the matching jobs. A job that is on the wire keeps the wire until its transaction ends. */
  fail(matches: (job: Job) => boolean, code: ErrorCode, cause: string, diagnosis?: Diagnosis): void {
    if (this.transaction && matches(this.transaction.job))
      this.transaction.job.reject(code, cause, diagnosis);
    for (const job of this.queue.remove(matches)) job.reject(code, cause, diagnosis);
    for (const job of this.lateReplies.remove(matches)) job.reject(code, cause, diagnosis);
    this.sendNext();
  }

  /** Fails every job, because the link is down. */
  failAll(cause: string): void {
    this.fail(() => true, "BUS_UNAVAILABLE", cause);
    this.abortTransaction();
  }

  /**
   * Looks for the next job, but not at once: the client that just got its reply must be able to queue its next
   * request first.
   */
  scheduleNext(): void {
    if (!this.transaction && this.queue.length > 0)
      this.timer.start(this.silentAt - this.parts.clock.now(), true);
  }

  private sendNext(): void {
    const { link, transport, clock, gateway } = this.parts;
    if (this.transaction) return;
    this.timer.stop();
    if (!link.ready || this.queue.length === 0) return;
    const now = clock.now();
    const freeAt = Math.max(
      this.silentAt,
      this.noRequestBefore,
      gateway?.freeAt ?? 0,
      this.lateReplies.wireFreeAt,
    );
    if (now + (clock.fine?.lead ?? 0) < freeAt) {
      this.timer.start(freeAt - now, true);
      if (now < this.silentAt) this.failIfNeverSilent(now);
      return;
    }
    const job = this.queue.take(now, transport.setsLine ? link.line : undefined);
    const veto = job?.veto?.();
    if (veto) {
      job?.reject(veto.code, veto.message);
      this.scheduleNext();
    } else if (!job) {
      const next = this.queue.nextStart(now);
      if (next < Infinity) this.timer.start(next - now);
    } else if (transport.setsLine && !sameLine(job.clientOptions.line, link.line)) {
      this.queue.reserve(job);
      if (now < this.keepLineUntil) this.timer.start(this.keepLineUntil - now);
      else link.changeLine(job.clientOptions.line);
    } else {
      this.send(job, freeAt);
    }
  }

  /** The time from which a read's reply could be accepted. 0 if the read need not wait. */
  private readyAt(job: Job): number {
    const { station, request, requestId, rejectedReplies, acceptsFirstReply } = job;
    if (request.kind !== "read" || acceptsFirstReply || station.tracker.isInSync) return 0;
    return station.tracker.readyAt(
      { encoded: this.encode(job, request), key: requestKey(request), requestId },
      rejectedReplies,
    );
  }

  private encode({ clientOptions, station }: Job, request: Request): EncodedRequest {
    return this.parts.framings[clientOptions.protocol].encodeRequest(
      station.unit,
      request,
      clientOptions.quirks,
    );
  }

  private failIfNeverSilent(now: number): void {
    if (now - this.noisySince < Math.max(MAX_NOISE_MS, MAX_FRAME_BYTES * characterTime(this.parts.link.line)))
      return;
    for (const job of this.queue.remove(() => true)) {
      job.counters.checksumErrors++;
      job.reject(...NEVER_SILENT);
    }
  }

  /** Fails the reads for which a second master leaves no gap, so that the user is told. */
  private failIfCrowdedOut(station: Station): void {
    const now = this.parts.clock.now();
    const isCrowdedOut = ({ station: own, request, queuedAt = now }: Job): boolean =>
      own === station && request.kind === "read" && now - queuedAt > MAX_WAIT_FOR_GAP_MS;
    if (station.noReadBefore > now)
      for (const job of this.queue.remove(isCrowdedOut)) job.reject(...secondMaster(job));
  }

  private send(job: Job, notBefore: number): void {
    const { link, echo, clock, gateway } = this.parts;
    const request = job.unlock ?? job.request;
    const encoded = this.encode(job, request);
    gateway?.sending();
    // Behind a gateway a short timeout saves nothing, since the gateway holds the wire for its own timeout.
    const timeout = gateway
      ? Math.max(job.clientOptions.timeout, job.acceptsFirstReply ? gateway.maxWait : 0)
      : (job.shortTimeout ?? job.clientOptions.timeout);
    clock.fine?.holdUntil(notBefore);
    const transaction = new Transaction(job, request, encoded, echo.echoes, clock.now(), timeout);
    this.transaction = transaction;
    this.hasAllowedForStall = false;
    job.sent ||= request === job.request;
    job.counters.exchanges++;
    job.station.lastSentAt = transaction.startedAt;
    link.write(encoded.frame);
    if (this.transaction === transaction) this.startDeadlineTimer(transaction, transaction.startedAt);
    this.emitFrame("request", encoded.frame, { job, request });
  }

  private startDeadlineTimer(transaction: Transaction, now: number): void {
    this.timer.start(Math.min(transaction.deadline, this.yieldsAt(transaction)) - now);
  }

  private yieldsAt(transaction: Transaction): number {
    if (!yieldsToOthers(transaction.job) || !this.queue.some((job) => !yieldsToOthers(job))) return Infinity;
    return transaction.yieldsAt(MAX_EDITOR_HOLD_MS);
  }

  private receive(bytes: Buffer): void {
    const now = this.parts.clock.now();
    const { transaction } = this;
    if (now >= this.silentAt) this.noisySince = now;
    // An echo can arrive before the whole request has left, so the silence counts from the later of the two.
    const gap = silenceTime(transaction?.job.clientOptions.line ?? this.parts.link.line);
    this.silentAt = Math.max(this.silentAt, Math.max(now, transaction?.sentUntil ?? 0) + gap);
    if (!transaction) {
      this.emitFrame("stray", bytes);
      this.queue.quietLine.recordStrayBytes(now);
      this.lateReplies.receive(bytes, now);
      // A late reply can make its station, or the gateway, ready sooner.
      this.sendNext();
      return;
    }
    const received = transaction.receive(bytes, now);
    if (received) this.handleReply(transaction, received, now);
    else this.startDeadlineTimer(transaction, now);
  }

  private handleReply(transaction: Transaction, received: ReceivedReply, now: number): void {
    const { job, request, buffer, sentRequest } = transaction;
    const { reply, bytes, before, after } = received;
    const { gateway, echo, link } = this.parts;
    echo.learn(buffer, received);
    link.recordReply();
    this.noisySince = now;
    this.lateReplies.receive(before, now);
    this.lateReplies.endFrame();
    this.emitFrame("reply", bytes, { job, request, reply });
    if (gateway?.isOwnException(sentRequest.encoded, reply)) {
      gateway.recordTimeout(now - transaction.startedAt);
      job.counters.timeouts++;
      this.leaveUnanswered(transaction, now);
      job.reject(...noReplyBehindGateway(job));
    } else {
      this.deliverReply(transaction, reply, now);
    }
    this.lateReplies.receive(after, now);
    this.endTransaction(transaction, now);
  }

  private deliverReply({ job, sentRequest }: Transaction, reply: Reply, now: number): void {
    const { station } = job;
    const tracked = station.tracker.recordReply(sentRequest, reply, now, job.clientOptions.timeout);
    station.noRequestBefore = now + station.guard();
    if (!job.unlock || reply.kind !== "ack") {
      job.resolve(tracked);
    } else if (!tracked.isUnambiguous || reply.differs) {
      job.reject(...outOfSync(job));
    } else {
      job.unlock = undefined;
      if (!job.isFinished) this.queue.reserve(job);
    }
  }

  private checkDeadline(transaction: Transaction): void {
    const now = this.parts.clock.now();
    const overdue = now - transaction.deadline;
    if (overdue < 0) {
      if (now >= this.yieldsAt(transaction)) this.yieldWire(transaction, now);
      else this.startDeadlineTimer(transaction, now);
    } else if (overdue > STALL_MS && !this.hasAllowedForStall) {
      this.hasAllowedForStall = true;
      this.timer.start(STALL_MS);
    } else if (transaction.job.clientOptions.onlyWrites && transaction.buffer.possibleAcknowledgement) {
      this.handleReply(transaction, transaction.buffer.possibleAcknowledgement, now);
    } else {
      this.handleNoReply(transaction, now);
    }
  }

  /** Frees the wire for other jobs before the timeout. The reply is still recognised if it comes. */
  private yieldWire(transaction: Transaction, now: number): void {
    const { job, sentRequest } = transaction;
    const { clock, gateway } = this.parts;
    this.lateReplies.receiveUnmatched(transaction);
    this.leaveUnanswered(transaction, now);
    gateway?.markPending(sentRequest.encoded, transaction.startedAt);
    if (!job.isFinished) this.lateReplies.waitFor(transaction, () => this.timeOut(transaction, clock.now()));
    this.endTransaction(transaction, now);
  }

  private handleNoReply(transaction: Transaction, now: number): void {
    const { job, request, buffer, sentRequest } = transaction;
    const { gateway, link } = this.parts;
    const isGarbled = this.lateReplies.receiveUnmatched(transaction);
    this.lateReplies.endFrame();
    if (buffer.corrupt) {
      job.station.tracker.recordNoReply(sentRequest, transaction.lastByteAt);
      job.station.noRequestBefore = Math.max(now + job.station.guard(), transaction.damagedReplyUntil);
    } else {
      this.leaveUnanswered(transaction, now);
      gateway?.markPending(sentRequest.encoded, transaction.startedAt);
    }
    if (isGarbled) {
      this.emitFrame("garbled", buffer.bytes, { job, request });
      job.counters.checksumErrors++;
      job.reject(...damagedReply(gateway !== undefined));
    } else {
      this.timeOut(transaction, now);
    }
    if (!yieldsToOthers(job)) link.recordNoReply(isGarbled);
    this.endTransaction(transaction, now);
  }

  private timeOut({ job, request, buffer }: Transaction, now: number): void {
    this.emitFrame("timeout", buffer.bytes, { job, request });
    job.counters.timeouts++;
    job.reject(...noReply(job, now, this.parts.gateway !== undefined));
  }

  /** Records that the reply may still come, and sends the station no request for that time. */
  private leaveUnanswered(transaction: Transaction, now: number): void {
    const { station } = transaction.job;
    station.tracker.recordNoReply(transaction.sentRequest);
    station.noRequestBefore =
      (yieldsToOthers(transaction.job) ? now : transaction.lateReplyUntil) + station.guard();
  }

  private abortTransaction(): void {
    const { transaction } = this;
    const now = this.parts.clock.now();
    this.timer.stop();
    this.transaction = undefined;
    if (transaction) {
      this.lateReplies.receiveUnmatched(transaction);
      this.leaveUnanswered(transaction, now);
      this.silentAt = Math.max(
        this.silentAt,
        transaction.sentUntil + silenceTime(transaction.job.clientOptions.line),
      );
    }
    this.lateReplies.endFrame();
    this.transactionEnded.emit();
  }

  private endTransaction(transaction: Transaction, now: number): void {
    this.transaction = undefined;
    this.noRequestBefore = now + transaction.job.station.guard("bus");
    this.queue.quietLine.recordFrame(Math.max(transaction.sentUntil, transaction.lastByteAt));
    this.meter.add(transaction.startedAt, Math.max(now, this.silentAt));
    this.transactionEnded.emit();
    this.timer.stop();
    this.scheduleNext();
  }

  private emitFrame(kind: FrameKind, bytes: Buffer, subject?: FrameContext): void {
    this.frameLog.add(this.parts.clock.wall(), kind, bytes, subject);
    if (this.frames.hasListeners) this.frames.emit(frameOf(this.parts.clock.wall(), kind, bytes, subject));
  }
}
