import type { Unit } from "../protocol/request";
import { Ledger } from "./ledger";
import type { Terms } from "./terms";

/** One address on the wire, shared by all who talk to it. It outlasts a redeploy, as what it owes does. */
export class Station {
  readonly ledger = new Ledger();
  /** Nothing is sent to it before this time. */
  restUntil = 0;
  /** It is not read before this time, nor while somebody listens to it. A write's reply cannot be mistaken. */
  hushUntil = 0;
  listeners = 0;
  /** The question that is being asked a second time, with no other read between. */
  repeating: number | undefined;
  /** Turns in a row that went to something more urgent than a poll. */
  urgentStreak = 0;
  readonly users = new Set<Terms>();

  constructor(public unit: Unit) {}

  /** The longest rest that its users ask for after a reply. */
  guard(scope?: "bus"): number {
    let longest = 0;
    for (const { guard, guardScope, isTrial } of this.users)
      if (!scope || (guardScope === scope && !isTrial)) longest = Math.max(longest, guard);
    return longest;
  }
}
