import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { filesIn, isoTime } from "./lines";

const DAY = 86_400_000;

export interface Keeping {
  keepDays: number;
  keepMegabytes: number;
}

/**
 * Deletes the oldest files, but none whose name starts with one of `inUse`. A day goes only once it is too old and
 * there are enough newer ones, so that a clock which jumps ahead deletes nothing.
 */
export async function prune(
  folder: string,
  { keepDays, keepMegabytes }: Keeping,
  now: number,
  inUse: readonly string[],
): Promise<void> {
  const files = await filesIn(folder, ".jsonl");
  const days = [...new Set(files.map((name) => name.slice(0, 10)))];
  const [byCount = "", byAge] = [
    days.at(-keepDays - 2),
    isoTime(Math.max(0, now - keepDays * DAY)).slice(0, 10),
  ];
  let room = keepMegabytes * 1e6;
  for (const name of files.reverse()) {
    const path = join(folder, name);
    room -= (await stat(path)).size;
    const isOld = name < byCount && name < byAge;
    if ((isOld || room < 0) && !inUse.some((start) => name.startsWith(start)))
      await rm(path, { force: true });
  }
}
