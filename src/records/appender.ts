import { mkdir, open } from "node:fs/promises";
import { join } from "node:path";
import { Timer, type Clock } from "../time/clock";
import { messageOf } from "../common/errors";
import { Signal } from "../common/signal";

/** How long lines are collected before they are written. Batches spare the disk, which may be an SD card. */
export const BATCH_INTERVAL_MS = 3000;
/** Limits the text that is kept in memory while the disk cannot be written. Further lines are dropped. */
const MAX_PENDING_CHARS = 4_000_000;
const MAX_REMEMBERED_HEADERS = 64;

interface PendingLines {
  /** The header that describes the first lines of `text`. */
  header: string;
  text: string;
}

/** Appends lines to the files of one folder, in batches. It never throws, and never blocks its caller. */
export class Appender {
  problem: string | undefined;
  readonly problemChanged = new Signal();
  private pending = new Map<string, PendingLines>();
  private pendingChars = 0;
  private readonly lastHeaders = new Map<string, string>();
  private readonly timer: Timer;
  private writing = Promise.resolve();

  constructor(
    readonly folder: string,
    clock: Clock,
  ) {
    this.timer = new Timer(clock, () => void this.flush());
  }

  /**
   * Queues a line for a file. `header` describes the line, and is written whenever it changes. It is written twice,
   * so that one damaged line cannot make other lines unreadable.
   */
  add(file: string, header: string, line: unknown): void {
    if (this.pendingChars > MAX_PENDING_CHARS) return;
    if (this.pending.size === 0) this.timer.start(BATCH_INTERVAL_MS);
    if (this.lastHeaders.size > MAX_REMEMBERED_HEADERS) this.lastHeaders.clear();
    const batch = this.pending.get(file) ?? { header, text: "" };
    const text = `${this.lastHeaders.get(file) === header ? "" : `${header}\n${header}\n`}${JSON.stringify(line)}\n`;
    this.lastHeaders.set(file, header);
    this.pending.set(file, { header: batch.header, text: batch.text + text });
    this.pendingChars += text.length;
  }

  flush(): Promise<void> {
    return (this.writing = this.writing.then(() => this.writePending()));
  }

  private async writePending(): Promise<void> {
    const batches = this.pending;
    if (batches.size === 0) return;
    let problem: string | undefined;
    this.timer.stop();
    this.pending = new Map();
    for (const [file, batch] of batches) {
      try {
        await this.append(file, batch);
        this.pendingChars -= batch.text.length;
      } catch (error) {
        const { code = messageOf(error) } = error as NodeJS.ErrnoException;
        problem = `its record cannot be written in ${this.folder}: ${code === "ENOSPC" ? "the disk is full" : code}`;
        this.pending.set(file, { ...batch, text: batch.text + (this.pending.get(file)?.text ?? "") });
        this.timer.start(BATCH_INTERVAL_MS);
      }
    }
    if (problem === this.problem) return;
    this.problem = problem;
    this.problemChanged.emit();
  }

  private async append(name: string, { header, text }: PendingLines): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    const file = await open(join(this.folder, name), "a");
    try {
      const { size } = await file.stat();
      // Start on a new line, since a crash may have cut the last line short. An empty file needs the header, since
      // somebody may have deleted the file that had it.
      const prefix = size > 0 ? "\n" : text.startsWith(header) ? "" : `${header}\n${header}\n`;
      await file.appendFile(prefix + text).catch(async (error: unknown) => {
        // Undo a partial write, so that the retry does not repeat any lines.
        await file.truncate(size).catch(() => undefined);
        throw error;
      });
      await file.datasync();
    } finally {
      await file.close();
    }
  }
}
