import type { ErrorCode, ThermobusError } from "../common/errors";
import type { Reply, Request } from "../protocol/request";
import type { Diagnosis } from "./exchange-error";
import type { TrackedReply } from "./replies/reply-tracker";
import type { Station } from "./station";
import type { Counters, ClientOptions } from "./client-options";

/** The priorities of requests, most urgent first. */
export const PRIORITIES = ["safe", "write", "read", "watch", "poll", "scan"] as const;
export type Priority = (typeof PRIORITIES)[number];

export interface JobOptions {
  priority: Priority;
  /** Give up with EXPIRED if the request has not started by this time. */
  notAfter?: number;
  /** Milliseconds to wait for the reply, in place of the client's longer timeout. */
  shortTimeout?: number;
  /** A write that is sent first. Once it is acknowledged, `request` is the very next frame on the bus. */
  unlock?: Request;
  /** The request is a further part of a reading that has begun. */
  continues?: boolean;
  /** Called just before the request is sent. If it returns an error, the job fails and nothing is sent. */
  veto?: () => ThermobusError | undefined;
  /** Skip reply checking and take the first reply that fits. For a scan, which reports no values. */
  acceptsFirstReply?: boolean;
}

/** Reads that are made back to back on a clean line, and are checked together by `Client.confirmSeries`. */
export interface ReadSeries {
  /** The station's count of conflicting replies at the first reply. A later conflict puts that reply in doubt too. */
  conflictCount?: number;
  /** The station's count of errors. Set at the first reply that must be confirmed before it is used. */
  errorCount?: number;
}

export interface SendOptions extends JobOptions {
  /** Further attempts after a timeout or a damaged reply. */
  retries?: number;
  /** The request must not be sent again, even if the connection drops. */
  once?: boolean;
  /** Do not retry after a reply that is damaged or does not fit. The caller first reads whether its write was applied. */
  stopsAtBadReply?: boolean;
  series?: ReadSeries;
  /** The value will be written back. Always listen for a second reply, and rely on no earlier reply. */
  isCritical?: boolean;
}

export interface SendResult {
  reply: Reply;
  /** False only for a write whose reply may belong to another attempt or write. Then only a read shows the result. */
  isCertain: boolean;
}

/** One attempt at a request, waiting for the wire or on it. */
export interface Job extends JobOptions {
  readonly clientOptions: ClientOptions;
  readonly station: Station;
  readonly counters: Counters;
  readonly request: Request;
  /** The same for all attempts at one request. */
  readonly requestId: number;
  /** How many replies to this request were rejected so far. */
  readonly rejectedReplies: number;
  /** `request` has been sent. Sending `unlock` does not count. */
  sent: boolean;
  /** The job has been resolved or rejected. */
  isFinished: boolean;
  /** When the job entered the queue. */
  queuedAt?: number;
  /** The job had to wait for its station, so it goes ahead of other polls once the station is ready. */
  hasWaitedForStation?: boolean;
  resolve(tracked: TrackedReply): void;
  reject(code: ErrorCode, cause: string, diagnosis?: Diagnosis): void;
}

/** Whether the job frees the wire when others wait, and does not hold it for its whole timeout. */
export function yieldsToOthers({ priority, clientOptions }: Job): boolean {
  return priority === "scan" || clientOptions.isForEditor === true;
}

/** Whether the job is a write, or a read that a write depends on. */
export function isPartOfWrite({ priority }: Pick<Job, "priority">): boolean {
  return priority === "safe" || priority === "write";
}
