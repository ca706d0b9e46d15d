/** A program's state file. Every later release must open it, so add a version instead of changing one. */
import type { Clock } from "../time/clock";
import { isPlainObject } from "../common/loose-values";
import { OUTCOMES, savedFormOf, type Outcome } from "../program/lifecycle";
import type { Program } from "../program/program";
import { KEPT_REASONS, type PauseCause } from "../program/progress";
import { saveRun } from "../program/saved";
import type { ForeignZone } from "../program/zones";
import type { Place } from "../device/place";
import { readSafeWrites, type SafeWrite } from "../safe/safe-write";
import { checked, objectsIn, StateFile } from "../storage/state-file";
import type { StateStore } from "../storage/state-store";

export const PROGRAM_FILE_PREFIX = "program-";
/**
 * Version 1 has only `run`, `startedAt`, `ranUntil`, `ended`, `isUnclaimed` and `driven`. Version 2 has no `cause`,
 * `told`, `endedRun`, `indirect` and `foreign`.
 */
const VERSION = 3;
/** Progress within a step is saved only this often, because the disk may be an SD card. */
const PROGRESS_SAVE_INTERVAL_MS = 5000;

/** The times are milliseconds since 1970. */
export interface SavedProgram {
  /** Rises with each save, and so tells which of two copies is newer, whatever the computer's clock says. */
  saveCount?: number;
  /** The program's name, and the id of its cell. They are needed once the node has gone. */
  name?: string;
  cell?: string;
  /** The instruments that the program is wired to. They tell which cell it belongs with, if its own has gone too. */
  zones?: Place[];
  /** The saved run, before `restoreRun` has checked it. */
  run?: unknown;
  /** When the run started. This identifies the record that the run continues. */
  startedAt?: number;
  /** When the run was last running. Absent if the run must not resume by itself. */
  ranUntil?: number;
  /** When the run was paused by a restart or a fault. */
  pausedAt?: number;
  /** Why the run is paused, if a restart keeps that. */
  cause?: PauseCause;
  /** The run's last set point. */
  setpoint?: number;
  /** The run's node has gone, and its safe value and the end of its record have been dealt with. */
  isAbandoned?: boolean;
  /** How the run ended, if its safe value was still pending. */
  ended?: Outcome;
  /** What output 2 has said of that end. */
  told?: "failure" | "all";
  /** The run that has ended, while its end is not yet known. Its `run` is at its first step. */
  endedRun?: { run: unknown; startedAt: number; outcome: Outcome };
  /** True if that safe value had not reached any device node. */
  isUnclaimed?: boolean;
  /** The registers that the run has written. */
  driven: SafeWrite[];
  indirect?: string[];
  foreign?: ForeignZone[];
}

/** Keeps a second copy of the state, for a system whose user folder does not last. */
export interface SecondCopy {
  load(): Promise<unknown>;
  save(saved: SavedProgram): void;
}

function readCause(stored: unknown): PauseCause | undefined {
  if (!isPlainObject(stored)) return undefined;
  const reason = KEPT_REASONS.find((each) => each === stored.reason);
  const waitingFor = isPlainObject(stored.waitingFor)
    ? (checked(stored.waitingFor, { device: "string", point: "string" }) as PauseCause["waitingFor"])
    : undefined;
  return reason && { reason, text: String(stored.text), ...(waitingFor && { waitingFor }) };
}

function readProgram(stored: Record<string, unknown>): SavedProgram {
  const number = (key: string): number | undefined =>
    typeof stored[key] === "number" ? stored[key] : undefined;
  const text = (key: string): string | undefined =>
    typeof stored[key] === "string" ? stored[key] : undefined;
  const { run, ended, told, endedRun, driven = [], indirect, foreign = [] } = stored;
  const outcomeOf = (value: unknown): Outcome | undefined => OUTCOMES.find((each) => each === value);
  return {
    saveCount: number("saveCount"),
    name: text("name"),
    cell: text("cell"),
    zones:
      stored.zones === undefined
        ? undefined
        : objectsIn(stored.zones, "zones").map(
            (zone) => checked(zone, { wire: "string", instrument: "string" }) as Place,
          ),
    run,
    startedAt: number("startedAt"),
    ranUntil: number("ranUntil"),
    pausedAt: number("pausedAt"),
    cause: readCause(stored.cause),
    setpoint: number("setpoint"),
    isAbandoned: stored.isAbandoned === true,
    ended: outcomeOf(ended),
    told: told === "failure" || told === "all" ? told : undefined,
    endedRun: isPlainObject(endedRun)
      ? {
          run: endedRun.run,
          startedAt: Number(endedRun.startedAt),
          outcome: outcomeOf(endedRun.outcome) ?? "stopped",
        }
      : undefined,
    isUnclaimed: stored.isUnclaimed === true,
    driven: readSafeWrites(driven),
    indirect: Array.isArray(indirect) ? indirect.map(String) : undefined,
    foreign: objectsIn(foreign, "foreign zones").map(
      (zone) =>
        checked(zone, {
          node: "string",
          point: "string",
          wire: "string",
          instrument: "string",
        }) as ForeignZone,
    ),
  };
}

export class ProgramFile {
  private readonly file: StateFile;
  private saveCount = 0;
  private savedStage = "";
  private savedAt = -Infinity;

  constructor(
    id: string,
    store: StateStore,
    private readonly clock: Clock,
    onProblemChanged: (problem: string | undefined) => void,
    private readonly secondCopy?: SecondCopy,
  ) {
    this.file = new StateFile(store, PROGRAM_FILE_PREFIX + id, VERSION, onProblemChanged, clock);
  }

  /** Why the last save failed. */
  get problem(): string | undefined {
    return this.file.problem;
  }

  /** Throws if the file cannot be read. */
  load(): SavedProgram | undefined {
    const saved = this.file.load(readProgram);
    this.saveCount = saved?.saveCount ?? 0;
    return saved;
  }

  /** Returns the second copy if it is newer than `saved`. A trip may then be lost too, so it never resumes by itself. */
  async newerCopy(saved: SavedProgram | undefined): Promise<SavedProgram | undefined> {
    const stored = await this.secondCopy?.load();
    if (!isPlainObject(stored)) return undefined;
    const copy = readProgram(stored);
    // Earlier releases did not count. They cleared the copy at the end of a run, so a run in it is not an old one.
    const isUncounted =
      saved?.saveCount === undefined && saved?.run === undefined && saved?.ended === undefined;
    if (!isUncounted && (copy.saveCount ?? 0) <= this.saveCount) return undefined;
    this.saveCount = copy.saveCount ?? 0;
    return { ...copy, pausedAt: copy.pausedAt ?? copy.ranUntil, ranUntil: undefined };
  }

  close(): void {
    this.file.close();
  }

  /** Saves a state. It is on the disk when this returns, unless `isBackground` is set. */
  write(state: SavedProgram, isBackground = false): void {
    const saved = { ...state, saveCount: ++this.saveCount };
    if (isBackground) this.file.saveSoon(saved);
    else this.file.save(saved);
    this.secondCopy?.save(saved);
  }

  /** Saves a change of state or step at once, and other progress now and then in the background. */
  save(program: Program, names: Pick<SavedProgram, "name" | "cell">, isLast = false): void {
    const { state, position, safeValue, zones, writer, config } = program;
    const now = this.clock.now();
    const saved = savedFormOf(program.lifecycle, now);
    const { interruptedAt: ranUntil, pausedAt, cause } = saved?.run ? saved : {};
    const wallTime = (time: number | undefined): number | undefined =>
      time === undefined ? undefined : Math.round(this.clock.wall() - (now - time));
    const isPending = !position && safeValue.status?.state === "open";
    const isUnclaimed = safeValue.indirect.unrouted !== undefined;
    const driven = zones.safeWrites;
    const indirect = zones.all
      .filter(({ isIndirect, safeWrite }) => isIndirect && safeWrite)
      .map(({ node }) => node);
    const foreign = position ? zones.foreign : [];
    const end = isPending && saved && !saved.run ? saved : undefined;
    const stage = JSON.stringify([
      state,
      position?.cycle,
      position?.index,
      isPending,
      isUnclaimed,
      ranUntil === undefined,
      pausedAt,
      cause?.reason,
      driven,
      foreign,
      end?.told,
      writer.lastSetpoint === undefined,
    ]);
    // After a kill, the outage counts from the last save. So the interval must be much shorter than `resumeWithin`.
    const intervalMs = Math.min(PROGRESS_SAVE_INTERVAL_MS, config.resumeWithin / 10 || Infinity);
    const isNewStage = stage !== this.savedStage || (isLast && state === "running");
    if (!isNewStage && (state !== "running" || now - this.savedAt < intervalMs)) return;
    this.savedStage = stage;
    this.savedAt = now;
    const run = position && {
      run: saveRun(config.point, position),
      zones: zones.places,
      startedAt: program.run?.startedAt,
      ranUntil: wallTime(ranUntil),
      pausedAt: wallTime(pausedAt),
      cause,
      setpoint: writer.lastSetpoint,
    };
    const ending = end && {
      ended: end.how,
      told: end.told === "nothing" ? undefined : end.told,
      isUnclaimed,
      endedRun: end.runEnd && {
        run: saveRun(config.point, { ...end.runEnd.run.position, index: 0, cycle: 0, ramp: undefined }),
        startedAt: end.runEnd.run.startedAt,
        outcome: end.runEnd.outcome,
      },
    };
    const others = { ...(indirect.length > 0 && { indirect }), ...(foreign.length > 0 && { foreign }) };
    this.write({ ...names, ...run, ...ending, driven, ...others }, !isNewStage);
  }
}
