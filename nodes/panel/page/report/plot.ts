/** Draws a run's temperatures as SVG, with round values on both axes. */
import type { Curves } from "../../../../src/records/buckets";
import { inUnitOf } from "../../../../src/records/deviations";
import type { RunRecord } from "../../../../src/records/run-types";
import { el, svg } from "../../../editor/dom";
import { pathOf, rangeOf } from "../paths";
import { language, text, withUnit } from "../texts";
import { sensorsName } from "./verdict";

const PLOT = { width: 720, height: 170, left: 56, right: 20, top: 8, bottom: 20 };
const PEN_COLOURS = ["#1f6fb2", "#0f8a7d", "#7a54b8", "#5a7d1f", "#b0508f", "#8a6d1f"];
const BAND_COLOUR = "#dfeedd";
const MIN_VALUE_RANGE = 4;
const MAX_VALUE_TICKS = 6;
const MAX_TIME_TICKS = 7;
const MINUTE_MS = 60_000;
const TIME_STEPS_MS = [1 / 6, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10_080].map(
  (minutes) => minutes * MINUTE_MS,
);

/** Curves that share a pen and a line in the legend. */
interface Pen {
  label: string;
  series: Curves["series"];
}

/** One pen for each device, since 16 channels in 16 colours cannot be told apart. Further temperatures are left out. */
function pensOf(run: RunRecord): Pen[] {
  const { sensors, sensorCurves, curves, zones } = run;
  if (!sensors)
    return zones.map((label, index) => ({ label, series: curves.series.slice(index + 1, index + 2) }));
  const shown = sensors.filter(({ role }) => role !== "extra");
  return [...new Set(shown.map(({ device }) => device))].map((device) => {
    const own = shown.filter((sensor) => sensor.device === device);
    const series = own.map((sensor) => {
      const { low = [], high } = sensorCurves.series[sensors.indexOf(sensor) + 1] ?? {};
      const convert = (value: number | null): number | null =>
        value === null ? null : inUnitOf(run.unit, sensor, value);
      return { low: low.map(convert), high: high?.map(convert) };
    });
    return { label: sensorsName(own, true), series };
  });
}

function valueTicks([lowest, highest]: [number, number]): number[] {
  const rough = (highest - lowest) / (MAX_VALUE_TICKS - 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const [first, last] = [Math.floor(lowest / step), Math.ceil(highest / step)];
  return Array.from({ length: last - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
}

/** Whole minutes, hours or days of the local time. */
function timeTicks(from: number, to: number): { time: number; label: string }[] {
  const step = TIME_STEPS_MS.find((each) => (to - from) / each <= MAX_TIME_TICKS) ?? to - from;
  const offsetMs = new Date(from).getTimezoneOffset() * MINUTE_MS;
  const format: Intl.DateTimeFormatOptions = {
    ...(to - from > 1440 * MINUTE_MS && { month: "short", day: "numeric" }),
    ...(step < 1440 * MINUTE_MS && { hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
    ...(step < MINUTE_MS && { second: "2-digit" }),
  };
  const ticks = [];
  for (let time = Math.ceil((from - offsetMs) / step) * step + offsetMs; time <= to; time += step)
    ticks.push({ time, label: new Date(time).toLocaleString(language, format) });
  return ticks;
}

export function plotOf(run: RunRecord): HTMLElement {
  const { width, height, left, right, top, bottom } = PLOT;
  const { times, series } = run.sensors ? run.sensorCurves : run.curves;
  const pens = [{ label: text("report.setpoint"), series: series.slice(0, 1) }, ...pensOf(run)];
  const holds = run.holds.flatMap((hold) => {
    const { target = 0, until } = run.steps[hold.step - 1] ?? {};
    if (until === "time") return [];
    const lower = until === "above" ? target : until === "below" ? undefined : target - run.band;
    const upper = until === "below" ? target : until === "above" ? undefined : target + run.band;
    return { ...hold, lower, upper };
  });
  const bandEdges = { low: holds.flatMap(({ lower = null, upper = null }) => [lower, upper]) };
  const values = valueTicks(
    rangeOf({ times, series: [...pens.flatMap((pen) => pen.series), bandEdges] }, MIN_VALUE_RANGE),
  );
  const [lowest = 0, highest = 1] = [values[0], values.at(-1)];
  const from = times[0] ?? run.startedAt;
  const to = Math.max(from + 1000, times.at(-1) ?? 0, holds.at(-1)?.until ?? 0);
  const x = (time: number): number => left + ((width - left - right) * (time - from)) / (to - from);
  const y = (value: number): number =>
    height - bottom - ((height - top - bottom) * (value - lowest)) / (highest - lowest);
  const bands = holds.map(({ from: start, until, lower = lowest, upper = highest }) =>
    svg("rect", {
      x: x(start),
      y: y(upper),
      width: Math.max(1, x(until) - x(start)),
      height: Math.max(1, y(lower) - y(upper)),
      fill: BAND_COLOUR,
    }),
  );
  const grid = [
    ...values.flatMap((value) => [
      svg("path", { d: `M${left} ${y(value)}H${width - right}`, stroke: "#e4e4e4" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, withUnit(value, run.unit)),
    ]),
    ...timeTicks(from, to).flatMap(({ time, label }) => [
      svg("path", { d: `M${x(time)} ${top}V${height - bottom}`, stroke: "#e4e4e4" }),
      svg("text", { x: x(time), y: height - 4, "text-anchor": "middle" }, label),
    ]),
  ];
  const strokeOf = (pen: Pen, index: number): Record<string, string | number> => ({
    "stroke-width": pen.series.length > 1 ? 0.5 : 1.5,
    ...(index === 0
      ? { stroke: "#555", "stroke-dasharray": "6 4" }
      : { stroke: PEN_COLOURS[(index - 1) % PEN_COLOURS.length] ?? "" }),
  });
  const lines = pens.flatMap((pen, index) =>
    pen.series.map((each) => svg("path", { d: pathOf(times, each, x, y), ...strokeOf(pen, index) })),
  );
  const entry = (sample: SVGElement, label: string): HTMLElement =>
    el("span", {}, svg("svg", { width: 30, height: 8 }, sample), label);
  const legend = pens.map((pen, index) =>
    entry(
      svg("path", {
        d: pen.series.length > 1 ? "M0 2.5H26M0 3.5H26M0 4.5H26M0 5.5H26" : "M0 4H26",
        ...strokeOf(pen, index),
      }),
      pen.label,
    ),
  );
  if (bands.length > 0)
    legend.push(entry(svg("rect", { width: 26, height: 8, fill: BAND_COLOUR }), text("report.target")));
  return el(
    "figure",
    {},
    svg("svg", { viewBox: `0 0 ${width} ${height}` }, ...bands, ...grid, ...lines),
    el("figcaption", {}, ...legend),
  );
}
