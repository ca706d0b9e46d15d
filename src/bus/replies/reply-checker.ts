/**
 * Decides whether a reply answers the request that it followed. A reply that may belong to another request gives no
 * value: the read is sent again, or the caller is told that a write's result is not certain.
 */
import { characterTime } from "../../protocol/line";
import { sameReply, type Reply } from "../../protocol/request";
import type { ClientOptions } from "../client-options";
import type { ExchangeError } from "../exchange-error";
import { duplicateAddress, outOfSync, type Failure } from "../failures";
import { isPartOfWrite, type ReadSeries, type SendOptions, type SendResult } from "../job";
import type { Station } from "../station";
import type { TrackedReply } from "./reply-tracker";

/** What the checker needs from its client. */
export interface CheckerHost {
  readonly clientOptions: ClientOptions;
  readonly station: Station;
  readonly isGateway: boolean;
  /** Waits for further frames from the station. Other stations use the wire meanwhile. */
  listen(ms: number): Promise<void>;
  errorFor(failure: Failure): ExchangeError;
}

const MAX_REJECTED_REPLIES = 10;
const CONFLICTS_FOR_DUPLICATE_ADDRESS = 3;
const FIRST_CRITICAL_LISTEN_MS = 1000;
const SECOND_REPLY_MARGIN_MS = 10;
const MAX_REMEMBERED_REPLIES = 2048;

export class ReplyChecker {
  /** The last accepted reply to each read. Two points that really are equal then cost no second read on every poll. */
  private readonly accepted = new Map<string, Reply>();
  private lastAccepted: TrackedReply | undefined;

  constructor(private readonly host: CheckerHost) {}

  /** Calls `send` until a reply can be accepted. `send` is told how many replies were rejected so far. */
  async read(
    send: (rejectedReplies: number) => Promise<{ tracked: TrackedReply }>,
    options: SendOptions,
    requestId: number,
  ): Promise<Reply> {
    const { station, isGateway } = this.host;
    const { tracker } = station;
    let conflicts = 0;
    let suspect: Reply | undefined;
    for (let rejectedReplies = 0; rejectedReplies < MAX_REJECTED_REPLIES; rejectedReplies++) {
      const { tracked } = await send(rejectedReplies);
      const { sentRequest, reply, laterFrames } = tracked;
      if (station.repeatedRequestId === requestId) station.repeatedRequestId = undefined;
      const isSuspect = !(suspect && tracked.followsSameRequest) && this.needsSecondRead(tracked, options);
      await this.listenAfter(tracked, options, isSuspect);
      if (laterFrames.some((later) => later && !sameReply(later, reply))) {
        tracker.quality.recordConflict();
        tracker.addUnanswered(sentRequest);
        if (++conflicts >= CONFLICTS_FOR_DUPLICATE_ADDRESS)
          throw this.host.errorFor(duplicateAddress(this.host));
      } else if (laterFrames.includes(undefined)) {
        tracker.addUnanswered(sentRequest);
      } else if (tracked.isOverlapped) {
        suspect = undefined;
      } else if (!tracked.isUnambiguous) {
        if (
          tracked.endsQuietTime &&
          laterFrames.length <= 1 &&
          tracker.clearUnanswered(sentRequest, reply) &&
          !options.isCritical
        )
          return this.accept(tracked, options);
      } else if (isSuspect) {
        suspect = reply;
        if (options.priority !== "scan") station.repeatedRequestId ??= requestId;
      } else {
        // If the suspect reply was a duplicate, this reply answers the earlier attempt, and one more may come.
        if (suspect && !sameReply(suspect, reply) && !isGateway) tracker.addUnanswered(sentRequest);
        return this.accept(tracked, options);
      }
    }
    throw this.host.errorFor(conflicts > 1 ? duplicateAddress(this.host) : outOfSync(this.host));
  }

  /** Judges the reply to a write. A write is never sent again for this. `wasLost`: an earlier attempt got no reply. */
  async checkWrite(tracked: TrackedReply, wasLost: boolean): Promise<SendResult> {
    const { station, clientOptions } = this.host;
    const { reply, laterFrames } = tracked;
    const mustWait = !tracked.isUnambiguous && clientOptions.onlyWrites === true;
    if (mustWait) await this.waitForUnanswered(tracked);
    // A duplicate acknowledgement misleads only if the true reply is an exception, which would be a second fault.
    if (tracked.mayBeDuplicate && (reply.kind !== "ack" || station.tracker.hasRecentErrors))
      await this.host.listen(this.secondReplyTime(tracked)).catch(() => laterFrames.push(undefined));
    const isOnlyReply =
      !tracked.isOverlapped && laterFrames.every((later) => later && sameReply(later, reply));
    return {
      reply,
      isCertain: (tracked.isUnambiguous || mustWait) && isOnlyReply && !(wasLost && reply.kind !== "ack"),
    };
  }

  /**
   * Whether the replies of a series can be used. If one of them was a duplicate of the reply before it, the true reply
   * to the last read is still to come, so this listens once at the end.
   */
  async confirmSeries({ errorCount, conflictCount }: ReadSeries): Promise<boolean> {
    const { quality } = this.host.station.tracker;
    if (conflictCount !== undefined && conflictCount !== quality.conflictCount) return false;
    if (errorCount === undefined || !this.lastAccepted) return true;
    await this.host.listen(this.secondReplyTime(this.lastAccepted));
    return errorCount === quality.errorCount;
  }

  /**
   * Clears the unanswered requests of a device that has nothing to read. If this reply belonged to an earlier request,
   * another reply would follow it within the timeout.
   */
  private async waitForUnanswered({ sentRequest, reply, laterFrames }: TrackedReply): Promise<void> {
    const { station, clientOptions } = this.host;
    await this.host.listen(clientOptions.timeout).catch(() => laterFrames.push(undefined));
    if (laterFrames.length === 0) station.tracker.clearUnanswered(sentRequest, reply);
  }

  /** A reply with the same data as another recent read is read again, unless this read gave that data last time too. */
  private needsSecondRead(tracked: TrackedReply, options: SendOptions): boolean {
    const { station, isGateway } = this.host;
    // A gateway drops whatever follows a reply, so there a second read takes the place of listening.
    if (isGateway && tracked.mayBeDuplicate && station.tracker.hasRecentErrors) return true;
    const usual = this.accepted.get(tracked.sentRequest.key);
    return (
      tracked.equalsRecentReply && (isPartOfWrite(options) || !usual || !sameReply(usual, tracked.reply))
    );
  }

  private accept(tracked: TrackedReply, { series }: SendOptions): Reply {
    if (series) series.conflictCount ??= this.host.station.tracker.quality.conflictCount;
    if (this.accepted.size >= MAX_REMEMBERED_REPLIES) this.accepted.clear();
    this.accepted.set(tracked.sentRequest.key, tracked.reply);
    this.lastAccepted = tracked;
    return tracked.reply;
  }

  /** Listens for a second reply, for as long as the doubts about this reply and the state of the line call for. */
  private async listenAfter(
    tracked: TrackedReply,
    { series, isCritical }: SendOptions,
    isSuspect: boolean,
  ): Promise<void> {
    const { station, clientOptions } = this.host;
    const { quality } = station.tracker;
    const brief = this.secondReplyTime(tracked);
    if (!tracked.isUnambiguous || tracked.provesEarlierLost || isCritical || quality.checksEveryReply) {
      // A register that will be written back is worth a longer wait, while a second instrument is not ruled out.
      const wait =
        isCritical && quality.checksEveryReply
          ? Math.min(clientOptions.timeout, FIRST_CRITICAL_LISTEN_MS)
          : 0;
      const replyDuration = tracked.sentRequest.encoded.replyLength * characterTime(clientOptions.line);
      await this.host.listen(Math.max(brief, Math.max(wait, quality.listenTime) + replyDuration));
      if (quality.recordListen(tracked.laterFrames.length > 0))
        station.tracker.addUnanswered(tracked.sentRequest);
    } else if (tracked.mayBeDuplicate) {
      // Listening costs nothing during a guard time. Otherwise a series on a clean line listens once, at its end.
      if (!series || isSuspect || quality.hasRecentErrors || station.guard() >= brief)
        await this.host.listen(brief);
      else series.errorCount ??= quality.errorCount;
    }
  }

  /** How long the true reply would take to arrive, if this reply was a duplicate of an earlier one. */
  private secondReplyTime({ sentRequest }: TrackedReply): number {
    const { slowReplyTime } = this.host.station.tracker;
    return sentRequest.dueAt - sentRequest.startedAt + slowReplyTime + SECOND_REPLY_MARGIN_MS;
  }
}
