/** Safe values that are owed to instruments, by cells and programs alike. */
import type { Clock } from "../clock";
import type { Device } from "../device/device";
import type { Step } from "../device/write/check";
import { conflict, footprintOf, overlap } from "../device/write/footprint";
import { nextOrderNumber } from "../device/write/queue";
import { messageOf } from "../errors";
import { Signal } from "../signal";
import { StateFile } from "../storage/state-file";
import type { StateStore } from "../storage/state-store";
import { OWED_VERSION, readOwed, type Claim } from "./saved";

const PREFIX = "owed-";

export interface Debt extends Claim {
  readonly owner: string;
  /** A confirmed write replaces it only if it was asked for after this. */
  readonly orderNumber: number;
  /** The last read showed it. */
  isConfirmed: boolean;
  /** It was confirmed, before a reply went missing. */
  mustCheck?: boolean;
  /** Why the last try failed. */
  problem?: string;
  nextTryAt: number;
}

/** Whatever the node's type, one address on one wire is one instrument. */
export function instrumentOf({ config, address }: Device): string {
  return `${config.map.protocol === "hec" ? "hec" : "modbus"} ${address}`;
}

export function claimOf(id: string, device: Device, step: Step): Claim {
  const target = { wire: device.bus.wire, instrument: instrumentOf(device), footprint: footprintOf(step) };
  return { device: id, name: device.config.name, point: step.point.name, value: step.value, target };
}

/** `compare` holds of what the two claims write, and they go to one instrument. */
export function meet({ target: a }: Claim, { target: b }: Claim, compare = overlap): boolean {
  return (
    a !== undefined &&
    a.wire === b?.wire &&
    a.instrument === b.instrument &&
    compare(a.footprint, b.footprint)
  );
}

/** A node that is given another address writes to another instrument. */
export function claimKey({ device, point, target }: Claim): string {
  return JSON.stringify([device, point, target?.instrument]);
}

function isSamePlace(a: Claim, b: Claim): boolean {
  return a.target && b.target ? claimKey(a) === claimKey(b) : a.device === b.device && a.point === b.point;
}

function storedForm({ device, name, point, value, heldBy, member, target }: Claim): Claim {
  return { device, name, point, value, heldBy, member, target };
}

export class Debts {
  /** A debt has come, gone, been confirmed or failed. Carries its owner. */
  readonly changed = new Signal<string>();
  /** A device has more to deliver. */
  readonly added = new Signal<string>();
  /** A read has confirmed a write, whoever asked for it. */
  readonly written = new Signal<Claim>();
  /** A newer write with another value is about to end a debt. Carries its owner. */
  readonly replaced = new Signal<string>();
  /** The owners whose file could not be read, with the cause, until they have acted on that. */
  private readonly damage = new Map<string, string>();
  private debts: Debt[] = [];
  private readonly files = new Map<string, StateFile>();
  private readonly saved = new Map<string, string>();

  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
    private readonly complain: (problem: string) => void,
  ) {
    for (const name of store.names().filter((each) => each.startsWith(PREFIX)))
      this.load(name.slice(PREFIX.length));
  }

  get all(): readonly Debt[] {
    return this.debts;
  }

  of(owner: string): Debt[] {
    return this.debts.filter((debt) => debt.owner === owner);
  }

  /** Takes the place of the owner's debts for the same points. `notBefore` leaves time for a write that is on its way. */
  owe(owner: string, claims: readonly Claim[], notBefore = 0): void {
    for (const claim of claims) {
      const old = this.debts.find((debt) => debt.owner === owner && isSamePlace(debt, claim));
      const debt = { ...claim, owner, orderNumber: nextOrderNumber(), isConfirmed: false };
      // Asking again and again must neither hide a failure nor put the delivery off.
      this.debts = this.debts.filter((other) => other !== old);
      this.debts.push({
        ...debt,
        problem: old?.problem,
        nextTryAt: Math.min(old?.nextTryAt ?? Infinity, notBefore),
      });
    }
    this.save(owner);
    for (const device of new Set(claims.map((claim) => claim.device))) this.added.emit(device);
    if (claims.length > 0) this.changed.emit(owner);
  }

  drop(matches: (debt: Debt) => boolean): void {
    const owners = new Set(this.debts.filter(matches).map(({ owner }) => owner));
    this.debts = this.debts.filter((debt) => !matches(debt));
    for (const owner of owners) {
      this.save(owner);
      this.changed.emit(owner);
    }
  }

  /** The trip is over. What has not arrived is still owed, until it does or a newer write replaces it. */
  release(owner: string): void {
    for (const debt of this.of(owner)) debt.heldBy = undefined;
    this.drop((debt) => debt.owner === owner && debt.isConfirmed);
    this.save(owner);
  }

  update(debt: Debt, changes: Partial<Pick<Debt, "isConfirmed" | "problem" | "target">>): void {
    const before = JSON.stringify(debt);
    if (JSON.stringify(Object.assign(debt, changes)) === before) return;
    if (debt.isConfirmed && debt.heldBy === undefined)
      this.debts = this.debts.filter((other) => other !== debt);
    this.save(debt.owner);
    this.changed.emit(debt.owner);
  }

  /** Whether a trip holds any of this device's instrument. */
  heldAt(device: Device): boolean {
    const isThere = ({ heldBy, target }: Debt): boolean =>
      heldBy !== undefined && target?.wire === device.bus.wire && target.instrument === instrumentOf(device);
    return this.debts.some(isThere);
  }

  /** The held debt that decides a register which `claim` writes. */
  holderOf(claim: Claim, compare = overlap): Debt | undefined {
    return this.debts.find(
      (debt) => debt.heldBy !== undefined && debt !== claim && meet(debt, claim, compare),
    );
  }

  /** A read has shown `claim`'s value. `isLast`: no write with another value waits behind it. */
  confirmed(claim: Claim, orderNumber: number, isLast: boolean): void {
    const isSettled = (debt: Debt): boolean =>
      meet(debt, claim, conflict) ? orderNumber > debt.orderNumber : isLast || orderNumber > debt.orderNumber;
    const ended = this.debts.filter(
      (debt) => debt.heldBy === undefined && meet(debt, claim) && isSettled(debt),
    );
    for (const debt of ended) if (meet(debt, claim, conflict)) this.replaced.emit(debt.owner);
    this.drop((debt) => ended.includes(debt));
    this.written.emit(claim);
  }

  /** Tells once why the owner's debts could not be read. */
  takeDamage(owner: string): string | undefined {
    const cause = this.damage.get(owner);
    this.damage.delete(owner);
    return cause;
  }

  private load(owner: string): void {
    try {
      const claims = this.fileOf(owner).load(readOwed) ?? [];
      this.saved.set(owner, JSON.stringify(claims.map(storedForm)));
      for (const claim of claims)
        this.debts.push({ ...claim, owner, orderNumber: 0, isConfirmed: false, nextTryAt: 0 });
    } catch (error) {
      this.damage.set(owner, messageOf(error));
      this.complain(`${messageOf(error)}. A safe value may not have arrived: check the instruments`);
    }
  }

  private save(owner: string): void {
    const owed = this.of(owner).map(storedForm);
    const text = JSON.stringify(owed);
    if (text === (this.saved.get(owner) ?? "[]")) return;
    this.saved.set(owner, text);
    this.fileOf(owner).save(owed.length > 0 ? { owed } : undefined);
  }

  private fileOf(owner: string): StateFile {
    const tell = (problem: string | undefined): void => {
      if (problem) this.complain(`A safe value is owed, but ${problem}`);
    };
    const file =
      this.files.get(owner) ?? new StateFile(this.store, PREFIX + owner, OWED_VERSION, tell, this.clock);
    this.files.set(owner, file);
    return file;
  }
}
