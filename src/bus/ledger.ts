/**
 * What one instrument may still owe us. A reply shows only its function and length, and may come at any time. All we
 * rely on is that an instrument answers in order. docs/replies.md has the reasoning.
 */
import type { Call } from "../protocol/framing";
import { sameReply, type Reply } from "../protocol/request";
import { Caution } from "./caution";

/** A request that has been on the wire. */
export interface Entry {
  readonly call: Call;
  /** The same for reads of the same registers, and never the same for two writes. */
  readonly key: string;
  readonly question: number;
  readonly startedAt: number;
  /** When the reply of an instrument that took no time at all would have ended. */
  readonly dueAt: number;
}

/** A reply that came in its request's turn, and how far it can be believed. */
export interface Answer {
  readonly entry: Entry;
  readonly reply: Reply;
  readonly at: number;
  /** No other question is owed a reply like it. */
  readonly isOwn: boolean;
  /** It ends a silence in which any owed reply would have come. If none follows it either, they were lost. */
  readonly endsSilence: boolean;
  /** It shows that earlier requests were lost, as long as nothing follows it. */
  readonly endsDoubt: boolean;
  /** A second reply to a recent request would look like it. If it is one, the true reply follows. */
  readonly isExposed: boolean;
  /** The reply before it came for the same question. */
  readonly followsOwn: boolean;
  /** It has the very words of such a reply. */
  readonly isRepeat: boolean;
  /** What the instrument sent after it, unasked. Undefined stands for a damaged frame. */
  readonly followers: (Reply | undefined)[];
}

const MOST_OWED = 32;
const MOST_RECENT = 8;
/** Longer than the stalls that can come between a reply and its copy. */
const WARY_MEMORY = 12_000;
const QUICK_SILENCE = 500;
const SLOW_SILENCE = 2000;
const PROMPT_MARGIN = 60;

function fits(reply: Reply, heardAs: Call, call: Call): boolean {
  return reply.kind === "refused" ? heardAs.kind === call.kind : heardAs.shape === call.shape;
}

/** Stands for a request that we know nothing of, but that its reply would look like that to `call`. */
function unknownRequest(call: Call, at: number): Entry {
  return { call, key: "", question: -1, startedAt: at, dueAt: at };
}

/** For a reply that can only be this request's. */
export function plainAnswer(entry: Entry, reply: Reply, at: number): Answer {
  const doubts = {
    endsSilence: false,
    endsDoubt: false,
    isExposed: false,
    followsOwn: false,
    isRepeat: false,
  };
  return { entry, reply, at, isOwn: true, followers: [], ...doubts };
}

export class Ledger {
  readonly caution = new Caution();
  /** From the end of a request to the start of its reply, smoothed. Undefined until it has answered. */
  replyTime: number | undefined;
  /** The same, but quick to rise and slow to fall. */
  slowReplyTime = 0;
  /** The last reply that missed its turn. */
  late: { by: number; at: number } | undefined;
  /** The longest that a reply may have taken since it was last in step. */
  longestDelay = 0;
  heardAt = -Infinity;

  /** Oldest first. */
  private owed: Entry[] = [];
  private readonly recent: Answer[] = [];
  /** Between the last two replies, if they came in successive turns: a backlog is worked off no slower than this. */
  private pace = Infinity;
  private answeredAt = -Infinity;
  private wasPrompt = false;

  get isClean(): boolean {
    return this.owed.length === 0 && !this.caution.isWary;
  }

  get owesWrite(): boolean {
    return this.owed.some(({ call }) => call.writes);
  }

  owes(heardAs: Call, reply: Reply): boolean {
    return this.owed.some(({ call }) => fits(reply, heardAs, call));
  }

  /** The requests to which a reply could come now. */
  expected(): Call[] {
    return [...this.owed, ...this.recent.map(({ entry }) => entry)].map(({ call }) => call);
  }

  /** When a read may go out, for its reply to have a chance of being believed. */
  readyAt(read: Pick<Entry, "call" | "key" | "question">, unbelieved: number): number {
    const isMistakable = this.owed.some(
      ({ call, question }) => question !== read.question && call.shape === read.call.shape,
    );
    // A slow pace may only be our own pause, which asking again at once will show.
    if (isMistakable && (this.pace <= QUICK_SILENCE || (unbelieved >= 2 && this.pace < Infinity)))
      return this.heardAt + this.silence();
    const isAnother = this.recent.at(-1)?.entry.key !== read.key;
    const { isWary, hasDoubled, listenTime } = this.caution;
    return isWary && (isAnother || hasDoubled) ? this.heardAt + listenTime : 0;
  }

  answered(entry: Entry, reply: Reply, now: number, timeout: number): Answer {
    const delay = Math.max(0, now - entry.dueAt);
    const isPrompt = delay <= 2 * (this.replyTime ?? 0) + PROMPT_MARGIN;
    const endsSilence =
      this.pace < Infinity &&
      entry.startedAt - this.heardAt >= this.silence() &&
      (isPrompt || !this.wasPrompt);
    const since = entry.startedAt - (this.caution.isWary ? WARY_MEMORY : timeout);
    const alike = this.recent.filter(
      (other) =>
        other.at > since && other.entry.key !== entry.key && fits(other.reply, other.entry.call, entry.call),
    );
    // A server that stalls may still hold the requests of a process before ours.
    if (this.heardAt === -Infinity && this.owed[0]) this.owed.unshift(unknownRequest(this.owed[0].call, now));
    const oldest = this.owed[0] ?? entry;
    this.owed.push(entry);
    const candidates = this.settle(reply, entry.call);
    const answer: Answer = {
      entry,
      reply,
      at: now,
      isOwn: candidates.every(({ question }) => question === entry.question),
      endsSilence,
      endsDoubt: candidates[0] !== oldest,
      isExposed: alike.length > 0,
      followsOwn: this.recent.at(-1)?.entry.question === entry.question,
      isRepeat: alike.some((other) => sameReply(other.reply, reply)),
      followers: [],
    };
    const earlier = candidates.at(-2);
    if (!earlier) this.timeReply(delay);
    else if (!isPrompt) this.longestDelay = Math.max(this.longestDelay, now - earlier.dueAt);
    this.pace = now - this.answeredAt;
    this.wasPrompt = isPrompt;
    this.heardAt = this.answeredAt = now;
    this.note(answer);
    this.caution.answered();
    return answer;
  }

  /** Its turn ended with no reply that could be read. A damaged one settles it, if it can be nobody else's. */
  unanswered(entry: Entry, damagedAt?: number): void {
    this.caution.mishap();
    this.heardAt = damagedAt ?? this.heardAt;
    if (damagedAt === undefined || this.owed.length > 0) this.owe(entry);
  }

  /** A sound frame came outside its turn. Returns the request that it answers, if there can be no doubt. */
  overheard(heardAs: Call, reply: Reply, now: number): Entry | undefined {
    const candidates = this.settle(reply, heardAs);
    const newest = candidates.at(-1);
    const latest = this.recent.at(-1);
    const isCopy = this.recent.some((earlier) => sameReply(earlier.reply, reply));
    this.heardAt = now;
    this.follow(reply);
    if (!newest) {
      this.caution.surplus(isCopy, now - (latest?.at ?? now));
      // We have lost count, so that nothing like it can be believed for now.
      if (!isCopy) this.owe(unknownRequest(heardAs, now));
      return undefined;
    }
    this.caution.mishap();
    if (newest !== latest?.entry || now - latest.at > this.caution.listenTime) {
      const by = now - newest.dueAt;
      this.late = { by, at: now };
      this.longestDelay = Math.max(this.longestDelay, by);
    }
    if (candidates.length > 1) return undefined;
    // Its copy may come too.
    this.note(plainAnswer(newest, reply, now));
    return newest;
  }

  overheardDamaged(now: number): void {
    this.heardAt = now;
    this.caution.mishap();
    this.follow(undefined);
  }

  /** What is still owed was lost. Returns whether all that could pass for `entry`'s reply asked the same thing. */
  writeOff({ call, key }: Entry, reply: Reply): boolean {
    const wasSame = this.owed.every((other) => other.key === key || !fits(reply, call, other.call));
    this.owed = [];
    this.late = undefined;
    this.longestDelay = 0;
    return wasSame;
  }

  /** Another reply to this request may yet come. */
  owe(entry: Entry): void {
    this.owed.push(entry);
    // Forgetting a repeat loses nothing, since replies are never counted off against several requests.
    if (this.owed.length > MOST_OWED) {
      const spare = this.owed.findIndex(({ call }, index) =>
        this.owed.slice(0, index).some((earlier) => earlier.call.shape === call.shape),
      );
      this.owed.splice(Math.max(0, spare), 1);
    }
    this.pace = Infinity;
    this.answeredAt = -Infinity;
  }

  /**
   * Returns the requests that `reply` could answer. Those before the first of them were lost. Only a reply that fits
   * just one pays it: with copies and twins about, counting would run ahead of the truth.
   */
  private settle(reply: Reply, heardAs: Call): Entry[] {
    const candidates = this.owed.filter(({ call }) => fits(reply, heardAs, call));
    const [first] = candidates;
    if (first) this.owed = this.owed.slice(this.owed.indexOf(first) + (candidates.length === 1 ? 1 : 0));
    return candidates;
  }

  /** Long enough for a backlog to show itself. An instrument that is slower than usual may well have one. */
  private silence(): number {
    return this.wasPrompt
      ? Math.max(QUICK_SILENCE, 1.5 * this.pace)
      : Math.max(SLOW_SILENCE, 4.5 * this.pace);
  }

  private follow(reply: Reply | undefined): void {
    const followers = this.recent.at(-1)?.followers;
    if (followers && followers.length < MOST_OWED) followers.push(reply);
  }

  private note(answer: Answer): void {
    if (this.recent.push(answer) > MOST_RECENT) this.recent.shift();
  }

  private timeReply(delay: number): void {
    this.replyTime = this.replyTime === undefined ? delay : this.replyTime + (delay - this.replyTime) / 8;
    this.slowReplyTime = Math.max(delay, this.slowReplyTime + (delay - this.slowReplyTime) / 16);
    this.late = undefined;
    this.longestDelay = 0;
  }
}
