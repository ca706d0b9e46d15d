import { deviceAlarms } from "../../src/cell/device-alarms";
import { pointLabelOf, type AlarmFacts } from "../../src/device/alarm-facts";
import { Timer } from "../../src/time/clock";
import type { Device } from "../../src/device/device";
import { deviceFault, isDeviceFault, type PointFeed } from "../../src/device/read/point-feed";
import type { WriteReport } from "../../src/device/write/report";
import { asSentence, messageOf } from "../../src/common/errors";
import { groupBy } from "../../src/common/group-by";
import { showValue } from "../../src/maps/point";
import { findPoint } from "../../src/maps/register-map";
import type { SafeWrites } from "../../src/safe/safe-writes";
import { causeKey, causeText } from "../alarm-texts";
import { fullPointLabel, type Strings } from "../catalog";

/** How long the status names a failed write, unless a later write to that point succeeds. */
const FAILURE_SHOWN_MS = 30_000;
/** The same failure is not sent again within this time. A field can send one entry three times. */
const FAILURE_REPEAT_MS = 1000;

export interface StatusSources {
  device: Device;
  points: PointFeed;
  safeWrites: SafeWrites;
  strings: Strings;
  isSimulated: boolean;
}

/** Builds the sentences of a device node's status output, and sends them when they change. */
export class StatusFeed {
  private readonly subscriptions: (() => void)[];
  private readonly failureTimer: Timer;
  private failure: { points: string; sentence: string; at: number } | undefined;
  private lastSent: string | undefined;

  constructor(
    private readonly sources: StatusSources,
    private readonly send: (sentence: string) => void,
  ) {
    const { device, safeWrites } = sources;
    this.failureTimer = new Timer(device.bus.clock, () => this.clearFailure());
    this.subscriptions = [
      device.changed.on(() => this.update()),
      safeWrites.changed.on(() => this.update()),
      device.writer.ended.on((report) => this.onWriteEnded(report)),
    ];
  }

  sendAgain(): void {
    this.lastSent = undefined;
    this.update();
  }

  /** `points` names the points of the write, if they are known. */
  reportFailure(error: unknown, points = ""): void {
    const { device, strings } = this.sources;
    const now = device.bus.clock.now();
    const params = { points, cause: asSentence(messageOf(error)) };
    const sentence = strings.text(`widgets.status.${points ? "writeFailed" : "inputFailed"}`, params);
    if (sentence === this.failure?.sentence && now - this.failure.at < FAILURE_REPEAT_MS) return;
    this.failure = { points, sentence, at: now };
    this.failureTimer.start(FAILURE_SHOWN_MS);
    this.sendAgain();
  }

  close(): void {
    this.failureTimer.stop();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  private onWriteEnded({ entries, result, error }: WriteReport): void {
    const { device, strings } = this.sources;
    const { map, model } = device.config;
    const points = entries
      .flatMap(([name]) => findPoint(map, name) ?? [])
      .map((point) => fullPointLabel(strings, model.type, point))
      .join(", ");
    if (!result) this.reportFailure(error, points);
    else if (points === this.failure?.points && !Object.values(result.outcome).includes("superseded"))
      this.clearFailure();
  }

  private clearFailure(): void {
    this.failureTimer.stop();
    this.failure = undefined;
    this.update();
  }

  private update(): void {
    const state = this.stateSentence();
    const sentence = [state, this.failure?.sentence].filter(Boolean).join(" ");
    if (state === undefined || sentence === this.lastSent) return;
    this.lastSent = sentence;
    this.send(sentence);
  }

  /** Returns undefined while it is not yet known whether all is well. */
  private stateSentence(): string | undefined {
    const { device, safeWrites, strings, isSimulated } = this.sources;
    const { name, pollInterval, polledPoints } = device.config;
    const params = { device: isSimulated ? `${name} (${strings.text("status.simulated")})` : name };
    // The first reply does not yet show whether there is a fault or an alarm.
    if (device.health === "online" && pollInterval > 0 && polledPoints.length > 0 && !device.latest)
      return undefined;
    const tripped = safeWrites.heldAt(device) ? [strings.text("status.tripped")] : [];
    const causes = [...tripped, ...this.causes()].join("; ");
    if (causes) return strings.text("widgets.status.problem", { ...params, causes });
    if (device.health === "online") return strings.text("widgets.status.online", params);
    return this.failure && `${params.device}:`;
  }

  private causes(): string[] {
    const { device, points, strings } = this.sources;
    const { model } = device.config;
    const fault = deviceFault(device);
    const language = { ...strings, withUnit: showValue };
    // While nothing can be read, the last faults and alarms may be out of date.
    if (fault === "overdue") return [strings.text("status.overdue")];
    if (fault === "offline")
      return [causeText(language, [{ code: fault, error: device.instrument.health.problem?.code }])];
    const alarms = deviceAlarms(device).map(({ code, facts }): AlarmFacts => ({ code, ...facts }));
    // A point that is only in `pointOutputs` raises no event, but its widget shows no value either.
    const lost = [...points.states].flatMap(([point, { fault: code }]) =>
      code === undefined || isDeviceFault(code) ? [] : { code, label: pointLabelOf(model.type, point) },
    );
    const alike = groupBy([...alarms, ...lost].map((facts) => [causeKey(facts), facts] as const));
    return [...alike.values()].map((facts) => causeText(language, facts));
  }
}
