import { hasCode, ThermobusError, type ErrorCode } from "../common/errors";

/** The likely cause of a failure, where the bus knows more than the error code says. */
export type Diagnosis =
  | { kind: "duplicateAddress" }
  | { kind: "secondMaster" }
  | { kind: "slow"; seconds: number }
  /** The connection dropped, and is being made again. */
  | { kind: "reconnect" };

export class ExchangeError extends ThermobusError {
  constructor(
    code: ErrorCode,
    cause: string,
    /** The instrument may have acted on the request. */
    readonly sent: boolean,
    readonly diagnosis?: Diagnosis,
  ) {
    super(code, cause);
  }
}

export function isUnanswered(error: unknown): error is ThermobusError {
  return hasCode(error, "TIMEOUT", "BAD_REPLY");
}

export function isReconnect(error: unknown): boolean {
  return error instanceof ExchangeError && error.diagnosis?.kind === "reconnect";
}
