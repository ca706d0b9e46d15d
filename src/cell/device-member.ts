import { Timer, type Clock } from "../time/clock";
import type { Device } from "../device/device";
import { shownName } from "../device/labels";
import { hasLimit } from "../device/watch/rules";
import type { Watch } from "../device/watch/watch";
import type { RawConfig } from "../common/fields";
import { isBlank, isPlainObject, looseBoolean, looseNumber } from "../common/loose-values";

import { Signal } from "../common/signal";
import type { AlarmEntry, ActiveAlarm } from "./alarm-list";
import { lastingTime } from "../device/outage";
import { safeWriteOf, type SafeWrite } from "../safe/safe-write";
import { deviceAlarms, watchFacts } from "./device-alarms";
import { flowOrderOf, type Member } from "./member";
import { protectionOf, type Protection } from "./protection";
import type { TripReason } from "./trip";

/** If no cause is known for the missing readings, the watch waits this many times as long before it trips. */
const UNKNOWN_CAUSE_FACTOR = 6;
const RECHECK_INTERVAL_MS = 250;
/** A safe value can itself keep a value past its limit, as when it stops a chiller in a warm room. */
const WAY_OUT =
  "If it cannot come back while the safe values are held, change that limit or safe value in the editor, deploy, and reset again";

/**
 * Whether a `watch` property may contain a tripping rule. This uses the raw property, because the answer matters
 * most when the property is invalid. A mistyped key such as "trips" counts too.
 */
function mayTrip(watch: unknown): boolean {
  const trips = (rule: unknown): boolean =>
    isPlainObject(rule) &&
    Object.entries(rule).some(
      ([key, value]) => /^tr/i.test(key) && !isBlank(value) && looseBoolean(value) !== false,
    );
  return !isBlank(watch) && (typeof watch === "string" ? /trip/i.test(watch) : [watch].flat().some(trips));
}

/** Represents a device node in its cell, whether or not the node could start. */
export class DeviceMember implements Member {
  readonly changed = new Signal();
  readonly flowOrder: number;
  device: Device | undefined;
  private problem: string | undefined;
  private unsubscribe: (() => void) | undefined;
  private startedAt: number;
  private readonly timer: Timer;

  constructor(
    readonly id: string,
    public name: string,
    private readonly raw: RawConfig,
    private readonly clock: Clock,
  ) {
    this.flowOrder = flowOrderOf(raw);
    this.startedAt = clock.now();
    this.timer = new Timer(clock, () => this.changed.emit());
  }

  /** True when the node does not run and no cause is known yet. */
  get isUnexplained(): boolean {
    return !this.device && this.problem === undefined;
  }

  /** Records that the node now runs with `device`, or that it cannot run because of `problem`. */
  run(device: Device | undefined, problem?: string): void {
    this.stop();
    this.device = device;
    this.problem = problem;
    this.name = device?.config.name ?? this.name;
    this.startedAt = this.clock.now();
    this.unsubscribe = device?.changed.on(() => this.changed.emit());
    this.changed.emit();
  }

  stop(): void {
    this.unsubscribe?.();
    this.timer.stop();
  }

  activeAlarms(): ActiveAlarm[] {
    const { device, name, problem } = this;
    if (device) return deviceAlarms(device);
    return problem === undefined
      ? []
      : [{ kind: "config", key: "config", code: "INVALID_CONFIG", text: `${name} cannot run: ${problem}` }];
  }

  mayStillBeOn({ kind, rule: index, point = "", code }: AlarmEntry): boolean {
    const { device } = this;
    if (!device) return this.isUnexplained;

    if (kind === "config" || device.config.pollInterval === 0) return false;
    if (kind === "offline") return device.health === "unknown";
    if (kind === "alarm")
      return (
        device.config.map.points.get(point)?.alarm === true &&
        !device.conditions.alarms.has(point) &&
        device.hasUnreadAlarms
      );
    if (kind === "fault") return !device.hasFirstReading;
    const watch = device.watches.find(({ rule }) => rule.index === index && rule.point.name === point);
    if (!watch) return false;
    if (code === "stillRising" && watch.rise) return !watch.rise.hasFallen;
    return watch.validAt === undefined || (watch.isCrossed && watch.alarms.size === 0);
  }

  safeValues(): SafeWrite[] | undefined {
    const { device, raw } = this;
    if (device) return device.config.safe.map((step) => safeWriteOf(this.id, device, step));
    return isBlank(raw.safe) || (isPlainObject(raw.safe) && Object.keys(raw.safe).length === 0)
      ? []
      : undefined;
  }

  get hasLostSafeValue(): boolean {
    return this.device?.config.badSettings.some(({ property }) => property === "safe") ?? false;
  }

  get hasMistypedProtection(): boolean {
    return (
      this.device?.config.badSettings.some(({ property }) => property === "safe" || property === "watch") ??
      false
    );
  }

  protection(): Protection | undefined {
    return this.device && protectionOf(this.id, this.device);
  }

  onReset(): void {
    const events = this.trippingWatches.flatMap((watch) => watch.waitForBand());
    if (events.length > 0) this.device?.changed.emit();
    for (const event of events) this.device?.events.emit(event);
  }

  tripReason(): TripReason | undefined {
    const { device, id: member, name } = this;
    for (const watch of this.trippingWatches)
      for (const [code, { text }] of watch.alarms) {
        const facts = device ? watchFacts(device, watch, code) : { code };
        return { reason: text, cause: { ...facts, member, device: name, point: watch.rule.point.name } };
      }
    const reason = this.unreadableWatch();
    return reason === undefined ? undefined : { reason, cause: { code: "unreadable", member, device: name } };
  }

  resetBlocker(): string | undefined {
    const { name, lostWatch } = this;
    if (lostWatch !== undefined) return lostWatch;
    for (const watch of this.trippingWatches) {
      const [code] = watch.blockingCodes;
      const cause =
        this.whyUnreadable(watch) ?? (watch.validAt === undefined ? "it has not been read yet" : undefined);
      if (cause !== undefined) return this.unreadableText(watch, cause);
      if (code === undefined) continue;
      const text = watch.alarms.get(code)?.text ?? `${name}: ${this.pointOf(watch)} is past its limit`;
      return hasLimit(watch.rule) ? `${text}. ${WAY_OUT}` : text;
    }
    return this.unreadableWatch();
  }

  /** Says why a rule that may trip is not at work, if the node cannot run or the rule is not valid. */
  private get lostWatch(): string | undefined {
    const { device, name } = this;
    if (!device)
      return mayTrip(this.raw.watch)
        ? `${name} cannot run, so its watched points cannot be read: ${this.problem ?? "it has no bus"}`
        : undefined;
    const bad = device.config.badSettings.find(
      ({ property, dropped }) => property === "watch" && mayTrip(dropped),
    );
    return bad && `${name}: a watch that trips cannot be read: ${bad.message}`;
  }

  private get trippingWatches(): Watch[] {
    return this.device?.watches.filter(({ rule }) => rule.trip) ?? [];
  }

  private whyUnreadable(watch: Watch): string | undefined {
    return this.device?.health === "offline" ? "it is offline" : watch.fault;
  }

  private pointOf({ rule }: Watch): string {
    return shownName(this.device?.config, rule.point.name);
  }

  private unreadableText(watch: Watch, cause: string): string {
    return `${this.name}: the watch on ${this.pointOf(watch)} cannot be read, since ${cause}`;
  }

  /**
   * Returns the reason for a trip if a tripping watch has had no valid reading for too long. Otherwise it sets the
   * timer for the next check.
   */
  private unreadableWatch(): string | undefined {
    const { device, trippingWatches, lostWatch, clock } = this;
    if (trippingWatches.length === 0 && lostWatch === undefined) return undefined;
    const pollMs = device?.pollTime ?? Math.min(86_400_000, looseNumber(this.raw.pollInterval) ?? 0);
    const timeoutMs = lastingTime(pollMs);
    const unreadMs = (watch?: Watch): number => clock.now() - (watch?.validAt ?? this.startedAt);
    const longestUnreadMs = Math.max(
      lostWatch === undefined ? 0 : unreadMs(),
      ...trippingWatches.map(unreadMs),
    );
    if (lostWatch !== undefined && unreadMs() >= timeoutMs) return lostWatch;
    for (const watch of trippingWatches) {
      const hasLasted = watch.faults.hasLasted(pollMs) || device?.isOfflineFor(pollMs);
      if (hasLasted || unreadMs(watch) >= UNKNOWN_CAUSE_FACTOR * timeoutMs)
        return this.unreadableText(watch, this.whyUnreadable(watch) ?? "it could not be read in time");
    }
    this.timer.start(longestUnreadMs < timeoutMs ? timeoutMs - longestUnreadMs : RECHECK_INTERVAL_MS);
    return undefined;
  }
}
