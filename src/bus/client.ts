import type { Cancel, Clock } from "../clock";
import { characterTime } from "../protocol/line";
import { sameReply, type Reply, type Request } from "../protocol/request";
import type { Arbiter } from "./arbiter";
import { OUT_OF_STEP, twin, type Complaint } from "./complaints";
import { ExchangeError, isRedial, isUnanswered } from "./exchange-error";
import { servesWrite, type Job, type JobOptions } from "./job";
import type { Answer } from "./ledger";
import type { Station } from "./station";
import type { Counters, Terms } from "./terms";

export interface Host {
  arbiter: Arbiter;
  clock: Clock;
  isGateway: boolean;
  /** Why nothing can be sent now, if so. */
  obstacle(): string | undefined;
  leave(client: Client): Promise<void>;
}

/** Reads that are made back to back on a clean line, and vouched for together by `confirm`. */
export interface Sweep {
  /** As counted at its first reply. A second instrument that shows itself later may have given that one. */
  rivals?: number;
  /** Set once one of its replies needs confirming. */
  mishaps?: number;
}

export interface AskOptions extends JobOptions {
  /** Further attempts after a timeout or a damaged reply. */
  retries?: number;
  /** It must not be sent again, even if the connection drops. */
  once?: boolean;
  sweep?: Sweep;
  /** Listen after the reply in any case, and take nothing from earlier answers on trust. */
  isCritical?: boolean;
}

export interface Outcome {
  reply: Reply;
  /** False only for a write: the reply may be another attempt's or another write's, so that only a read can tell. */
  isSure: boolean;
}

export const STOPPED = "the node was stopped or redeployed";

const NOT_FREE = "the bus was not free in time";
const MOST_UNBELIEVED = 10;
const MOST_REDIALS = 2;
const RIVALS_FOR_TWIN = 3;
const FIRST_WORD_LISTEN = 1000;
const FOLLOWER_MARGIN = 10;
const REMEMBERED_ANSWERS = 2048;

let questions = 0;

/** One user's dealings with one station. It hands on only replies that answer what was asked. */
export class Client {
  readonly counters: Counters = { exchanges: 0, timeouts: 0, checksumErrors: 0 };
  private closed = false;
  private readonly waits = new Set<Cancel>();
  /** What each read last gave, so that points which really are equal are not doubted on every poll. */
  private readonly believed = new Map<string, Reply>();
  private last: Answer | undefined;

  constructor(
    readonly terms: Terms,
    readonly station: Station,
    private readonly host: Host,
  ) {}

  /** A refusal is a reply; anything else that goes wrong is an ExchangeError. */
  async ask(request: Request, options: AskOptions): Promise<Outcome> {
    const question = ++questions;
    if (request.kind === "read" && !options.isGuess) {
      const reply = await this.read(request, options, question).finally(() => {
        if (this.station.repeating !== question) return;
        this.station.repeating = undefined;
        this.host.arbiter.wake();
      });
      return { reply, isSure: true };
    }
    const { answer, wasLost } = await this.persist(request, options, question, 0);
    if (options.isGuess) return { reply: answer.reply, isSure: true };
    const mustOutwait = !answer.isOwn && this.terms.onlyWrites === true;
    if (mustOutwait) await this.outwaitOwed(answer);
    // A copied acknowledgement misleads only if the true reply is a refusal, which would be a second fault.
    if (answer.isExposed && (answer.reply.kind !== "ack" || this.station.ledger.caution.isWary))
      await this.listen(this.followerTime(answer)).catch(() => answer.followers.push(undefined));
    const isAlone = answer.followers.every((follower) => follower && sameReply(follower, answer.reply));
    return {
      reply: answer.reply,
      isSure: (answer.isOwn || mustOutwait) && isAlone && !(wasLost && answer.reply.kind !== "ack"),
    };
  }

  /** Whether the sweep's replies hold. Had one been a second reply to the read before it, a true one would follow the last. */
  async confirm({ mishaps, rivals }: Sweep): Promise<boolean> {
    if (rivals !== undefined && rivals !== this.station.ledger.caution.rivals) return false;
    if (mishaps === undefined || !this.last) return true;
    await this.listen(this.followerTime(this.last));
    return mishaps === this.station.ledger.caution.mishaps;
  }

  /** Waits, and fails as a request would if the client is cancelled meanwhile. */
  pause(ms: number): Promise<void> {
    return this.wait((done) => this.host.clock.after(ms, done));
  }

  /** Fails everything this client has asked and not yet been told. */
  cancel(): void {
    this.host.arbiter.fail((job) => job.terms === this.terms, "BUS_UNAVAILABLE", STOPPED);
    for (const abort of this.waits) abort();
  }

  /** Resolves once the port is let go, if this was its last user. */
  close(): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.closed = true;
    this.cancel();
    return this.host.leave(this);
  }

  /** With no read to settle what is owed, silence must: had this reply been an earlier request's, another would follow. */
  private async outwaitOwed({ entry, reply, followers }: Answer): Promise<void> {
    await this.listen(this.terms.timeout).catch(() => followers.push(undefined));
    if (followers.length === 0) this.station.ledger.writeOff(entry, reply);
  }

  /** Asks until a reply can be believed. */
  private async read(request: Request, options: AskOptions, question: number): Promise<Reply> {
    const { ledger } = this.station;
    let rivals = 0;
    let doubted: Reply | undefined;
    for (let unbelieved = 0; unbelieved < MOST_UNBELIEVED; unbelieved++) {
      const { answer } = await this.persist(request, options, question, unbelieved);
      const { entry, reply, followers } = answer;
      if (this.station.repeating === question) this.station.repeating = undefined;
      const isDoubtful = !(doubted && answer.followsOwn) && this.mayBeAnothers(answer, options);
      await this.listenAfter(answer, options, isDoubtful);
      if (followers.some((follower) => follower && !sameReply(follower, reply))) {
        ledger.caution.rival();
        ledger.owe(entry);
        if (++rivals >= RIVALS_FOR_TWIN) throw this.failure(twin(this));
      } else if (followers.includes(undefined)) {
        ledger.owe(entry);
      } else if (!answer.isOwn) {
        if (
          answer.endsSilence &&
          followers.length <= 1 &&
          ledger.writeOff(entry, reply) &&
          !options.isCritical
        )
          return this.believe(answer, options);
      } else if (isDoubtful) {
        doubted = reply;
        if (options.priority !== "scan") this.station.repeating ??= question;
      } else {
        // If the doubted reply was a copy, this one answers the earlier attempt.
        if (doubted && !sameReply(doubted, reply) && !this.host.isGateway) ledger.owe(entry);
        return this.believe(answer, options);
      }
    }
    throw this.failure(rivals > 1 ? twin(this) : OUT_OF_STEP);
  }

  private mayBeAnothers({ isExposed, isRepeat, entry, reply }: Answer, options: AskOptions): boolean {
    // A gateway swallows whatever follows a reply, so there asking twice takes the place of listening.
    if (this.host.isGateway && isExposed && this.station.ledger.caution.isWary) return true;
    const usual = this.believed.get(entry.key);
    return isRepeat && (servesWrite(options) || !usual || !sameReply(usual, reply));
  }

  private believe(answer: Answer, { sweep }: AskOptions): Reply {
    if (sweep) sweep.rivals ??= this.station.ledger.caution.rivals;
    if (this.believed.size >= REMEMBERED_ANSWERS) this.believed.clear();
    this.believed.set(answer.entry.key, answer.reply);
    this.last = answer;
    return answer.reply;
  }

  private async listenAfter(
    answer: Answer,
    { sweep, isCritical }: AskOptions,
    isDoubtful: boolean,
  ): Promise<void> {
    const { caution } = this.station.ledger;
    const brief = this.followerTime(answer);
    if (!answer.isOwn || answer.endsDoubt || isCritical || caution.isVigilant) {
      // A word that is about to be written back, from an instrument that we have only just met, is worth a longer wait.
      const wait = isCritical && caution.isVigilant ? Math.min(this.terms.timeout, FIRST_WORD_LISTEN) : 0;
      const twinTime =
        Math.max(wait, caution.listenTime) + answer.entry.call.replyLength * characterTime(this.terms.line);
      await this.listen(Math.max(brief, twinTime));
      if (caution.listened(answer.followers.length > 0)) this.station.ledger.owe(answer.entry);
    } else if (answer.isExposed) {
      // During a guard, listening costs nothing.
      if (!sweep || isDoubtful || caution.isWary || this.station.guard() >= brief) await this.listen(brief);
      else sweep.mishaps ??= caution.mishaps;
    }
  }

  /** How long the true reply would take to follow one that only passed for it. */
  private followerTime({ entry }: Answer): number {
    return entry.dueAt - entry.startedAt + this.station.ledger.slowReplyTime + FOLLOWER_MARGIN;
  }

  /** Others use the wire meanwhile. */
  private async listen(ms: number): Promise<void> {
    const { arbiter, clock } = this.host;
    const { station } = this;
    const until = clock.now() + ms;
    station.listeners++;
    arbiter.keepLineUntil = Math.max(arbiter.keepLineUntil, until);
    // On a real wire a twin's reply would collide with whoever spoke next.
    if (station.ledger.caution.suspectsTwin) arbiter.restUntil = Math.max(arbiter.restUntil, until);
    try {
      await this.pause(ms);
      if (arbiter.isHearing) await this.wait((done) => arbiter.turnEnded.on(done));
    } finally {
      station.listeners--;
      arbiter.wake();
    }
    const obstacle = this.host.obstacle();
    if (obstacle) throw new ExchangeError("BUS_UNAVAILABLE", obstacle, false);
  }

  private wait(begin: (done: () => void) => Cancel): Promise<void> {
    return new Promise((resolve, reject) => {
      const end = (): void => {
        stop();
        this.waits.delete(abort);
      };
      const abort = (): void => {
        end();
        reject(new ExchangeError("BUS_UNAVAILABLE", STOPPED, false));
      };
      const stop = begin(() => {
        end();
        resolve();
      });
      this.waits.add(abort);
      if (this.closed) abort();
    });
  }

  private failure([code, cause, symptom]: Complaint): ExchangeError {
    this.counters.checksumErrors++;
    return new ExchangeError(code, cause, true, symptom);
  }

  /** Sends until something that fits comes back, or the retries are used up. */
  private async persist(
    request: Request,
    options: AskOptions,
    question: number,
    unbelieved: number,
  ): Promise<{ answer: Answer; wasLost: boolean }> {
    let retries = options.retries ?? 0;
    let redials = options.once ? 0 : MOST_REDIALS;
    let lost: ExchangeError | undefined;
    for (;;) {
      try {
        return {
          answer: await this.attempt(request, options, question, unbelieved),
          wasLost: lost?.sent === true,
        };
      } catch (error) {
        if (!(error instanceof ExchangeError)) throw error;
        // A retry that never started must not hide that an earlier attempt went out.
        if (lost && error.code === "EXPIRED") throw lost;
        lost = new ExchangeError(error.code, error.message, error.sent || lost?.sent === true, error.symptom);
        if (!(isRedial(error) ? redials-- > 0 : isUnanswered(error) && retries-- > 0)) throw lost;
      }
    }
  }

  private attempt(
    request: Request,
    options: AskOptions,
    question: number,
    unbelieved: number,
  ): Promise<Answer> {
    const { arbiter, clock } = this.host;
    const { terms, station, counters } = this;
    const { priority, notAfter, patience, unlock, isGuess, veto } = options;
    const obstacle = this.closed ? STOPPED : this.host.obstacle();
    if (obstacle) return Promise.reject(new ExchangeError("BUS_UNAVAILABLE", obstacle, false));
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        job.settled = true;
        cancelExpiry?.();
      };
      const job: Job = {
        terms,
        station,
        counters,
        request,
        question,
        unbelieved,
        priority,
        patience,
        unlock,
        isGuess,
        veto,
        continues: options.continues === true || unbelieved > 0,
        sent: false,
        settled: false,
        resolve(answer) {
          settle();
          resolve(answer);
        },
        reject(code, cause, symptom) {
          settle();
          reject(new ExchangeError(code, cause, job.sent, symptom));
        },
      };
      const expire = (): void => {
        const hasStarted = job.sent || job.unlock !== unlock || arbiter.turn?.job === job;
        if (!hasStarted) arbiter.fail((other) => other === job, "EXPIRED", NOT_FREE);
      };
      const cancelExpiry = notAfter === undefined ? undefined : clock.after(notAfter - clock.now(), expire);
      if (notAfter !== undefined && clock.now() > notAfter) job.reject("EXPIRED", NOT_FREE);
      else arbiter.add(job);
    });
  }
}
