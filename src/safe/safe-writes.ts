/**
 * Keeps every safe value that must reach an instrument, whether a cell or a program requested it. Only this class
 * knows whether a safe value has arrived. Everything that shows that fact asks here.
 */
import type { Clock } from "../time/clock";
import type { Device } from "../device/device";
import { conflict, overlap } from "../device/write/footprint";
import { nextSequenceNumber } from "../device/write/queue";
import { messageOf } from "../common/errors";
import { Signal } from "../common/signal";
import { checked, StateFile } from "../storage/state-file";
import type { StateStore } from "../storage/state-store";
import { isAt } from "../device/place";
import {
  readSafeWrites,
  isSamePoint,
  sameRegister,
  storedForm,
  throughDevice,
  type SafeWrite,
} from "./safe-write";

/** The start of each state file's name. Users have files with this name, so it must not change. */
const FILE_PREFIX = "owed-";
/**
 * Version 2 adds a footprint's `codes` and `value`, and version 3 adds `strandedAt`. A file is written in the lowest
 * version that can hold it.
 */
const FILE_VERSION = 3;

export type SafeWriteState =
  /** It went out as a message, and no device node of ours has received that message. */
  | "noRoute"
  | "pending"
  /** The instrument acknowledged it, but the point cannot be read back. */
  | "sent"
  /** The last read showed it. */
  | "confirmed"
  /** Somebody has set another value since. */
  | "replaced";

export interface TrackedSafeWrite extends SafeWrite {
  /** The id of the node that requested the write. */
  readonly owner: string;
  /** Orders this write among all writes. Another value replaces this one only if it was requested later. */
  readonly sequenceNumber: number;
  readonly requestedAt: number;
  state: SafeWriteState;
  /** Why the last attempt failed. */
  problem?: string;
  /** The value was confirmed, and then a reply went missing. It is read before it is written again. */
  mustCheck?: boolean;
  /** How often in a row the write was tried again at once. */
  quickRetries?: number;
  nextTryAt: number;
  /** The last read that got an answer showed the value, even if the write is pending again since. */
  hasArrived?: boolean;
  /** Since when no node can send it, in milliseconds since 1970. */
  strandedAt?: number;
}

type StoredWrite = SafeWrite & Pick<TrackedSafeWrite, "strandedAt">;

function toStored(write: StoredWrite): StoredWrite {
  return { ...storedForm(write), strandedAt: write.strandedAt };
}

function readStored(owed: unknown): StoredWrite[] {
  const writes: StoredWrite[] = readSafeWrites(owed);
  for (const write of writes) if (write.strandedAt !== undefined) checked(write, { strandedAt: "number" });
  return writes;
}

function versionFor(writes: readonly StoredWrite[]): number {
  if (writes.some(({ strandedAt }) => strandedAt !== undefined)) return FILE_VERSION;
  return writes.some(({ target }) => (target?.footprint.codes ?? target?.footprint.value) !== undefined)
    ? 2
    : 1;
}

/** Whether the write has still to reach its instrument. */
export function isOpen({ state }: TrackedSafeWrite): boolean {
  return state === "noRoute" || state === "pending";
}

/** Whether a device node has work to do for the write: to send it, or to keep it up during a trip. */
export function isActive({ state, heldBy }: TrackedSafeWrite): boolean {
  return state === "pending" || heldBy !== undefined;
}

export class SafeWrites {
  /** Fires with the owner's id when one of its writes is added or removed, or changes its state. */
  readonly changed = new Signal<string>();
  /** Fires with a device node's id when that node has a new write to send. */
  readonly added = new Signal<string>();
  /** Fires when a read has confirmed any write, whoever requested it. */
  readonly written = new Signal<SafeWrite>();
  /** The owners that show the results of their writes. Other owners' writes are forgotten once they have ended. */
  readonly keepsResults = new Set<string>();
  /** Why an owner's state file could not be read, by the owner's id. An entry stays until its owner has taken it. */
  private readonly loadErrors = new Map<string, string>();
  private writes: TrackedSafeWrite[] = [];
  private readonly files = new Map<string, { file: StateFile; savedText: string }>();

  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
    private readonly reportError: (problem: string) => void,
  ) {
    for (const name of store.names().filter((each) => each.startsWith(FILE_PREFIX)))
      this.load(name.slice(FILE_PREFIX.length));
  }

  get all(): readonly TrackedSafeWrite[] {
    return this.writes;
  }

  of(owner: string): TrackedSafeWrite[] {
    return this.writes.filter((write) => write.owner === owner);
  }

  /**
   * Adds writes, which replace the owner's earlier ones for the same points. They are not sent before `notBefore`,
   * which leaves time for a message that carries the same value. A write with no device stands for such a message.
   */
  request(owner: string, writes: readonly SafeWrite[], notBefore = 0): void {
    for (const write of writes) {
      const old = this.of(owner).find((other) => isSamePoint(other, write));
      // A repeated request must neither hide a failure nor postpone the write.
      const open = old && isOpen(old) ? old : undefined;
      this.writes = this.writes.filter((other) => other !== old);
      this.writes.push({
        ...storedForm(write),
        owner,
        sequenceNumber: nextSequenceNumber(),
        state: write.device === "" ? "noRoute" : "pending",
        problem: open?.problem,
        strandedAt: write.heldBy === undefined ? open?.strandedAt : undefined,
        requestedAt: open?.requestedAt ?? this.clock.now(),
        nextTryAt: Math.min(open?.nextTryAt ?? Infinity, notBefore),
      });
    }
    this.save(owner);
    for (const device of new Set(writes.map((write) => write.device))) this.added.emit(device);
    if (writes.length > 0) this.changed.emit(owner);
  }

  /** Ends the wait for a message that would have carried the owner's values to this device node. */
  sendNow(owner: string, device: string): void {
    for (const write of this.of(owner))
      if (write.device === device && write.problem === undefined) write.nextTryAt = 0;
    this.added.emit(device);
  }

  drop(matches: (write: TrackedSafeWrite) => boolean): void {
    const owners = new Set(this.writes.filter(matches).map(({ owner }) => owner));
    this.writes = this.writes.filter((write) => !matches(write));
    for (const owner of owners) this.onChanged(owner);
  }

  /** Ends the hold of a cell's trip. A write that has not arrived stays pending. */
  release(owner: string, writes: readonly TrackedSafeWrite[] = this.of(owner)): void {
    for (const write of writes) write.heldBy = undefined;
    this.onChanged(owner);
  }

  update(
    write: TrackedSafeWrite,
    changes: Partial<Pick<TrackedSafeWrite, "state" | "problem" | "target" | "strandedAt">>,
  ): void {
    const before = JSON.stringify(write);
    if (JSON.stringify(Object.assign(write, changes)) !== before) this.onChanged(write.owner);
  }

  /** Whether a trip holds any register of this device's instrument. */
  heldAt(device: Device): boolean {
    return this.writes.some(({ heldBy, target }) => heldBy !== undefined && isAt(device, target));
  }

  /** Finds another write that a trip holds in a register that `write` sets. */
  holderOf(write: SafeWrite, compare = overlap): TrackedSafeWrite | undefined {
    return this.writes.find(
      (other) => other.heldBy !== undefined && other !== write && sameRegister(other, write, compare),
    );
  }

  /** If trips hold different values for one register, the lowest holds. Returns that write, unless it is `write`. */
  outranking(write: TrackedSafeWrite): TrackedSafeWrite | undefined {
    const [first] = this.writes
      .filter(
        (other) => other.heldBy !== undefined && (other === write || sameRegister(other, write, conflict)),
      )
      .sort((a, b) => Number(a.value) - Number(b.value) || a.owner.localeCompare(b.owner));
    return write.heldBy === undefined || first === write ? undefined : first;
  }

  /**
   * Ends the writes that another write has fulfilled or replaced. Writes that a trip holds stay. `isLast` is true if no
   * write with another value is queued behind the one that has ended.
   */
  recordWritten(
    written: SafeWrite,
    state: "sent" | "confirmed",
    sequenceNumber: number,
    isLast: boolean,
  ): void {
    for (const write of this.writes.filter(
      (each) => each.heldBy === undefined && sameRegister(each, written),
    )) {
      const isNewer = sequenceNumber > write.sequenceNumber;
      if (!sameRegister(write, written, conflict)) {
        if (isLast || isNewer) this.update(write, { state, problem: undefined });
      } else if (isNewer || !isOpen(write)) this.update(write, { state: "replaced", problem: undefined });
    }
    this.written.emit(written);
  }

  /** Gives each pending write whose node has left the instrument to another node on that instrument. */
  reroute(devices: ReadonlyMap<string, Device>): void {
    for (const write of this.writes.filter(
      ({ state, heldBy }) => state === "pending" && heldBy === undefined,
    )) {
      const own = devices.get(write.device);
      if (own && isAt(own, write.target)) continue;
      const other = [...devices].map(([id, device]) => throughDevice(write, id, device)).find(Boolean);
      if (!other) continue;
      Object.assign(write, other);
      this.onChanged(write.owner);
      this.added.emit(write.device);
    }
  }

  /** Returns why the owner's state file could not be read. Only the first call returns the cause. */
  takeLoadError(owner: string): string | undefined {
    const cause = this.loadErrors.get(owner);
    this.loadErrors.delete(owner);
    return cause;
  }

  private onChanged(owner: string): void {
    if (!this.keepsResults.has(owner))
      this.writes = this.writes.filter((write) => write.owner !== owner || isActive(write));
    this.save(owner);
    this.changed.emit(owner);
  }

  private load(owner: string): void {
    try {
      const stored = this.fileOf(owner);
      const writes = stored.file.load(({ owed }) => readStored(owed)) ?? [];
      const fresh = {
        owner,
        sequenceNumber: 0,
        requestedAt: this.clock.now(),
        state: "pending",
        nextTryAt: 0,
      } as const;
      stored.savedText = JSON.stringify(writes.map(toStored));
      this.writes.push(...writes.map((write) => ({ ...write, ...fresh })));
    } catch (error) {
      this.loadErrors.set(owner, messageOf(error));
      this.reportError(`${messageOf(error)}. A safe value may not have arrived: check the instruments`);
    }
  }

  private save(owner: string): void {
    const writes = this.of(owner).filter(isActive).map(toStored);
    const stored = this.fileOf(owner);
    if (JSON.stringify(writes) === stored.savedText) return;
    stored.savedText = JSON.stringify(writes);
    stored.file.save(writes.length > 0 ? { version: versionFor(writes), owed: writes } : undefined);
  }

  private fileOf(owner: string): { file: StateFile; savedText: string } {
    const onSaveProblem = (problem: string | undefined): void => {
      if (problem) this.reportError(`A safe value is pending, but ${problem}`);
    };
    const stored = this.files.get(owner) ?? {
      file: new StateFile(this.store, FILE_PREFIX + owner, FILE_VERSION, onSaveProblem, this.clock),
      savedText: "[]",
    };
    this.files.set(owner, stored);
    return stored;
  }
}
