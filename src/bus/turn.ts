import type { Call } from "../protocol/framing";
import { characterTime } from "../protocol/line";
import { spanKey, type Request } from "../protocol/request";
import type { Job } from "./job";
import type { Entry } from "./ledger";
import { Reception, type Received } from "./reception";

/** After a damaged reply, how long to listen on: longer than a USB adapter holds bytes back. */
const SETTLE_TIME = 100;
/** What Modbus ASCII allows between two characters of a frame. */
const LONGEST_PAUSE = 1000;
const LATE_MARGIN = 25;
const LONGEST_LATE_REST = 7500;

let writes = 0;

export function keyOf(request: Request): string {
  return request.kind === "read" ? spanKey(request) : `write ${++writes}`;
}

/** One request on the wire, and how long its reply is waited for. */
export class Turn {
  readonly reception: Reception;
  readonly entry: Entry;
  /** When the request has left the wire. */
  readonly sentUntil: number;
  lastHeardAt = 0;
  private readonly fullDeadline: number;
  private overtimeBytes = 0;

  constructor(
    readonly job: Job,
    readonly request: Request,
    call: Call,
    echoes: boolean | undefined,
    readonly startedAt: number,
    patience: number,
  ) {
    const perCharacter = characterTime(job.terms.line);
    this.reception = new Reception(call, echoes);
    this.sentUntil = startedAt + call.frame.length * perCharacter;
    const dueAt = this.sentUntil + call.replyLength * perCharacter;
    this.entry = { call, key: keyOf(request), question: job.question, startedAt, dueAt };
    this.fullDeadline = dueAt + patience;
  }

  get deadline(): number {
    if (this.reception.corrupt) return Math.min(this.fullDeadline, this.lastHeardAt + SETTLE_TIME);
    return this.isInMidFrame
      ? Math.max(this.fullDeadline, this.lastHeardAt + LONGEST_PAUSE)
      : this.fullDeadline;
  }

  /** When it may be taken off the wire for others, `hold` after its start at the soonest. */
  yieldsAt(hold: number): number {
    const pause = this.isInMidFrame ? LONGEST_PAUSE : SETTLE_TIME;
    return Math.max(this.startedAt + hold, this.sentUntil + SETTLE_TIME, this.lastHeardAt + pause);
  }

  /**
   * With no reply, its instrument is left alone for one more timeout, or for well over what it has lately taken. A late
   * reply then meets no other request, and shows how slow it is.
   */
  get lateReplyUntil(): number {
    const { terms, station } = this.job;
    const slowest = Math.min(LONGEST_LATE_REST, 3 * station.ledger.longestDelay);
    return this.entry.dueAt + Math.max(2 * terms.timeout, slowest) + LATE_MARGIN;
  }

  hear(chunk: Buffer, now: number): Received | undefined {
    this.lastHeardAt = now;
    if (now > this.fullDeadline) this.overtimeBytes += chunk.length;
    return this.reception.add(chunk);
  }

  private get isInMidFrame(): boolean {
    const { call, bytes } = this.reception;
    return this.overtimeBytes <= call.replyLength && call.isUnfinished?.(bytes) === true;
  }
}
