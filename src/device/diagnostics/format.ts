/** Defines the diagnostics file. Users send it to us, so it has nothing that identifies or opens their plant. */
import type { Counters } from "../../bus/client-options";
import type { LinkState } from "../../bus/link";
import type { FrameKind } from "../../bus/traffic";
import type { RawConfig } from "../../common/fields";
import type { Unit } from "../../protocol/request";
import type { HealthState } from "../health";
import type { Reading } from "../reading";
import type { SensorVerdict } from "./sensor-test";

export const DIAGNOSTICS_FORMAT = { format: "thermobus-diagnostics", version: 1 } as const;

export interface FileFrame {
  timestamp: number;
  kind: FrameKind;
  address?: Unit;
  /** Empty if the bytes are left out. */
  hex: string;
  /** The number of bytes on the wire. */
  length: number;
  text: string;
  /** The registers that `hex` gives as 0 in place of their values. The checksum is made to fit. */
  blanked?: number[];
}

export interface Problem {
  code?: string;
  text: string;
}

/** What the user has told the form's "Check instrument". */
export interface CheckAnswers {
  /** What the instrument's display showed, by point. It is text, so that "25.0" keeps its last digit. */
  display: Record<string, string>;
  /** The frames of the read that the display was compared with. */
  displayFrames: FileFrame[];
  /** The test with an unplugged sensor. */
  sensor?: { point: string; verdict: SensorVerdict; frames: FileFrame[] };
}

export interface Diagnostics {
  format: typeof DIAGNOSTICS_FORMAT.format;
  version: typeof DIAGNOSTICS_FORMAT.version;
  takenAt: string;
  versions: { thermobus: string; nodeRed: string; nodeJs: string; system: string };
  /** The values come from our simulator. */
  simulated: boolean;
  bus: RawConfig & { state?: LinkState; load?: number };
  node: RawConfig;
  /** Why the read for this file failed, or was not tried. */
  problem?: Problem;
  reading: Reading;
  /** The running node. Its settings can differ from `node`, which a form has given. */
  deployed?: { node: RawConfig; health: HealthState; problem?: Problem; counters: Counters };
  frames: FileFrame[];
  answers?: CheckAnswers;
}
