import { messageOf } from "../../../src/common/errors";
import type { Curves } from "../../../src/records/buckets";
import { columnKey, type RecordedColumn } from "../../../src/records/columns";
import { el } from "../../editor/dom";
import type { Layout, PointView } from "../protocol";
import { CachedQuery } from "./cached-query";
import { Chart, type CurveStyle } from "./chart";
import type { Connection } from "./connection";
import { openDialog } from "./dialog";
import { NO_CURVES, LIVE_RANGE_MS, type LiveSamples } from "./live-samples";
import { saveCsv } from "./save";
import { labelOf, pointCalled, text } from "./texts";
import { TimeWindow } from "./time-window";
import { button, card, Feedback, setText } from "./widgets";

const CURVE_POINTS = 400;
const DEFAULT_CURVE_COUNT = 6;
const MAX_CURVES = 18;

function labelIn({ devices }: Layout, { node, name, point }: RecordedColumn): string {
  const device = devices.find(({ id }) => id === node);
  return `${name}: ${labelOf(device?.type ?? "", device?.points.find((each) => each.name === point) ?? pointCalled(device, point))}`;
}

function columnsWithRole({ devices }: Layout, wanted: PointView["role"]): RecordedColumn[][] {
  return devices.map(({ id: node, name, points }) =>
    points
      .filter(({ role, kind }) => role === wanted && kind === "number")
      .map(({ name: point, unit }) => ({ node, name, point, unit })),
  );
}

/** Chooses the default curves: the first main value of each device, then other channels, and those devices' set points. */
function defaultColumns(layout: Layout): RecordedColumn[] {
  const mains = columnsWithRole(layout, "main");
  const shown = [
    ...mains.flatMap((each) => each.slice(0, 1)),
    ...mains.flatMap((each) => each.slice(1)),
  ].slice(0, DEFAULT_CURVE_COUNT);
  const setpoints = columnsWithRole(layout, "setpoint").flat();
  return [...shown, ...setpoints.filter(({ node }) => shown.some((column) => column.node === node))];
}

/** A set point is dashed, in the colour of its device's first other curve. */
function stylesOf(layout: Layout, columns: readonly RecordedColumn[]): CurveStyle[] {
  const setpoints = columnsWithRole(layout, "setpoint").flat().map(columnKey);
  const others = columns.filter((column) => !setpoints.includes(columnKey(column)));
  return columns.map((column) => {
    const isDashed = !others.includes(column);
    const pen = others.findIndex((other) => (isDashed ? other.node === column.node : other === column));
    return { label: labelIn(layout, column), unit: column.unit, isDashed, ...(pen >= 0 && { pen }) };
  });
}

/** The card with the trend chart of the cell's recorded values. */
export class Trend {
  readonly element: HTMLElement;
  private readonly chart = new Chart(17, (range) => this.window.zoomTo(range));
  private readonly notice = el("p", "quiet");
  private readonly feedback = new Feedback();
  private readonly recorded = new CachedQuery<Curves>(() => this.show());
  private readonly window = new TimeWindow(() => this.show());
  private chosen: RecordedColumn[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly liveSamples: LiveSamples,
  ) {
    this.element = card(
      text("trend"),
      this.window.element,
      button(text("curves"), () => void this.feedback.track(this.choose())),
      button("CSV", () => this.download()),
    );
    this.element.classList.add("trend");
    this.element.append(this.chart.element, this.notice, this.feedback.element);
  }

  close(): void {
    this.chart.close();
  }

  invalidate(): void {
    this.recorded.invalidate();
  }

  show(): void {
    const { connection, recorded, liveSamples } = this;
    if (!connection.state) return;
    const { layout, time } = connection.state;
    this.window.update(time);
    const { range, spanMs, endAt } = this.window;
    const columns = this.chosen ?? defaultColumns(layout);
    const keys = columns.map(columnKey);

    // Frames carry only the faceplates' values, so any other curve needs more frequent queries.
    const intervalMs = Math.max(
      keys.every((key) => liveSamples.has(key)) ? 120_000 : 15_000,
      Math.min(spanMs / CURVE_POINTS, LIVE_RANGE_MS / 2),
    );
    recorded.refreshIfDue([spanMs, endAt, ...keys].join(), intervalMs, () =>
      connection.query("curves", { ...range, keys, points: CURVE_POINTS }),
    );
    const curves = liveSamples.extend(
      recorded.value ?? NO_CURVES,
      keys,
      Math.max(20_000, (2 * spanMs) / CURVE_POINTS),
    );
    this.chart.draw(stylesOf(layout, columns), curves, range);
    this.element.ariaBusy = String(!recorded.value);
    const isEmpty = endAt !== undefined && recorded.value?.times.length === 0;
    const lack = !layout.isRecorded ? text("notRecorded") : isEmpty ? text("nothingRecorded") : "";
    setText(this.notice, recorded.problem ? `⚠ ${messageOf(recorded.problem)}` : lack);
  }

  private download(): void {
    // Swedish writes dates as 2026-12-20.
    const day = new Date(this.window.range.from).toLocaleDateString("sv");
    const name = `${this.connection.state?.layout.name ?? "history"} ${day}`;
    const saved = saveCsv(this.connection, name, { of: "history", ...this.window.range });
    void this.feedback.track(saved, undefined, text("fetching"));
  }

  private async choose(): Promise<void> {
    const columns = await this.connection.query("columns", {});
    const layout = this.connection.state?.layout;
    if (!layout) return;
    const chosen = new Set((this.chosen ?? defaultColumns(layout)).map(columnKey));
    const boxes = columns.map((column) =>
      el("input", { type: "checkbox", checked: chosen.has(columnKey(column)) }),
    );
    const list = el(
      "div",
      "points",
      ...columns.map((column, index) => el("label", "tick", boxes[index], labelIn(layout, column))),
    );
    list.onchange = () => {
      this.chosen = columns.filter((_, index) => boxes[index]?.checked);
      for (const box of boxes) box.disabled = !box.checked && this.chosen.length >= MAX_CURVES;
      this.show();
    };
    openDialog(this.element, text("curves"), list);
  }
}
