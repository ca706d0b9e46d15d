import { shownName } from "../device/labels";
import { lastingTime } from "../device/outage";
import { decodePoint } from "../device/reading";
import { conflict } from "../device/write/footprint";
import { WriteError } from "../device/write/result";
import { hasCode, messageOf } from "../common/errors";
import { showValue, type Values } from "../maps/point";
import { findPoint } from "../maps/register-map";
import { isAt } from "../device/place";
import { safeWriteOf, sameRegister, type SafeWrite } from "../safe/safe-write";
import { Signal } from "../common/signal";
import type { ProgramConfig } from "./config";
import type { SafeScope } from "./lifecycle";
import { Output } from "./output";
import { isWithin, type PauseCause } from "./progress";
import type { SafeValue } from "./safe-value";
import type { ProgramSite } from "./wiring";
import type { Holding, Zone, ZoneChange } from "./zone";
import type { Zones } from "./zones";

function isOutage(error: unknown): boolean {
  return hasCode(error, "TIMEOUT", "BAD_REPLY", "BUS_UNAVAILABLE", "EXPIRED");
}

/** Whether the same write may succeed a moment later. */
function mayPass(error: unknown): boolean {
  return isOutage(error) || (error instanceof WriteError && error.isTemporary);
}

/** How the writer tells its program about the writes. */
export interface WriterListener {
  isRunning(): boolean;
  hasRun(): boolean;
  /** The highest set point that this device node may be given now. */
  ceilingAt(id: string): number;
  /** Every zone has confirmed the run's latest write. */
  confirmed(): void;
  /** The run must pause. `outageSince` is given if an instrument could not be reached. */
  failed(cause: PauseCause, outageSince?: number): void;
}

/** A message of the program that has reached a device node. */
export interface ArrivedWrite {
  serial: number;
  isSafe: boolean;
  device: string;
  entries: readonly [string, unknown][];
}

/** Reports how a write has ended at its device node: with the values read back, or with an error. */
export type WriteEnded = (ending: { values: Values } | { error: unknown }) => void;

/** Gets a program's set points into its zones and keeps them there: it follows each write, and each later change. */
export class SetpointWriter {
  readonly output: Output;
  /** Fires with a text when an instrument has come back from an outage with another set point. */
  readonly setpointLost = new Signal<string>();
  /** The run's last set point, for as long as the instruments may still hold it. */
  lastSetpoint: number | undefined;
  /** How many of the program's own writes have not ended, by device node. */
  private readonly underWay = new Map<string, number>();

  constructor(
    private readonly config: ProgramConfig,
    private readonly site: ProgramSite,
    private readonly zones: Zones,
    private readonly safeValue: SafeValue,
    private readonly listener: WriterListener,
  ) {
    this.output = new Output(config.writeInterval, site.clock);
  }

  writeIfDue(setpoint: number): void {
    this.output.writeIfDue(setpoint, this.zones.nodes, () => this.zones.areFresh());
    this.lastSetpoint = this.output.value ?? this.lastSetpoint;
  }

  /** Called when a run begins or resumes. Its writes replace whatever the zones hold. */
  takeOver(): void {
    this.safeValue.takeOver();
    this.zones.forget();
  }

  /** `isUrgent` has the device nodes write it without waiting for the message. */
  sendSafeValue(scope: SafeScope, isUrgent = false): void {
    const value = this.safeValue.request(scope, isUrgent);
    if (this.safeValue.writes.length === 0) {
      this.output.forget();
      return;
    }
    this.lastSetpoint = undefined;
    this.zones.forget();
    this.output.sendSafe(value);
  }

  /**
   * Called by a device node before it carries out a message of the program. Returns undefined if the node must not
   * write it. Throws if the write must fail.
   */
  arrived({ serial, isSafe, device: id, entries }: ArrivedWrite): WriteEnded | undefined {
    const { output, safeValue } = this;
    const device = this.site.devices.get(id);
    if (output.isOvertaken(serial, isSafe) || (isSafe && !safeValue.messageArrived(id, entries)))
      return undefined;
    if (isSafe)
      return (ending) => this.messageEnded(serial, id, "error" in ending ? ending.error : undefined);
    const zone = { id, name: device?.config.name ?? "" };
    const outageCount = device?.outageCount;
    safeValue.checkZones(
      [zone],
      entries.map(([point]) => point),
    );
    if (this.listener.hasRun()) safeValue.recordDriven(zone, entries, output.value);
    this.countUnderWay(id, 1);
    return (ending) => {
      // A superseded write has no value that was read back. The value that it asked for is then the one to expect.
      const nameOf = (name: string): string => (device && findPoint(device.config.map, name)?.name) ?? name;
      const asked = Object.fromEntries(entries.map(([name, value]) => [nameOf(name), Number(value)]));
      this.countUnderWay(id, -1);
      if ("error" in ending) this.zones.recordFailed(id, asked);
      else if (!output.isOvertaken(serial, false))
        this.zones.recordConfirmed(id, { ...asked, ...ending.values });
      this.messageEnded(
        serial,
        id,
        "error" in ending ? ending.error : undefined,
        device?.outageCount !== outageCount,
      );
    };
  }

  /** Takes the result of a message, from a device node or wired back to the program. */
  messageEnded(serial: number, id: string, error?: unknown, hadOutage = false): void {
    const { output } = this;
    if (output.isLatestSafe(serial)) this.safeValue.indirect.safeValueEnded(error);
    if (error === undefined) {
      output.confirm(serial, id);
      if (this.listener.isRunning() && !output.isAwaiting && output.isRelevant(serial))
        this.listener.confirmed();
    } else if (output.isRelevant(serial)) {
      this.writeFailed(id, error, hadOutage);
    }
  }

  /** Takes a reading of the set point that has arrived as a message. `isOurs` is true if a device node sent it. */
  takeReading(value: number, sender: string, isOurs: boolean): void {
    const { indirect } = this.safeValue;
    this.output.confirmByReading(value, sender);
    indirect.confirmByReading(value);
    const override = isOurs ? undefined : indirect.overrideIn(value, sender, this.output.value);
    if (override) this.listener.failed(override);
  }

  /** Takes note of any confirmed write, since it may be the safe value, or somebody else's. */
  onWritten(written: SafeWrite): void {
    if (this.underWay.get(written.device)) return;
    this.zones.recordOtherWrite(written);
    if (!this.listener.hasRun() || this.listener.isRunning()) return;
    const isSafeValue = this.site.safeWrites.all.some(
      (write) => sameRegister(write, written) && !sameRegister(write, written, conflict),
    );
    if (isSafeValue) this.zones.release((write) => sameRegister(write, written));
    else if (!isWithin(this.config.band, Number(written.value), this.lastSetpoint))
      this.zones.giveUp([written]);
  }

  /** Looks for overdue writes, and for set points that have changed. Call this often. */
  check(): void {
    if (this.output.isOverdue) {
      this.output.forget();
      this.listener.failed({
        reason: "writeFailed",
        text: "a write failed: no result came back. Wire the first output to the device node",
      });
    }
    const band = this.listener.isRunning() ? this.config.band : 0;
    if (!this.output.isAwaiting) for (const change of this.zones.check(band)) this.handleChange(change);
  }

  /** Starts checking the zones that have confirmed the safe value. */
  followSafeValue(): void {
    for (const { device: id, point, state, target } of this.safeValue.writes) {
      const device = this.site.devices.get(id);
      // A trip can have confirmed its own value in place of the program's, so take the value that was read.
      const held =
        device &&
        isAt(device, target) &&
        decodePoint(device.config.map.points.get(point), device.instrument.registers);
      if (state === "confirmed" && typeof held === "number" && !this.zones.isFollowed(id, point))
        this.zones.recordConfirmed(id, { [point]: held });
    }
  }

  /**
   * Has each zone's set point read once after a restart, since the instruments may have lost power too. A zone may hold
   * the run's last set point, or anything up to the step's `target`.
   */
  checkAfterRestart(target = -Infinity): void {
    const ofRun = this.lastSetpoint === undefined ? -Infinity : Math.max(this.lastSetpoint, target);
    for (const { device: id, point, value } of this.safeValue.wiredWrites.filter((write) =>
      this.zones.isOwn(write),
    ))
      this.zones.recordConfirmed(id, { [point]: Math.max(ofRun, Number(value)) }, true);
  }

  /** A write that failed for a cause that may pass is sent again, until the cause has lasted too long for a glitch. */
  private writeFailed(id: string, error: unknown, hadOutage: boolean): void {
    const { output, site } = this;
    const now = site.clock.now();
    const device = site.devices.get(id);
    const isRepeat = output.failingSince !== undefined;
    output.retry();
    const hasLasted =
      device?.health === "offline"
        ? device.isOfflineFor(0)
        : isRepeat && now - (output.failingSince ?? now) >= lastingTime(0);
    if ((mayPass(error) || hadOutage) && !hasLasted && this.listener.isRunning()) return;
    const since = output.failingSince;
    output.forget();
    this.listener.failed(
      { reason: "writeFailed", text: `a write failed: ${messageOf(error)}` },
      isOutage(error) ? since : undefined,
    );
  }

  private handleChange({ zone, held, value, isAfterOutage }: ZoneChange): void {
    const { device, point } = held.monitor;
    const confirmedWrite = safeWriteOf(zone.node, device, held.write);
    const { safeWrites } = this.site;
    const safeWrite = this.safeValue.writes.find((write) => sameRegister(write, confirmedWrite));
    const pointName = shownName(device.config, point.name);
    const shown = (number: number): string => showValue(number, point.unit);
    if (held.isAssumed) {
      zone.forget();
      if (this.listener.isRunning()) return;
      if (value <= held.confirmed + this.config.band) {
        this.zones.recordConfirmed(zone.node, { [zone.point]: value });
        return;
      }
      this.setpointLost.emit(
        `${device.config.name} has ${pointName} at ${shown(value)} after a restart, which is more than the run left there. The safe value is written`,
      );
      this.sendSafeValue("own");
      return;
    }
    // While the run stands still, heat that the instrument has dropped is not switched on again.
    const mustRestore =
      isAfterOutage && (safeWrite !== undefined || this.listener.isRunning() || value > held.confirmed);
    // The zone may have cooled below a ramp down during the outage.
    const restored = safeWrite
      ? held.confirmed
      : Math.min(held.confirmed, this.listener.ceilingAt(zone.node));
    if (isAfterOutage)
      this.setpointLost.emit(
        `${device.config.name} came back from an outage with ${pointName} at ${shown(value)}, not ${shown(held.confirmed)}` +
          (mustRestore ? `. ${shown(restored)} is written again` : ""),
      );
    if (mustRestore && !safeWrite) {
      void this.restore(zone, held, restored);
      return;
    }
    zone.forget();
    if (safeWrite && mustRestore) safeWrites.request(safeWrite.owner, [confirmedWrite]);
    else if (safeWrite) safeWrites.update(safeWrite, { state: "replaced" });
    else if (!this.zones.areFollowed) this.lastSetpoint = undefined;
    if (isAfterOutage) return;
    if (!isWithin(this.config.band, value, held.confirmed)) zone.giveUp();
    this.listener.failed({
      reason: "overridden",
      text: `${pointName} of ${device.config.name} was set to ${value} from elsewhere`,
    });
  }

  /** Writes a zone's set point again. If another outage prevents that, the next check finds the same change. */
  private async restore(zone: Zone, held: Holding, value: number): Promise<void> {
    const { node: id, point } = zone;
    const { monitor } = held;
    const { outageCount } = monitor.device;
    zone.target = value;
    this.countUnderWay(id, 1);
    try {
      await monitor.device.write([[point, value]], {}, "program");
      held.confirmed = held.seen = value;
    } catch (error) {
      if (mayPass(error) || monitor.device.outageCount !== outageCount) return;
      zone.forget();
      this.listener.failed({ reason: "writeFailed", text: `a write failed: ${messageOf(error)}` });
    } finally {
      this.countUnderWay(id, -1);
    }
  }

  private countUnderWay(id: string, change: number): void {
    this.underWay.set(id, (this.underWay.get(id) ?? 0) + change);
  }
}
