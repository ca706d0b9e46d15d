/** The types in the record of a program's run. The panel's page imports them too. */
import type { AlarmFacts, PointLabel } from "../device/alarm-facts";
import type { Progress } from "../program/progress";
import type { Step } from "../program/steps";
import type { Curves, SampleValue } from "./buckets";

/** One temperature of the cell, or one measured point of the program. */
export interface RunSensor {
  /** The same for as long as the node keeps its id. */
  key: string;
  device: string;
  label: PointLabel;
  /** What the node's `labels` called the point. The CSV uses only this, while `label` may be a custom row's own. */
  userLabel?: string;
  unit?: string;
  /**
   * The program waits for a `zone`. A `check` is the main value of a member with no set point, so it should be in the
   * band too. An `own` sensor follows a set point of its own. An `extra` is any further temperature.
   */
  role: "zone" | "check" | "own" | "extra";
}

export interface RunHeader {
  program: string;
  recipe?: string;
  lot?: string;
  operator?: string;
  steps: Step[];
  cycles: number;
  band: number;
  unit?: string;
  startedAt: number;
  interval: number;
  /** The columns of the samples that follow this header. Absent in version 1. */
  sensors?: RunSensor[];
  /** The headings of the zones that have a label, by their keys in a sample's `zones`. */
  labelledZones?: Record<string, string>;
  /** An instrument of the run was on a simulated bus. It holds for the whole run if any header has it. From version 3. */
  isSimulated?: true;
}

/**
 * The events that end a run. `replaced` means that another run was started while this run was paused. `lost` means
 * that its program node has gone.
 */
export const END_EVENTS = ["done", "stopped", "replaced", "lost"] as const;
export type RunEnding = (typeof END_EVENTS)[number];

export interface RunEvent {
  time: number;
  event: "step" | "skipped" | "paused" | "resumed" | "alarm" | "cleared" | RunEnding;
  text: string;
  /** On `step`, `resumed` and `skipped`, from version 2. Both are counted from 1, and a run with one cycle may have no `cycle`. */
  cycle?: number;
  step?: number;
  /** Set on an end event if the safe value was not confirmed. */
  isUnsafe?: true;
  /** On `stopped` and `paused`: the trip that ended or paused the run. */
  trip?: { reason: string; cause?: AlarmFacts };
  /** On `paused`: the program's reason. */
  reason?: string;
  /** On `paused` by a loop break: the zone that came no nearer. */
  waitingFor?: Progress["waitingFor"];
  /** On `alarm` and `cleared`. `since` is before `time` for an alarm that was already on. */
  alarm?: AlarmFacts & { id: string; since: number };
}

/** A hold that has begun to count. `step` and `cycle` are counted from 1. */
export interface HoldProgress {
  cycle: number;
  step: number;
  /** The milliseconds that have counted. */
  held: number;
}

export interface RunSample {
  time: number;
  setpoint: number | null;
  /** Each zone's measured value, by `NAME.point`. */
  zones: Record<string, number | null>;
  /** How long the program has run since the last sample, in milliseconds. */
  ran: number;
  /** The part of `ran` during which every zone was in the band. */
  inBand: number;
  /** The lowest and highest reading of each sensor since the last sample. */
  low?: SampleValue[];
  high?: SampleValue[];
  /** For how many milliseconds each sensor had no valid reading. Absent if all had one all the time. */
  missed?: number[];
  /** The hold that the time since the last sample belongs to. */
  hold?: HoldProgress;
  /** The first sample after the program node has started. Nothing is known of the time just before it. */
  isFirst?: true;
  /** With `isFirst`, from version 3: the run had begun before this sample. */
  hasBegun?: true;
}

/** A sensor's lowest and highest reading, and for how many milliseconds it had none. */
export interface SensorRange {
  low: SampleValue;
  high: SampleValue;
  missed: number;
}

export interface HoldResult extends HoldProgress {
  from: number;
  until: number;
  /** In the order of the run's sensors. */
  ranges: SensorRange[];
}

/** A time in which the run stood still, or in which nothing was recorded. `until` is absent while it lasts. */
export interface Interruption extends Pick<RunEvent, "reason" | "trip" | "waitingFor"> {
  kind: "pause" | "outage" | "clock";
  from: number;
  until?: number;
  /** The lowest and the highest reading of any zone or check during a pause. */
  lowest?: number;
  highest?: number;
}

export interface AlarmSpan {
  text: string;
  facts?: AlarmFacts;
  from: number;
  until?: number;
}

/** A way in which the run did not do what its recipe asks. `sensor` and `hold` are places in the record's lists. */
export type Deviation =
  | { kind: "short"; hold: number }
  | { kind: "outOfBand" | "noReading"; hold: number; sensor: number }
  | { kind: "noRecord"; hold: number; ms: number }
  | { kind: "notHeld"; count: number; cycle: number; step: number }
  | { kind: "skipped" | "begunLate"; cycle: number; step: number }
  | { kind: "tooHot"; sensor: number; value: number }
  | { kind: "incomplete" };

/** Why a run has passed or not. `metByRule` is `met` for a recipe with a hold that does not count within the band. */
export type Finding = "met" | "metByRule" | "noHolds" | "deviations" | "notDone" | "noneSoFar" | "notJudged";

export interface Verdict {
  passed: boolean;
  finding: Finding;
}

export interface RunSummary extends RunHeader {
  id: string;
  /** The time of the last line in the run's file. */
  until: number;
  ending?: RunEvent;
  outcome?: RunEnding;
  ran: number;
  inBand: number;
  pauses: number;
  alarms: number;
  verdict: Verdict;
}

export interface RunRecord extends RunSummary {
  events: RunEvent[];
  zones: string[];
  /** The heading that each of `zones` had when it was first recorded. */
  zoneHeadings: string[];
  /** The set point's curve, followed by a curve for each zone. */
  curves: Curves;
  /** The set point's curve, followed by a curve for each sensor. */
  sensorCurves: Curves;
  holds: HoldResult[];
  deviations: Deviation[];
  interruptions: Interruption[];
  alarmSpans: AlarmSpan[];
  /** What each sensor read from the start to the end of the run. */
  wholeRun: SensorRange[];
  /** What each sensor read after a trip had ended the run. */
  afterTrip?: SensorRange[];
}
