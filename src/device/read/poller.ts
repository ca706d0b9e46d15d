import { Timer } from "../../time/clock";
import { ThermobusError } from "../../common/errors";
import { covers } from "../../protocol/request";
import type { DeviceParts } from "../request";
import type { AlarmReader } from "./alarms";
import { blockOf, planReads, type Block } from "./plan";
import type { Reader } from "./reader";
import { WatchReader } from "./watch-reader";

const MIN_PROBE_INTERVAL_MS = 1000;
/** This leaves time for the probe itself, so that an instrument that returns is seen within ten seconds. */
const MAX_PROBE_INTERVAL_MS = 7500;
/** The ratio of probe interval to probe timeout. It limits the wire time that one offline instrument takes. */
const PROBE_INTERVAL_FACTOR = 30;
/** For this long, an instrument that a watch, a program or a safe write needs is probed as often as possible. */
const QUICK_PROBING_MS = 15_000;
const MIN_OVERDUE_MS = 5000;
const OVERDUE_POLLS = 3;
const MIN_PROBE_TIMEOUT_MS = 250;

export interface PollHost extends DeviceParts {
  reader: Reader;
  alarms: AlarmReader;
  /** Whether another instrument on the bus is online. If so, probes must take little wire time. */
  hasOnlineNeighbours(): boolean;
  becameOverdue(): void;
  polled(refusal: ThermobusError | undefined): void;
}

/**
 * Polls one device, and probes its instrument while that is offline. The next poll is scheduled only when the last
 * poll has ended, so polls never pile up.
 */
export class Poller {
  /** The measured time between readings, in milliseconds, smoothed. */
  interval: number | undefined;
  /** No reading has come for several poll intervals. The instrument may still count as online. */
  isOverdue = false;
  /** The last known `interval`. It is kept while the instrument is offline. */
  lastInterval = 0;
  outageCount = 0;

  private readonly timer: Timer;
  private readonly overdue: Timer;
  private readonly live: Block[];
  private readonly all: Block[];
  private readonly watched: WatchReader;
  private running = false;
  private readonly quickProbeUsers = new Set<object>();
  private polling = false;
  private offlineSince = 0;
  private dueAt = 0;
  private settingsDueAt = 0;
  private lastReadingAt: number | undefined;

  constructor(private readonly host: PollHost) {
    const { map } = host.config;
    this.timer = new Timer(host.bus.clock, () => void this.tick());
    this.overdue = new Timer(host.bus.clock, () => {
      this.isOverdue = true;
      host.becameOverdue();
    });
    this.watched = new WatchReader(host, host.reader);
    const points = host.config.polledPoints.filter((point) => !this.watched.covers(point));
    this.live = planReads(
      map,
      points.filter(({ live }) => live),
    );
    // Live points come last, so that they are the freshest part of a reading that took long.
    const isLive = ({ span }: Block): number => Number(this.live.some((block) => covers(span, block.span)));
    this.all = planReads(map, points).sort((a, b) => isLive(a) - isLive(b));
  }

  start(): void {
    this.running = this.host.config.pollInterval > 0;
    this.expectReading();
    this.pollNow();
  }

  stop(): void {
    this.overdue.stop();
    this.running = false;
    this.quickProbeUsers.clear();
    this.timer.stop();
  }

  /** Has an offline instrument probed quickly, even if the device does not poll. Returns a function that ends this. */
  probeQuickly(): () => void {
    const user = {};
    this.quickProbeUsers.add(user);
    if (!this.running && !this.polling) this.schedule();
    return () => void this.quickProbeUsers.delete(user);
  }

  /** Polls without waiting for the interval to pass. */
  pollNow(): void {
    this.dueAt = this.host.bus.clock.now();
    if ((this.running || this.mustProbe) && !this.polling) this.timer.start(0);
  }

  refreshSettings(): void {
    this.settingsDueAt = 0;
  }

  /**
   * Call when the instrument goes offline. Probes replace polls, and settings and alarms are read again when it
   * returns.
   */
  onOffline(): void {
    this.refreshSettings();
    this.outageCount++;
    this.offlineSince = this.host.bus.clock.now();
    this.host.alarms.refresh();
    this.interval = this.lastReadingAt = undefined;
    if (!this.polling) this.schedule();
  }

  private get mustProbe(): boolean {
    return this.quickProbeUsers.size > 0;
  }

  private async tick(): Promise<void> {
    const { health } = this.host.instrument;
    const now = this.host.bus.clock.now();
    // Check the time again, since another device on this instrument may have sent the probe.
    if (health.state === "offline" ? now + 1 >= health.nextProbeAt : this.running) {
      this.polling = true;
      try {
        await (health.state === "offline" ? this.probe(now) : this.poll(now));
      } catch (error) {
        // A failed request is already reported through the instrument's health.
        if (!(error instanceof ThermobusError)) throw error;
      }
      this.polling = false;
    }
    this.schedule();
  }

  private schedule(): void {
    const { health } = this.host.instrument;
    const next = health.state === "offline" ? health.nextProbeAt : this.dueAt;
    if (this.running || (this.mustProbe && health.state === "offline"))
      this.timer.start(next - this.host.bus.clock.now());
    else this.timer.stop();
  }

  private async poll(now: number): Promise<void> {
    const { config, alarms } = this.host;
    // After a long delay, restart the schedule from now. Do not catch up with a burst of polls.
    this.dueAt = (now - this.dueAt < config.pollInterval ? this.dueAt : now) + config.pollInterval;
    const withSettings = now + 1 >= this.settingsDueAt;
    if (withSettings)
      this.settingsDueAt = config.settingsInterval > 0 ? now + config.settingsInterval : Infinity;
    const blocks = withSettings ? this.all : this.live;
    if (blocks.length + this.watched.blocks.length > 0) {
      const { outageCount } = this;
      const refusal = await this.watched.poll(blocks);
      // Discard the poll if the instrument went offline meanwhile, since some of its values are old.
      if (!this.running || outageCount !== this.outageCount) return;
      this.measureInterval();
      this.host.polled(refusal);
    }
    await alarms.readIfDue("poll");
  }

  /**
   * Tests whether an offline instrument is back, with one of the poll's reads. The timeout is short if other
   * instruments or a scan need the wire, unless this instrument has recently replied late.
   */
  private async probe(now: number): Promise<void> {
    const { bus, config, instrument, client, reader } = this.host;
    const { slowReplyTime, lastLateAt } = client.replies;
    const probeTimeout = Math.min(config.timeout, Math.max(MIN_PROBE_TIMEOUT_MS, 3 * slowReplyTime));
    const isShared = this.host.hasOnlineNeighbours() || bus.isUsedByEditor;
    const isUrgent =
      (this.mustProbe || this.watched.blocks.length > 0) && now - this.offlineSince < QUICK_PROBING_MS;
    const probeInterval =
      isShared && !isUrgent
        ? Math.min(
            MAX_PROBE_INTERVAL_MS,
            Math.max(MIN_PROBE_INTERVAL_MS, PROBE_INTERVAL_FACTOR * probeTimeout),
          )
        : MIN_PROBE_INTERVAL_MS;
    instrument.health.nextProbeAt = now + probeInterval;
    const [first] = [...this.watched.blocks, ...this.all];
    const span = reader.unansweredSpan ?? (config.map.blocks === "try" ? first?.parts[0] : first?.span);
    if (!span) return;
    const isSlow = lastLateAt !== undefined && now - lastLateAt < 2 * MAX_PROBE_INTERVAL_MS;
    await reader.read([blockOf([span])], {
      priority: this.mustProbe || this.watched.blocks.length > 0 ? "watch" : "poll",
      shortTimeout: isShared && !isSlow ? probeTimeout : undefined,
    });
    this.dueAt = bus.clock.now();
  }

  /** Restarts the timer that marks the readings as overdue. */
  private expectReading(): void {
    const { pollInterval, polledPoints } = this.host.config;
    this.isOverdue = false;
    if (this.running && polledPoints.some(({ live }) => live))
      this.overdue.start(
        Math.max(MIN_OVERDUE_MS, OVERDUE_POLLS * Math.max(pollInterval, this.interval ?? 0)),
      );
  }

  private measureInterval(): void {
    const now = this.host.bus.clock.now();
    const gap = now - (this.lastReadingAt ?? NaN);
    this.lastReadingAt = now;
    if (!Number.isNaN(gap)) this.interval = (this.interval ?? gap) + (gap - (this.interval ?? gap)) / 4;
    this.lastInterval = this.interval ?? this.lastInterval;
    this.expectReading();
  }
}
