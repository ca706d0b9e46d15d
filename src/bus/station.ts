import type { Unit } from "../protocol/request";
import type { Terms } from "./job";

/** How long after a reply an identical one may be a second copy of it. */
const TWIN_WINDOW = 150;
const REMEMBERED_ANSWERS = 256;

/** One instrument as the wire sees it, shared by all who talk to it. */
export class Station {
  /** Nothing is sent to it before this time. */
  restUntil = 0;
  /** From the end of a request to the start of its reply, smoothed. Undefined until it has answered. */
  replyTime: number | undefined;
  /** The same, but quick to rise and slow to fall. */
  slowReplyTime = 0;
  /** Turns in a row that went to something more urgent than a poll. */
  urgentStreak = 0;
  readonly users = new Set<Terms>();

  private lastReply: Buffer | undefined;
  private lastReplyAt = -Infinity;
  private readonly answers = new Map<string, Buffer>();

  constructor(public unit: Unit) {}

  /** The strictest of its users' terms. */
  longest(measure: (terms: Terms) => number): number {
    let longest = 0;
    for (const terms of this.users) longest = Math.max(longest, measure(terms));
    return longest;
  }

  timeReply(delay: number): void {
    this.replyTime = this.replyTime === undefined ? delay : this.replyTime + (delay - this.replyTime) / 8;
    this.slowReplyTime = Math.max(delay, this.slowReplyTime + (delay - this.slowReplyTime) / 16);
  }

  mayStillDouble(time: number): boolean {
    return time - this.lastReplyAt < TWIN_WINDOW;
  }

  /**
   * Modbus replies do not say what they answer. One that repeats the previous reply, byte for byte and soon after,
   * is a twin: `familiar` if this request got that answer last time too, otherwise `doubtful`.
   */
  compare(request: Buffer, reply: Buffer, sentAt: number, now: number): "fresh" | "familiar" | "doubtful" {
    const isTwin = this.mayStillDouble(sentAt) && this.lastReply?.equals(reply);
    const key = request.toString("latin1");
    const isFamiliar = this.answers.get(key)?.equals(reply);
    if (this.answers.size >= REMEMBERED_ANSWERS) this.answers.clear();
    // A copy, since a slice would keep Node's whole buffer pool alive.
    if (!isFamiliar) this.answers.set(key, Buffer.from(Uint8Array.from(reply).buffer));
    this.lastReply = reply;
    this.lastReplyAt = now;
    if (!isTwin) return "fresh";
    return isFamiliar ? "familiar" : "doubtful";
  }
}
