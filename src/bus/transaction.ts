import type { EncodedRequest } from "../protocol/framing";
import { characterTime, silenceTime } from "../protocol/line";
import { spanKey, type Request } from "../protocol/request";
import type { Job } from "./job";
import type { SentRequest } from "./replies/reply-tracker";
import { ReceiveBuffer, type ReceivedReply } from "./receive-buffer";

/** How long more bytes may follow a damaged reply. It is longer than a USB adapter holds bytes back. */
const END_OF_DAMAGED_REPLY_MS = 100;
/** What Modbus ASCII allows between two characters of a frame. */
const MAX_CHARACTER_GAP_MS = 1000;
const LATE_MARGIN_MS = 25;
const MAX_LATE_WAIT_MS = 7500;

let writes = 0;

/** The same for reads of the same registers. Never the same for two writes. */
export function requestKey(request: Request): string {
  return request.kind === "read" ? spanKey(request) : `write ${++writes}`;
}

/** One request on the wire, and how long its reply is waited for. */
export class Transaction {
  readonly buffer: ReceiveBuffer;
  readonly sentRequest: SentRequest;
  /** When the request has left the wire. */
  readonly sentUntil: number;
  lastByteAt = 0;
  private readonly fullDeadline: number;
  private overtimeBytes = 0;

  constructor(
    readonly job: Job,
    readonly request: Request,
    encoded: EncodedRequest,
    echoes: boolean | undefined,
    readonly startedAt: number,
    timeout: number,
  ) {
    const perCharacter = characterTime(job.clientOptions.line);
    this.buffer = new ReceiveBuffer(encoded, echoes);
    this.sentUntil = startedAt + encoded.frame.length * perCharacter;
    const dueAt = this.sentUntil + encoded.replyLength * perCharacter;
    this.sentRequest = { encoded, key: requestKey(request), requestId: job.requestId, startedAt, dueAt };
    this.fullDeadline = dueAt + timeout;
  }

  get deadline(): number {
    if (this.buffer.corrupt) {
      // If no other frame is expected, the damaged one was the reply, and the wire is free for other stations.
      const isOver = this.job.station.tracker.expectsOneReply && !this.buffer.awaitsEcho;
      const endsAt = isOver
        ? this.lastByteAt + silenceTime(this.job.clientOptions.line)
        : this.damagedReplyUntil;
      return Math.min(this.fullDeadline, endsAt);
    }
    return this.isInMidFrame
      ? Math.max(this.fullDeadline, this.lastByteAt + MAX_CHARACTER_GAP_MS)
      : this.fullDeadline;
  }

  /** Until when the station gets no request after a damaged reply, in case that its true reply still follows. */
  get damagedReplyUntil(): number {
    return this.lastByteAt + END_OF_DAMAGED_REPLY_MS;
  }

  /** When the transaction may free the wire for other jobs. That is at least `hold` ms after its start. */
  yieldsAt(hold: number): number {
    const pause = this.isInMidFrame ? MAX_CHARACTER_GAP_MS : END_OF_DAMAGED_REPLY_MS;
    return Math.max(this.startedAt + hold, this.sentUntil + END_OF_DAMAGED_REPLY_MS, this.lastByteAt + pause);
  }

  /**
   * Until when the station gets no request if this one is not answered: one more timeout, or well over its recent
   * delay. A late reply then crosses no other request, and shows how slow the instrument is.
   */
  get lateReplyUntil(): number {
    const { clientOptions, station } = this.job;
    const slowest = Math.min(MAX_LATE_WAIT_MS, 3 * station.tracker.longestDelay);
    return this.sentRequest.dueAt + Math.max(2 * clientOptions.timeout, slowest) + LATE_MARGIN_MS;
  }

  receive(chunk: Buffer, now: number): ReceivedReply | undefined {
    this.lastByteAt = now;
    if (now > this.fullDeadline) this.overtimeBytes += chunk.length;
    return this.buffer.add(chunk);
  }

  private get isInMidFrame(): boolean {
    const { encoded, bytes } = this.buffer;
    return this.overtimeBytes <= encoded.replyLength && encoded.isUnfinished?.(bytes) === true;
  }
}
