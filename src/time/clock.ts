export type Cancel = () => void;

/** All timing goes through this, so tests can run on fake time. */
export interface Clock {
  /** Monotonic milliseconds, with fractions. */
  now(): number;
  /** Milliseconds since 1970, for timestamps only: it can jump. */
  wall(): number;
  /**
   * Runs `action` after `ms`. Like Node's timers, it may fire up to a millisecond early. With `exact`, `ms` is not
   * rounded up to whole milliseconds.
   */
  after(ms: number, action: () => void, exact?: boolean): Cancel;
  /** An `exact` timer fires `lead` ms early. The caller gets ready, and then waits out the rest with `holdUntil`. */
  fine?: { readonly lead: number; holdUntil(time: number): void };
}

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

/** Settles as `work` does, or rejects with `message` after `ms`. */
export function withDeadline<T>(clock: Clock, ms: number, work: Promise<T>, message: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(new Error(message)));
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
