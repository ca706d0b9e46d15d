import { Timer, type Clock } from "../clock";
import type { ErrorCode } from "../errors";
import type { Framing } from "../protocol/framing";
import { characterTime, describeLine, sameLine, silenceTime } from "../protocol/line";
import type { Protocol, Reply } from "../protocol/request";
import { Signal } from "../signal";
import type { Transport } from "../transport/transport";
import type { EchoSense } from "./echo";
import type { Job } from "./job";
import type { Link } from "./link";
import { LoadMeter } from "./load-meter";
import { Queue } from "./queue";
import type { Received } from "./reception";
import { frameOf, type Frame, type FrameKind, type Subject } from "./traffic";
import { Turn } from "./turn";

export interface Wiring {
  link: Link;
  transport: Transport;
  framings: Record<Protocol, Framing>;
  echo: EchoSense;
  clock: Clock;
  /** A Modbus gateway answers in place of an instrument that does not. */
  isGateway: boolean;
}

/** Noise without a pause for longer than any frame lasts, and at least this long, is babble. */
const BABBLE_TIME = 1000;
const LONGEST_FRAME = 513;
/** A timer this late means the process was held up, and a reply may be waiting unread. */
const STALL = 10;
const STALE_AFTER = 3000;
const GATEWAY_NO_PATH = 0x0a;
const GATEWAY_NO_REPLY = 0x0b;
const NOISE_CURE = "Check the baud rate and parity, the wiring, and that no second master is on the line";

/** Runs one exchange at a time, with the silence before it and its deadline. */
export class Arbiter {
  readonly queue = new Queue();
  readonly frames = new Signal<Frame>();
  readonly turnEnded = new Signal();
  readonly meter: LoadMeter;
  /** Bytes that belonged to no reply. */
  strayBytes = 0;
  /** Nobody is spoken to before this time: a guard with bus scope. */
  restUntil = 0;
  turn: Turn | undefined;

  private readonly timer: Timer;
  private quietAt = 0;
  private noisySince = 0;
  private lastSignOfLife = 0;
  private silentTurns = 0;
  private stallForgiven = false;

  constructor(private readonly wiring: Wiring) {
    const { link, clock } = wiring;
    this.timer = new Timer(clock, () => (this.turn ? this.checkDeadline(this.turn) : this.advance()));
    this.meter = new LoadMeter(clock.now());
    link.data.on((bytes) => this.hear(bytes));
    link.becameReady.on(() => {
      this.noisySince = this.lastSignOfLife = clock.now();
      this.quietAt = this.noisySince + silenceTime(link.line);
      this.advance();
    });
  }

  add(job: Job): void {
    this.queue.add(job);
    // While the line is not yet quiet, a timer is already on its way for the jobs before this one.
    if (this.queue.length === 1 || this.wiring.clock.now() >= this.quietAt) this.advance();
  }

  /** Fails the matching jobs. One that is on the wire still gets its time there. */
  fail(matches: (job: Job) => boolean, code: ErrorCode, cause: string): void {
    if (this.turn && matches(this.turn.job)) this.turn.job.reject(code, cause);
    for (const job of this.queue.remove(matches)) job.reject(code, cause);
    this.advance();
  }

  /** The link has gone, and with it any reply. */
  abandon(cause: string): void {
    this.fail(() => true, "BUS_UNAVAILABLE", cause);
    this.timer.stop();
    this.turn = undefined;
    this.turnEnded.emit();
  }

  private advance(): void {
    const { link, transport, clock } = this.wiring;
    if (this.turn) return;
    this.timer.stop();
    if (!link.ready || this.queue.length === 0) return;
    const now = clock.now();
    const freeAt = Math.max(this.quietAt, this.restUntil);
    if (now < freeAt) {
      this.timer.start(freeAt - now, true);
      if (now < this.quietAt) this.refuseIfBabbling(now);
      return;
    }
    const job = this.queue.take(now, transport.setsLine ? link.line : undefined);
    if (!job) {
      this.timer.start(this.queue.nextStart() - now);
    } else if (transport.setsLine && !sameLine(job.caller.terms.line, link.line)) {
      this.queue.reserve(job);
      link.changeLine(job.caller.terms.line);
    } else {
      this.send(job);
    }
  }

  private refuseIfBabbling(now: number): void {
    if (now - this.noisySince < Math.max(BABBLE_TIME, LONGEST_FRAME * characterTime(this.wiring.link.line)))
      return;
    for (const job of this.queue.remove(() => true)) {
      job.caller.counters.checksumErrors++;
      job.reject("BAD_REPLY", `the line never falls silent. ${NOISE_CURE}`);
    }
  }

  private send(job: Job): void {
    const { link, framings, echo, clock } = this.wiring;
    const { terms, station, counters } = job.caller;
    const request = job.unlock ?? job.request;
    const call = framings[terms.protocol].call(station.unit, request, terms.quirks);
    const turn = new Turn(job, request, call, echo.echoes, clock.now());
    this.turn = turn;
    this.stallForgiven = false;
    job.sent ||= request === job.request;
    counters.exchanges++;
    link.write(call.frame);
    if (this.turn === turn) this.timer.start(turn.deadline - turn.startedAt);
    this.report("request", call.frame, { caller: job.caller, request });
  }

  private hear(bytes: Buffer): void {
    const now = this.wiring.clock.now();
    const { turn } = this;
    if (now >= this.quietAt) this.noisySince = now;
    // What is heard can come before our own request has all gone out.
    this.quietAt =
      Math.max(now, turn?.sentUntil ?? 0) + silenceTime(turn?.job.caller.terms.line ?? this.wiring.link.line);
    this.lastSignOfLife = now;
    this.silentTurns = 0;
    if (!turn) {
      this.strayBytes += bytes.length;
      this.report("stray", bytes);
      return;
    }
    const received = turn.hear(bytes, now);
    if (received) this.answer(turn, received, now);
    else if (turn.reception.corrupt) this.timer.start(turn.deadline - now);
  }

  private answer(turn: Turn, received: Received, now: number): void {
    const { job, request, reception } = turn;
    const { reply, bytes } = received;
    this.wiring.echo.learn(reception, received);
    this.strayBytes += reception.bytes.length - bytes.length;
    this.noisySince = now;
    this.report("reply", bytes, { caller: job.caller, request, reply });
    if (!turn.accept(received, now)) {
      if (!job.settled) this.queue.add(job);
    } else if (this.gatewayGaveUp(turn, reply)) {
      job.caller.counters.timeouts++;
      job.reject(
        "TIMEOUT",
        `the gateway got no reply from address ${job.caller.station.unit}. Check its serial side`,
      );
    } else if (job.unlock && reply.kind === "ack") {
      job.unlock = undefined;
      if (!job.settled) this.queue.reserve(job);
    } else {
      job.resolve(reply);
    }
    this.endTurn(turn, now);
  }

  /** To a write, exception 10 is more likely an instrument's own "write-protected". */
  private gatewayGaveUp({ request }: Turn, reply: Reply): boolean {
    if (!this.wiring.isGateway || reply.kind !== "refused") return false;
    return reply.code === GATEWAY_NO_REPLY || (reply.code === GATEWAY_NO_PATH && request.kind === "read");
  }

  private checkDeadline(turn: Turn): void {
    const now = this.wiring.clock.now();
    const overdue = now - turn.deadline;
    if (overdue < 0) {
      this.timer.start(-overdue);
    } else if (overdue > STALL && !this.stallForgiven) {
      this.stallForgiven = true;
      this.timer.start(STALL);
    } else {
      this.giveUp(turn, now);
    }
  }

  private giveUp(turn: Turn, now: number): void {
    const { job, request, reception } = turn;
    const { terms, station, counters } = job.caller;
    turn.expire(now);
    this.strayBytes += reception.bytes.length;
    this.report(reception.heardSomething ? "garbled" : "timeout", reception.bytes, {
      caller: job.caller,
      request,
    });
    if (reception.heardSomething) {
      counters.checksumErrors++;
      job.reject("BAD_REPLY", `what came back was damaged or did not fit the request. ${NOISE_CURE}`);
    } else {
      counters.timeouts++;
      const where = `address ${station.unit} at ${describeLine(terms.line)}`;
      job.reject("TIMEOUT", `no reply from ${where}. Check its power, wiring, address and line settings`);
      if (job.priority !== "scan") this.redialIfStale(now);
    }
    this.endTurn(turn, now);
  }

  private redialIfStale(now: number): void {
    const isSuspect = ++this.silentTurns >= 2 && now - this.lastSignOfLife > STALE_AFTER;
    if (isSuspect && this.wiring.transport.mayGoStale) this.wiring.link.redial();
  }

  private endTurn(turn: Turn, now: number): void {
    this.turn = undefined;
    this.restUntil = now + turn.busGuard();
    this.meter.add(turn.startedAt, Math.max(now, this.quietAt));
    this.turnEnded.emit();
    // Never at once: whoever awaited this turn must get the chance to queue its next step.
    this.timer.stop();
    if (this.queue.length > 0) this.timer.start(this.quietAt - now, true);
  }

  private report(kind: FrameKind, bytes: Buffer, subject?: Subject): void {
    if (this.frames.watched) this.frames.emit(frameOf(this.wiring.clock.wall(), kind, bytes, subject));
  }
}
