/** Decides whether a run has passed. The report, the panel, the list of runs and the flow all show this verdict. */
import type { Step } from "../program/steps";
import type { Deviation, Finding, RunEnding, RunHeader, RunRecord, RunSensor, Verdict } from "./run-types";

interface SensorName {
  device: string;
  point: string;
  unit?: string;
}

/** A deviation that names its step and its sensor, so that it can be read without the record. */
export interface NamedDeviation extends Partial<SensorName> {
  kind: Deviation["kind"];
  cycle?: number;
  step?: number;
  count?: number;
  ms?: number;
  value?: number;
}

export interface NamedHold extends Pick<Step, "name" | "target" | "until"> {
  cycle: number;
  step: number;
  /** The milliseconds that the step asks for, and those that have counted. */
  asked: number;
  held: number;
  sensors: (SensorName & { low: number | null; high: number | null })[];
}

/** A run's verdict for a flow or a script. */
export interface RunResult extends Pick<RunHeader, "lot" | "operator" | "recipe"> {
  /** Absent while the record has no end. */
  outcome?: RunEnding;
  passed: boolean;
  deviations: NamedDeviation[];
  holds: NamedHold[];
  simulated?: true;
}

/** `deviations` is undefined for a record that cannot show them. */
function findingOf(
  steps: readonly Step[],
  outcome: string | undefined,
  deviations: readonly Deviation[] | undefined,
): Finding {
  if (!deviations) return "notJudged";
  if (deviations.length > 0) return "deviations";
  if (outcome !== "done") return outcome === undefined ? "noneSoFar" : "notDone";
  const held = steps.filter(({ hold }) => hold > 0);
  if (held.length === 0) return "noHolds";
  return held.every(({ until }) => until === undefined || until === "next") ? "met" : "metByRule";
}

/** Only a run that is done, and whose record shows no deviation, has passed. */
export function verdictOf(...facts: Parameters<typeof findingOf>): Verdict {
  const finding = findingOf(...facts);
  return { finding, passed: finding === "met" || finding === "metByRule" || finding === "noHolds" };
}

function nameOf({ device, label, unit }: RunSensor): SensorName {
  return { device, point: label.name, ...(unit !== undefined && { unit }) };
}

function named({ holds, sensors }: RunRecord, deviation: Deviation): NamedDeviation {
  const { hold, sensor, ...rest }: NamedDeviation & { hold?: number; sensor?: number } = deviation;
  const [inHold, ofSensor] = [holds[hold ?? -1], sensors?.[sensor ?? -1]];
  return {
    ...rest,
    ...(inHold && { cycle: inHold.cycle, step: inHold.step }),
    ...(ofSensor && nameOf(ofSensor)),
  };
}

function holdsOf({ holds, steps, sensors = [] }: RunRecord): NamedHold[] {
  return holds.map(({ cycle, step, held, ranges }) => {
    const { name, until, target = 0, hold: asked = 0 } = steps[step - 1] ?? {};
    return {
      cycle,
      step,
      ...(name !== undefined && { name }),
      target,
      ...(until && { until }),
      asked,
      held,
      sensors: sensors.map((sensor, index) => {
        const { low = null, high = null } = ranges[index] ?? {};
        return { ...nameOf(sensor), low, high };
      }),
    };
  });
}

export function resultOf(run: RunRecord): RunResult {
  const { outcome, verdict, lot, operator, recipe, isSimulated } = run;
  return {
    outcome,
    passed: verdict.passed,
    deviations: run.deviations.map((deviation) => named(run, deviation)),
    holds: holdsOf(run),
    lot,
    operator,
    recipe,
    ...(isSimulated && { simulated: true }),
  };
}

/** The result of a run that is known to have ended. Unless its record shows that same end, it has not passed. */
export function resultOfEnded(
  outcome: RunEnding,
  { lot, operator, recipe, isSimulated }: Pick<RunHeader, "lot" | "operator" | "recipe" | "isSimulated">,
  record: RunRecord | undefined,
): RunResult {
  const recorded = record && resultOf(record);
  if (recorded?.outcome === outcome && record?.verdict.finding !== "notJudged") return recorded;
  const known = recorded?.deviations.filter(({ kind }) => kind !== "incomplete") ?? [];
  return {
    outcome,
    passed: false,
    deviations: [{ kind: "incomplete" }, ...known],
    holds: recorded?.holds ?? [],
    lot,
    operator,
    recipe,
    ...((isSimulated ?? record?.isSimulated) && { simulated: true }),
  };
}
