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

  /** The replies of which a second copy may still come, oldest first. */
  private recent: { request: Buffer; reply: Buffer; at: number }[] = [];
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
    return time - (this.recent.at(-1)?.at ?? -Infinity) < TWIN_WINDOW;
  }

  /**
   * Modbus replies do not say what they answer, so one that repeats a recent reply byte for byte may be a copy of it.
   * It is `familiar` if this very request has had that answer, otherwise `doubtful`.
   */
  compare(request: Buffer, reply: Buffer, sentAt: number, now: number): "fresh" | "familiar" | "doubtful" {
    this.recent = this.recent.filter(({ at }) => sentAt - at < TWIN_WINDOW);
    const twins = this.recent.filter((earlier) => earlier.reply.equals(reply));
    this.recent.push({ request, reply, at: now });
    if (twins.length === 0) return "fresh";
    if (twins.every((earlier) => earlier.request.equals(request))) return "familiar";
    return this.answers.get(request.toString("latin1"))?.equals(reply) ? "familiar" : "doubtful";
  }

  /** Only for an answer that was believed: a double must never become familiar. */
  remember(request: Buffer, reply: Buffer): void {
    const key = request.toString("latin1");
    if (this.answers.get(key)?.equals(reply)) return;
    if (this.answers.size >= REMEMBERED_ANSWERS) this.answers.clear();
    // A copy, since a slice would keep Node's whole buffer pool alive.
    this.answers.set(key, Buffer.from(Uint8Array.from(reply).buffer));
  }
}
