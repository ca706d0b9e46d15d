import type { Bus } from "../bus/bus";
import type { Client } from "../bus/client";
import type { Priority } from "../bus/job";
import { RETRY_INTERVAL_MS } from "../bus/link";
import { withDeadline } from "../time/clock";
import { ThermobusError } from "../common/errors";
import { isReadable, type Readable } from "../maps/point";
import { onlyWrites } from "../maps/register-map";
import type { Unit } from "../protocol/request";
import { Signal } from "../common/signal";
import { scaleClash } from "./compatibility";
import type { DeviceConfig } from "./config";
import { Conditions, type DeviceEvent } from "./events";
import { checkBusCompatibility } from "./bus-compatibility";
import type { HealthState } from "./health";
import { Instrument, instrumentAt } from "./instrument";
import { AlarmReader } from "./read/alarms";
import { Poller } from "./read/poller";
import { planReads } from "./read/plan";
import { ReadQueue } from "./read/queue";
import { Reader } from "./read/reader";
import { readingOf, REFUSED, type Reading } from "./reading";
import { describeTraffic } from "./traffic-text";
import { pointsOf } from "./watch/rules";
import { Watch } from "./watch/watch";
import type { WriteOptions } from "./write/check";
import type { WriteResult } from "./write/result";
import { Writer } from "./write/writer";

/** The time allowed for restoring normal values on close. Node-RED gives a node 15 s to close. */
const RESTORE_TIMEOUT_MS = 5000;
const EDITOR_READ_INTERVAL_MS = 3000;

const devicesByBus = new WeakMap<Bus, Set<Device>>();

/** The deployed devices on a bus. Devices that the editor creates for a test are not included. */
export function devicesOn(bus: Bus): Set<Device> {
  const devices = devicesByBus.get(bus) ?? new Set();
  devicesByBus.set(bus, devices);
  return devices;
}

/** One node's use of one instrument: polling, reads and writes on request, and events. */
export class Device {
  readonly readings = new Signal<Reading>();
  /** Fires after a poll or a requested read, with the points whose stored registers are now up to date. */
  readonly pointsRead = new Signal<readonly Readable[]>();
  readonly events = new Signal<DeviceEvent>();
  /** Fires when anything that the node's status shows may have changed. */
  readonly changed = new Signal();
  /** Fires with the new address after a write has changed it. The node's `address` property still has the old one. */
  readonly moved = new Signal<number>();
  readonly client: Client;
  readonly instrument: Instrument;
  readonly conditions: Conditions;
  readonly watches: Watch[];
  readonly writer: Writer;
  /** At least one reading has been completed since the device started. */
  hasFirstReading = false;
  /** The device has begun to close. */
  isClosed = false;
  /** The latest value of each point. Undefined while the instrument is offline. */
  latest: Reading | undefined;
  /** The result of the last read that a message asked for. It is kept only if the device does not poll. */
  lastRequestedRead: { reading: Reading; at: number } | undefined;
  /** Why the last poll was refused, in whole or in part. */
  refusal: ThermobusError | undefined;
  /** Set if another device on the same instrument reads a point with a different scale or unit. */
  clash: { point: string; other: string } | undefined;

  private readonly reader: Reader;
  private readonly alarms: AlarmReader;
  private readonly poller: Poller;
  private readonly reads: ReadQueue;
  private readonly subscriptions: (() => void)[] = [];
  private reportedState: HealthState = "unknown";
  private nextEditorReadAt = 0;

  /**
   * A device with `isForEditor` has its own Instrument, so that a failed test does not take deployed devices
   * offline.
   */
  constructor(
    readonly bus: Bus,
    readonly config: DeviceConfig,
    private readonly isForEditor = false,
  ) {
    const { name, map, address, timeout, guard, guardScope } = config;
    checkBusCompatibility(config, bus.isGateway, isForEditor ? [] : devicesOn(bus));
    this.client = bus.attach({
      name,
      protocol: map.protocol,
      unit: address,
      line: { ...bus.line, ...config.line },
      timeout,
      guard,
      guardScope,
      quirks: map.quirks,
      onlyWrites: onlyWrites(map),
      isForEditor,
      describe: (request, reply) => describeTraffic(map, request, reply),
    });
    const { stationKey } = this.client;
    const instrument = (this.instrument = isForEditor ? new Instrument(bus) : instrumentAt(bus, stationKey));
    instrument.users++;
    const parts = { bus, config, instrument, client: this.client };
    const reader = (this.reader = new Reader(parts));
    const alarms = (this.alarms = new AlarmReader(parts, reader));
    this.conditions = new Conditions(config);
    this.watches = config.watch.map((rule) => new Watch(rule, config));
    this.reads = new ReadQueue(
      () => instrument.writes.whenDrained(),
      (points) => this.readOnRequest(points),
    );
    this.poller = new Poller({
      ...parts,
      reader,
      alarms,
      hasOnlineNeighbours: () => this.neighbours().some((other) => other.health === "online"),
      becameOverdue: () => this.changed.emit(),
      polled: (refusal) => this.polled(refusal),
    });
    this.writer = new Writer({
      ...parts,
      reader,
      deviceNameAt: (unit) =>
        this.neighbours().find((other) => other.address === unit && other.config.map.protocol !== "hec")
          ?.config.name,
      outageCount: () => this.outageCount,
      moved: (unit) => {
        this.moved.emit(unit);
        instrument.written.emit();
      },
    });
    if (!isForEditor) devicesOn(bus).add(this);
  }

  get address(): Unit {
    return this.client.address;
  }

  get health(): HealthState {
    return this.instrument.health.state;
  }

  /** The measured time between polled readings, in milliseconds. */
  get interval(): number | undefined {
    return this.poller.interval;
  }

  /** The time from one poll to the next, in milliseconds. It is longer than `pollInterval` if the wire is too slow. */
  get pollTime(): number {
    return Math.max(this.config.pollInterval, this.poller.lastInterval);
  }

  /** Rises with each lost reply and each time offline. After either, the instrument may have been without power. */
  get outageCount(): number {
    return this.client.counters.timeouts + this.poller.outageCount;
  }

  /** Whether the latest reading is too old to show. */
  get isOverdue(): boolean {
    return this.poller.isOverdue;
  }

  /** The number of read and write messages that are waiting. */
  get queuedMessages(): number {
    return this.reads.length + this.instrument.writes.length;
  }

  get hasUnreadAlarms(): boolean {
    return !this.hasFirstReading || this.alarms.isUnread;
  }

  /** Starts polling and sending events. Call this after the listeners have been added. */
  start(): void {
    const { health, written, read, usersChanged } = this.instrument;
    this.subscriptions.push(
      this.bus.changed.on(() => this.onBusChanged()),
      health.changed.on(() => this.onHealthChanged()),
      read.on(() => this.updateAlarms()),
      this.writer.confirmed.on(() => {
        this.latest &&= readingOf(this.config.points, this.config.map, this.instrument.registers);
      }),
      usersChanged.on(() => this.compareScales()),
      written.on(() => {
        this.poller.refreshSettings();
        this.changed.emit();
      }),
    );
    usersChanged.emit();
    this.poller.start();
    this.writer.start();
    // Report the initial state after a timer tick, so that the nodes that receive the events have started.
    const reportInitialState = (): void => {
      if (this.bus.unavailableReason) this.onBusChanged();
      this.onHealthChanged();
    };
    this.subscriptions.push(this.bus.clock.after(0, reportInitialState));
  }

  /** Reads points from the instrument, after all writes that were requested earlier have ended. */
  async read(points: readonly Readable[] = this.config.points): Promise<Reading> {
    return this.reads.read(points);
  }

  /**
   * Returns the present value of every point, for the editor. Points that are not polled are read in the background
   * every few seconds, at the lowest priority.
   */
  readForEditor(): Reading | undefined {
    const { map, polledPoints, pollInterval } = this.config;
    const all = [...map.points.values()].filter(isReadable);
    if (this.bus.clock.now() >= this.nextEditorReadAt && this.health !== "offline") {
      const polled = new Set(pollInterval > 0 ? polledPoints : []);
      const scheduleNext = (): void =>
        void (this.nextEditorReadAt = this.bus.clock.now() + EDITOR_READ_INTERVAL_MS);
      this.nextEditorReadAt = Infinity;
      const blocks = planReads(
        map,
        all.filter((point) => !polled.has(point)),
      );
      this.reader.read(blocks, { priority: "scan", mayGoUnanswered: true }).then(scheduleNext, scheduleNext);
    }
    return this.health === "online" && !this.isOverdue
      ? readingOf(all, map, this.instrument.registers)
      : undefined;
  }

  /** Reads points from the instrument without waiting for queued writes, and without emitting a reading. */
  async readNow(points: readonly Readable[], priority: Priority): Promise<Reading> {
    await this.reader.readSome(points, { priority, isOutsidePoll: true });
    return readingOf(points, this.config.map, this.instrument.registers);
  }

  /** Has the instrument's return from an outage noticed quickly, until the returned function is called. */
  probeQuickly(): () => void {
    return this.poller.probeQuickly();
  }

  /** Whether the instrument has been offline for too long for a glitch, for a point that is read every `pollMs`. */
  isOfflineFor(pollMs: number): boolean {
    const { outage } = this.instrument.health;
    // No request fails while the bus is down, but its last attempt to connect has.
    if (this.bus.unavailableReason && this.health === "offline")
      outage.record(this.bus.clock.now() - RETRY_INTERVAL_MS);
    return outage.hasLasted(pollMs);
  }

  /** Writes values to points. `by` names the source of the write, for the journal. */
  async write(
    entries: readonly [string, unknown][],
    options?: WriteOptions,
    by = "flow",
  ): Promise<WriteResult> {
    return this.writer.withReport(by, entries, () => this.writer.write(entries, options));
  }

  /** Stops the device and leaves the bus. If a normal value cannot be restored, this rejects, but still closes. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const unsubscribe of this.subscriptions) unsubscribe();
    devicesOn(this.bus).delete(this);
    this.instrument.usersChanged.emit();
    this.poller.stop();
    this.writer.stop();
    this.client.cancel();
    try {
      await withDeadline(
        this.bus.clock,
        RESTORE_TIMEOUT_MS,
        this.writer.restoreNormalValues(),
        "it did not answer in time",
      );
    } finally {
      this.instrument.users--;
      await this.client.close();
    }
  }

  /** The devices on this bus that talk to other instruments. */
  private neighbours(): Device[] {
    return [...devicesOn(this.bus)].filter((other) => other.client.stationKey !== this.client.stationKey);
  }

  private async readOnRequest(points: readonly Readable[]): Promise<Reading> {
    const isWhole = points === this.config.points;
    const isSubset = !isWhole && !this.isForEditor;
    const read = isWhole ? this.config.polledPoints : points;
    const refusal = await (isSubset
      ? this.reader.readSome(points, { priority: "read" })
      : this.reader.read(planReads(this.config.map, read), { priority: "read" }));
    if (isWhole) await this.alarms.readIfDue("read");
    this.pointsRead.emit(read);
    const reading = readingOf(points, this.config.map, this.instrument.registers);
    const isPartlyRefused = Object.keys(reading.faults).length > 0 && !this.isForEditor;
    if (refusal && (isPartlyRefused || Object.keys(reading.values).length === 0)) throw refusal;
    this.applyReading(points, reading);
    return reading;
  }

  private polled(refusal: ThermobusError | undefined): void {
    if (this.health !== "online") return;
    const { points, polledPoints, map } = this.config;
    this.pointsRead.emit(polledPoints);
    const reading = readingOf(points, map, this.instrument.registers);
    const faults = Object.values(reading.faults);
    this.refusal = faults.includes(REFUSED.code) ? (refusal ?? this.refusal) : undefined;
    this.applyReading(points, reading);
    const isAllRefused =
      Object.keys(reading.values).length === 0 && faults.every((code) => code === REFUSED.code);
    if (!isAllRefused) this.readings.emit(reading);
  }

  private applyReading(points: readonly Readable[], reading: Reading): void {
    this.hasFirstReading = true;
    // Decode a second copy, since `reading` goes to the flow, which may change it.
    this.latest = readingOf(this.config.points, this.config.map, this.instrument.registers);
    if (this.config.pollInterval === 0)
      this.lastRequestedRead = { reading: structuredClone(reading), at: this.bus.clock.now() };
    for (const event of this.conditions.update(points, reading)) this.events.emit(event);
    this.changed.emit();
  }

  /** Updates alarms and watches after every read of the instrument, including reads by other devices. */
  private updateAlarms(): void {
    const { map, watch } = this.config;
    const { registers } = this.instrument;
    const points = [...this.alarms.points, ...watch.flatMap(pointsOf)];
    if (points.length === 0 || this.health !== "online") return;
    const reading = readingOf(points, map, registers);
    // Skip alarm points that the instrument refuses to read, since this model may not have them.
    const supported = points.filter(
      ({ name }, index) => reading.faults[name] !== REFUSED.code || index >= this.alarms.points.length,
    );
    const watchResults = this.watches.map((each) => each.update(registers, this.bus.clock.now()));
    const events = [
      ...this.conditions.update(supported, reading),
      ...watchResults.flatMap((each) => each ?? []),
    ];
    // Signal the change before the events, since a trip may depend on it.
    if (events.length > 0 || watchResults.some(Boolean)) this.changed.emit();
    for (const event of events) this.events.emit(event);
  }

  private compareScales(): void {
    this.clash = undefined;
    for (const { instrument, config } of devicesOn(this.bus)) {
      const isOther = instrument === this.instrument && config !== this.config;
      const point = isOther ? scaleClash(this.config.map, config.map) : undefined;
      if (point !== undefined) this.clash = { point, other: config.name };
    }
    this.changed.emit();
  }

  private onBusChanged(): void {
    const { health } = this.instrument;
    const { unavailableReason } = this.bus;
    if (unavailableReason) {
      health.failed(new ThermobusError("BUS_UNAVAILABLE", unavailableReason), this.bus.clock.now());
    } else if (this.bus.state === "open") {
      health.nextProbeAt = 0;
      this.poller.pollNow();
    }
    this.changed.emit();
  }

  private onHealthChanged(): void {
    const { state, problem } = this.instrument.health;
    const { name } = this.config;
    if (state !== this.reportedState) {
      const wasOffline = this.reportedState === "offline";
      this.reportedState = state;
      if (problem) {
        this.latest = this.lastRequestedRead = undefined;
        this.poller.onOffline();
        this.events.emit({
          event: "offline",
          code: problem.code,
          text: `${name} is offline: ${problem.message}`,
        });
      } else {
        if (wasOffline) this.poller.pollNow();
        this.events.emit({ event: "online", text: `${name} is online` });
      }
    }
    this.changed.emit();
  }
}
