export type Cancel = () => void;

/** All timing goes through this, so tests can run on fake time. */
export interface Clock {
  /** Monotonic milliseconds, with fractions. */
  now(): number;
  /** Milliseconds since 1970, for timestamps only: it can jump. */
  wall(): number;
  /** May fire up to a millisecond early, as Node's timers do. `exact` asks not to round up to whole milliseconds. */
  after(ms: number, action: () => void, exact?: boolean): Cancel;
  /** An `exact` timer fires `lead` early, for the caller to get ready and then sleep out the rest with `holdUntil`. */
  fine?: { lead: number; holdUntil(time: number): void };
}

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

/** Settles as `work` does, or rejects with `complaint` after `ms`. */
export function withDeadline<T>(clock: Clock, ms: number, work: Promise<T>, complaint: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(new Error(complaint)));
    work.finally(cancel).then(resolve, reject);
  });
}

/** One restartable timer. */
export class Timer {
  private cancel: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly action: () => void,
  ) {}

  start(ms: number, exact = false): void {
    this.stop();
    this.cancel = this.clock.after(ms, this.fire, exact);
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
  }

  private readonly fire = (): void => {
    this.cancel = undefined;
    this.action();
  };
}
