/**
 * The path for set points that pass through other nodes, such as a Change node, or go to another package's node. The
 * program learns where they went only when they arrive, or when a result or a reading is wired back. Released flows
 * need this path. Do not extend it.
 */
import { checkWrite } from "../device/write/check";
import { messageOf } from "../common/errors";
import { setpointOf } from "../maps/faceplate";
import { findPoint } from "../maps/register-map";
import { safeWriteOf, type SafeWrite } from "../safe/safe-write";
import type { TrackedSafeWrite } from "../safe/safe-writes";
import type { ProgramConfig } from "./config";
import { isWithin, type PauseCause } from "./progress";
import type { ProgramSite } from "./wiring";

/** The write that stands for a safe value that has gone out as a message, until a device node receives it. */
export function unroutedWrite({ point }: ProgramConfig, value: number): SafeWrite {
  return { device: "", name: "", point: point.join(), value };
}

export class IndirectWrites {
  /** The set point that each sender has shown, for senders that are no device nodes of ours. */
  private readonly shown = new Map<string, number>();

  constructor(
    private readonly program: string,
    private readonly config: ProgramConfig,
    private readonly site: ProgramSite,
  ) {}

  /** The safe value, while no device node has received its message. */
  get unrouted(): TrackedSafeWrite | undefined {
    return this.site.safeWrites.of(this.program).find(({ state }) => state === "noRoute");
  }

  /**
   * Returns the safe value of a heater whose set point was changed on its way to `written`. It is needed if the message
   * with the safe value does not get there, as in a shutdown. It is the device's own, or else the program's if that is lower.
   */
  fallbackAt(node: string, name: string, written: unknown): SafeWrite[] {
    const { safeValue, point: names } = this.config;
    const device = this.site.devices.get(node);
    if (!device || typeof safeValue !== "number") return [];
    const { map, safe } = device.config;
    const point = findPoint(map, name);
    if (!point || !(names.includes(name) || point === setpointOf(map))) return [];
    const value = safe.find((write) => write.point === point)?.value ?? Math.min(safeValue, Number(written));
    try {
      return checkWrite(device.config, [[name, value]]).map((write) => safeWriteOf(node, device, write));
    } catch {
      // The node's limits refuse that value, so only the message can bring a safe one.
      return [];
    }
  }

  /** Makes the safe value that has arrived at a device node, perhaps changed on its way, pending there. */
  safeValueArrived(node: string, entries: readonly [string, unknown][], notBefore: number): void {
    const { devices, safeWrites } = this.site;
    const device = devices.get(node);
    if (!device || safeWrites.of(this.program).length === 0) return;
    const writes = checkWrite(device.config, entries).filter(({ point }) => !point.write.once);
    if (writes.length === 0) return;
    safeWrites.request(
      this.program,
      writes.map((write) => safeWriteOf(node, device, write)),
      notBefore,
    );
    safeWrites.drop((write) => write.owner === this.program && write.device === "");
  }

  /** Takes the result of the safe value's message. */
  safeValueEnded(error: unknown): void {
    const { unrouted } = this;
    const change = error === undefined ? ({ state: "confirmed" } as const) : { problem: messageOf(error) };
    if (unrouted) this.site.safeWrites.update(unrouted, change);
  }

  confirmByReading(held: number): void {
    const { unrouted } = this;
    if (unrouted?.value === held)
      this.site.safeWrites.update(unrouted, { state: "confirmed", problem: undefined });
  }

  /** Takes a set point that another package's node has read. Says so if somebody has moved it away from `sent`. */
  overrideIn(held: number, sender: string, sent: number | undefined): PauseCause | undefined {
    const { band, point } = this.config;
    if (held === sent) this.shown.set(sender, held);
    else if (sent === undefined) this.shown.delete(sender);
    else if (this.shown.get(sender) === sent && !isWithin(band, held, sent))
      return { reason: "overridden", text: `${point.join(", ")} was set to ${held} from elsewhere` };
    return undefined;
  }
}
