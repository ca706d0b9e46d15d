import type { ErrorCode, ThermobusError } from "../errors";
import type { Request } from "../protocol/request";
import type { Symptom } from "./exchange-error";
import type { Answer } from "./ledger";
import type { Station } from "./station";
import type { Counters, Terms } from "./terms";

/** Most urgent first. */
export const PRIORITIES = ["safe", "write", "read", "watch", "poll", "scan"] as const;
export type Priority = (typeof PRIORITIES)[number];

export interface JobOptions {
  priority: Priority;
  /** Give up with EXPIRED if the request has not started by this time. */
  notAfter?: number;
  /** Hold the wire for less than the timeout. */
  patience?: number;
  /** Sent first. Once it is acknowledged, the request proper is the very next message on the bus. */
  unlock?: Request;
  /** It goes on with a reading that is under way. */
  continues?: boolean;
  /** Asked just before it is sent. An error stops it. */
  veto?: () => ThermobusError | undefined;
  /** The first reply that fits will do, as for a scan, which reports no values. */
  isGuess?: boolean;
}

/** One attempt at a request, waiting for the wire or on it. */
export interface Job extends JobOptions {
  readonly terms: Terms;
  readonly station: Station;
  readonly counters: Counters;
  readonly request: Request;
  /** The same for all attempts at one question. */
  readonly question: number;
  /** Replies in a row that this question has had and could not believe. */
  readonly unbelieved: number;
  /** The request proper has been on the wire. */
  sent: boolean;
  /** Its client has had an answer, or has left. */
  settled: boolean;
  /** It had to wait for its station's rest, and so gets the wire when that ends. */
  hasRested?: boolean;
  resolve(answer: Answer): void;
  reject(code: ErrorCode, cause: string, symptom?: Symptom): void;
}

/** It gives up the wire to others, rather than wait out its timeout there. */
export function givesWay({ priority, terms }: Job): boolean {
  return priority === "scan" || terms.isTrial === true;
}

/** It is a write, or a read that a write rests on. */
export function servesWrite({ priority }: Pick<Job, "priority">): boolean {
  return priority === "safe" || priority === "write";
}
