/** How the writes of one message have ended. */
import { ThermobusError, type ErrorCode } from "../../common/errors";
import type { Value } from "../../maps/point";

export type WriteOutcome = "written" | "unchanged" | "superseded" | "sent";

export interface WriteResult {
  /** The values that were read back from the instrument. */
  values: Record<string, Value>;
  units: Record<string, string>;
  outcome: Record<string, WriteOutcome>;
}

export function superseded(points: readonly string[]): WriteResult {
  return { values: {}, units: {}, outcome: Object.fromEntries(points.map((name) => [name, "superseded"])) };
}

/** A write that failed after it had begun. `outcome` lists what was done. */
export class WriteError extends ThermobusError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly outcome: Record<string, WriteOutcome>,
    /** At least one write request was sent. */
    readonly hasSent: boolean,
    /** The instrument refused because of its present state, so the same write may succeed a moment later. */
    readonly isTemporary = false,
  ) {
    super(code, message);
  }
}
