import { hasCode, ThermobusError, type ErrorCode } from "../errors";

/** What is behind a failure, where the wire shows more than its code says. */
export type Symptom =
  | { kind: "twin" }
  | { kind: "slow"; seconds: number }
  /** The connection dropped, and is being made again. */
  | { kind: "redial" };

export class ExchangeError extends ThermobusError {
  constructor(
    code: ErrorCode,
    cause: string,
    /** The instrument may have acted on the request. */
    readonly sent: boolean,
    readonly symptom?: Symptom,
  ) {
    super(code, cause);
  }
}

export function isUnanswered(error: unknown): error is ThermobusError {
  return hasCode(error, "TIMEOUT", "BAD_REPLY");
}

export function isRedial(error: unknown): boolean {
  return error instanceof ExchangeError && error.symptom?.kind === "redial";
}
