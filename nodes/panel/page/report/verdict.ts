/** Puts a run's outcome, verdict and deviations into words. The server has judged the run. */
import type { Step } from "../../../../src/program/steps";
import type {
  Deviation,
  HoldProgress,
  RunRecord,
  RunSensor,
  RunSummary,
} from "../../../../src/records/run-types";
import { pointsText, tripText } from "../alarm-texts";
import { anyText, duration, numberText, text, withUnit } from "../texts";

export function outcomeOf({ ending }: RunSummary, isUnderWay: boolean): string {
  if (!ending) return text(isUnderWay ? "events.underWay" : "events.unfinished");
  const outcome = ending.trip
    ? text("report.tripped", { reason: tripText(ending.trip) })
    : text(`events.${ending.event}`);
  return outcome + (ending.isUnsafe ? `, ${anyText("program.safeNotConfirmed")}` : "");
}

export function verdictText({ verdict }: RunSummary): string {
  return text(`report.${verdict.finding}`);
}

/** What a step asks of the readings in its hold. */
export function ruleText({ band, unit }: RunSummary, { target, until }: Step): string {
  if (until === "time") return text("report.anyTemperature");
  if (until === "above" || until === "below")
    return `${until === "above" ? "≥" : "≤"} ${withUnit(target, unit)}`;
  return `${numberText(target)} ± ${withUnit(band, unit)}`;
}

export function sensorsName(sensors: readonly RunSensor[], isBrief = false): string {
  return [
    sensors[0]?.device,
    pointsText(
      sensors.map(({ label }) => label),
      isBrief,
    ),
  ]
    .filter(Boolean)
    .join(": ");
}

export function holdName(
  { steps, cycles }: RunRecord,
  { cycle, step }: Pick<HoldProgress, "cycle" | "step">,
): string {
  const name = steps[step - 1]?.name;
  return [
    cycles > 1 && text("cycle", { cycle, cycles }),
    `${text("step")} ${step}${name ? ` (${name})` : ""}`,
  ]
    .filter(Boolean)
    .join(", ");
}

export function rangeText(
  low: number | null | undefined,
  high: number | null | undefined,
  unit?: string,
): string {
  if (typeof low !== "number" || typeof high !== "number") return "—";
  return (low === high ? "" : `${numberText(low)} … `) + withUnit(high, unit);
}

/** `alike` are deviations of one kind, in one hold, of sensors of one device. */
function deviationText(run: RunRecord, first: Deviation, alike: readonly Deviation[]): string {
  const places = alike.flatMap((each) => ("sensor" in each ? each.sensor : []));
  const sensors = places.flatMap((place) => run.sensors?.[place] ?? []);
  const [sensor, unit] = [sensorsName(sensors), sensors[0]?.unit];
  if (first.kind === "incomplete") return text("report.incomplete");
  if (first.kind === "notHeld")
    return text("report.notHeld", { count: first.count, hold: holdName(run, first) });
  if ("step" in first) return text(`report.${first.kind}`, { step: holdName(run, first) });
  if (first.kind === "tooHot") {
    const highest = Math.max(...alike.map((each) => ("value" in each ? each.value : -Infinity)));
    return text("report.tooHot", { sensor, value: withUnit(highest, unit) });
  }
  const result = run.holds[first.hold] ?? { cycle: 1, step: 1, held: 0, ranges: [] };
  const step = run.steps[result.step - 1] ?? { target: 0, hold: 0 };
  const ranges = places.flatMap((place) => result.ranges[place] ?? []);
  const hold = holdName(run, result);
  if (first.kind === "short")
    return text("report.short", { hold, achieved: duration(result.held), asked: duration(step.hold) });
  if (first.kind === "noRecord")
    return text(first.ms > 0 ? "report.noRecord" : "report.clockInHold", { hold, time: duration(first.ms) });
  if (first.kind === "noReading") {
    const missedMs = Math.max(0, ...ranges.map(({ missed }) => missed));
    return text(missedMs > 0 ? "report.noReadingFor" : "report.noReading", {
      hold,
      sensor,
      time: duration(Math.max(1000, missedMs)),
    });
  }
  const [lows, highs] = [ranges.flatMap(({ low }) => low ?? []), ranges.flatMap(({ high }) => high ?? [])];
  return text(step.until === "above" || step.until === "below" ? "report.wrongSide" : "report.outOfBand", {
    hold,
    sensor,
    range: rangeText(Math.min(...lows), Math.max(...highs), unit),
    band: ruleText(run, step),
  });
}

/** One sentence for each deviation. The channels of one device share a sentence. */
export function deviationTexts(run: RunRecord): string[] {
  const groups = new Map<string, Deviation[]>();
  for (const [index, each] of run.deviations.entries()) {
    const key =
      "sensor" in each
        ? [each.kind, "hold" in each && each.hold, run.sensors?.[each.sensor]?.device].join()
        : String(index);
    groups.set(key, [...(groups.get(key) ?? []), each]);
  }
  return [...groups.values()].flatMap((alike) => (alike[0] ? deviationText(run, alike[0], alike) : []));
}
