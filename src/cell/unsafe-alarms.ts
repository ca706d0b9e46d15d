import { shownName } from "../device/labels";
import type { DeviceRegistry } from "../device/registry";
import { showValue } from "../maps/point";
import type { SafeWrites, TrackedSafeWrite } from "../safe/safe-writes";
import { isStranded } from "../safe/stranded-writes";
import type { ActiveAlarm, AlarmEntry } from "./alarm-list";
import type { Member } from "./member";

/** The alarms of a cell whose safe writes have not arrived. */
export class UnsafeAlarms {
  constructor(
    private readonly cell: string,
    private readonly site: { safeWrites: SafeWrites; devices: DeviceRegistry },
    private readonly members: ReadonlyMap<string, Member>,
  ) {}

  active(isDeployed: boolean): ActiveAlarm[] {
    return this.site.safeWrites.of(this.cell).flatMap((write) => {
      const { name, point, value, state, problem } = write;
      const hasNoNode = isDeployed && this.hasNoNode(write);
      if (!hasNoNode && problem === undefined && state !== "sent") return [];
      const cause = hasNoNode
        ? "its node has gone, or has another address. It is written if a node reaches that instrument within a day"
        : problem;
      const outcome = cause === undefined ? "was sent, not confirmed" : `is not confirmed: ${cause}`;
      const shown = shownName(this.site.devices.get(write.device)?.config, point);
      const text = `${name}: the safe value ${showValue(value)} of ${shown} ${outcome}`;
      return {
        kind: "unsafe",
        key: this.keyOf(write, hasNoNode),
        point,
        code: "unsafe",
        text,
        facts: { code: "unsafe", device: name },
      };
    });
  }

  /** An alarm stays on while its write is pending, even before the first attempt after a restart has failed. */
  mayStillBeOn({ id }: AlarmEntry, isDeployed: boolean): boolean {
    const isItsAlarm = (write: TrackedSafeWrite): boolean =>
      (isDeployed ? [this.hasNoNode(write)] : [true, false]).some(
        (hasNoNode) => id === this.idOf(write, hasNoNode),
      );
    return this.site.safeWrites.of(this.cell).some((write) => write.state === "pending" && isItsAlarm(write));
  }

  /** A member that cannot run is still there, and delivers its writes once it is corrected. */
  private hasNoNode(write: TrackedSafeWrite): boolean {
    const device = this.site.devices.get(write.device);
    return isStranded(write, device) && (device !== undefined || !this.members.has(write.device));
  }

  /** A write with no node gets an alarm of its own, since its node may now have a write for another instrument. */
  private keyOf({ device, point, target }: TrackedSafeWrite, hasNoNode: boolean): string {
    return `unsafe:${device}:${point}${hasNoNode ? `:${target?.instrument ?? ""}` : ""}`;
  }

  private idOf(write: TrackedSafeWrite, hasNoNode: boolean): string {
    return `${this.cell}:${this.keyOf(write, hasNoNode)}`;
  }
}
