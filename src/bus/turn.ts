import type { Call } from "../protocol/framing";
import { characterTime } from "../protocol/line";
import type { Request } from "../protocol/request";
import type { Job } from "./job";
import { Reception, type Received } from "./reception";

/** After a damaged reply, how long to listen on: longer than a USB adapter holds bytes back. */
const SETTLE_TIME = 100;
const TWIN_MARGIN = 5;
const LATE_MARGIN = 25;

/** One request on the wire: its deadline, and how long its instrument must then be left alone. */
export class Turn {
  readonly reception: Reception;
  /** When the request has left the wire. */
  readonly sentUntil: number;
  private readonly replyWireTime: number;
  private readonly fullDeadline: number;
  private lastHeardAt = 0;

  constructor(
    readonly job: Job,
    readonly request: Request,
    call: Call,
    echoes: boolean | undefined,
    readonly startedAt: number,
  ) {
    const { line, timeout } = job.caller.terms;
    this.reception = new Reception(call, echoes);
    this.sentUntil = startedAt + call.frame.length * characterTime(line);
    this.replyWireTime = call.replyLength * characterTime(line);
    this.fullDeadline = this.sentUntil + (job.patience ?? timeout) + this.replyWireTime;
    // Set now, so that it holds however the turn ends: by timeout, a lost port or a redeploy.
    job.caller.station.restUntil = this.lateReplyUntil();
  }

  get deadline(): number {
    return this.reception.corrupt
      ? Math.min(this.fullDeadline, this.lastHeardAt + SETTLE_TIME)
      : this.fullDeadline;
  }

  hear(chunk: Buffer, now: number): Received | undefined {
    this.lastHeardAt = now;
    return this.reception.add(chunk);
  }

  /** Sets the instrument's rest. Returns false when the reply cannot be trusted and must be asked for again. */
  accept({ bytes }: Received, now: number): boolean {
    const { job } = this;
    const { station } = job.caller;
    const likeness = station.compare(this.reception.call.frame, bytes, this.startedAt, now);
    const isConfirmed = job.doubted?.equals(bytes);
    // A second answer that differs proves the first a double. A true reply is then still out, and the long rest stays.
    if (isConfirmed !== false) {
      const usualEnd = this.sentUntil + station.slowReplyTime + this.replyWireTime + TWIN_MARGIN;
      station.restUntil = (likeness === "fresh" ? now : Math.max(now, usualEnd)) + this.guard();
    }
    if (likeness === "doubtful" && this.request.kind === "read" && !isConfirmed) {
      job.doubted = bytes;
      return false;
    }
    station.remember(this.reception.call.frame, bytes);
    station.timeReply(Math.max(0, now - this.sentUntil - this.replyWireTime));
    return true;
  }

  /** A damaged reply was the answer, so no late one is to be feared, unless it may have been a double. */
  expire(now: number): void {
    const { station } = this.job.caller;
    if (this.reception.corrupt && !station.mayStillDouble(this.startedAt))
      station.restUntil = now + this.guard();
  }

  /** The rest that everyone on the bus must keep after this turn. */
  busGuard(): number {
    return this.job.caller.station.longest(({ guard, guardScope }) => (guardScope === "bus" ? guard : 0));
  }

  private guard(): number {
    return this.job.caller.station.longest(({ guard }) => guard);
  }

  /**
   * A reply may come up to one more timeout late. Asking the same instrument anything before then could pass it
   * off as the answer. Others can talk meanwhile, since replies carry their address.
   */
  private lateReplyUntil(): number {
    const timeout = this.job.caller.station.longest((terms) => terms.timeout);
    return this.sentUntil + 2 * timeout + this.replyWireTime + LATE_MARGIN + this.guard();
  }
}
