import { Timer } from "../clock";
import type { ErrorCode } from "../errors";
import type { Call, Framing } from "../protocol/framing";
import { characterTime, sameLine, silenceTime } from "../protocol/line";
import type { Protocol, Reply, Request } from "../protocol/request";
import { Signal } from "../signal";
import type { Transport } from "../transport/transport";
import { BABBLE, garbled, gatewaySilence, OUT_OF_STEP, silence } from "./complaints";
import type { EchoSense } from "./echo";
import type { Symptom } from "./exchange-error";
import { givesWay, type Job } from "./job";
import { Latecomers, type Surroundings } from "./latecomers";
import { LoadMeter } from "./load-meter";
import { Queue } from "./queue";
import type { Received } from "./reception";
import { frameOf, type Frame, type FrameKind, type Subject } from "./traffic";
import { keyOf, Turn } from "./turn";

export interface Wiring extends Surroundings {
  transport: Transport;
  framings: Record<Protocol, Framing>;
  echo: EchoSense;
}

/** Noise without a pause for longer than any frame lasts, and at least this long, is babble. */
const BABBLE_TIME = 1000;
const LONGEST_FRAME = 513;
/** A timer this late means the process was held up, and a reply may be waiting unread. */
const STALL = 10;
/** How long a test or scan may keep others off the wire. */
const TRIAL_HOLD = 400;

/** Runs one exchange at a time, with the silence before it and its deadline. */
export class Arbiter {
  readonly queue = new Queue((job) => this.readyAt(job));
  readonly frames = new Signal<Frame>();
  readonly turnEnded = new Signal();
  readonly meter: LoadMeter;
  /** Nobody is spoken to before this time: a guard with bus scope. */
  restUntil = 0;
  /** Somebody listens for a second reply until this time, which another line's settings would garble. */
  keepLineUntil = 0;
  turn: Turn | undefined;

  private readonly timer: Timer;
  private readonly latecomers: Latecomers;
  private quietAt = 0;
  private noisySince = 0;
  private stallForgiven = false;

  constructor(private readonly wiring: Wiring) {
    const { link, clock, transport } = wiring;
    this.timer = new Timer(clock, () => (this.turn ? this.checkDeadline(this.turn) : this.advance()));
    this.meter = new LoadMeter(clock.now());
    this.latecomers = new Latecomers(wiring);
    link.data.on((bytes) => this.hear(bytes));
    link.connected.on(() => {
      if (transport.mayGoStale) this.restUntil = Math.max(this.restUntil, clock.now() + link.greetingTime);
    });
    link.becameReady.on(() => {
      this.noisySince = clock.now();
      this.quietAt = Math.max(this.quietAt, this.noisySince + silenceTime(link.line));
      this.advance();
    });
    link.dropped.on((cause) => {
      this.turn?.job.reject("BUS_UNAVAILABLE", cause, { kind: "redial" });
      this.dropTurn();
    });
  }

  /** The turn under way has heard bytes that may yet prove to be somebody else's. */
  get isHearing(): boolean {
    return this.turn !== undefined && this.turn.reception.bytes.length > 0;
  }

  add(job: Job): void {
    const now = this.wiring.clock.now();
    this.queue.add(job, now);
    if (this.turn && givesWay(this.turn.job)) this.watch(this.turn, now);
    // While the line is not yet quiet, a timer is already on its way for the jobs before this one.
    else if (this.queue.length === 1 || now >= this.quietAt) this.advance();
  }

  /** Fails the matching jobs. One that is on the wire still gets its time there. */
  fail(matches: (job: Job) => boolean, code: ErrorCode, cause: string, symptom?: Symptom): void {
    if (this.turn && matches(this.turn.job)) this.turn.job.reject(code, cause, symptom);
    for (const job of this.queue.remove(matches)) job.reject(code, cause, symptom);
    for (const job of this.latecomers.remove(matches)) job.reject(code, cause, symptom);
    this.advance();
  }

  /** The link has gone. */
  abandon(cause: string): void {
    this.fail(() => true, "BUS_UNAVAILABLE", cause);
    this.dropTurn();
  }

  /** A station may be free again. Never at once: whoever waited for it must get the chance to queue its next step. */
  wake(): void {
    if (!this.turn && this.queue.length > 0) this.timer.start(this.quietAt - this.wiring.clock.now(), true);
  }

  private advance(): void {
    const { link, transport, clock, gateway } = this.wiring;
    if (this.turn) return;
    this.timer.stop();
    if (!link.ready || this.queue.length === 0) return;
    const now = clock.now();
    const freeAt = Math.max(this.quietAt, this.restUntil, gateway?.freeAt ?? 0);
    if (now + (clock.fine?.lead ?? 0) < freeAt) {
      this.timer.start(freeAt - now, true);
      if (now < this.quietAt) this.refuseIfBabbling(now);
      return;
    }
    const job = this.queue.take(now, transport.setsLine ? link.line : undefined);
    const veto = job?.veto?.();
    if (veto) {
      job?.reject(veto.code, veto.message);
      this.wake();
    } else if (!job) {
      const next = this.queue.nextStart();
      if (next < Infinity) this.timer.start(next - now);
    } else if (transport.setsLine && !sameLine(job.terms.line, link.line)) {
      this.queue.reserve(job);
      if (now < this.keepLineUntil) this.timer.start(this.keepLineUntil - now);
      else link.changeLine(job.terms.line);
    } else {
      this.send(job, freeAt);
    }
  }

  private readyAt(job: Job): number {
    const { station, request, question, unbelieved, isGuess } = job;
    if (request.kind !== "read" || isGuess || station.ledger.isClean) return 0;
    return station.ledger.readyAt(
      { call: this.callOf(job, request), key: keyOf(request), question },
      unbelieved,
    );
  }

  private callOf({ terms, station }: Job, request: Request): Call {
    return this.wiring.framings[terms.protocol].call(station.unit, request, terms.quirks);
  }

  private refuseIfBabbling(now: number): void {
    if (now - this.noisySince < Math.max(BABBLE_TIME, LONGEST_FRAME * characterTime(this.wiring.link.line)))
      return;
    for (const job of this.queue.remove(() => true)) {
      job.counters.checksumErrors++;
      job.reject(...BABBLE);
    }
  }

  private send(job: Job, notBefore: number): void {
    const { link, echo, clock, gateway } = this.wiring;
    const request = job.unlock ?? job.request;
    const call = this.callOf(job, request);
    gateway?.sending();
    // Behind a gateway, waiting less saves no wire time.
    const patience = gateway
      ? Math.max(job.terms.timeout, job.isGuess ? gateway.patience : 0)
      : (job.patience ?? job.terms.timeout);
    clock.fine?.holdUntil(notBefore);
    const turn = new Turn(job, request, call, echo.echoes, clock.now(), patience);
    this.turn = turn;
    this.stallForgiven = false;
    job.sent ||= request === job.request;
    job.counters.exchanges++;
    link.write(call.frame);
    if (this.turn === turn) this.watch(turn, turn.startedAt);
    this.report("request", call.frame, { job, request });
  }

  private watch(turn: Turn, now: number): void {
    this.timer.start(Math.min(turn.deadline, this.yieldsAt(turn)) - now);
  }

  private yieldsAt(turn: Turn): number {
    if (!givesWay(turn.job) || !this.queue.some((job) => !givesWay(job))) return Infinity;
    return turn.yieldsAt(TRIAL_HOLD);
  }

  private hear(bytes: Buffer): void {
    const now = this.wiring.clock.now();
    const { turn } = this;
    if (now >= this.quietAt) this.noisySince = now;
    // What is heard can come before our own request has all gone out.
    const gap = silenceTime(turn?.job.terms.line ?? this.wiring.link.line);
    this.quietAt = Math.max(this.quietAt, Math.max(now, turn?.sentUntil ?? 0) + gap);
    if (!turn) {
      this.report("stray", bytes);
      this.latecomers.hear(bytes, now);
      // A late reply can end a rest, or free the gateway.
      this.advance();
      return;
    }
    const received = turn.hear(bytes, now);
    if (received) this.answer(turn, received, now);
    else this.watch(turn, now);
  }

  private answer(turn: Turn, received: Received, now: number): void {
    const { job, request, reception, entry } = turn;
    const { reply, bytes, before, after } = received;
    const { gateway, echo, link } = this.wiring;
    echo.learn(reception, received);
    link.replied();
    this.noisySince = now;
    this.latecomers.hear(before, now);
    this.latecomers.cut();
    this.report("reply", bytes, { job, request, reply });
    if (gateway?.speaksForItself(entry.call, reply)) {
      gateway.gaveUpAfter(now - turn.startedAt);
      job.counters.timeouts++;
      this.leaveOwed(turn, now);
      job.reject(...gatewaySilence(job));
    } else {
      this.pass(turn, reply, now);
    }
    this.latecomers.hear(after, now);
    this.endTurn(turn, now);
  }

  private pass({ job, entry }: Turn, reply: Reply, now: number): void {
    const { station } = job;
    const answer = station.ledger.answered(entry, reply, now, job.terms.timeout);
    station.restUntil = now + station.guard();
    if (!job.unlock || reply.kind !== "ack") {
      job.resolve(answer);
    } else if (!answer.isOwn || reply.differs) {
      job.reject(...OUT_OF_STEP);
    } else {
      job.unlock = undefined;
      if (!job.settled) this.queue.reserve(job);
    }
  }

  private checkDeadline(turn: Turn): void {
    const now = this.wiring.clock.now();
    const overdue = now - turn.deadline;
    if (overdue < 0) {
      if (now >= this.yieldsAt(turn)) this.standAside(turn, now);
      else this.watch(turn, now);
    } else if (overdue > STALL && !this.stallForgiven) {
      this.stallForgiven = true;
      this.timer.start(STALL);
    } else if (turn.job.terms.onlyWrites && turn.reception.loneCopy) {
      this.answer(turn, turn.reception.loneCopy, now);
    } else {
      this.giveUp(turn, now);
    }
  }

  /** Frees the wire. The ledger still knows the reply when it comes. */
  private standAside(turn: Turn, now: number): void {
    const { job, entry } = turn;
    const { clock, gateway } = this.wiring;
    this.latecomers.hearInstead(turn);
    this.leaveOwed(turn, now);
    gateway?.leftWith(entry.call, turn.startedAt);
    if (!job.settled) this.latecomers.await(turn, () => this.timeOut(turn, clock.now()));
    this.endTurn(turn, now);
  }

  private giveUp(turn: Turn, now: number): void {
    const { job, request, reception, entry } = turn;
    const { gateway, link } = this.wiring;
    const isGarbled = this.latecomers.hearInstead(turn);
    this.latecomers.cut();
    if (reception.corrupt) {
      job.station.ledger.unanswered(entry, turn.lastHeardAt);
      job.station.restUntil = now + job.station.guard();
    } else {
      this.leaveOwed(turn, now);
      gateway?.leftWith(entry.call, turn.startedAt);
    }
    if (isGarbled) {
      this.report("garbled", reception.bytes, { job, request });
      job.counters.checksumErrors++;
      job.reject(...garbled(gateway !== undefined));
    } else {
      this.timeOut(turn, now);
      if (!givesWay(job)) link.unanswered();
    }
    this.endTurn(turn, now);
  }

  private timeOut({ job, request, reception }: Turn, now: number): void {
    this.report("timeout", reception.bytes, { job, request });
    job.counters.timeouts++;
    job.reject(...silence(job, now, this.wiring.gateway !== undefined));
  }

  /** The reply may still come. */
  private leaveOwed(turn: Turn, now: number): void {
    const { station } = turn.job;
    station.ledger.unanswered(turn.entry);
    station.restUntil = (givesWay(turn.job) ? now : turn.lateReplyUntil) + station.guard();
  }

  private dropTurn(): void {
    const { turn } = this;
    const now = this.wiring.clock.now();
    this.timer.stop();
    this.turn = undefined;
    if (turn) {
      this.latecomers.hearInstead(turn);
      this.leaveOwed(turn, now);
      this.quietAt = Math.max(this.quietAt, turn.sentUntil + silenceTime(turn.job.terms.line));
    }
    this.latecomers.cut();
    this.turnEnded.emit();
  }

  private endTurn(turn: Turn, now: number): void {
    this.turn = undefined;
    this.restUntil = now + turn.job.station.guard("bus");
    this.meter.add(turn.startedAt, Math.max(now, this.quietAt));
    this.turnEnded.emit();
    this.timer.stop();
    this.wake();
  }

  private report(kind: FrameKind, bytes: Buffer, subject?: Subject): void {
    if (this.frames.watched) this.frames.emit(frameOf(this.wiring.clock.wall(), kind, bytes, subject));
  }
}
