/**
 * The messages between the panel node and its page. They may change freely, because the node sends the page its
 * code.
 */
import type { AlarmEntry } from "../../src/cell/alarm-list";
import type { Trip } from "../../src/cell/trip";
import type { Presence } from "../../src/device/present";
import type { WriteResult } from "../../src/device/write/result";
import type { NamedPoint, Range, Value } from "../../src/maps/point";
import type { Corner } from "../../src/program/profile";
import type { Action } from "../../src/program/program";
import type { Progress } from "../../src/program/progress";
import type { Plan } from "../../src/program/run";
import type { Curves } from "../../src/records/buckets";
import type { RecordedColumn } from "../../src/records/columns";
import type { JournalEntry } from "../../src/records/journal";
import type { RunRecord, RunSummary } from "../../src/records/run-types";
import type { TimeRange } from "../../src/records/time-range";

export interface PointView extends Pick<
  NamedPoint,
  "name" | "group" | "kind" | "channel" | "label" | "unit" | "step"
> {
  role?: "main" | "setpoint" | "also";
  /** The nearest limits at which this point trips the cell. */
  trips?: { above?: number; below?: number };
  /** The values that an operator may enter. It is absent if the operator cannot set the point. */
  entry?: Range & Pick<NamedPoint, "also" | "choices">;
}

export interface DeviceView {
  id: string;
  name: string;
  type: string;
  title: string;
  isSimulated: boolean;
  points: PointView[];
  /** The node's `labels`, also of the points that are not on the faceplate. */
  labels: [point: string, label: string][];
}

export interface ProgramView {
  id: string;
  name: string;
  unit?: string;
  plans: Plan[];
}

export interface Layout {
  name: string;
  isRecorded: boolean;
  /** False if Stop would switch nothing off. */
  hasSafeValues: boolean;
  /** Whether an alarm that is not acknowledged makes a sound. */
  hasHorn: boolean;
  devices: DeviceView[];
  programs: ProgramView[];
}

/** A point's value or fault, or null if the point has not been read. */
export type ShownValue = Value | { fault: string } | null;

export interface DeviceFrame {
  presence: Presence;
  /** The values, in the order of the points in the device's `DeviceView`. */
  values?: ShownValue[];
  /** The points that are in an abnormal state that the page must show, such as a simulation. */
  abnormal?: string[];
}

export interface ProgramFrame extends Progress {
  isEnding: boolean;
  /** The safe value was sent, but no read of an instrument can confirm it. */
  isOnlySent: boolean;
  /** The safe value was confirmed, but a reply has been lost since. */
  isSafeInDoubt: boolean;
  /** The id of the run's record. */
  run?: string;
  /** The remaining corners of the set point profile, with times in milliseconds from now. */
  ahead: Corner[];
  /** The user's labels of the points in `waitingFor` and in `zones`. */
  waitingForLabel?: string;
  zoneLabels?: (string | null)[];
}

export interface TripFrame extends Trip {
  safety: "safe" | "unsafe" | "none";
  /** The names of the members whose safe values are not confirmed, or that are missing with them. */
  unconfirmed: string[];
  /** The names of the devices that can be written to, but have no safe value. */
  unguarded: string[];
  /** The present value of the point that tripped. Absent if it cannot be read now. */
  present?: number;
}

/** The parts of the state that seldom change. A broadcast frame includes a part only when the part has changed. */
export interface VersionedParts {
  layout: Layout;
  alarms: readonly AlarmEntry[];
}

/** A snapshot of the cell's state, which the node sends to the pages. */
export interface PanelFrame extends Partial<VersionedParts> {
  /** A hash of the page's code. The page reloads when the hash changes. */
  build: string;
  versions: Record<keyof VersionedParts, string>;
  /** A token that each command must send back. It is valid for only a few seconds. */
  ticket: string;
  time: number;
  trip?: TripFrame;
  devices: DeviceFrame[];
  programs: ProgramFrame[];
}

export interface DownloadChunk {
  text: string;
  /** The cursor for the `more` query that gets the next chunk. The last chunk has no cursor. */
  cursor?: string;
}

/** The parameters and the answer of each query. */
export interface Queries {
  hello: [{ needsParts: boolean }, { connection: string; needsToken: boolean; frame?: PanelFrame }];
  details: [{ device: string }, { points: PointView[]; values: ShownValue[] }];
  columns: [object, RecordedColumn[]];
  curves: [TimeRange & { keys: string[]; points: number }, Curves];
  runs: [{ count: number }, RunSummary[]];
  run: [{ run: string }, RunRecord];
  runCurves: [{ run: string }, Pick<RunRecord, "curves" | "zones">];
  journal: [object, JournalEntry[]];
  csv: [
    Partial<TimeRange> & {
      of: "history" | "journal" | "run";
      run?: string;
      timeZone?: string;
      hasDecimalComma?: boolean;
    },
    DownloadChunk,
  ];
  more: [{ cursor: string }, DownloadChunk];
}

/** The parameters and the answer of each command. */
export interface Commands {
  write: [{ device: string; point: string; value: unknown }, WriteResult];
  /** `step` is the step that the operator saw. `next` ends no other, and with `waitsForNext` only one that waits. */
  program: [
    {
      program: string;
      action: Action;
      recipe?: string;
      lot?: string;
      operator?: string;
      startStep?: number;
      step?: number;
      waitsForNext?: true;
    },
    null,
  ];
  trip: [object, null];
  reset: [object, null];
  acknowledge: [{ ids: string[] }, null];
}

/** The query with which a page asks its own address for a command's token. See `login.ts`. */
export const TOKEN_QUERY = "thermobus-token";

/** Whether a command only switches off. Such a command is obeyed however late it comes. */
export function isStop({ ask, action }: { ask?: unknown; action?: unknown }): boolean {
  return ask === "trip" || (ask === "program" && action === "stop");
}

/** Sent with each other command, to tell which frame and layout the page was showing, and over which connection. */
export interface CommandContext {
  ticket: string;
  layout: string;
  connection: string;
}

/** A message from the node to a page: a frame, or the answer to the request whose id is `to`. */
export type ServerMessage =
  { frame: PanelFrame } | { to: string; answer?: unknown; error?: { code: string; message: string } };
