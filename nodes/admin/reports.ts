/** Defines the responses of the admin routes. The editor imports these types too. */
import type { Frame } from "../../src/bus/traffic";
import type { Diagnostics, FileFrame } from "../../src/device/diagnostics/format";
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

/** What is running now, and would react if an instrument's sensor were unplugged. Each list has names. */
export interface SensorUsers {
  /** The cells that have a tripping watch on the instrument. */
  cells: string[];
  /** The programs with a run that measures or heats with the instrument, or may get its readings through a flow. */
  programs: string[];
}

/** One read for the form's "Check instrument". Only `diagnostics` and `frames` are fit to be passed on. */
export interface CheckReport {
  diagnostics: Diagnostics;
  /** The frames of this read alone. */
  frames: FileFrame[];
  /** The registers of each point that was read, as unsigned words. */
  words: Record<string, readonly number[]>;
  /** Why the read failed, in full. */
  problem?: string;
  sensorUsers: SensorUsers;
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
