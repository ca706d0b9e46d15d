import type { Clock } from "../time/clock";
import type { DeviceRegistry } from "../device/registry";
import type { SafeWrites } from "../safe/safe-writes";

/** The parts of the site that a program uses. */
export interface ProgramSite {
  devices: DeviceRegistry;
  safeWrites: SafeWrites;
  clock: Clock;
}

/** A device node's id and name. For a sender that is no device node of ours, the id is whatever identifies it. */
export interface Source {
  id: string;
  name: string;
}

/** Tells where a program's wires lead now. A deploy can change that without restarting the program. */
export interface Wiring {
  /** The device nodes that get the program's writes unchanged, whether or not they could start. */
  written(): Source[];
  /** Whether this device node's readings reach the program unchanged. */
  isFedBy(id: string): boolean;
}
