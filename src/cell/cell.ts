import type { Clock } from "../time/clock";
import type { DeviceRegistry } from "../device/registry";

import { messageOf, quote, ThermobusError } from "../common/errors";
import type { JournalEvent } from "../records/journal";
import { isSamePlace, placeOf, type Place } from "../device/place";
import type { SafeWrites } from "../safe/safe-writes";
import { Signal } from "../common/signal";
import { StateFile } from "../storage/state-file";
import type { StateStore } from "../storage/state-store";
import { AlarmList, type ActiveAlarm, type Alarm, type AlarmChange, type AlarmEntry } from "./alarm-list";
import { ExpectedMembers, missingText, type MissingMember } from "./expected-members";
import type { Member } from "./member";
import { ReachedBands } from "./reached-bands";
import { CELL_FILE_PREFIX, CELL_VERSION, readCell } from "./saved";
import type { Trip, TripReason } from "./trip";
import { holdSafeValues } from "./trip-hold";
import { UnsafeAlarms } from "./unsafe-alarms";

export interface CellReport {
  state: "ok" | "alarm" | "tripped";
  /** True when the cell is tripped and reads have confirmed every safe value. */
  safe: boolean;
  trip?: Pick<Trip, "reason" | "since">;
  alarms: Alarm[];
}

/** What a cell needs from the site. */
export interface CellHost {
  safeWrites: SafeWrites;
  devices: DeviceRegistry;
  clock: Clock;
  store: StateStore;
  /** Fires when any cell has tripped, for the programs that drive its members from outside it. */
  cellTripped: Signal<Cell>;
}

/**
 * One machine: the devices and programs that trip, alarm and are shown together. The Cell object is kept when its
 * node is redeployed.
 */
export class Cell {
  name = "";
  /**
   * When the last trip began, in milliseconds since 1970. The time is kept after a reset, so that a program that
   * was not loaded during the trip does not resume by itself.
   */
  lastTripAt = 0;
  readonly changed = new Signal();
  readonly notices = new Signal<AlarmChange>();
  /** Fires with each action of a member or a user that belongs in the journal. */
  readonly journal = new Signal<JournalEvent>();
  readonly memberChanged = new Signal<Member>();
  readonly memberLeft = new Signal<Member>();
  /** Fires with each problem that must be logged as an error. */
  readonly errors = new Signal<string>();

  readonly bands = new ReachedBands();
  /** Only the cell changes it. */
  trip: Trip | undefined;
  private readonly list = new AlarmList();
  private readonly members = new Map<string, Member>();
  private readonly expected = new ExpectedMembers();
  private readonly unsafe: UnsafeAlarms;
  private readonly file: StateFile;
  private readonly problems = new Map<string, ActiveAlarm>();

  /** A cell is `closed` while its node is deleted or disabled, and `deploying` while its members may be restarting. */
  private phase: "closed" | "deploying" | "live" = "closed";
  private isLoaded = false;
  /** A member that has lost a tripping watch in a deploy, until the programs can say whether they have a run. */
  private weakenedMember: string | undefined;
  /** Keeps alarm changes during a deploy, until the nodes that send them on have started. */
  private readonly waitingNotices: AlarmChange[] = [];

  constructor(
    readonly id: string,
    private readonly host: CellHost,
  ) {
    const onSaveProblem = (problem: string | undefined): void =>
      this.setProblem("storage", "storage", problem);
    this.file = new StateFile(host.store, CELL_FILE_PREFIX + id, CELL_VERSION, onSaveProblem, host.clock);
    this.unsafe = new UnsafeAlarms(id, host, this.members);
    this.list.notices.on((notice) =>
      this.isDeployed ? this.notices.emit(notice) : this.waitingNotices.push(notice),
    );
    this.expected.changes.on((text) => this.journal.emit({ kind: "setting", text, by: "deploy" }));
    host.safeWrites.changed.on(() => this.isOpen && this.updateOwnAlarms());
  }

  get isOpen(): boolean {
    return this.phase !== "closed";
  }

  get isTripped(): boolean {
    return this.isOpen && this.trip !== undefined;
  }

  /** Whether any member has a safe value. If none has, Stop and a trip switch nothing off. */
  get hasSafeValues(): boolean {
    return [...this.members.values()].some(
      (member) => member.safeValues()?.length !== 0 || (member.program && member.protection()?.safe.length),
    );
  }

  /** False during a deploy, when a missing member may just not have started yet. */
  get isDeployed(): boolean {
    return this.phase === "live";
  }

  get report(): CellReport {
    const { trip, list } = this;
    const state = trip ? "tripped" : list.entries.some(({ active }) => active) ? "alarm" : "ok";
    return {
      state,
      safe: this.isSafe,
      ...(trip && { trip: { reason: trip.reason, since: trip.since } }),
      alarms: list.alarms,
    };
  }

  get sortedMembers(): Member[] {
    return [...this.members.values()].sort((a, b) => a.flowOrder - b.flowOrder);
  }

  /** The names of the members whose safe values no read has confirmed. That includes missing and broken members. */
  get unconfirmed(): string[] {
    const isOurs = (owner: string): boolean => owner === this.id || this.members.has(owner);
    const names = [
      ...this.expected.missing.filter(({ safe }) => safe.length > 0),
      ...[...this.members.values()].filter(
        (member) => !member.safeValues() || member.hasLostSafeValue === true || member.isReady === false,
      ),
      ...this.host.safeWrites.all
        .filter(({ owner, state }) => state !== "confirmed" && state !== "replaced" && isOurs(owner))
        .map(({ name, owner }) => ({ name: name || (this.members.get(owner)?.name ?? "") })),
    ].map(({ name }) => name);
    return [...new Set(names)];
  }

  /** The members that have gone, and whose removal nobody has accepted. During a deploy they are not known. */
  get missing(): readonly MissingMember[] {
    return this.isDeployed ? this.expected.missing : [];
  }

  /** The alarm list, newest first, with each entry's member. */
  get entries(): readonly AlarmEntry[] {
    return this.list.entries.toReversed();
  }

  /** Raises an alarm about the cell itself. An undefined `problem` clears that alarm. */
  setProblem(key: string, code: "storage" | "INVALID_CONFIG", problem: string | undefined): void {
    const text = `${this.name}: ${problem ?? ""}`;
    if (problem === undefined) this.problems.delete(key);
    else this.problems.set(key, { kind: code === "storage" ? code : "config", key, code, text });
    if (problem !== undefined) this.errors.emit(text);
    this.updateOwnAlarms();
  }

  /** Raises an alarm about something that has happened to the node `source`. It stays on until it is acknowledged. */
  raise(source: { id: string; name: string }, code: string, text: string): void {
    this.list.update(
      this,
      [{ kind: "event", key: `${code}:${source.id}`, code, text, facts: { code, device: source.name } }],
      this.host.clock.wall(),
      () => true,
    );
    this.save();
    this.changed.emit();
  }

  /** Called when the cell's node starts. */
  open(name: string): void {
    this.name = name;
    this.load();
    this.phase = "deploying";
    // Save now, so that a folder that cannot be written is reported before a trip needs it.
    this.save();
    if (!this.trip) this.host.safeWrites.release(this.id);
  }

  /** Called when the cell's node is deleted or disabled. A trip stays on disk, but no longer holds safe values. */
  close(): void {
    this.phase = "closed";
    this.host.safeWrites.drop(({ owner, heldBy }) => owner === this.id && heldBy !== undefined);
  }

  /** Adds a member to the cell. Returns a function that removes the member again. */
  join(member: Member): () => void {
    this.beginDeploy();
    this.members.set(member.id, member);
    const unsubscribe = member.changed.on(() => this.updateMember(member));
    this.hold();
    this.updateMember(member);
    return () => {
      unsubscribe();
      this.beginDeploy();
      if (this.members.get(member.id) === member) this.members.delete(member.id);
      this.memberLeft.emit(member);
    };
  }

  /** Call this when a member's safe values have changed, or can now be written. */
  protectionChanged(): void {
    if (this.isDeployed) this.compareMembers();
    this.hold();
  }

  /** Called when a deploy has ended. A member that has not joined by now counts as removed, and its alarms clear. */
  endDeploy(): void {
    const notices = this.waitingNotices.splice(0);
    if (!this.isOpen) {
      this.close();
      return;
    }
    this.phase = "live";
    for (const notice of notices) this.notices.emit(notice);
    for (const { member: id, device: name } of this.list.entries)
      if (id !== this.id && !this.members.has(id)) this.list.update({ id, name }, [], this.host.clock.wall());
    this.protectionChanged();
    this.bands.keepOnly([...this.expected.expected.keys()]);
    this.save();
  }

  /**
   * For a cell that is no longer deployed: passes its trip and its expected members on to the cells that have newly got
   * one of its instruments. So importing a flow again neither ends a trip nor hides a missing member.
   */
  passOnTo(cells: readonly Cell[]): void {
    this.load();
    const { expected } = this.expected;
    const heirs = cells.filter((cell) =>
      [...expected.values()].some(({ place }) => cell.hasNewDeviceAt(place)),
    );
    if (heirs.length === 0) return;
    for (const [id, protection] of expected)
      if (!cells.some((cell) => cell !== heirs[0] && cell.members.has(id)))
        heirs[0]?.expected.expected.set(id, protection);
    for (const heir of heirs) {
      heir.lastTripAt = Math.max(heir.lastTripAt, this.lastTripAt);
      if (this.trip) heir.tripFor(this.trip);
      heir.save();
    }
    this.trip = undefined;
    this.list.entries = [];
    expected.clear();
    this.save();
  }

  hasMember(id: string): boolean {
    return this.members.has(id);
  }

  /** Writes an action to the journal. `by` says who asked for the action, and `of` names the cell or member. */
  noteAction(action: string, by: string, of = this.name): void {
    this.journal.emit({ kind: "action", text: `${of}: ${action}`, by });
  }

  /** Throws if no program of the cell may start or resume now. */
  checkRun(): void {
    if (this.isTripped)
      throw new ThermobusError("TRIPPED", `the cell "${this.name}" is tripped. Reset it first`);
    const [missing] = this.missingWatches;
    if (missing !== undefined) throw new ThermobusError("INVALID_CONFIG", missing);
  }

  /** Saves the trip, requests the safe values and stops the programs. Does nothing if the cell is already tripped. */
  tripFor({ reason, cause }: TripReason): void {
    if (this.trip || !this.isOpen) return;
    this.lastTripAt = this.host.clock.wall();
    this.trip = { reason, since: this.lastTripAt, cause };
    this.save();
    this.hold();
    // Raise the alarm before the programs stop, so that each run's record shows what ended the run.
    this.updateOwnAlarms();
    for (const member of this.members.values()) member.onTrip?.();
    this.host.cellTripped.emit(this);
  }

  /** Ends the trip, or throws while a cause is on. Set points stay at their safe values until somebody writes new ones. */
  reset(): void {
    if (!this.trip) return;
    const blockers = [...this.members.values()].flatMap((member) => member.resetBlocker?.() ?? []);
    blockers.push(...this.missingWatches);
    if (!this.isDeployed) blockers.push("the flows are still starting");
    if (blockers.length > 0)
      throw new ThermobusError("TRIPPED", `it cannot be reset while a cause is on: ${blockers.join("; ")}`);
    for (const member of this.members.values()) member.onReset?.();
    this.trip = undefined;
    this.list.acknowledge(({ kind }) => kind === "trip");
    this.updateOwnAlarms();
    this.save();
    this.host.safeWrites.release(this.id);
  }

  /** Acknowledges the entry with this id. With no id, acknowledges all. For `missing`, that accepts the removal. */
  acknowledge(id?: unknown): void {
    if (id !== undefined && !this.list.entries.some((entry) => entry.id === id))
      throw new ThermobusError("INVALID_VALUE", `the alarm list has no entry with the id ${quote(id)}`);
    const matches = (entry: AlarmEntry): boolean => id === undefined || entry.id === id;
    const accepted = this.missing.filter(
      (member) => id === undefined || id === this.missingAlarmOf(member.id),
    );
    // While nodes are starting, one that seems to have gone may still come.
    this.markSeen((entry) => matches(entry) && (this.isDeployed || entry.kind !== "missing"));
    for (const member of accepted) this.acceptRemoval(member.id);
  }

  /** Acknowledges entries and does no more, so that an operator can silence an alarm without losing protection. */
  markSeen(matches: (entry: AlarmEntry) => boolean): void {
    this.list.acknowledge(matches);
    this.updateOwnAlarms();
    this.save();
  }

  /** Stops expecting a missing member. A safe value that has not arrived there stays pending. */
  acceptRemoval(member: string): void {
    this.list.acknowledge(({ id }) => id === this.missingAlarmOf(member));
    this.expected.remove(member, "that was accepted");
    this.host.safeWrites.drop(
      (write) => write.owner === this.id && write.member === member && write.hasArrived === true,
    );
    this.hold();
    this.updateOwnAlarms();
    this.save();
  }

  private missingAlarmOf(member: string): string {
    return `${this.id}:missing:${member}`;
  }

  private beginDeploy(): void {
    if (this.phase === "live") this.phase = "deploying";
  }

  private get isSafe(): boolean {
    return this.trip !== undefined && this.isDeployed && this.unconfirmed.length === 0;
  }

  private get missingWatches(): string[] {
    return this.expected.missing.filter(({ trips }) => trips.length > 0).map(missingText);
  }

  private hasNewDeviceAt(place: Place | undefined): boolean {
    const isKnown = [...this.expected.expected.values()].some((each) => isSamePlace(each.place, place));
    return (
      !isKnown &&
      [...this.members.values()].some(({ device }) => device && isSamePlace(placeOf(device), place))
    );
  }

  private hold(): void {
    const missing = this.expected.missing.map(({ id }) => id);
    if (this.isTripped) holdSafeValues(this, [...this.members.values()], missing, this.host.safeWrites);
  }

  private compareMembers(): void {
    const [weakened] = this.expected.compare(this.members);
    this.weakenedMember ??= weakened;
    this.updateOwnAlarms();
    this.tripIfRunIsUnwatched();
    this.saveSoon();
  }

  /** Trips if a tripping watch has gone while a program has a run. After a deploy, programs take up their runs last. */
  private tripIfRunIsUnwatched(): void {
    const members = [...this.members.values()];
    if (!this.isDeployed || members.some(({ isReady }) => isReady === false)) return;
    const name = this.weakenedMember ?? this.expected.missing.find(({ trips }) => trips.length > 0)?.name;
    this.weakenedMember = undefined;
    if (name !== undefined && members.some(({ program }) => program?.position))
      this.tripFor({
        reason: `a watch of ${name} that trips was deleted, disabled or moved during a run`,
        cause: { code: "watchLost", device: name },
      });
  }

  private updateMember(member: Member): void {
    const tripReason = member.tripReason?.();
    this.memberChanged.emit(member);
    const mayStillBeOn = (entry: AlarmEntry): boolean => member.mayStillBeOn?.(entry) ?? false;
    const isChanged = this.list.update(member, member.activeAlarms(), this.host.clock.wall(), mayStillBeOn);
    if (tripReason) this.tripFor(tripReason);
    if (member.program) this.tripIfRunIsUnwatched();
    if (this.bands.remember(member.id, member.device?.watches ?? []) || isChanged) this.saveSoon();
    if (isChanged || this.trip) this.changed.emit();
  }

  private updateOwnAlarms(): void {
    const { name, trip } = this;
    const alarms = this.unsafe.active(this.isDeployed);
    for (const member of this.expected.missing) {
      alarms.push({
        kind: "missing",
        key: `missing:${member.id}`,
        code: "missing",
        text: missingText(member),
        facts: { code: "missing", device: member.name },
      });
    }
    if (trip)
      alarms.push({ kind: "trip", key: "trip", code: "tripped", text: `${name} is tripped: ${trip.reason}` });
    alarms.push(...this.problems.values());
    const mayStillBeOn = (entry: AlarmEntry): boolean =>
      entry.kind === "event" ||
      (entry.kind === "missing" ? !this.isDeployed : this.unsafe.mayStillBeOn(entry, this.isDeployed));
    if (this.list.update(this, alarms, this.host.clock.wall(), mayStillBeOn)) this.saveSoon();
    this.changed.emit();
  }

  private load(): void {
    if (this.isLoaded) return;
    this.isLoaded = true;
    try {
      const saved = this.file.load(readCell);
      this.trip = saved?.trip;
      this.lastTripAt = saved?.lastTripAt ?? 0;
      this.list.entries = saved?.alarms ?? [];
      this.expected.expected = new Map(saved?.members.map(({ id, ...protection }) => [id, protection]));
      this.bands.stored = saved?.bands ?? {};
      const loadError = this.host.safeWrites.takeLoadError(this.id);
      if (loadError !== undefined && !this.trip) throw new Error(loadError);
    } catch (error) {
      this.lastTripAt = this.host.clock.wall();
      this.trip = {
        reason: `its state file ${messageOf(error)}`,
        since: this.lastTripAt,
        cause: { code: "stateFile" },
      };
      this.errors.emit(`${this.name} counts as tripped, since ${this.trip.reason}`);
      this.save();
    }
  }

  private get saved(): object {
    const { trip = null, lastTripAt, bands } = this;
    const members = [...this.expected.expected].map(([id, protection]) => ({ id, ...protection }));
    return { trip, lastTripAt, alarms: this.list.entries, members, bands: bands.stored };
  }

  private save(): void {
    this.file.save(this.saved);
  }

  private saveSoon(): void {
    this.file.saveSoon(this.saved);
  }
}
