import { isPartOfWrite, yieldsToOthers, type Job } from "./job";

/** For how long after it should have ended a pause can be interrupted. This keeps its job from waiting for ever. */
const MAX_INTERRUPTED_MS = 1000;
const MAX_EDITOR_PAUSE_MS = 500;

/** How long the line must have been quiet before the job's request. */
export function pauseBefore({ station, clientOptions: { guard, guardScope, isForEditor } }: Job): number {
  const own = isForEditor && guardScope === "bus" ? Math.min(guard, MAX_EDITOR_PAUSE_MS) : 0;
  return Math.max(own, station.guard("bus"));
}

/**
 * Keeps the pause that an instrument with `guardScope: "bus"` needs after any frame on the line. Busy neighbours
 * would never leave such a pause, so they wait once it is that instrument's turn.
 */
export class QuietLine {
  private turn: { job: Job; interruptibleUntil: number } | undefined;
  private lastFrameAt = -Infinity;

  /** The job for which the line is kept quiet. */
  get job(): Job | undefined {
    return this.turn?.job;
  }

  /** Records the last byte of one of our own transactions. */
  recordFrame(at: number): void {
    this.lastFrameAt = Math.max(this.lastFrameAt, at);
  }

  /** Records bytes that we did not ask for. They may never stop, so they cannot restart a pause for ever. */
  recordStrayBytes(at: number): void {
    if (at < (this.turn?.interruptibleUntil ?? Infinity)) this.recordFrame(at);
  }

  /** When the line will have been quiet for long enough for this job. */
  quietAt(job: Job): number {
    const pause = pauseBefore(job);
    return pause > 0 ? this.lastFrameAt + pause : 0;
  }

  /** Gives the job the turn. A safe write that needs a pause itself takes the turn over. */
  keepFor(job: Job, now: number): void {
    this.turn = { job, interruptibleUntil: now + pauseBefore(job) + MAX_INTERRUPTED_MS };
  }

  release(): void {
    this.turn = undefined;
  }

  /** Whether the job may go ahead of the one that has the turn. A safe write may, and any write ahead of a test. */
  mayInterrupt(job: Job, now: number): boolean {
    const { turn } = this;
    if (!turn || job === turn.job) return false;
    if (pauseBefore(job) > 0) return job.priority === "safe" && turn.job.priority !== "safe";
    if (now >= turn.interruptibleUntil) return false;
    return job.priority === "safe" || (yieldsToOthers(turn.job) && isPartOfWrite(job));
  }
}
