import type { AlarmFacts } from "../device/alarm-facts";

/**
 * What tripped a cell. `code` is that of the watch's alarm, or one of "unreadable" (a tripping watch), "watchLost" (in
 * an edit), "stateFile", "panel" (its Stop) and "message".
 */
export interface TripCause extends AlarmFacts {
  /** The id of the member whose watch tripped. */
  member?: string;
  point?: string;
}

export interface Trip {
  /** In English, or as a flow's message gave it. */
  reason: string;
  /** Milliseconds since 1970. */
  since: number;
  /** Absent in a trip that 0.2.0 saved, and if a message gave its own reason. */
  cause?: TripCause;
}

export type TripReason = Omit<Trip, "since">;
