import type { Device } from "../device/device";
import { MonitorReader, type PointMonitor } from "../device/read/point-monitor";
import { isAdjustable, isReadable, isWritable, type Values } from "../maps/point";
import { findPoint } from "../maps/register-map";
import { isAt, isSamePlace, placeOf, type Place } from "../device/place";
import { safeWriteOf, sameRegister, type SafeWrite } from "../safe/safe-write";
import type { PauseCause } from "./progress";
import type { ProgramSite, Wiring } from "./wiring";
import { Zone, type ZoneChange } from "./zone";

const CHECK_INTERVAL_MS = 5000;
/** Before a write, the set points must have been read this recently, so that a change at the keypad is not overwritten. */
const FRESH_MS = 1000;

export interface ForeignZone extends Place {
  node: string;
  point: string;
}

/** What a restart keeps of the zones. */
export interface SavedZones {
  driven: readonly SafeWrite[];
  /** The ids of the nodes among `driven` whose set points were changed on their way. */
  indirect?: readonly string[];
  foreign?: readonly ForeignZone[];
  places?: Place[];
}

/** Keeps a program's zones, and reads their set points. */
export class Zones {
  /** The ids of the device nodes that the run was checked against. */
  nodes: string[] = [];
  /** The instruments that the run was wired to when it last started or resumed. */
  places: Place[] = [];
  private zones: Zone[] = [];
  private readonly reader: MonitorReader;

  constructor(
    private readonly points: readonly string[],
    private readonly wiring: Wiring,
    private readonly site: ProgramSite,
  ) {
    this.reader = new MonitorReader(site.clock);
  }

  get all(): readonly Zone[] {
    return this.zones;
  }

  /** The running devices that get the program's writes unchanged. */
  get wiredDevices(): Device[] {
    return this.wiring.written().flatMap(({ id }) => this.site.devices.get(id) ?? []);
  }

  /** Whether the set point of any zone is followed. */
  get areFollowed(): boolean {
    return this.zones.some(({ held }) => held);
  }

  get isInDoubt(): boolean {
    return this.zones.some(({ isInDoubt }) => isInDoubt);
  }

  /** A fault in the reading of a set point that has lasted too long for a glitch. */
  get lastingProblem(): PauseCause | undefined {
    return this.monitors.find(
      (monitor) => monitor.problem?.reason === "fault" && monitor.hasLastingProblem(0),
    )?.problem;
  }

  /** The safe values of the zones that the run has written to. They go there even if the wire or the node has gone. */
  get safeWrites(): SafeWrite[] {
    return this.zones.flatMap(({ safeWrite }) => safeWrite ?? []);
  }

  /** Whether the nodes that the run writes through still talk to the instruments that it last started or resumed on. */
  get areOnSameInstruments(): boolean {
    const { wiredDevices, places } = this;
    const hasMoved = ({ node, place, safeWrite, held }: Zone): boolean => {
      const device = this.site.devices.get(node);
      return (
        device !== undefined &&
        (safeWrite ?? held) !== undefined &&
        !this.nodes.includes(node) &&
        !isAt(device, place)
      );
    };
    const isComplete = wiredDevices.length === this.wiring.written().length;
    return (
      wiredDevices.every((device) => places.some((place) => isAt(device, place))) &&
      (!isComplete || places.every((place) => wiredDevices.some((device) => isAt(device, place)))) &&
      !this.zones.some(hasMoved)
    );
  }

  /** The registers that the program writes to, or has written to and still follows. The values mean nothing. */
  get registers(): SafeWrite[] {
    const wired = this.wiring.written().flatMap(({ id }) => {
      const device = this.site.devices.get(id);
      return this.points.flatMap((name) => {
        const point = device && findPoint(device.config.map, name);
        return point && isAdjustable(point) && isWritable(point)
          ? safeWriteOf(id, device, { point, value: 0, persist: false })
          : [];
      });
    });
    return [...wired, ...this.zones.flatMap((zone) => zone.safeWrite ?? zone.confirmedWrite ?? [])];
  }

  get foreign(): ForeignZone[] {
    return this.zones
      .filter(({ isForeign }) => isForeign)
      .map(({ node, point, place }) => ({ node, point, ...place }));
  }

  /** Whether this write goes to one of the run's own instruments, in a zone that nobody else has written to since. */
  isOwn({ device, point, target }: SafeWrite): boolean {
    const isAtTarget = (place: Place): boolean => !target || isSamePlace(place, target);
    return (
      this.places.some(isAtTarget) &&
      !this.zones.some(
        (zone) => zone.isForeign && zone.node === device && zone.point === point && isAtTarget(zone.place),
      )
    );
  }

  /** Takes up what a saved run knew of its zones. */
  restore({ driven, indirect = [], foreign = [], places }: SavedZones): void {
    for (const write of driven) this.oweSafeValue(write, indirect.includes(write.device));
    for (const zone of foreign) this.zoneAt(zone.node, zone.point, zone).giveUp();
    const wired = this.wiring.written().map(({ id }) => id);
    const written = driven.flatMap(({ device, target }) => (wired.includes(device) && target) || []);
    this.nodes = wired;
    // The first releases did not save the places.
    this.places = places ?? (written.length > 0 ? written : this.wiredDevices.map(placeOf));
  }

  /** Takes the wired devices for a run that starts or resumes. Returns the instruments that it goes on without. */
  take(): Place[] {
    const devices = this.wiredDevices;
    const unwired = this.places.filter((place) => !devices.some((device) => isAt(device, place)));
    this.places = devices.map(placeOf);
    this.nodes = this.wiring.written().map(({ id }) => id);
    this.zones = this.zones.filter(({ held, safeWrite }) => held ?? safeWrite);
    for (const zone of this.zones) zone.isForeign = false;
    return unwired;
  }

  /** Records the safe value that a zone must get. */
  oweSafeValue(write: SafeWrite, isIndirect = false): void {
    if (write.target)
      Object.assign(this.zoneAt(write.device, write.point, write.target), { safeWrite: write, isIndirect });
  }

  /** Leaves the zones on these registers to somebody else. */
  giveUp(registers: readonly SafeWrite[]): Zone[] {
    const lost = this.registers.filter((own) => registers.some((other) => sameRegister(own, other)));
    const zones = lost.flatMap(({ device, point, target }) =>
      target ? this.zoneAt(device, point, target) : [],
    );
    for (const zone of zones) zone.giveUp();
    return zones;
  }

  /** Records that these zones need no safe value from the run any more. */
  release(matches: (write: SafeWrite) => boolean = () => true): void {
    for (const zone of this.zones) if (zone.safeWrite && matches(zone.safeWrite)) zone.safeWrite = undefined;
  }

  isFollowed(node: string, point: string): boolean {
    return this.zones.some((zone) => zone.node === node && zone.point === point && zone.held);
  }

  /** Records the values that a device node has confirmed for the program. */
  recordConfirmed(node: string, values: Values, isAssumed = false): void {
    const device = this.site.devices.get(node);
    for (const [name, value] of Object.entries(values)) {
      const point = device?.config.map.points.get(name);
      if (device && point && isReadable(point) && isWritable(point) && typeof value === "number")
        this.zoneAt(node, name, placeOf(device)).hold(device, point, value).isAssumed = isAssumed;
    }
  }

  /** Records the values of a write that failed, and may have been applied all the same. */
  recordFailed(node: string, values: Readonly<Record<string, number>>): void {
    for (const zone of this.zones) if (zone.node === node) zone.target = values[zone.point] ?? zone.target;
  }

  /** Records that somebody else's write was confirmed. The next check must not take it for the effect of an outage. */
  recordOtherWrite(written: SafeWrite): void {
    for (const { held, confirmedWrite } of this.zones)
      if (held && confirmedWrite && sameRegister(confirmedWrite, written))
        held.outageCount = held.monitor.device.outageCount;
  }

  /** Reads the set points when that is due, and returns those that have changed by more than `band`. */
  check(band: number): ZoneChange[] {
    const isUrgent = ({ held, hadOutage }: Zone): boolean =>
      hadOutage || held?.monitor.problem !== undefined || held?.isAssumed === true;
    this.reader.refresh(this.monitors, this.zones.some(isUrgent) ? FRESH_MS : CHECK_INTERVAL_MS);
    const isHeldByTrip = ({ confirmedWrite }: Zone): boolean =>
      confirmedWrite !== undefined && this.site.safeWrites.holderOf(confirmedWrite) !== undefined;
    return this.zones.flatMap((zone) => (isHeldByTrip(zone) ? [] : (zone.check(band) ?? [])));
  }

  /** Whether the set points have just been read, so that `check` knows of any change. If not, they are read now. */
  areFresh(): boolean {
    return this.reader.refresh(this.monitors, FRESH_MS);
  }

  /** Stops following the zones' set points. */
  forget(): void {
    for (const zone of this.zones) zone.forget();
  }

  /**
   * Follows a deploy. The set point of a zone whose node has gone or has another address is no longer followed, and
   * neither is that of a zone which a run has lost its wire to.
   */
  rewire(hasRun: boolean): void {
    const wired = this.wiring.written().map(({ id }) => id);
    for (const zone of this.zones) {
      if (hasRun && this.nodes.includes(zone.node) && !wired.includes(zone.node)) zone.forget();
      this.followNode(zone);
    }
  }

  private get monitors(): PointMonitor[] {
    return this.zones.flatMap(({ held }) => held?.monitor ?? []);
  }

  private zoneAt(node: string, point: string, { wire, instrument }: Place): Zone {
    const known = this.zones.find(
      (zone) => zone.node === node && zone.point === point && isSamePlace(zone.place, { wire, instrument }),
    );
    const zone = known ?? new Zone(node, point, { wire, instrument });
    if (!known) this.zones.push(zone);
    return zone;
  }

  /** Moves what is known of a zone over to its redeployed node. */
  private followNode(zone: Zone): void {
    const { held: old, target, hadOutage } = zone;
    const device = this.site.devices.get(zone.node);
    if (!old || device === old.monitor.device) return;
    zone.forget();
    if (device?.client.stationKey !== old.monitor.device.client.stationKey) return;
    this.recordConfirmed(zone.node, { [zone.point]: old.confirmed }, old.isAssumed);
    zone.target = target;
    if (!zone.held) return;
    zone.held.seen = old.seen;
    // An outage that the old node has seen must still count at the next check.
    zone.held.outageCount -= Number(hadOutage);
  }
}
