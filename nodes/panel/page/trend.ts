import { messageOf } from "../../../src/errors";
import type { Curves } from "../../../src/records/buckets";
import { columnKey, type Column } from "../../../src/records/columns";
import { el } from "../../editor/dom";
import type { Layout } from "../protocol";
import { Chart } from "./chart";
import type { Connection } from "./connection";
import { button, card, Feedback, openDialog, setText } from "./parts";
import { Refresher } from "./refresher";
import { saveCsv } from "./save";
import { NO_CURVES, TAIL_SPAN, type Tails } from "./tails";
import { duration, labelOf, text } from "./words";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const SPANS = [TAIL_SPAN, HOUR, 8 * HOUR, DAY, 7 * DAY, 30 * DAY];
const POINTS = 400;
const FIRST_LINES = 6;
const MOST_LINES = 18;

function labelIn({ devices }: Layout, { node, name, point }: Column): string {
  const device = devices.find(({ id }) => id === node);
  return `${name}: ${labelOf(device?.type ?? "", device?.points.find((each) => each.name === point) ?? { name: point, group: "" })}`;
}

/** The first main value of each device, and then their other channels. */
function firstColumns({ devices }: Layout): Column[] {
  const mains = devices.map(({ id: node, name, points }) =>
    points
      .filter(({ role, kind }) => role === "main" && kind === "number")
      .map(({ name: point, unit }) => ({ node, name, point, unit })),
  );
  return [...mains.flatMap((each) => each.slice(0, 1)), ...mains.flatMap((each) => each.slice(1))].slice(
    0,
    FIRST_LINES,
  );
}

export class Trend {
  readonly element: HTMLElement;
  private readonly chart = new Chart(17);
  private readonly note = el("p", "quiet");
  private readonly feedback = new Feedback();
  private readonly recorded = new Refresher<Curves>(() => this.show());
  private readonly spanButtons = SPANS.map((span) =>
    button(span > DAY ? text("days", { count: span / DAY }) : duration(span), () => {
      this.span = span;
      this.show();
    }),
  );
  private span = TAIL_SPAN;
  private chosen: Column[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly tails: Tails,
  ) {
    this.element = card(
      text("trend"),
      el("div", { className: "segments", role: "group" }, ...this.spanButtons),
      button(text("curves"), () => void this.feedback.follow(this.choose())),
      button("CSV", () => this.download()),
    );
    this.element.append(this.chart.element, this.note, this.feedback.element);
  }

  hurry(): void {
    this.recorded.hurry();
  }

  show(): void {
    const { connection, span, recorded, tails } = this;
    for (const [index, each] of this.spanButtons.entries()) each.ariaPressed = String(SPANS[index] === span);
    if (!connection.state) return;
    const { layout, time } = connection.state;
    const columns = this.chosen ?? firstColumns(layout);
    const keys = columns.map(columnKey);
    const range = { from: time - span, to: time };
    // Only the faceplates' numbers come with the frames.
    const interval = Math.max(
      keys.every((key) => tails.has(key)) ? 120_000 : 15_000,
      Math.min(span / POINTS, TAIL_SPAN / 2),
    );
    recorded.want([span, ...keys].join(), interval, () =>
      connection.query("curves", { ...range, keys, points: POINTS }),
    );
    const curves = tails.extend(recorded.value ?? NO_CURVES, keys, Math.max(20_000, (2 * span) / POINTS));
    this.chart.draw(
      columns.map((column) => ({ label: labelIn(layout, column), unit: column.unit })),
      curves,
      range,
    );
    this.element.ariaBusy = String(!recorded.value);
    setText(
      this.note,
      recorded.problem ? `⚠ ${messageOf(recorded.problem)}` : layout.isRecorded ? "" : text("notRecorded"),
    );
  }

  private download(): void {
    const { time = 0, layout } = this.connection.state ?? {};
    const saved = saveCsv(this.connection, layout?.name ?? "history", {
      of: "history",
      from: time - this.span,
      to: time,
    });
    void this.feedback.follow(saved, undefined, text("fetching"));
  }

  private async choose(): Promise<void> {
    const columns = await this.connection.query("columns", {});
    const layout = this.connection.state?.layout;
    if (!layout) return;
    const chosen = new Set((this.chosen ?? firstColumns(layout)).map(columnKey));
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
      for (const box of boxes) box.disabled = !box.checked && this.chosen.length >= MOST_LINES;
      this.show();
    };
    openDialog(this.element, text("curves"), list);
  }
}
