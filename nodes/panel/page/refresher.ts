const RETRY_INTERVAL = 5000;

/** Keeps one answer from the record up to date. */
export class Refresher<T> {
  value: T | undefined;
  problem: unknown;
  private subject: string | undefined;
  private dueAt = 0;
  private asked = 0;

  constructor(private readonly arrived: () => void) {}

  /** Asks if `subject` is new, which also forgets the old answer, or if `interval` has passed. */
  want(subject: string, interval: number, ask: () => Promise<T>): void {
    if (subject === this.subject && performance.now() < this.dueAt) return;
    if (subject !== this.subject) this.value = this.problem = undefined;
    const asked = ++this.asked;
    const settle = (value: T | undefined, problem?: unknown): void => {
      if (asked !== this.asked) return;
      [this.value, this.problem] = [value, problem];
      this.dueAt = performance.now() + (problem ? RETRY_INTERVAL : interval);
      this.arrived();
    };
    this.subject = subject;
    this.dueAt = Infinity;
    ask().then(settle, (error: unknown) => settle(this.value, error));
  }

  hurry(): void {
    this.dueAt = 0;
  }
}
