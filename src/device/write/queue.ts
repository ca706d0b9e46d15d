import { Timer, type Cancel, type Clock } from "../../time/clock";
import { ThermobusError } from "../../common/errors";
import type { PointWrite } from "./check";

const MAX_WAITING_WRITES = 100;
/** A write that cannot start within this time is dropped, since its value is out of date. */
const WRITE_EXPIRY_MS = 10_000;
/** The minimum time between writes to one point, so that few of a slider's values reach the instrument. */
const MIN_WRITE_INTERVAL_MS = 200;

export function expired(): ThermobusError {
  return new ThermobusError(
    "EXPIRED",
    `the write could not start within ${WRITE_EXPIRY_MS / 1000} s, and was dropped`,
  );
}

let lastSequenceNumber = 0;

/** Returns a rising number that shows which of two writes, or pending safe writes, was requested first. */
export function nextSequenceNumber(): number {
  return ++lastSequenceNumber;
}

/** The writes of one message. */
export interface WriteTask {
  owner: object;
  pointWrites: readonly PointWrite[];
  /** The writes have passed every check, so they may supersede older values in the queue. */
  isValid: boolean;
  /** Carries out the writes, and resolves with whether any write was sent. It never rejects. */
  run(notAfter: number): Promise<boolean>;
  superseded(): void;
  dropped(error: ThermobusError): void;
}

interface QueuedTask {
  task: WriteTask;
  notAfter: number;
  cancelExpiry: Cancel;
  ended: Promise<void>;
  end(): void;
}

function keyOf({ point }: PointWrite): string {
  return `${point.write.table}:${point.write.address}:${point.name}`;
}

function isRepeatable({ pointWrites }: WriteTask): boolean {
  return pointWrites.every(({ point }) => !point.write.once);
}

/**
 * Whether no write may supersede another across this task. Commands, unlocks and switches such as "run" affect the
 * writes before and after them.
 */
function isBarrier(task: WriteTask): boolean {
  return (
    !isRepeatable(task) ||
    task.pointWrites.some(({ point }) => point.kind !== "number" || point.write.neverMerged)
  );
}

function supersedes(newer: WriteTask, older: WriteTask): boolean {
  return older.pointWrites.every(
    (old) =>
      !old.force &&
      !old.point.write.neverMerged &&
      newer.pointWrites.some(
        (pointWrite) =>
          keyOf(pointWrite) === keyOf(old) &&
          (pointWrite.persist || !old.persist) &&
          (pointWrite.ifHolds === undefined || old.ifHolds !== undefined),
      ),
  );
}

/** Runs one instrument's writes, one message at a time, in the order of arrival. */
export class WriteQueue {
  private entries: QueuedTask[] = [];
  private current: QueuedTask | undefined;
  private runningAheadCount = 0;
  private readonly lastWrittenAt = new Map<string, number>();
  private readonly timer: Timer;

  constructor(private readonly clock: Clock) {
    this.timer = new Timer(clock, () => void this.processQueue());
  }

  get length(): number {
    return this.entries.length;
  }

  /** Returns the waiting tasks. With `orRunning`, the running task is included. */
  tasks(orRunning: boolean): WriteTask[] {
    return [...(orRunning && this.current ? [this.current] : []), ...this.entries].map(({ task }) => task);
  }

  /** Runs `write` at once, even if a task is running. No further task starts until `write` has ended. */
  async runAheadOfQueue<T>(write: () => Promise<T>): Promise<T> {
    this.runningAheadCount++;
    try {
      return await write();
    } finally {
      this.runningAheadCount--;
      void this.processQueue();
    }
  }

  isRunning(owner: object): boolean {
    return this.current?.task.owner === owner;
  }

  /** Resolves when every write that is queued now has ended. */
  async whenDrained(): Promise<void> {
    await Promise.all([this.current?.ended, ...this.entries.map(({ ended }) => ended)]);
  }

  add(task: WriteTask, isUrgent = false): void {
    if (task.isValid && isRepeatable(task)) this.supersedeWith(task);
    if (!isUrgent && this.entries.length >= MAX_WAITING_WRITES) {
      task.dropped(
        new ThermobusError("QUEUE_FULL", `${MAX_WAITING_WRITES} writes are already waiting. Send fewer`),
      );
      return;
    }
    let end = (): void => undefined;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const cancelExpiry = this.clock.after(WRITE_EXPIRY_MS, () =>
      this.drop((other) => other === task, expired()),
    );
    this.entries[isUrgent ? "unshift" : "push"]({
      task,
      notAfter: this.clock.now() + WRITE_EXPIRY_MS,
      cancelExpiry,
      ended,
      end,
    });
    void this.processQueue();
  }

  drop(matches: (task: WriteTask) => boolean, error: ThermobusError): void {
    for (const entry of this.entries.filter(({ task }) => matches(task))) {
      this.remove(entry);
      entry.task.dropped(error);
      entry.end();
    }
    void this.processQueue();
  }

  private supersedeWith(newer: WriteTask): void {
    for (const entry of this.entries.toReversed()) {
      if (isRepeatable(entry.task) && supersedes(newer, entry.task)) {
        this.remove(entry);
        entry.task.superseded();
        entry.end();
      } else if (isBarrier(entry.task)) {
        return;
      }
    }
  }

  private remove(entry: QueuedTask): void {
    entry.cancelExpiry();
    this.entries = this.entries.filter((other) => other !== entry);
  }

  private async processQueue(): Promise<void> {
    this.timer.stop();
    const [entry] = this.entries;
    if (this.current || this.runningAheadCount > 0 || !entry) return;
    const keys = isRepeatable(entry.task) ? entry.task.pointWrites.map(keyOf) : [];
    const lastWrite = Math.max(...keys.map((key) => this.lastWrittenAt.get(key) ?? -Infinity));
    const startedAt = this.clock.now();
    if (startedAt < lastWrite + MIN_WRITE_INTERVAL_MS) {
      this.timer.start(lastWrite + MIN_WRITE_INTERVAL_MS - startedAt);
      return;
    }
    this.remove(entry);
    this.current = entry;
    if (await entry.task.run(entry.notAfter)) for (const key of keys) this.lastWrittenAt.set(key, startedAt);
    this.current = undefined;
    entry.end();
    void this.processQueue();
  }
}
