/** A safe write is a safe value together with the place that it must reach. State files store it in this form. */
import type { Device } from "../device/device";
import { isAt, isSamePlace, placeOf, type Place } from "../device/place";
import { checkWrite, type PointWrite } from "../device/write/check";
import { footprintOf, overlap, type Footprint } from "../device/write/footprint";
import { Fault, isWritable, valueWritten, type Value } from "../maps/point";
import { checked, objectsIn } from "../storage/state-file";

export interface SafeWrite {
  /** The id of the device node that sends the write. `name` is that node's name. */
  device: string;
  name: string;
  point: string;
  value: Value;
  /** The name of the tripped cell that holds the value. A held value is kept up, and other values are refused. */
  heldBy?: string;
  /** The id of the member that requested the write. */
  member?: string;
  /** The wire, instrument and registers that the write goes to. Absent if the device node could not start. */
  target?: Place & { footprint: Footprint };
}

export function safeWriteOf(id: string, device: Device, write: PointWrite): SafeWrite {
  const target = { ...placeOf(device), footprint: footprintOf(write) };
  return { device: id, name: device.config.name, point: write.point.name, value: write.value, target };
}

/** Whether two writes go to the same instrument on the same wire, and `compare` is true of their footprints. */
export function sameRegister({ target: a }: SafeWrite, { target: b }: SafeWrite, compare = overlap): boolean {
  return a !== undefined && b !== undefined && isSamePlace(a, b) && compare(a.footprint, b.footprint);
}

/** Whether two writes go to the same point of one node. The instrument counts too, as a node's address can change. */
export function isSamePoint(a: SafeWrite, b: SafeWrite): boolean {
  const isSameInstrument = !a.target || !b.target || a.target.instrument === b.target.instrument;
  return a.device === b.device && a.point === b.point && isSameInstrument;
}

/** The same write through another node on that instrument. Undefined unless that node would send the very same bits. */
export function throughDevice({ target }: SafeWrite, id: string, device: Device): SafeWrite | undefined {
  if (!target || !isAt(device, target)) return undefined;
  const { footprint } = target;
  for (const point of [...device.config.map.points.values()].filter(isWritable)) {
    const value =
      point.write.address === footprint.address
        ? (footprint.value ?? valueWritten(point, footprint.words))
        : undefined;
    if (value === undefined || value instanceof Fault) continue;
    try {
      const [write] = checkWrite(device.config, [[point.name, value]], { persist: false });
      if (write && JSON.stringify(footprintOf(write)) === JSON.stringify(footprint))
        return safeWriteOf(id, device, write);
    } catch {
      // This node may not write that value, so another point or node must.
    }
  }
  return undefined;
}

export function storedForm({ device, name, point, value, heldBy, member, target }: SafeWrite): SafeWrite {
  return { device, name, point, value, heldBy, member, target };
}

export function readSafeWrites(stored: unknown): SafeWrite[] {
  return objectsIn(stored, "values").map((write) => {
    if (write.target !== undefined) {
      const { footprint } = checked(write.target, { wire: "string", instrument: "string" }) as {
        footprint: unknown;
      };
      const { words } = checked(footprint, { table: "string", address: "number", mask: "number" }) as {
        words: unknown;
      };
      if (!Array.isArray(words)) throw new Error("its words are damaged");
    }
    return checked(write, { device: "string", name: "string", point: "string", value: "value" }) as SafeWrite;
  });
}
