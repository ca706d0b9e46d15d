import type { Bus } from "../../bus/bus";
import type { Station } from "../../bus/station";
import { Timer } from "../../clock";
import { ThermobusError } from "../../errors";
import type { DeviceConfig } from "../config";
import type { Instrument } from "../instrument";
import { blockOf, planReads, type Block } from "./plan";
import type { Reader } from "./reader";

const QUICKEST_PROBES = 1000;
/** With time for the probe itself, a returning instrument is seen within ten seconds. */
const SLOWEST_PROBES = 7500;
/** Probes of one offline instrument take about one part in this many of the wire's time. */
const PROBE_SHARE = 30;
const PROBE_PATIENCE = 250;

export interface PollHost {
  bus: Bus;
  config: DeviceConfig;
  instrument: Instrument;
  station: Station;
  reader: Reader;
  /** Some other instrument on the bus is online, so wire time is precious. */
  hasNeighbours(): boolean;
  polled(refusal: ThermobusError | undefined): void;
}

/** Polls one device. The next poll is planned only when the last has ended, so at most one ever waits. */
export class Poller {
  /** Milliseconds between readings as they really come, smoothed. */
  interval: number | undefined;

  private readonly timer: Timer;
  private readonly live: Block[];
  private readonly all: Block[];
  private running = false;
  private polling = false;
  private dueAt = 0;
  private settingsDueAt = 0;
  private lastReadingAt: number | undefined;
  private strayBytesAtProbe: number | undefined;

  constructor(private readonly host: PollHost) {
    const { map, points } = host.config;
    this.timer = new Timer(host.bus.clock, () => void this.tick());
    this.live = planReads(
      map,
      points.filter(({ live }) => live),
    );
    this.all = planReads(map, points);
  }

  start(): void {
    this.running = this.host.config.pollInterval > 0;
    this.hurry();
  }

  stop(): void {
    this.running = false;
    this.timer.stop();
  }

  /** Polls without waiting for the interval to pass. */
  hurry(): void {
    this.dueAt = this.host.bus.clock.now();
    if (this.running && !this.polling) this.timer.start(0);
  }

  refreshSettings(): void {
    this.settingsDueAt = 0;
  }

  /** The instrument has gone: what we knew of it no longer holds, and it is probed instead of polled. */
  interrupt(): void {
    this.refreshSettings();
    this.interval = this.lastReadingAt = undefined;
    if (this.running && !this.polling) this.schedule();
  }

  private async tick(): Promise<void> {
    const { health } = this.host.instrument;
    const now = this.host.bus.clock.now();
    // Another node may have taken this probe.
    if (health.state !== "offline" || now + 1 >= health.nextProbeAt) {
      this.polling = true;
      try {
        await (health.state === "offline" ? this.probe(now) : this.poll(now));
      } catch (error) {
        // The instrument's health already tells of it.
        if (!(error instanceof ThermobusError)) throw error;
      }
      this.polling = false;
    }
    if (this.running) this.schedule();
  }

  private schedule(): void {
    const { health } = this.host.instrument;
    const next = health.state === "offline" ? health.nextProbeAt : this.dueAt;
    this.timer.start(next - this.host.bus.clock.now());
  }

  private async poll(now: number): Promise<void> {
    const { config, reader } = this.host;
    // After a delay the rhythm starts anew, rather than catching up in a burst.
    this.dueAt = (now - this.dueAt < config.pollInterval ? this.dueAt : now) + config.pollInterval;
    const withSettings = now + 1 >= this.settingsDueAt;
    if (withSettings)
      this.settingsDueAt = config.settingsInterval > 0 ? now + config.settingsInterval : Infinity;
    const blocks = withSettings ? this.all : this.live;
    if (blocks.length === 0) return;
    const refusal = await reader.read(blocks, { priority: "poll" });
    if (!this.running) return;
    this.timeReading();
    this.host.polled(refusal);
  }

  /** One cheap read. It holds the wire only briefly, unless stray bytes hint at a reply that came too late for that. */
  private async probe(now: number): Promise<void> {
    const { bus, config, instrument, station, reader } = this.host;
    const brief = Math.min(config.timeout, Math.max(PROBE_PATIENCE, 3 * station.slowReplyTime));
    const isShared = this.host.hasNeighbours();
    const heardStrays = bus.strayBytes !== (this.strayBytesAtProbe ?? bus.strayBytes);
    const pause = isShared
      ? Math.min(SLOWEST_PROBES, Math.max(QUICKEST_PROBES, PROBE_SHARE * brief))
      : QUICKEST_PROBES;
    instrument.health.nextProbeAt = now + pause;
    this.strayBytesAtProbe = bus.strayBytes;
    const span = reader.unanswered ?? this.all[0]?.parts[0];
    if (!span) return;
    await reader.read([blockOf([span])], {
      priority: "poll",
      patience: isShared && !heardStrays ? brief : undefined,
    });
    this.dueAt = bus.clock.now();
  }

  private timeReading(): void {
    const now = this.host.bus.clock.now();
    const gap = now - (this.lastReadingAt ?? NaN);
    this.lastReadingAt = now;
    if (!Number.isNaN(gap)) this.interval = (this.interval ?? gap) + (gap - (this.interval ?? gap)) / 4;
  }
}
