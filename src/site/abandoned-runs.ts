/** Deals with runs whose program node was deleted, disabled, given a new id, or can no longer start. */
import { messageOf } from "../common/errors";
import { restoreRun } from "../program/saved";
import { isAt } from "../device/place";
import { sameRegister } from "../safe/safe-write";
import type { Cell } from "../cell/cell";
import { PROGRAM_FILE_PREFIX, ProgramFile, type SavedProgram } from "../cell/program-file";
import type { ProgramMemberHost } from "../cell/program-member";
import type { Recorder } from "../recorder/recorder";

/** What this file needs from the site. */
interface RunHost extends ProgramMemberHost {
  cell(id: string): Cell;
  recorder(cell: Cell): Recorder | undefined;
}

/** Release 0.2.0 left such runs on disk for ever. One that is older than this no longer says what a heater holds. */
const MAX_UNCOUNTED_AGE_MS = 86_400_000;

function endRun(site: RunHost, id: string, saved: SavedProgram): string {
  const { name = "A program", driven, setpoint, startedAt } = saved;
  const zones = saved.zones ?? driven.map(({ target }) => target);
  const isTakenOver = (write: (typeof driven)[number]): boolean =>
    [...site.programs.values()].some(({ program }) =>
      program.zones.safeWrites.some((other) => sameRegister(write, other)),
    );
  site.safeWrites.request(
    id,
    driven.filter((write) => !isTakenOver(write)),
  );
  const outcome =
    setpoint !== undefined && driven.length === 0
      ? `It has no safe value, so its zones are left at ${setpoint}`
      : "Its zones are given the safe value, wherever a device node can write it";
  const text = `${name} was deleted, disabled or unable to start in the middle of a run. ${outcome}`;
  const cells = site.openCells;
  const own = cells.filter((cell) => cell.id === saved.cell);
  const zonesCells = cells.filter((cell) =>
    cell.sortedMembers.some(({ device }) => device && zones.some((zone) => isAt(device, zone))),
  );
  for (const cell of own.length > 0 ? own : zonesCells) cell.raise({ id, name }, "runLost", text);
  const recorder = saved.cell === undefined ? undefined : site.recorder(site.cell(saved.cell));
  if (startedAt !== undefined)
    recorder?.endLostRun(id, name, startedAt, restoreRun(undefined, saved.run), text);
  return text;
}

/**
 * Requests the safe value of each such run, raises an alarm and ends its record. The run stays on disk, paused, in case
 * its node comes back. Call this when a deploy has ended.
 */
export function endAbandonedRuns(site: RunHost, reportError: (problem: string) => void): void {
  const names = site.store.names().filter((name) => name.startsWith(PROGRAM_FILE_PREFIX));
  for (const id of names.map((name) => name.slice(PROGRAM_FILE_PREFIX.length))) {
    if (site.programs.has(id)) continue;
    const file = new ProgramFile(id, site.store, site.clock, (problem) => problem && reportError(problem));
    try {
      const saved = file.load();
      if (saved?.run === undefined || saved.isAbandoned) continue;
      const isStale =
        saved.saveCount === undefined && site.clock.wall() - (saved.ranUntil ?? 0) > MAX_UNCOUNTED_AGE_MS;
      if (isStale) continue;
      reportError(endRun(site, id, saved));
      const pausedAt = saved.pausedAt ?? saved.ranUntil;
      file.write({ ...saved, isAbandoned: true, pausedAt, ranUntil: undefined, driven: [] });
    } catch (error) {
      reportError(`${messageOf(error)}. The instrument may still hold the last set point of that program`);
    } finally {
      file.close();
    }
  }
}
