/**
 * Tracks which requests to one station are unanswered, and so which request a reply could belong to. A Modbus reply
 * shows only its function and length, and can arrive at any time. The only assumption is that an instrument answers
 * in order. A request stays unanswered even when its retry is answered, since that reply may belong to the first
 * attempt. The station is in sync again after a reply that fits no older request, or after a quiet time in which any
 * backlog would have arrived (see `endsQuietTime`). Only reads that are made anyway are used for this.
 */
import type { EncodedRequest } from "../../protocol/framing";
import { sameReply, type Reply } from "../../protocol/request";
import type { Signal } from "../../common/signal";
import { LineQuality } from "./line-quality";
import type { ReplyStatus } from "./reply-status";

/** A request that has been on the wire. */
export interface SentRequest {
  readonly encoded: EncodedRequest;
  /** The same for reads of the same registers, and never the same for two writes. */
  readonly key: string;
  readonly requestId: number;
  readonly startedAt: number;
  /** When the reply would have ended, if the instrument had answered with no delay. */
  readonly dueAt: number;
  /** A second master has sent the request. */
  readonly isOverheard?: boolean;
}

/** A reply that arrived during its transaction, with the facts that decide whether it is accepted. */
export interface TrackedReply {
  readonly sentRequest: SentRequest;
  readonly reply: Reply;
  readonly at: number;
  /** No other unanswered request could have a reply of this form. */
  readonly isUnambiguous: boolean;
  /**
   * The request followed a quiet time in which any late reply would have come. If no frame follows this reply either,
   * the unanswered requests were lost.
   */
  readonly endsQuietTime: boolean;
  /** The reply shows that earlier requests were lost, unless another frame follows it. */
  readonly provesEarlierLost: boolean;
  /** A duplicate of a recent reply would have this form. If it is a duplicate, the true reply follows. */
  readonly mayBeDuplicate: boolean;
  /** The station's previous reply came for the same request. */
  readonly followsSameRequest: boolean;
  /** Its registers equal those of a recent reply to another read, so it is likely to be a duplicate. */
  readonly equalsRecentReply: boolean;
  /** The unsolicited frames that the station sent after this reply. Undefined stands for a damaged frame. */
  readonly laterFrames: (Reply | undefined)[];
  /** A second master's exchange has followed, in which a second reply to our request would go unnoticed. */
  isOverlapped?: boolean;
}

const MAX_UNANSWERED = 32;
const MAX_RECENT = 8;
/** After errors, a reply this old can still be duplicated. It is longer than the network stalls that we expect. */
const DUPLICATE_WINDOW_MS = 12_000;
const SHORT_QUIET_TIME_MS = 500;
const LONG_QUIET_TIME_MS = 2000;
const PROMPT_MARGIN_MS = 60;
/** For how long after its last request a second master is named as the cause of a failure. */
const SECOND_MASTER_MS = 30_000;

function fits(reply: Reply, parsedAs: EncodedRequest, encoded: EncodedRequest): boolean {
  return reply.kind === "refused" ? parsedAs.kind === encoded.kind : parsedAs.shape === encoded.shape;
}

/** Stands for an unknown request, whose reply has the same form as the reply to `encoded`. */
function unknownRequest(encoded: EncodedRequest, at: number): SentRequest {
  return { encoded, key: "", requestId: -1, startedAt: at, dueAt: at };
}

/** Wraps a reply that can only belong to `sentRequest`. */
export function certainReply(sentRequest: SentRequest, reply: Reply, at: number): TrackedReply {
  const doubts = {
    endsQuietTime: false,
    provesEarlierLost: false,
    mayBeDuplicate: false,
    followsSameRequest: false,
    equalsRecentReply: false,
  };
  return { sentRequest, reply, at, isUnambiguous: true, laterFrames: [], ...doubts };
}

export class ReplyTracker implements ReplyStatus {
  readonly quality = new LineQuality();
  replyTime: number | undefined;
  slowReplyTime = 0;
  /** The last late reply: by how many ms it was late, and when it came. */
  lastLate: { by: number; at: number } | undefined;
  /** The longest time that a reply may have taken, since the station was last in sync. */
  longestDelay = 0;
  lastFrameAt = -Infinity;
  silentSince: number | undefined;

  /** Oldest first. */
  private unanswered: SentRequest[] = [];
  private readonly recent: TrackedReply[] = [];
  /**
   * The time between the last two replies, if no request between them was unanswered. Replies in a backlog come at
   * least this fast.
   */
  private replyGap = Infinity;
  private answeredAt = -Infinity;
  private lastReplyWasPrompt = false;
  private lastOverheardAt = -Infinity;

  get hasSecondMaster(): boolean {
    return this.lastFrameAt - this.lastOverheardAt < SECOND_MASTER_MS;
  }

  /** No late reply and no duplicate is expected. */
  get expectsOneReply(): boolean {
    return this.unanswered.length === 0 && !this.quality.hadExtraReply && !this.quality.checksEveryReply;
  }

  get isInSync(): boolean {
    return this.unanswered.length === 0 && !this.quality.hasRecentErrors;
  }

  get needsReadBeforeWrite(): boolean {
    return this.unanswered.some(({ encoded }) => encoded.writes) || this.quality.suspectsDuplicateAddress;
  }

  get lastLateAt(): number | undefined {
    return this.lastLate?.at;
  }

  get hasRecentErrors(): boolean {
    return this.quality.hasRecentErrors;
  }

  get repliesTwice(): boolean {
    return this.quality.repliesTwice;
  }

  get errorRecorded(): Signal {
    return this.quality.errorRecorded;
  }

  expects(parsedAs: EncodedRequest, reply: Reply): boolean {
    return this.unanswered.some(({ encoded }) => fits(reply, parsedAs, encoded));
  }

  /** The requests to which a late or duplicate reply could come now. */
  expectedRequests(): EncodedRequest[] {
    return [...this.unanswered, ...this.recent.map(({ sentRequest }) => sentRequest)].map(
      ({ encoded }) => encoded,
    );
  }

  /** The time from which a read should be sent. Before it, the reply could not be accepted. */
  readyAt(read: Pick<SentRequest, "encoded" | "key" | "requestId">, rejectedReplies: number): number {
    // A read that has been refused will be again, and a refusal fits requests of any length.
    const expected = rejectedReplies > 0 ? this.recent.at(-1)?.reply : undefined;
    const isMistakable = this.unanswered.some(
      ({ encoded, requestId }) =>
        requestId !== read.requestId &&
        (expected ? fits(expected, read.encoded, encoded) : encoded.shape === read.encoded.shape),
    );
    // A long gap may only be our own pause between polls. Reading again at once shows whether it is.
    if (
      isMistakable &&
      (this.replyGap <= SHORT_QUIET_TIME_MS || (rejectedReplies >= 2 && this.replyGap < Infinity))
    )
      return this.lastFrameAt + this.backlogQuietTime();
    const isAnother = this.recent.at(-1)?.sentRequest.key !== read.key;
    const { hasRecentErrors, hadExtraReply, listenTime } = this.quality;
    return hasRecentErrors && (isAnother || hadExtraReply) ? this.lastFrameAt + listenTime : 0;
  }

  /** Records a reply that arrived during the transaction of `sentRequest`. */
  recordReply(sentRequest: SentRequest, reply: Reply, now: number, timeout: number): TrackedReply {
    const delay = Math.max(0, now - sentRequest.dueAt);
    const isPrompt = delay <= 2 * (this.replyTime ?? 0) + PROMPT_MARGIN_MS;
    const endsQuietTime =
      this.replyGap < Infinity &&
      sentRequest.startedAt - this.lastFrameAt >= this.backlogQuietTime() &&
      (isPrompt || !this.lastReplyWasPrompt);
    const since = sentRequest.startedAt - (this.quality.hasRecentErrors ? DUPLICATE_WINDOW_MS : timeout);
    const alike = this.recent.filter(
      (other) =>
        other.at > since &&
        other.sentRequest.key !== sentRequest.key &&
        fits(other.reply, other.sentRequest.encoded, sentRequest.encoded),
    );
    // A stalled server may still hold requests from before Node-RED was restarted.
    if (this.lastFrameAt === -Infinity && this.unanswered[0])
      this.unanswered.unshift(unknownRequest(this.unanswered[0].encoded, now));
    const oldest = this.unanswered[0] ?? sentRequest;
    this.insert(sentRequest);
    const candidates = this.matchRequests(reply, sentRequest.encoded);
    const tracked: TrackedReply = {
      sentRequest,
      reply,
      at: now,
      isUnambiguous: candidates.every(({ requestId }) => requestId === sentRequest.requestId),
      endsQuietTime,
      provesEarlierLost: candidates[0] !== oldest,
      mayBeDuplicate: alike.length > 0,
      followsSameRequest: this.recent.at(-1)?.sentRequest.requestId === sentRequest.requestId,
      equalsRecentReply: alike.some((other) => sameReply(other.reply, reply)),
      laterFrames: [],
    };
    const earlier = candidates.at(-2);
    // A reply seems later than its timeout only if our own process was held up. That says nothing of the instrument.
    if (!earlier) this.timeReply(delay <= timeout ? delay : (this.replyTime ?? 0));
    else if (!isPrompt) this.longestDelay = Math.max(this.longestDelay, now - earlier.dueAt);
    this.replyGap = now - this.answeredAt;
    this.lastReplyWasPrompt = isPrompt;
    if (isPrompt) this.silentSince = undefined;
    this.lastFrameAt = this.answeredAt = now;
    this.remember(tracked);
    this.quality.recordReply();
    return tracked;
  }

  /**
   * Records a transaction that ended with no valid reply. A damaged reply counts as the answer, if no other request
   * is unanswered.
   */
  recordNoReply(sentRequest: SentRequest, damagedAt?: number): void {
    this.quality.recordError();
    this.silentSince ??= sentRequest.startedAt;
    this.lastFrameAt = damagedAt ?? this.lastFrameAt;
    if (damagedAt === undefined || this.unanswered.length > 0) this.addUnanswered(sentRequest);
  }

  /** Records a second master's request. Its reply is then expected, like a late reply to one of our own. */
  recordOverheard(encoded: EncodedRequest, key: string, now: number): void {
    this.markOverlap();
    this.lastFrameAt = this.lastOverheardAt = now;
    this.quality.raiseChecks();
    this.insert({ ...unknownRequest(encoded, now), key, isOverheard: true });
    this.limitUnanswered();
  }

  /** Whether the frame is one of our own unanswered requests, which an adapter may echo late. */
  isOwnRequest(frame: Buffer): boolean {
    return this.unanswered.some(({ encoded, requestId }) => requestId >= 0 && encoded.frame.equals(frame));
  }

  /**
   * Records a valid frame that came outside its transaction. Returns the request that it answers, if only one fits.
   */
  recordUnsolicited(parsedAs: EncodedRequest, reply: Reply, now: number): SentRequest | undefined {
    const candidates = this.matchRequests(reply, parsedAs);
    const newest = candidates.at(-1);
    const latest = this.recent.at(-1);
    const isCopy = this.recent.some((earlier) => sameReply(earlier.reply, reply));
    this.lastFrameAt = now;
    // A reply that may be a second master's shows no second instrument, and no slow one.
    if (candidates.some(({ isOverheard }) => isOverheard)) {
      this.markOverlap();
      if (!newest || candidates.length > 1) return undefined;
      this.remember(certainReply(newest, reply, now));
      return newest;
    }
    this.addLaterFrame(reply);
    if (!newest) {
      this.quality.recordExtraReply(isCopy, now - (latest?.at ?? now));
      // A request that we do not know was answered, so replies of this form cannot be accepted for now.
      if (!isCopy) this.addUnanswered(unknownRequest(parsedAs, now));
      return undefined;
    }
    this.quality.recordError();
    if (newest !== latest?.sentRequest || now - latest.at > this.quality.listenTime) {
      const by = now - newest.dueAt;
      this.lastLate = { by, at: now };
      this.longestDelay = Math.max(this.longestDelay, by);
    }
    if (candidates.length > 1) return undefined;
    // Remember the reply, since a duplicate of it may come too.
    this.remember(certainReply(newest, reply, now));
    return newest;
  }

  recordDamagedFrame(now: number): void {
    this.lastFrameAt = now;
    this.quality.recordError();
    this.addLaterFrame(undefined);
  }

  /**
   * Treats all unanswered requests as lost. Returns true if all of them that fit `reply` read the same registers,
   * so that the reply is usable whichever one it answers.
   */
  clearUnanswered({ encoded, key }: SentRequest, reply: Reply): boolean {
    const wasSame = this.unanswered.every(
      (other) => other.key === key || !fits(reply, encoded, other.encoded),
    );
    this.unanswered = [];
    this.lastLate = undefined;
    this.longestDelay = 0;
    return wasSame;
  }

  /** Records that a reply, or one more reply, to this request may still come. */
  addUnanswered(sentRequest: SentRequest): void {
    this.insert(sentRequest);
    this.limitUnanswered();
    this.replyGap = Infinity;
    this.answeredAt = -Infinity;
  }

  /** Adds an unanswered request. Ours are added when they end, so a second master's may be there and be newer. */
  private insert(sentRequest: SentRequest): void {
    const before = this.unanswered.findLastIndex(
      ({ isOverheard, startedAt }) => !isOverheard || startedAt <= sentRequest.startedAt,
    );
    this.unanswered.splice(before + 1, 0, sentRequest);
  }

  /**
   * Drops a request whose form is in the list twice. That loses nothing, since a reply that fits several requests
   * removes none.
   */
  private limitUnanswered(): void {
    if (this.unanswered.length > MAX_UNANSWERED) {
      const spare = this.unanswered.findIndex(({ encoded }, index) =>
        this.unanswered.slice(0, index).some((earlier) => earlier.encoded.shape === encoded.shape),
      );
      this.unanswered.splice(Math.max(0, spare), 1);
    }
  }

  /**
   * Returns the requests that `reply` could answer, and drops the requests before the first of them as lost. A
   * request counts as answered only if no other fits: duplicates and second instruments would make counting replies
   * wrong.
   */
  private matchRequests(reply: Reply, parsedAs: EncodedRequest): SentRequest[] {
    const candidates = this.unanswered.filter(({ encoded }) => fits(reply, parsedAs, encoded));
    const [first] = candidates;
    if (first)
      this.unanswered = this.unanswered.slice(
        this.unanswered.indexOf(first) + (candidates.length === 1 ? 1 : 0),
      );
    return candidates;
  }

  /**
   * How long the station must be quiet to show that no backlog of replies is left. It is longer if the instrument was
   * slower than usual.
   */
  private backlogQuietTime(): number {
    return this.lastReplyWasPrompt
      ? Math.max(SHORT_QUIET_TIME_MS, 1.5 * this.replyGap)
      : Math.max(LONG_QUIET_TIME_MS, 4.5 * this.replyGap);
  }

  private markOverlap(): void {
    const latest = this.recent.at(-1);
    if (latest) latest.isOverlapped = true;
  }

  private addLaterFrame(reply: Reply | undefined): void {
    const laterFrames = this.recent.at(-1)?.laterFrames;
    if (laterFrames && laterFrames.length < MAX_UNANSWERED) laterFrames.push(reply);
  }

  private remember(tracked: TrackedReply): void {
    if (this.recent.push(tracked) > MAX_RECENT) this.recent.shift();
  }

  private timeReply(delay: number): void {
    this.replyTime = this.replyTime === undefined ? delay : this.replyTime + (delay - this.replyTime) / 8;
    this.slowReplyTime = Math.max(delay, this.slowReplyTime + (delay - this.slowReplyTime) / 16);
    this.lastLate = undefined;
    this.longestDelay = 0;
  }
}
