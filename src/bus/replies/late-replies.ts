import type { Clock } from "../../time/clock";
import { Signal } from "../../common/signal";
import { noReplyBehindGateway } from "../failures";
import type { Gateway } from "../gateway";
import type { Job } from "../job";
import { certainReply } from "./reply-tracker";
import { timeForReply, type OverheardRequest } from "./second-master";
import type { Link } from "../link";
import type { Station } from "../station";
import { UnsolicitedFrames, type UnsolicitedFrame } from "./unsolicited-frames";
import { hasData } from "../receive-buffer";
import { requestKey, type Transaction } from "../transaction";

export interface LateReplyParts {
  link: Link;
  clock: Clock;
  stations: () => Iterable<Station>;
  gateway: Gateway | undefined;
}

/** Records replies that arrive outside their transaction, and passes them to a test or scan that still waits. */
export class LateReplies {
  readonly heardSecondMaster = new Signal<Station>();
  /** Until this time the wire is left free for the reply to a second master. */
  wireFreeAt = 0;
  private readonly unsolicited: UnsolicitedFrames;
  /** Transactions that freed the wire early, each with the function that cancels its timeout. */
  private readonly waiting = new Map<Transaction, () => void>();

  constructor(private readonly parts: LateReplyParts) {
    this.unsolicited = new UnsolicitedFrames(parts.stations, parts.gateway === undefined);
  }

  receive(bytes: Buffer, at: number): void {
    if (bytes.length === 0) return;
    this.unsolicited.add(bytes, (frame) => this.record(frame, at));
  }

  /** Takes the bytes that a transaction got in place of its reply. Returns true if some of them are no late reply. */
  receiveUnmatched({ buffer, job, lastByteAt }: Transaction): boolean {
    // An unexpected frame from the addressed station is most likely its reply, in a form that does not fit the
    // request.
    const isMalformedReply = ({ station, encoded, reply }: UnsolicitedFrame): boolean =>
      station === job.station && reply !== undefined && !station.tracker.expects(encoded, reply);
    let malformedReplies = 0;
    const rest = this.unsolicited.add(buffer.withoutEcho, (frame) => {
      if ("reply" in frame && isMalformedReply(frame)) malformedReplies++;
      else this.record(frame, lastByteAt);
    });
    return malformedReplies > 0 || hasData(rest);
  }

  /** Marks the end of a frame: later bytes are not joined to earlier ones. */
  endFrame(): void {
    this.unsolicited.clear();
  }

  /** Waits for the reply until the transaction's deadline, while other jobs use the wire. */
  waitFor(transaction: Transaction, timedOut: () => void): void {
    const { clock } = this.parts;
    const cancel = clock.after(transaction.deadline - clock.now(), () => {
      this.waiting.delete(transaction);
      timedOut();
    });
    this.waiting.set(transaction, cancel);
  }

  remove(matches: (job: Job) => boolean): Job[] {
    return this.take(({ job }) => matches(job));
  }

  private take(matches: (transaction: Transaction) => boolean): Job[] {
    return [...this.waiting].flatMap(([transaction, cancel]) => {
      if (!matches(transaction)) return [];
      cancel();
      this.waiting.delete(transaction);
      return transaction.job;
    });
  }

  private record(frame: UnsolicitedFrame | OverheardRequest, at: number): void {
    if ("reply" in frame) this.recordReply(frame, at);
    else this.recordRequest(frame, at);
  }

  private recordRequest(overheard: OverheardRequest, at: number): void {
    const { station, request, encoded } = overheard;
    if (station.tracker.isOwnRequest(encoded.frame)) return;
    station.tracker.recordOverheard(encoded, requestKey(request), at);
    // Do not prolong a wait, or requests that get no reply could keep us off the wire for good.
    if (at >= this.wireFreeAt) this.wireFreeAt = at + timeForReply(overheard, this.parts.link.line);
    this.heardSecondMaster.emit(station);
  }

  private recordReply({ station, encoded, reply }: UnsolicitedFrame, at: number): void {
    const { gateway, link } = this.parts;
    const { tracker } = station;
    if (!reply) {
      tracker.recordDamagedFrame(at);
      station.noRequestBefore = Math.max(station.noRequestBefore, at + station.guard());
      return;
    }
    link.recordReply();
    gateway?.recordUnsolicited(encoded, reply, at);
    if (gateway?.isOwnException(encoded, reply)) {
      for (const job of this.take(({ sentRequest }) => sentRequest.encoded === encoded))
        job.reject(...noReplyBehindGateway(job));
      return;
    }
    const answeredRequest = tracker.recordUnsolicited(encoded, reply, at);
    station.noRequestBefore = Math.max(answeredRequest ? 0 : station.noRequestBefore, at + station.guard());
    station.noReadBefore = Math.max(station.noReadBefore, at + tracker.quality.listenTime);
    if (!answeredRequest) return;
    if (answeredRequest.isOverheard) this.wireFreeAt = 0;
    for (const job of this.take(({ sentRequest }) => sentRequest === answeredRequest))
      job.resolve(certainReply(answeredRequest, reply, at));
  }
}
