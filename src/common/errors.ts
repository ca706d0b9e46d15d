export type ErrorCode =
  | "INVALID_CONFIG"
  | "UNKNOWN_POINT"
  | "INVALID_VALUE"
  | "OUT_OF_RANGE"
  | "READ_ONLY"
  | "SERVICE_LOCKED"
  | "TIMEOUT"
  | "BAD_REPLY"
  | "DEVICE_REFUSED"
  | "NOT_APPLIED"
  | "TRIPPED"
  | "EXPIRED"
  | "QUEUE_FULL"
  | "BUS_UNAVAILABLE";

/** A failure that users can act on. `code` is public, and the message gives the cause and what to do. */
export class ThermobusError extends Error {
  /** The message without its progress. */
  reason: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
    this.reason = message;
  }

  /** Adds a sentence about what to try. */
  withAdvice(advice: string): this {
    this.message = this.reason = `${this.reason}. ${advice}`;
    return this;
  }

  /** Adds a sentence about what has been done. A caller that has done more builds its own message from `reason`. */
  withProgress(progress: string): this {
    this.message = `${this.reason}. ${progress}`;
    return this;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ThermobusError {
  return error instanceof ThermobusError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Ends a message with a full stop, unless it is a question, so that another sentence can follow. */
export function asSentence(message: string): string {
  return message.replace(/([^?])$/, "$1.");
}

const MAX_QUOTED_LENGTH = 40;

/** Formats a user's value for an error message, and shortens it if needed. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value).slice(0, MAX_QUOTED_LENGTH);
  return JSON.stringify(value.length > MAX_QUOTED_LENGTH ? `${value.slice(0, MAX_QUOTED_LENGTH)}…` : value);
}
