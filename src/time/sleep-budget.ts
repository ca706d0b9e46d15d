/** The share of the time for which the process may block its event loop. It leaves a margin below the 5% in the docs. */
const MAX_SHARE = 0.045;
/** The most that can be saved up while nothing sleeps. */
const MAX_SAVED_MS = 4;

/** Limits blocking sleeps, which stop all of Node-RED. One budget serves all buses of the process. */
export class SleepBudget {
  private leftMs = 0;
  private updatedAt = 0;

  constructor(
    private readonly now: () => number,
    private readonly block: (ms: number) => void,
  ) {}

  /** Whether a sleep of `ms` fits into the budget now. */
  allows(ms: number): boolean {
    const now = this.now();
    this.leftMs = Math.min(MAX_SAVED_MS, this.leftMs + MAX_SHARE * (now - this.updatedAt));
    this.updatedAt = now;
    return ms <= this.leftMs;
  }

  /** Blocks for `ms`. The time that it really took is charged, so sleeping too long delays the next sleep. */
  sleep(ms: number): void {
    const startedAt = this.now();
    this.block(ms);
    this.leftMs -= this.now() - startedAt;
  }
}
