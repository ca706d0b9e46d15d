import { ThermobusError } from "../../common/errors";
import type { Readable } from "../../maps/point";
import type { Reading } from "../reading";

const MAX_WAITING_READS = 100;

interface SharedRead {
  points: readonly Readable[];
  waiters: { resolve: (reading: Reading) => void; reject: (error: unknown) => void }[];
}

/** Runs the reads that messages ask for, one at a time. Messages that wait for the same points share one read. */
export class ReadQueue {
  private readonly sharedReads = new Map<string, SharedRead>();
  private waiting = 0;
  private busy = false;

  constructor(
    /** Awaited before each read. Further messages can join the read during this wait. */
    private readonly beforeRead: () => Promise<void>,
    private readonly readPoints: (points: readonly Readable[]) => Promise<Reading>,
  ) {}

  get length(): number {
    return this.waiting;
  }

  read(points: readonly Readable[]): Promise<Reading> {
    if (this.waiting >= MAX_WAITING_READS) {
      throw new ThermobusError(
        "QUEUE_FULL",
        `${MAX_WAITING_READS} reads are already waiting. Send fewer, or poll instead`,
      );
    }
    return new Promise((resolve, reject) => {
      const key = points.map(({ name }) => name).join("\n");
      const sharedRead = this.sharedReads.get(key) ?? { points, waiters: [] };
      this.sharedReads.set(key, sharedRead);
      sharedRead.waiters.push({ resolve, reject });
      this.waiting++;
      if (!this.busy) void this.processQueue();
    });
  }

  private async processQueue(): Promise<void> {
    this.busy = true;
    for (const [key, { points, waiters }] of this.sharedReads) {
      await this.beforeRead();
      this.sharedReads.delete(key);
      try {
        const reading = await this.readPoints(points);
        for (const waiter of waiters) waiter.resolve(structuredClone(reading));
      } catch (error) {
        for (const waiter of waiters) waiter.reject(error);
      }
      this.waiting -= waiters.length;
    }
    this.busy = false;
  }
}
