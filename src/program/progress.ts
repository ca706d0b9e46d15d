/** The progress that a program reports on its second output. */
import { denoise } from "../common/loose-values";
import { showValue } from "../maps/point";
import type { Run } from "./run";
import type { Step } from "./steps";

export type ProgramState = "idle" | "running" | "paused" | "stopped" | "done";

/** The reasons that `onFault` acts on. */
const FAULTS = ["noReadings", "fault", "offline", "writeFailed", "timedOut", "stalled"] as const;
export type Reason = "requested" | "restarted" | "overridden" | "tripped" | (typeof FAULTS)[number];

/** A restart keeps these reasons. In place of the others, released flows expect `restarted`. */
export const KEPT_REASONS: readonly Reason[] = ["stalled", "tripped"];

export interface PauseCause {
  reason: Reason;
  text: string;
  /** For a loop break: the zone that has come no nearer. */
  waitingFor?: Progress["waitingFor"];
}

export function isFault(reason: Reason | undefined): boolean {
  return FAULTS.some((fault) => fault === reason);
}

/** One measured point. `measured` is absent while the point has no valid reading. */
export interface SensorProgress {
  device: string;
  point: string;
  measured?: number;
}

export interface RunProgress {
  /** The number of the present step, counted from 1. */
  step: number;
  steps: number;
  /** The name of the present step. */
  name?: string;
  recipe?: string;
  lot?: string;
  cycle?: number;
  cycles?: number;
  phase: "ramp" | "hold";
  /** Absent if the hold of the step counts within the band. */
  until?: Step["until"];
  target: number;
  inBand: boolean;
  zones?: (SensorProgress & { inBand: boolean })[];
  holdLeft: number;
  timeLeft: number;
}

export interface Progress extends Partial<RunProgress> {
  state: ProgramState;
  /** Why the run is paused. After the end of a run it is `writeFailed` while the safe value is not confirmed. */
  reason?: Reason;
  text: string;
  setpoint?: number;
  measured?: number;
  heldBack?: true;
  /** The step has reached its target and counted its hold, and now waits for the action `next`. */
  waitsForNext?: true;
  /** The zone for which the run's clock stands still. `offBy` is its measured value less the set point. */
  waitingFor?: SensorProgress & { offBy?: number };
  /** That zone has come no nearer for ten minutes. */
  stalled?: true;
  /** Present while the run is paused. True if the readings are valid and the zones can be reached. */
  canResume?: boolean;
  /** Present once the safe value has been requested. True if every instrument has confirmed it. */
  safe?: boolean;
  /** The set point that an ended run has left in the instruments, because the program has no safe value. */
  leftAt?: number;
}

export function isWithin(band: number, value: number | undefined, aim: number | undefined): boolean {
  return value !== undefined && aim !== undefined && denoise(Math.abs(value - aim)) <= band;
}

export function farthestFrom(aim: number, values: readonly number[]): number {
  return values.reduce((far, value) => (Math.abs(value - aim) > Math.abs(far - aim) ? value : far));
}

/** Such as "waiting for temperature of Oven, 20 °C too low". */
export function waitingText(
  { device, point, offBy }: NonNullable<Progress["waitingFor"]>,
  unit?: string,
): string {
  const zone = point + (device && ` of ${device}`);
  if (offBy === undefined) return `waiting for a reading of ${zone}`;
  return `waiting for ${zone}, ${showValue(Math.abs(offBy), unit)} too ${offBy < 0 ? "low" : "high"}`;
}

/** `values` has the value of every sensor, and is undefined unless all are valid. */
export function progressOf(
  run: Run,
  sensors: readonly SensorProgress[],
  values: readonly number[] | undefined,
  band: number,
): (RunProgress & { text: string }) | undefined {
  const { phase, step, position, setpoint } = run;
  if (!step) return undefined;
  const { index, steps, recipe, lot, cycle, cycles } = position;
  const zones = sensors.map((sensor) => ({ ...sensor, inBand: isWithin(band, sensor.measured, setpoint) }));
  return {
    text: `step ${index + 1} of ${steps.length}: ${phase} ${phase === "ramp" ? "to" : "at"} ${step.target}`,
    step: index + 1,
    steps: steps.length,
    ...(step.name !== undefined && { name: step.name }),
    ...(recipe !== undefined && { recipe }),
    ...(lot !== undefined && { lot }),
    ...(cycles > 1 && { cycle: cycle + 1, cycles }),
    phase,
    ...(step.until && { until: step.until }),
    target: step.target,
    inBand: values !== undefined && zones.every(({ inBand }) => inBand),
    ...(zones.length > 1 && { zones }),
    holdLeft: Math.round(run.holdLeft),
    timeLeft: Math.round(run.timeLeft(values && Math.min(...values))),
  };
}
