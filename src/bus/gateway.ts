import type { Call } from "../protocol/framing";
import type { Reply } from "../protocol/request";

const NO_PATH = 0x0a;
const NO_REPLY = 0x0b;
/** Gateways wait up to about 3 s for a silent address; 1 s is the usual factory setting. */
const FIRST_PATIENCE = 3500;
const USUAL_WAIT = 1200;
const LONGEST_PATIENCE = 12_000;
const SILENCES_TO_LEARN = 2;

/** A Modbus gateway takes requests in turn, so none is sent while it may still be waiting on another. */
export class Gateway {
  private pending: { call: Call; since: number } | undefined;
  private longestWait = 0;
  private silences = 0;

  /** How long it may take to say that nobody answered. One that never says so is given the usual time. */
  get patience(): number {
    if (this.longestWait === 0) return this.silences < SILENCES_TO_LEARN ? FIRST_PATIENCE : USUAL_WAIT;
    return Math.min(LONGEST_PATIENCE, Math.max(FIRST_PATIENCE, 1.5 * this.longestWait));
  }

  get freeAt(): number {
    return this.pending ? this.pending.since + this.patience : 0;
  }

  /** To a write, exception 10 is more likely an instrument's own "write-protected". */
  speaksForItself(call: Call, reply: Reply): boolean {
    return reply.kind === "refused" && (reply.code === NO_REPLY || (reply.code === NO_PATH && !call.writes));
  }

  /** We have stopped waiting for `call`, but the gateway may not have. */
  leftWith(call: Call, since: number): void {
    this.pending = { call, since };
  }

  sending(): void {
    if (this.pending) this.silences++;
    this.pending = undefined;
  }

  /** It has said that nobody answered, after waiting this long. */
  gaveUpAfter(wait: number): void {
    this.longestWait = Math.max(this.longestWait, wait, 1);
  }

  overheard(call: Call, reply: Reply, now: number): void {
    const since = this.pending?.call === call ? this.pending.since : undefined;
    if (since !== undefined) this.pending = undefined;
    if (this.speaksForItself(call, reply)) this.gaveUpAfter(now - (since ?? now));
    this.silences = 0;
  }
}
