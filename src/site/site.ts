import { join } from "node:path";
import { Timer, type Clock } from "../time/clock";
import type { Device } from "../device/device";
import { DeviceRegistry, type Stopping } from "../device/registry";
import { conflict } from "../device/write/footprint";
import { showValue } from "../maps/point";
import { trackLeftOn } from "../safe/left-on";
import { safeWriteOf, sameRegister } from "../safe/safe-write";
import { SafeWriter } from "../safe/safe-writer";
import { SafeWrites, type TrackedSafeWrite } from "../safe/safe-writes";
import { StrandedWrites } from "../safe/stranded-writes";
import { Signal } from "../common/signal";
import { escapeName, type StateStore } from "../storage/state-store";
import { endAbandonedRuns } from "./abandoned-runs";
import { Cell } from "../cell/cell";
import type { ProgramMember } from "../cell/program-member";
import { Recorder } from "../recorder/recorder";
import { RunJudge } from "../recorder/run-judge";
import { CELL_FILE_PREFIX } from "../cell/saved";

/** A deploy counts as ended after this long, in case Node-RED does not report its end. */
const DEPLOY_TIMEOUT_MS = 5000;
/** How long a closing device node waits for a safe write. Node-RED allows a node 15 s, and Docker allows 10 s in all. */
const LAST_WRITE_TIMEOUT_MS = 5000;

/** A running device's place in the site. Call the three functions in this order. */
export interface Registration {
  /** Returns a promise if a safe value must still be written before the device closes. */
  lastWrites(): Promise<void> | undefined;
  closing(): void;
  closed(): void;
}

/** Holds all the cells, devices, programs and safe writes of one Node-RED. The site is kept across deploys. */
export class Site {
  readonly safeWrites: SafeWrites;
  readonly devices = new DeviceRegistry();
  /** The running programs, by their nodes' ids. */
  readonly programs = new Map<string, ProgramMember>();
  readonly deployEnded = new Signal();
  readonly cellTripped = new Signal<Cell>();
  private readonly cells = new Map<string, Cell>();
  private readonly recorders = new Map<string, Recorder>();
  private readonly judges = new Map<string, RunJudge>();
  /** The owners whose safe writes must be sent before their device nodes close. */
  private readonly leavingOwners = new Set<string>();
  /** Why nodes are closing. Undefined once the deploy has ended. */
  private stopping: Stopping | undefined;
  private readonly stranded: StrandedWrites;
  private readonly timer: Timer;

  constructor(
    readonly clock: Clock,
    readonly store: StateStore,
    private readonly reportError: (problem: string) => void,
  ) {
    this.safeWrites = new SafeWrites(store, clock, reportError);
    this.stranded = new StrandedWrites(this.safeWrites, this.devices, clock);
    this.stranded.expired.on((write) => this.reportExpired(write));
    this.timer = new Timer(clock, () => this.endDeploy());
  }

  get openCells(): Cell[] {
    return [...this.cells.values()].filter(({ isOpen }) => isOpen);
  }

  /** Returns the cell with this node id, which is made on first use. */
  cell(id: string): Cell {
    const cell = this.cells.get(id) ?? new Cell(id, this);
    this.cells.set(id, cell);
    return cell;
  }

  /** Returns the cell's recorder, or undefined if there is no folder to record in. */
  recorder(cell: Cell): Recorder | undefined {
    const { folder } = this.store;
    if (folder !== undefined && !this.recorders.has(cell.id))
      this.recorders.set(
        cell.id,
        new Recorder(cell, join(folder, `record-${escapeName(cell.id)}`), this.clock, this.devices),
      );
    return this.recorders.get(cell.id);
  }

  /** Returns the judge of the program with this node id, which is made on first use. */
  judge(id: string): RunJudge {
    const judge = this.judges.get(id) ?? new RunJudge(this);
    this.judges.set(id, judge);
    return judge;
  }

  /** Registers a running device. A safe value that contradicts another node's is dropped, as a bad setting. */
  addDevice(id: string, device: Device): Registration {
    this.dropContradictingSafeValues(id, device);
    const safeWriter = new SafeWriter(id, device, this.safeWrites);
    const closed = trackLeftOn(id, device, this.safeWrites, this.store, this.reportError);
    const remove = this.devices.add(id, device);
    return {
      lastWrites: () => this.lastWrites(id, device),
      closing() {
        remove();
        safeWriter.stop();
      },
      closed,
    };
  }

  /** Has the device nodes send this owner's pending safe writes before they close. */
  finishBeforeClosing(owner: string): void {
    this.leavingOwners.add(owner);
  }

  /** Called before Node-RED closes nodes, for a deploy or a shutdown. */
  beginStopping(stopping: Stopping): void {
    this.timer.stop();
    this.stranded.pause();
    this.stopping = stopping;
    this.devices.isDeploying = true;
    this.devices.stopping.emit(stopping);
  }

  /** Called when a cell or program node starts. */
  nodeStarted(): void {
    this.timer.start(DEPLOY_TIMEOUT_MS);
  }

  /** Called when every node of a deploy has started. */
  endDeploy(): void {
    this.timer.stop();
    this.devices.isDeploying = false;
    this.leavingOwners.clear();
    this.stopping = undefined;
    // Drop the values held by a cell that no longer exists. Otherwise other writes would be refused for ever.
    this.safeWrites.drop(({ owner, heldBy }) => heldBy !== undefined && !this.cells.has(owner));
    this.passOnCells();
    endAbandonedRuns(this, this.reportError);
    this.stranded.resume();
    for (const cell of this.cells.values()) cell.endDeploy();
    this.devices.changed.emit();
    this.deployEnded.emit();
  }

  private reportExpired({ owner, device, name, point, value }: TrackedSafeWrite): void {
    const text = `${name}: the safe value ${showValue(value)} of ${point} was never confirmed, and no node has reached that instrument for a day. It will not be written. Check the instrument`;
    this.reportError(text);
    for (const cell of this.openCells)
      if (cell.id === owner || cell.hasMember(owner)) cell.raise({ id: device, name }, "unsafe", text);
  }

  /** A node that will not be back soon sends any pending safe write first, unless its instrument is offline. */
  private lastWrites(id: string, device: Device): Promise<void> | undefined {
    const isLastChance = this.stopping && (this.stopping.isShutdown || this.stopping.isRemoved(id));
    const mustWaitFor = (owner: string): boolean =>
      this.leavingOwners.has(owner) || (isLastChance === true && device.health !== "offline");
    const isPending = (): boolean =>
      this.safeWrites.all.some(
        (write) => write.device === id && write.state === "pending" && mustWaitFor(write.owner),
      );
    if (!isPending()) return undefined;
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        unsubscribe();
        resolve();
      };
      const cancel = this.clock.after(LAST_WRITE_TIMEOUT_MS, finish);
      const unsubscribe = this.safeWrites.changed.on(() => isPending() || finish());
    });
  }

  private dropContradictingSafeValues(id: string, device: Device): void {
    const { config } = device;
    for (const [otherId, other] of config.safe.length > 0 ? this.devices.all : []) {
      const theirs = other.config.safe.map((write) => safeWriteOf(otherId, other, write));
      const clash = config.safe.find((write) =>
        theirs.some((their) => sameRegister(safeWriteOf(id, device, write), their, conflict)),
      );
      if (!clash) continue;
      const message = `safe gives ${clash.point.name} another value than ${other.config.name} does`;
      const bad = {
        property: "safe",
        message,
        dropped: clash.value,
        stopsReadings: false,
        stopsWrites: false,
      };
      config.safe = config.safe.filter((write) => write !== clash);
      config.badSettings = [...config.badSettings, bad];
    }
  }

  /** A cell that has got the instruments of a cell that is no longer deployed also gets its trip, and what it expects. */
  private passOnCells(): void {
    for (const name of this.store.names().filter((each) => each.startsWith(CELL_FILE_PREFIX)))
      this.cell(name.slice(CELL_FILE_PREFIX.length));
    for (const old of [...this.cells.values()].filter(({ isOpen }) => !isOpen)) old.passOnTo(this.openCells);
  }
}
