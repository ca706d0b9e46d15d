/** Defines the responses of the admin routes. The editor imports these types too. */
import type { Frame } from "../../src/bus/traffic";
import type { BusFigures } from "../../src/device/figures";
import type { Reading } from "../../src/device/reading";
import type { ScanProgress } from "../../src/device/scan/scan";

export interface BusReport extends BusFigures {
  id: string;
}

export interface LiveValues {
  /** `absent` for a node that is not deployed, or could not start. */
  health: "absent" | "unknown" | "online" | "offline";
  problem?: string;
  reading?: Reading;
  /** The fingerprint of the running node and its bus. */
  fingerprint?: string;
  isSimulated?: boolean;
}

export interface ScanReport extends ScanProgress {
  id: string;
}

export interface Traffic {
  frames: Frame[];
  /** Pass this number as `after` to get the next frames. */
  last: number;
}

/** A member that a deployed cell misses, until its removal is accepted. */
export interface MissingReport {
  cell: string;
  member: string;
  name: string;
}
