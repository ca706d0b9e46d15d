import { checkWrite } from "../device/write/check";
import { conflict } from "../device/write/footprint";
import { ThermobusError } from "../common/errors";
import { findPoint } from "../maps/register-map";
import { isAt, isSamePlace, type Place } from "../device/place";
import { safeWriteOf, isSamePoint, sameRegister, storedForm, type SafeWrite } from "../safe/safe-write";
import { isOpen, type TrackedSafeWrite } from "../safe/safe-writes";
import { ZONES, type ProgramConfig } from "./config";
import { IndirectWrites, unroutedWrite } from "./indirect-writes";
import type { SafeScope } from "./lifecycle";
import type { ProgramSite, Source, Wiring } from "./wiring";
import type { Zone } from "./zone";
import type { Zones } from "./zones";

/** The message that carries the safe value gets this long to deliver it, before the device node writes it by itself. */
const MESSAGE_FIRST_MS = 1000;
/** How long a safe value may be on its way before that counts as a failure. */
const GRACE_MS = 2000;

/** What became of a program's safe value, in all its zones together. */
export interface SafeStatus {
  state: "open" | "sent" | "confirmed" | "replaced";
  /** For an open safe value: what is wrong, once it should have arrived. */
  problem?: string;
}

function distinct(writes: readonly SafeWrite[]): SafeWrite[] {
  return writes.filter((write, index) => !writes.slice(index + 1).some((later) => isSamePoint(write, later)));
}

/** Works out where a program's safe value must go, and requests it. Whether it has arrived is known to SafeWrites. */
export class SafeValue {
  readonly indirect: IndirectWrites;

  constructor(
    private readonly id: string,
    private readonly config: ProgramConfig,
    private readonly wiring: Wiring,
    private readonly site: ProgramSite,
    private readonly zones: Zones,
    /** Whether another program is running on the register of this write. */
    private readonly isTaken: (write: SafeWrite) => boolean = () => false,
    /** Whether another program's run, even a paused one, has its set point in the register of this write. */
    private readonly isHeatedByOther: (write: SafeWrite) => boolean = () => false,
  ) {
    this.indirect = new IndirectWrites(id, config, site);
  }

  get writes(): TrackedSafeWrite[] {
    return this.site.safeWrites.of(this.id);
  }

  /** Undefined if the safe value has not been requested. */
  get status(): SafeStatus | undefined {
    const { writes } = this;
    const open = writes.filter(isOpen);
    if (open.length > 0)
      return { state: "open", problem: open.map((write) => this.problemOf(write)).find(Boolean) };
    const state = (["sent", "replaced", "confirmed"] as const).find((each) =>
      writes.some((write) => write.state === each),
    );
    return state && { state };
  }

  /** False if a wired zone has no safe write. A restart brings back only the writes that were still pending. */
  get coversAllZones(): boolean {
    const { writes } = this;
    return this.wiredWrites.every((wired) =>
      writes.some((write) => isSamePoint(write, wired) || sameRegister(write, wired)),
    );
  }

  /** Whether the safe value has gone out, but nothing can show that it has arrived. */
  get isOnlySent(): boolean {
    return this.status?.state === "sent" || this.indirect.unrouted !== undefined;
  }

  /** The safe value for a point of a device node, if there is one. */
  valueAt(id: string, point: string): number | undefined {
    if (this.config.safeValue !== ZONES) return this.config.safeValue ?? undefined;
    const config = this.site.devices.get(id)?.config;
    const found = config && findPoint(config.map, point);
    const value = config?.safe.find((write) => write.point === found)?.value;
    return typeof value === "number" ? value : undefined;
  }

  /** Throws if the safe value is the zones' own, and one of these zones has none. */
  checkZones(zones: readonly Source[], points: readonly string[] = this.config.point): void {
    if (this.config.safeValue !== ZONES) return;
    const refuse = (problem: string): never => {
      throw new ThermobusError(
        "INVALID_CONFIG",
        `${problem}, or give the program a number as its safe value`,
      );
    };
    if (zones.length === 0) refuse("no device node is wired to the first output. Wire one");
    for (const { id, name } of zones)
      for (const point of points)
        if (this.valueAt(id, point) === undefined)
          refuse(`${name} has no safe value for ${point}. Set one in that node`);
  }

  /** Records that the run is about to write these values. `sent` is the set point that the program has sent. */
  recordDriven(zone: Source, entries: readonly [string, unknown][], sent: number | undefined): void {
    for (const [point, value] of entries) {
      const isChanged = value !== sent && this.config.safeValue !== ZONES;
      const writes = isChanged ? this.indirect.fallbackAt(zone.id, point, value) : this.writeAt(zone, point);
      for (const write of writes) this.zones.oweSafeValue(write, isChanged);
    }
  }

  /**
   * Drops the safe writes that a new or resumed run is about to replace. Those for other instruments stay pending, also
   * if their node has gone or has another address.
   */
  takeOver(): void {
    const wired = this.wiring.written().map(({ id }) => id);
    const ended = this.writes.filter(
      (write) => !isOpen(write) || wired.includes(write.device) || !this.site.devices.get(write.device),
    );
    const isElsewhere = ({ target }: SafeWrite): boolean =>
      target !== undefined && !this.zones.places.some((place) => isSamePlace(place, target));
    this.requestApart(ended.filter((write) => isOpen(write) && isElsewhere(write)));
    this.site.safeWrites.drop((write) => ended.includes(write));
  }

  /**
   * Requests the safe value for the zones. Returns the value for the message that goes with it: the lowest, if the
   * zones differ. Returns undefined if there is none, or if a trip holds another value, so that it would be refused.
   */
  request(scope: SafeScope, isUrgent = false): number | undefined {
    const { safeWrites, clock } = this.site;
    const { safeValue } = this.config;
    const wired = this.wiredWrites;
    const chosen =
      scope === "all"
        ? wired
        : wired.filter((write) => this.zones.isOwn(write) && !this.isHeatedByOther(write));
    const writes =
      safeValue === null
        ? []
        : distinct([...chosen, ...this.drivenWrites]).filter((write) => !this.isTaken(write));
    const values = typeof safeValue === "number" ? [safeValue] : writes.map(({ value }) => Number(value));

    if (typeof safeValue === "number" && wired.length === 0)
      writes.push(unroutedWrite(this.config, safeValue));
    this.zones.release();
    safeWrites.request(this.id, writes, isUrgent ? 0 : clock.now() + MESSAGE_FIRST_MS);
    safeWrites.drop((write) => write.owner === this.id && !isOpen(write));
    const isRefused = wired.some((write) => safeWrites.holderOf(write, conflict));
    return isRefused || values.length === 0 ? undefined : Math.min(...values);
  }

  /** Requests the safe value for instruments that the run goes on without. */
  requestAt(places: readonly Place[]): void {
    const isThere = ({ target }: SafeWrite): boolean => places.some((place) => isSamePlace(place, target));
    this.requestApart(this.drivenWrites.filter(isThere));
    this.zones.release(isThere);
  }

  /**
   * Takes note that the message with the safe value has reached a device node, perhaps changed on its way. Returns
   * false if the node must not write it, because that zone has another safe value, or is to get none.
   */
  messageArrived(id: string, entries: readonly [string, unknown][]): boolean {
    const { safeWrites, clock } = this.site;
    const isRequested = (wired: SafeWrite): boolean => this.writes.some((write) => isSamePoint(write, wired));
    const isWanted =
      this.wiredWrites.every((wired) => wired.device !== id || isRequested(wired)) &&
      (this.config.safeValue !== ZONES ||
        entries.every(([point, value]) => value === this.valueAt(id, point)));
    if (!isWanted) safeWrites.sendNow(this.id, id);
    else if (this.config.safeValue !== ZONES && !this.wiring.written().some((zone) => zone.id === id))
      this.indirect.safeValueArrived(id, entries, clock.now() + MESSAGE_FIRST_MS);
    return isWanted;
  }

  /** The values that a trip holds, also at the running devices that the program reaches through other nodes. */
  get writesInTrip(): SafeWrite[] {
    const wired = this.wiring.written().map(({ id }) => id);
    const requested = this.site.safeWrites.all.filter(
      (write) => (write.owner === this.id && isOpen(write)) || write.member === this.id,
    );
    const reached = [...requested, ...this.safeWritesOf(({ isIndirect }) => !isIndirect)].filter((write) => {
      const device = this.site.devices.get(write.device);
      // A wired zone keeps the value that the run owes it, if an edit has left it with none.
      const isBare = this.valueAt(write.device, write.point) === undefined;
      return device && (!wired.includes(write.device) || (isBare && isAt(device, write.target)));
    });
    return distinct([...this.wiredWrites, ...reached.map(storedForm)]);
  }

  get wiredWrites(): SafeWrite[] {
    return this.wiring
      .written()
      .flatMap((zone) => this.config.point.flatMap((point) => this.writeAt(zone, point)));
  }

  private get drivenWrites(): SafeWrite[] {
    return this.safeWritesOf(() => true);
  }

  /** Requests writes that are no part of `status`, and that a later run does not drop. */
  private requestApart(writes: readonly SafeWrite[]): void {
    if (writes.length > 0) this.site.safeWrites.request(`${this.id}-unwired`, writes);
  }

  /** Each has the present safe value if there is one, and otherwise the value from when the run wrote there. */
  private safeWritesOf(matches: (zone: Zone) => boolean): SafeWrite[] {
    return this.zones.all.filter(matches).flatMap(({ node: id, point, place, safeWrite, isIndirect }) => {
      if (!safeWrite) return [];
      const device = isIndirect ? undefined : this.site.devices.get(id);
      const [present] =
        device && isAt(device, place) ? this.writeAt({ id, name: safeWrite.name }, point) : [];
      return present ?? safeWrite;
    });
  }

  /** A write that its device cannot take has no target. It stays pending, and its device reports the cause. */
  private writeAt({ id, name }: Source, point: string): SafeWrite[] {
    const device = this.site.devices.get(id);
    const value = this.valueAt(id, point);
    if (value === undefined) return [];
    try {
      if (device)
        return checkWrite(device.config, [[point, value]]).map((write) => safeWriteOf(id, device, write));
    } catch {
      // The device's SafeWriter finds the same problem.
    }
    return [{ device: id, name, point, value }];
  }

  private problemOf({ device: id, name, state, problem, requestedAt }: TrackedSafeWrite): string | undefined {
    const isLate = this.site.clock.now() - requestedAt >= GRACE_MS;
    if (state === "noRoute") {
      if (problem !== undefined) return `the safe value was not written: ${problem}`;
      return isLate ? "the safe value was sent, not confirmed: no result or reading came back" : undefined;
    }
    const device = this.site.devices.get(id);
    const cause = problem ?? (device ? device.instrument.health.problem?.message : "its node does not run");
    if (cause !== undefined) return `the safe value is not confirmed: ${name}: ${cause}`;
    return isLate ? "the safe value is not confirmed yet" : undefined;
  }
}
