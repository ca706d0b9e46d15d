import { claimKey, meet } from "./debts";
import type { Claim } from "./saved";

/** Where a run has written. A stop owes the safe value there, even if the wire or the node has gone since. */
export class DrivenZones {
  claims: Claim[] = [];
  /** For each device, how many of the run's own writes have not ended. */
  private readonly underWay = new Map<string, number>();

  begin(device: string, claims: readonly Claim[]): void {
    const known = new Set(this.claims.map(claimKey));
    this.underWay.set(device, (this.underWay.get(device) ?? 0) + 1);
    this.claims.push(...claims.filter((claim) => claim.target && !known.has(claimKey(claim))));
  }

  end(device: string): void {
    this.underWay.set(device, Math.max(0, (this.underWay.get(device) ?? 0) - 1));
  }

  /** A write has been confirmed. If it was somebody else's, that register is theirs now. */
  yieldTo(written: Claim): void {
    if (!this.underWay.get(written.device))
      this.claims = this.claims.filter((claim) => !meet(claim, written));
  }
}
