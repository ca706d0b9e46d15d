import uPlot from "uplot";
import type { Curves } from "../../../src/records/buckets";
import type { TimeRange } from "../../../src/records/time-range";
import { el } from "../../editor/dom";
import { language, NO_VALUE, numberText } from "./texts";

export interface CurveStyle {
  label: string;
  unit?: string;
  isDashed?: boolean;
  /** Curves with the same pen have the same colour. A dashed curve with no pen is grey. */
  pen?: number;
}

const PEN_COUNT = 6;
const DASHES = [[], [2, 3], [10, 3, 2, 3]];
const DAY_MS = 86_400_000;
// eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- uPlot has this enum only as a type.
const [LEFT, RIGHT] = [3, 1] as [uPlot.Axis.Side, uPlot.Axis.Side];
const MIN_Y_RANGE = 2;
const MIN_DRAG_PX = 8;

function timeLabels(_plot: uPlot, times: number[], _axis: number, _space: number, step: number): string[] {
  const timeFormat = {
    hour: "2-digit",
    minute: "2-digit",
    hourCycle: "h23",
    ...(step < 60_000 && { second: "2-digit" as const }),
  } as const;
  return times.map((time) => {
    const date = new Date(time);
    const isMidnight = date.getHours() + date.getMinutes() + date.getSeconds() === 0;
    return date.toLocaleString(
      language,
      step >= DAY_MS || isMidnight ? { month: "short", day: "numeric" } : timeFormat,
    );
  });
}

/** Finds the points that lie between two gaps. They need a marker, because no line is drawn through them. */
function isolatedPoints({ data }: uPlot, series: number): number[] {
  const values = Array.from<number | null | undefined>(data[series] ?? []);
  return values.flatMap((value, index) =>
    value !== null && (values[index - 1] ?? values[index + 1] ?? null) === null ? index : [],
  );
}

function paddedRange(_plot: uPlot, min: number | null, max: number | null): uPlot.Range.MinMax {
  if (min === null || max === null) return [0, 100];
  const margin = Math.max((max - min) / 12, (MIN_Y_RANGE - (max - min)) / 2);
  return [min - margin, max + margin];
}

/** The CSS background that draws a line as the canvas does. A border can be dashed in only one way. */
function lineSample(colour: string, dash: readonly number[] = []): string {
  let end = 0;
  const stops = dash.map(
    (length, index) => `${index % 2 ? "transparent" : colour} ${end}px ${(end += length)}px`,
  );
  return stops.length > 0 ? `repeating-linear-gradient(90deg, ${stops.join()})` : colour;
}

/** Draws curves over time. Each curve is a filled band between its lowest and highest values. */
export class Chart {
  readonly element = el("div", "chart");
  private plot: uPlot | undefined;
  private builtOptionsKey = "";
  private timeRange: TimeRange = { from: 0, to: 1 };
  private readonly observer = new ResizeObserver(() =>
    requestAnimationFrame(() => this.plot?.setSize(this.size)),
  );

  /** `onZoom` is called with the span that the operator has dragged across. */
  constructor(
    private readonly height: number,
    private readonly onZoom?: (range: TimeRange) => void,
  ) {
    this.observer.observe(this.element);
  }

  close(): void {
    this.observer.disconnect();
    this.plot?.destroy();
    this.plot = undefined;
  }

  draw(curveStyles: readonly CurveStyle[], { times, series }: Curves, timeRange: TimeRange): void {
    if (this.element.clientWidth === 0) return;
    const style = getComputedStyle(this.element);
    const colour = (name: string): string => style.getPropertyValue(`--${name}`).trim();
    const optionsKey = JSON.stringify([curveStyles, colour("soft"), style.fontSize]);
    const data: uPlot.AlignedData = [times, ...series.flatMap(({ low, high }) => [low, high ?? low])];
    this.timeRange = timeRange;
    if (optionsKey === this.builtOptionsKey) {
      this.plot?.setData(data);
      return;
    }
    this.builtOptionsKey = optionsKey;
    this.plot?.destroy();
    this.plot = new uPlot(this.options(curveStyles, colour, parseFloat(style.fontSize)), data, this.element);
  }

  private get size(): { width: number; height: number } {
    return {
      width: this.element.clientWidth,
      height: this.height * parseFloat(getComputedStyle(this.element).fontSize),
    };
  }

  private options(
    curveStyles: readonly CurveStyle[],
    colour: (name: string) => string,
    em: number,
  ): uPlot.Options {
    const units = [...new Set(curveStyles.map(({ unit = "" }) => unit))];
    const penNumber = (index: number): number => curveStyles[index]?.pen ?? index;
    const pen = (index: number): string => colour(`pen${penNumber(index) % PEN_COUNT}`);
    const lines = curveStyles.map(({ isDashed, pen: ownPen }, index) => ({
      dash: isDashed ? [7, 5] : DASHES[Math.floor(penNumber(index) / PEN_COUNT) % DASHES.length],
      stroke: isDashed && ownPen === undefined ? colour("soft") : pen(index),
    }));
    const marker = (_plot: uPlot, series: number): string => {
      // After the time, each curve has a series for its lowest values and one for its highest.
      const { stroke = "", dash } = lines[Math.floor((series - 1) / 2)] ?? {};
      return lineSample(stroke, dash);
    };
    const zoom = (plot: uPlot): void => {
      const { left, width } = plot.select;
      if (width < MIN_DRAG_PX) return;
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      this.onZoom?.({ from: plot.posToVal(left, "x"), to: plot.posToVal(left + width, "x") });
    };
    const axis = {
      stroke: colour("soft"),
      font: `${0.8 * em}px system-ui, sans-serif`,
      grid: { stroke: colour("line"), width: 1 },
      ticks: { show: false },
    };
    return {
      ...this.size,
      ms: 1,
      legend: { markers: { width: 0, fill: marker } },
      hooks: { setSelect: [zoom] },
      cursor: {
        drag: { x: this.onZoom !== undefined, y: false, setScale: false },
        y: false,
        points: { show: false },
      },
      scales: {
        x: { range: () => [this.timeRange.from, this.timeRange.to] },
        ...Object.fromEntries(units.map((unit) => [`y${unit}`, { range: paddedRange }])),
      },
      axes: [
        { ...axis, values: timeLabels, space: 5.5 * em, size: 2 * em },
        ...units.map((unit, index) => ({
          ...axis,
          scale: `y${unit}`,
          side: index === 0 ? LEFT : RIGHT,
          size: (3 + unit.length / 2) * em,
          grid: { ...axis.grid, show: index === 0 },
          values: (_plot: uPlot, values: number[]) => values.map((value) => `${numberText(value)} ${unit}`),
        })),
      ],
      series: [
        {
          class: "when",
          label: " ",
          value: (_plot, time: number | null) =>
            time === null ? "" : new Date(time).toLocaleString(language),
        },
        ...curveStyles.flatMap(({ label, unit = "" }, index): uPlot.Series[] => {
          const { dash, stroke } = lines[index] ?? {};
          const common = {
            scale: `y${unit}`,
            stroke,
            dash,
            width: 1.6,
            points: { show: false, filter: isolatedPoints, size: 4, fill: stroke },
          };
          const value = (plot: uPlot, low: number | null, series: number, at: number | null): string => {
            if (at === null) return "";
            const ends = [...new Set([low, plot.data[series + 1]?.[at]])].flatMap((end) =>
              typeof end === "number" ? numberText(end) : [],
            );
            return ends.length > 0 ? `${ends.join(" … ")} ${unit}` : NO_VALUE;
          };
          return [
            { ...common, label, value },
            { ...common, class: "upper" },
          ];
        }),
      ],
      bands: curveStyles.map((_, index) => ({
        series: [2 * index + 2, 2 * index + 1],
        fill: `${pen(index)}55`,
      })),
    };
  }
}
