import { mkdir, open } from "node:fs/promises";
import { join } from "node:path";
import { Timer, type Clock } from "../clock";
import { messageOf } from "../errors";
import { Signal } from "../signal";

/** Lines are written in batches, since the disk may be an SD card. */
export const BATCH_TIME = 3000;
/** What waits for a full disk, in characters. */
const MOST_WAITING = 4_000_000;
const MOST_HEADS = 64;

interface Batch {
  /** The head that its first lines belong to. */
  head: string;
  text: string;
}

/** Adds lines to the files of one folder. It never throws, and never holds up its caller. */
export class Appender {
  problem: string | undefined;
  readonly problemChanged = new Signal();
  private waiting = new Map<string, Batch>();
  private waitingLength = 0;
  private readonly heads = new Map<string, string>();
  private readonly timer: Timer;
  private writing = Promise.resolve();

  constructor(
    readonly folder: string,
    clock: Clock,
  ) {
    this.timer = new Timer(clock, () => void this.flush());
  }

  /** `head` is the line that explains `line`. It is written twice, so that no single line is needed by others. */
  add(file: string, head: string, line: unknown): void {
    if (this.waitingLength > MOST_WAITING) return;
    if (this.waiting.size === 0) this.timer.start(BATCH_TIME);
    if (this.heads.size > MOST_HEADS) this.heads.clear();
    const batch = this.waiting.get(file) ?? { head, text: "" };
    const text = `${this.heads.get(file) === head ? "" : `${head}\n${head}\n`}${JSON.stringify(line)}\n`;
    this.heads.set(file, head);
    this.waiting.set(file, { head: batch.head, text: batch.text + text });
    this.waitingLength += text.length;
  }

  flush(): Promise<void> {
    return (this.writing = this.writing.then(() => this.writeWaiting()));
  }

  private async writeWaiting(): Promise<void> {
    const batches = this.waiting;
    if (batches.size === 0) return;
    let problem: string | undefined;
    this.timer.stop();
    this.waiting = new Map();
    for (const [file, batch] of batches) {
      try {
        await this.append(file, batch);
        this.waitingLength -= batch.text.length;
      } catch (error) {
        const { code = messageOf(error) } = error as NodeJS.ErrnoException;
        problem = `its record cannot be written in ${this.folder}: ${code === "ENOSPC" ? "the disk is full" : code}`;
        this.waiting.set(file, { ...batch, text: batch.text + (this.waiting.get(file)?.text ?? "") });
        this.timer.start(BATCH_TIME);
      }
    }
    if (problem === this.problem) return;
    this.problem = problem;
    this.problemChanged.emit();
  }

  private async append(name: string, { head, text }: Batch): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    const file = await open(join(this.folder, name), "a");
    try {
      const { size } = await file.stat();
      // A kill may have torn the last line, and somebody may have deleted the file with its head.
      const lead = size > 0 ? "\n" : text.startsWith(head) ? "" : `${head}\n${head}\n`;
      await file.appendFile(lead + text).catch(async (error: unknown) => {
        // Or the next try would repeat a part.
        await file.truncate(size).catch(() => undefined);
        throw error;
      });
      await file.datasync();
    } finally {
      await file.close();
    }
  }
}
