import type { Device } from "../device/device";
import type { Program } from "../program/program";
import type { Signal } from "../common/signal";
import type { AlarmEntry, ActiveAlarm } from "./alarm-list";
import type { SafeWrite } from "../safe/safe-write";

import type { Protection } from "./protection";
import type { TripReason } from "./trip";

export interface MemberName {
  readonly id: string;
  readonly name: string;
  /** The sort key by which members are shown. It follows their position in the flow. */
  readonly flowOrder: number;
}

/** Gives a sort key for a node's position in the flow: top to bottom, then left to right. */
export function flowOrderOf({ x, y }: Readonly<Record<string, unknown>>): number {
  return (Number(y) || 0) + (Number(x) || 0) / 1e6;
}

/** A device or program node, as its cell sees it. The cell asks for its present state, and replays no events. */
export interface Member extends MemberName {
  readonly changed: Signal;
  /** A member that cannot run has neither a device nor a program. */
  readonly device?: Device;
  readonly program?: Program;
  /** False while a program has not taken up its saved run. */
  readonly isReady?: boolean;
  activeAlarms(): ActiveAlarm[];
  /** Whether an alarm from before a deploy or restart must stay on, because its point has not been read again yet. */
  mayStillBeOn?(entry: AlarmEntry): boolean;
  /** The values that a trip writes for this member. Undefined if the member has safe values but cannot run. */
  safeValues(): SafeWrite[] | undefined;
  /** True if a bad setting has cost the member one of its safe values. */
  readonly hasLostSafeValue?: boolean;
  /** True if one of its watches or safe values is not valid. */
  readonly hasMistypedProtection?: boolean;
  /** What the member adds to the cell's protection. Undefined if that is not known, because it cannot run. */
  protection(): Protection | undefined;
  /** True if a device node's safe value for the same register is written instead of this member's. */
  readonly yieldsToDevices?: boolean;

  /** Returns the reason why the cell must trip, if there is one. */
  tripReason?(): TripReason | undefined;
  /** Returns the reason why a trip cannot be reset, if there is one. */
  resetBlocker?(): string | undefined;
  /** Called when the cell has tripped. */
  onTrip?(): void;
  /** Called just before a trip is reset. */
  onReset?(): void;
}
