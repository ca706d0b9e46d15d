import { ThermobusError, type ErrorCode } from "../errors";
import type { Quirks } from "../protocol/framing";
import type { Line } from "../protocol/line";
import type { Protocol, Reply, Request, Unit } from "../protocol/request";
import type { Station } from "./station";

/** Most urgent first. */
export const PRIORITIES = ["write", "read", "poll", "scan"] as const;
export type Priority = (typeof PRIORITIES)[number];

/** How one user of the bus talks to one instrument. */
export interface Terms {
  name: string;
  protocol: Protocol;
  unit: Unit;
  line: Line;
  timeout: number;
  guard: number;
  guardScope: "device" | "bus";
  quirks?: Quirks;
  /** Puts a request, or its reply, into words for the traffic view. */
  describe?: (request: Request, reply?: Reply) => string;
}

export interface Counters {
  exchanges: number;
  timeouts: number;
  /** Replies that were damaged, or did not fit the request. */
  checksumErrors: number;
}

export interface Caller {
  readonly terms: Terms;
  readonly station: Station;
  readonly counters: Counters;
}

export interface AskOptions {
  priority: Priority;
  /** Give up with EXPIRED if the request has not started by this time. */
  notAfter?: number;
  /** Hold the wire for less than the timeout. */
  patience?: number;
  /** Sent first. Once it is acknowledged, the request proper is the very next message on the bus. */
  unlock?: Request;
}

export interface Job extends AskOptions {
  readonly caller: Caller;
  readonly request: Request;
  /** The request proper has been on the wire. */
  sent: boolean;
  /** Its caller has had an answer, or has left. */
  settled: boolean;
  /** An earlier answer that may have been a doubled reply to the previous request. */
  doubted?: Buffer;
  resolve(reply: Reply): void;
  reject(code: ErrorCode, cause: string): void;
}

export class ExchangeError extends ThermobusError {
  constructor(
    code: ErrorCode,
    cause: string,
    /** The instrument may have acted on the request. */
    readonly sent: boolean,
  ) {
    super(code, cause);
  }
}
