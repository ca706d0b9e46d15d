import { join } from "node:path";
import { isPlainObject } from "../common/loose-values";
import type { Appender } from "./appender";
import { csvLine, PLAIN_CSV } from "./csv";
import { filesIn, isoTime, linesIn, parseLine, RECORD_VERSION } from "./lines";
import type { TimeRange } from "./time-range";

export const JOURNAL_SUFFIX = ".journal.jsonl";
const HEADER = JSON.stringify({ version: RECORD_VERSION });

export interface JournalEvent {
  kind: "raised" | "cleared" | "acknowledged" | "write" | "action" | "setting" | "clock";
  text: string;
  /** Where a write or an action came from. */
  by?: string;
}

export interface JournalEntry extends JournalEvent {
  time: number;
}

function isEntry(line: unknown): line is JournalEntry {
  return isPlainObject(line) && typeof line.time === "number" && typeof line.text === "string";
}

/** A ramp writes hundreds of set points an hour. Its run's record shows them better. */
function isRoutine({ kind, by, text }: JournalEntry): boolean {
  return kind === "write" && by === "program" && !text.includes(" failed: ");
}

function fileOf(time: number): string {
  return isoTime(time).slice(0, 10) + JOURNAL_SUFFIX;
}

/** Records and reads a cell's alarms, writes and actions, in one file for each day. */
export class Journal {
  constructor(private readonly appender: Appender) {}

  add(entry: JournalEntry): void {
    this.appender.add(fileOf(entry.time), HEADER, entry);
  }

  /** Returns the latest `count` entries, newest first. A program's writes are left out, unless they failed. */
  async latest(count: number): Promise<JournalEntry[]> {
    const latest: JournalEntry[] = [];
    for (const file of (await this.files()).reverse()) {
      let tail: JournalEntry[] = [];
      for await (const entries of this.entriesIn(file))
        tail = [...tail, ...entries.filter((entry) => !isRoutine(entry))].slice(-count);
      if (latest.push(...tail.reverse()) >= count) break;
    }
    return latest.slice(0, count);
  }

  async *csv({ from, to }: TimeRange, style = PLAIN_CSV): AsyncGenerator<string> {
    yield csvLine([style.timeHeading, "kind", "by", "text"], style);
    for (const file of (await this.files()).filter((each) => each >= fileOf(from) && each <= fileOf(to)))
      for await (const entries of this.entriesIn(file))
        yield entries
          .filter(({ time }) => time >= from && time <= to)
          .map(({ time, kind, by, text }) => csvLine([style.time(time), kind, by, text], style))
          .join("");
  }

  private async files(): Promise<string[]> {
    await this.appender.flush();
    return filesIn(this.appender.folder, JOURNAL_SUFFIX);
  }

  private async *entriesIn(file: string): AsyncGenerator<JournalEntry[]> {
    for await (const lines of linesIn(join(this.appender.folder, file)))
      yield lines.map(parseLine).filter(isEntry);
  }
}
