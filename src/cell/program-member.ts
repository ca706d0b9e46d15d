import { messageOf } from "../common/errors";
import type { RawConfig } from "../common/fields";
import { isBlank } from "../common/loose-values";
import { readProgramConfig, type ProgramConfig } from "../program/config";
import { SafeValue } from "../program/safe-value";
import { unroutedWrite } from "../program/indirect-writes";
import { Program } from "../program/program";
import { Run } from "../program/run";
import { restoreRun } from "../program/saved";
import type { ArrivedWrite, WriteEnded } from "../program/setpoint-writer";
import type { Wiring } from "../program/wiring";
import { Zones } from "../program/zones";
import type { SafeWrite } from "../safe/safe-write";
import { isOpen } from "../safe/safe-writes";
import { Signal } from "../common/signal";
import type { ActiveAlarm } from "./alarm-list";
import type { Cell, CellHost } from "./cell";
import type { Member, MemberName } from "./member";
import { ProgramFile, type SavedProgram, type SecondCopy } from "./program-file";
import type { Protection } from "./protection";
/** What a program needs from the site. */
export interface ProgramMemberHost extends CellHost {
  programs: Map<string, ProgramMember>;
  openCells: Cell[];
  deployEnded: Signal;
  finishBeforeClosing(owner: string): void;
}

export interface ProgramSurroundings {
  site: ProgramMemberHost;
  wiring: Wiring;
  cell: Cell | undefined;
  secondCopy: SecondCopy;
  reportError(problem: string): void;
}

/** Connects a program to the site, to its state file, and to its cell if it has one. */
export class ProgramMember implements Member {
  readonly id: string;
  readonly name: string;
  readonly flowOrder: number;
  readonly changed = new Signal();
  readonly yieldsToDevices = true;
  readonly program: Program;
  /** True once the saved run is restored, so that the program can take actions. */
  isReady = false;
  private readonly file: ProgramFile;
  private readonly subscriptions: (() => void)[];
  private isClosed = false;

  constructor(
    { id, name, flowOrder }: MemberName,
    private readonly config: ProgramConfig,
    private readonly around: ProgramSurroundings,
  ) {
    const { site, wiring, cell, secondCopy } = around;
    [this.id, this.name, this.flowOrder] = [id, name, flowOrder];
    const onSaveProblem = (problem: string | undefined): void => {
      if (problem) around.reportError(problem);
      this.changed.emit();
    };
    this.file = new ProgramFile(id, site.store, site.clock, onSaveProblem, secondCopy);
    const program = (this.program = new Program(config, {
      id,
      wiring,
      site,
      trippedCell: () => this.cells.find(({ isTripped }) => isTripped)?.name,
      otherPrograms: () => [...site.programs.values()].filter((member) => member !== this),
      checkRun: () => cell?.checkRun(),
      mayResumeByItself: () => this.file.problem === undefined,
    }));
    site.programs.set(id, this);
    site.safeWrites.keepsResults.add(id);
    this.subscriptions = [
      program.changed.on(() => {
        this.save();
        this.changed.emit();
      }),
      program.writer.setpointLost.on((text) => cell?.raise(this, "setpointLost", `${name}: ${text}`)),
      site.safeWrites.changed.on((owner) => owner === id && program.followSafeValue()),
      site.safeWrites.written.on((written) => {
        program.writer.onWritten(written);
        if (program.state === "paused") this.save();
      }),
      site.cellTripped.on((tripped) => {
        if (tripped !== cell && program.run && this.cells.includes(tripped)) this.onTrip();
      }),
      site.devices.changed.on(() => this.isReady && program.rewire()),
      site.devices.stopping.on((stopping) => {
        const losesZone = program.zones.safeWrites.some(({ device }) => stopping.isRemoved(device));
        // Without its cell, neither the program nor its zones will start again.
        const isRemoved = stopping.isRemoved(id) || (cell !== undefined && stopping.isRemoved(cell.id));
        if (
          isRemoved ||
          stopping.cannotStart ||
          ((stopping.isShutdown || losesZone) && config.maxPause !== null)
        )
          this.prepareToClose();
      }),
    ];
    if (cell) this.subscriptions.push(cell.join(this));
  }

  /** Takes up the saved run, or the safe value that an ended run still has pending. */
  async restore(): Promise<void> {
    const { program, around } = this;
    const { site } = around;
    const loadError = site.safeWrites.takeLoadError(this.id);
    program.rewire();
    try {
      const fromFile = this.load();
      const copy = await this.file.newerCopy(fromFile).catch((error: unknown) => {
        if (!fromFile) throw error;
      });
      if (this.isClosed) return;
      this.takeUp(copy ?? fromFile ?? { driven: [] }, copy !== undefined);
    } catch (error) {
      around.reportError(
        `the saved run cannot be picked up: ${messageOf(error)}. The instrument may still hold its last set point`,
      );
    }
    this.isReady = true;
    if (loadError !== undefined) this.tripForStateFile(loadError);
    if (loadError !== undefined) program.stop();
    else if (program.run && this.cells.some(({ isTripped }) => isTripped)) program.trip();
    program.rewire();
    this.changed.emit();
  }

  /** Called by a device node for each message of this program. See `SetpointWriter.arrived`. */
  writeArrived(write: ArrivedWrite): WriteEnded | undefined {
    const ended = this.program.writer.arrived(write);
    // Save where the run writes before the write is sent.
    if (this.program.state !== "idle") this.save();
    if (write.isSafe) this.around.cell?.protectionChanged();
    return ended && ((ending) => this.isClosed || ended(ending));
  }

  close(): void {
    const { site } = this.around;
    this.isClosed = true;
    for (const unsubscribe of this.subscriptions) unsubscribe();
    this.program.close();
    if (this.program.state !== "idle") this.save(true);
    this.file.close();
    if (site.programs.get(this.id) === this) site.programs.delete(this.id);
    site.safeWrites.keepsResults.delete(this.id);
    site.safeWrites.drop((write) => write.owner === this.id && (write.state === "noRoute" || !isOpen(write)));
  }

  activeAlarms(): ActiveAlarm[] {
    const { reason, text, state, stalled } = this.program.progress;
    const alarms: ActiveAlarm[] = [];
    const add = (key: string, code: string, words: string): void =>
      void alarms.push({ kind: "program", key, code, text: `${this.name}: ${words}` });
    // A pause on request is no alarm, unless a safe value has failed meanwhile.
    if (reason && (reason !== "requested" || this.program.safeValue.status?.problem !== undefined))
      add(state === "paused" ? "paused" : "unsafe", reason, text);
    if (stalled) add("stalled", "stalled", `${text}. It has come no nearer for ten minutes`);
    if (this.file.problem) add("storage", "storage", this.file.problem);
    return alarms;
  }

  mayStillBeOn(): boolean {
    return !this.isReady || this.program.isEnding;
  }

  safeValues(): SafeWrite[] {
    return this.config.safeValue === null ? [] : this.program.safeValue.writesInTrip;
  }

  protection(): Protection {
    const { safeValue } = this.config;
    // With "zones", the safe values are the device nodes' own protection.
    const safe = typeof safeValue === "number" ? [...this.program.safeValue.wiredWrites] : [];
    if (typeof safeValue === "number" && safe.length === 0) safe.push(unroutedWrite(this.config, safeValue));
    return {
      name: this.name,
      trips: [],
      safe,
      settings: { safeValue: String(safeValue ?? "") },
    };
  }

  onTrip(): void {
    if (this.isReady) this.program.trip();
  }

  /** The cells whose trip ends or pauses a run: the program's own, and those that have or hold one of its zones. */
  private get cells(): Cell[] {
    const { site, cell: own } = this.around;
    const { registers } = this.program.zones;
    const isOver = (cell: Cell, register: SafeWrite): boolean =>
      cell.hasMember(register.device) || site.safeWrites.holderOf(register)?.owner === cell.id;
    return site.openCells.filter(
      (cell) => cell === own || registers.some((register) => isOver(cell, register)),
    );
  }

  private takeUp(saved: SavedProgram, isCopy: boolean): void {
    const { program, config } = this;
    const { clock } = this.around.site;
    const [now, wall] = [clock.now(), clock.wall()];
    const { run, startedAt = wall, ranUntil = 0, ended, endedRun, isAbandoned } = saved;
    const hasPending = program.safeValue.status !== undefined;
    program.zones.restore({ ...saved, places: saved.zones });
    if (run !== undefined) {
      const mayResume =
        ranUntil <= wall && ranUntil > Math.max(0, ...this.cells.map(({ lastTripAt }) => lastTripAt));
      const pausedMs = Math.max(0, wall - (saved.pausedAt ?? saved.ranUntil ?? wall));
      program.writer.lastSetpoint = saved.setpoint;
      // The record of an abandoned run has ended, so the run goes on in a new one.
      program.restore({
        run: new Run(restoreRun(config.point, run), isAbandoned ? wall : startedAt),
        interruptedAt: mayResume ? now - (wall - ranUntil) : undefined,
        pausedAt: now - pausedMs,
        cause: saved.cause,
      });
      return;
    }
    const runEnd = endedRun && {
      run: new Run(restoreRun(undefined, endedRun.run), endedRun.startedAt),
      outcome: endedRun.outcome,
    };
    const how = ended ?? "stopped";
    const isLost = ended !== undefined && (saved.isUnclaimed === true || (isCopy && !hasPending));
    // A safe value that arrived while the node was away leaves only the run's verdict to be sent.
    if (hasPending && !isLost) program.restore({ how, told: saved.told ?? "nothing", runEnd });
    else if (runEnd) program.restore({ how, told: "all", runEnd });
    if (isLost) program.stop();
  }

  /** Writes the safe value while the device nodes still run, since nobody may be there to do it afterwards. */
  private prepareToClose(): void {
    if (!this.program.position) return;
    this.program.prepareToClose();
    this.around.site.finishBeforeClosing(this.id);
  }

  private load(): SavedProgram | undefined {
    try {
      return this.file.load();
    } catch (error) {
      this.tripForStateFile(messageOf(error));
      throw error;
    }
  }

  private tripForStateFile(problem: string): void {
    this.around.cell?.tripFor({ reason: `the state file ${problem}`, cause: { code: "stateFile" } });
  }

  private save(isLast = false): void {
    this.file.save(this.program, { name: this.name, cell: this.around.cell?.id }, isLast);
  }
}

/** The safe value of a program that cannot start, if that and its points are valid, and it is wired to devices. */
function usableSafeValue(
  id: string,
  raw: RawConfig,
  { site, wiring }: Pick<ProgramSurroundings, "site" | "wiring">,
): SafeWrite[] | undefined {
  if (isBlank(raw.safeValue)) return [];
  try {
    const writes = new SafeValue(
      id,
      readProgramConfig({ point: raw.point, safeValue: raw.safeValue }),
      wiring,
      site,
      new Zones([], wiring, site),
    ).wiredWrites;
    return writes.length > 0 ? writes : undefined;
  } catch {
    return undefined;
  }
}

/** Represents a program node that cannot start. A trip still writes its safe value where that is possible. */
export function brokenProgram(
  names: MemberName,
  raw: RawConfig,
  problem: string,
  around: Pick<ProgramSurroundings, "site" | "wiring">,
): Member {
  return {
    ...names,
    changed: new Signal(),
    yieldsToDevices: true,
    activeAlarms: () => [
      { kind: "config", key: "config", code: "INVALID_CONFIG", text: `${names.name} cannot run: ${problem}` },
    ],
    safeValues: () => usableSafeValue(names.id, raw, around),
    protection: () => undefined,
  };
}
