import type { AlarmEntry } from "../../../src/cell/alarm-list";
import type { Curves } from "../../../src/records/buckets";
import { columnKey } from "../../../src/records/columns";
import { el, svg } from "../../editor/dom";
import type { DeviceFrame, DeviceView, PointView, ShownValue } from "../protocol";
import { causeText } from "./alarm-texts";
import { alarmGroups } from "./alarms";
import type { Connection } from "./connection";
import { openDetails } from "./details";
import type { Dialog } from "./dialog";
import { EntryField } from "./entry";
import { setText } from "./widgets";
import { pathOf, rangeOf } from "./paths";
import { LIVE_RANGE_MS } from "./live-samples";
import { isFault, labelOf, NO_VALUE, pointCalled, shownText, text, valueText, withUnit } from "./texts";

const SPARKLINE = { width: 200, height: 36, minYRange: 2, minTimeRangeMs: 60_000 };
const MAX_ALARM_TITLES = 2;

type Update = (shown: ShownValue | undefined, alarms: readonly AlarmEntry[]) => void;

/** Such as "trips above 90 °C". Channels with different limits give a list. */
function tripLimitText(points: readonly PointView[]): string {
  const parts = (["above", "below"] as const).flatMap((side) => {
    const limits = new Set(
      points.flatMap(({ trips, unit }) => (trips?.[side] === undefined ? [] : withUnit(trips[side], unit))),
    );
    return limits.size > 0 ? text(`trips.${side}`, { limits: [...limits].join(", ") }) : [];
  });
  const isPartial = parts.length > 0 && points.some(({ trips }) => !trips);
  return [...parts, isPartial && text("trips.someChannels")].filter(Boolean).join(", ");
}

/** The card that shows one device. Its layout comes from the device's register map. */
export class Faceplate {
  readonly element: HTMLElement;
  /** The keys of the columns that the sparkline shows. */
  readonly keys: string[];
  private readonly state = el("div", "state");
  private readonly line = svg("path", {});
  private readonly updates = new Map<PointView, Update>();
  private readonly fields = new Map<PointView, EntryField>();
  private details: Dialog | undefined;

  constructor(
    private readonly connection: Connection,
    readonly view: DeviceView,
  ) {
    const mains = view.points.filter(({ role }) => role === "main");
    const others = view.points.filter(({ role }) => role !== "main");
    const { width, height } = SPARKLINE;
    const open = (): void => void (this.details = openDetails(this.element, connection, view));
    this.keys = mains
      .filter(({ kind }) => kind === "number")
      .map(({ name }) => columnKey({ node: view.id, point: name }));
    const tripLimit = el("span", "trips", tripLimitText(mains));
    const face = el(
      "button",
      { type: "button", className: "face", onclick: open, title: text("allPoints") },
      el(
        "span",
        "title",
        el("strong", {}, view.name),
        el("small", {}, [view.isSimulated && text("simulated"), view.title].filter(Boolean).join(" · ")),
        mains.length > 1 && tripLimit,
      ),
      mains.length > 1
        ? el("span", "channels", ...mains.map((point) => this.channel(point)))
        : this.main(mains[0]),
      mains.length === 1 && tripLimit,
      svg(
        "svg",
        {
          class: "spark",
          viewBox: `0 0 ${width} ${height}`,
          preserveAspectRatio: "none",
          "aria-hidden": "true",
        },
        this.line,
      ),
    );
    const rows = [
      ...mains.filter(({ entry }) => entry).map((point) => this.field(point)),
      ...others.map((point) => this.row(point)),
    ];
    this.element = el(
      "article",
      {
        className: `card plate ${mains.length > 8 ? "full" : mains.length > 4 ? "wide" : ""}`,
        ariaLabel: view.name,
      },
      face,
      ...rows,
      this.state,
    );
  }

  close(): void {
    this.details?.close();
  }

  /** Shows the device's values and state. `frame` is undefined while the connection is lost. */
  show(frame: DeviceFrame | undefined, alarms: readonly AlarmEntry[]): void {
    const { points } = this.view;
    const { presence = "lost", values = [], abnormal = [] } = frame ?? {};
    const mains = values.filter((_, index) => points[index]?.role === "main");
    const isFaulted = mains.length > 0 && mains.every(isFault);
    for (const [index, point] of points.entries())
      this.updates.get(point)?.(isFaulted && point.role !== "main" ? null : values[index], alarms);
    for (const [point, field] of this.fields) {
      field.enable(["online", "unpolled", "overdue"].includes(presence));
      field.clearStaleReadBack(values[points.indexOf(point)]);
    }
    const isDown = ["offline", "misconfigured"].includes(presence);
    const titles = isDown ? [] : alarmGroups(alarms).map(({ facts }) => causeText(facts, true));
    const warnings = abnormal.map((name) =>
      text("leftOn", { point: labelOf(this.view.type, pointCalled(this.view, name)) }),
    );
    const statusTexts = [
      ...(presence === "online" ? [] : [text(`presence.${presence}`)]),
      ...titles.slice(0, MAX_ALARM_TITLES),
      ...warnings,
    ];
    if (titles.length > MAX_ALARM_TITLES) statusTexts.push(`+${titles.length - MAX_ALARM_TITLES}`);
    const level =
      isDown || isFaulted || titles.length > 0
        ? "bad"
        : presence === "overdue" || warnings.length > 0
          ? "warn"
          : "calm";
    this.element.dataset.level = level;
    this.state.classList.toggle("unusual", presence !== "online");
    setText(
      this.state,
      (level === "calm" ? "" : "⚠ ") + (statusTexts.join(" · ") || text("presence.online")),
    );
  }

  draw(curves: Curves, now: number): void {
    const { width, height, minYRange, minTimeRangeMs } = SPARKLINE;
    const from = Math.max(now - LIVE_RANGE_MS, Math.min(curves.times[0] ?? now, now - minTimeRangeMs));
    const [min, max] = rangeOf(curves, minYRange);
    const x = (time: number): number => (width * (time - from)) / (now - from);
    const y = (value: number): number => height - 2 - ((height - 4) * (value - min)) / (max - min);
    // Draw the middle of each low and high, because the sparkline is too small to show a band.
    const middles = curves.series.map(({ low, high }) =>
      low.map((value, index) => (value === null ? null : (value + (high?.[index] ?? value)) / 2)),
    );
    this.line.setAttribute("d", middles.map((low) => pathOf(curves.times, { low }, x, y)).join(""));
  }

  private main(point: PointView | undefined): HTMLElement {
    const [number, unit] = [el("span", "number", NO_VALUE), el("span", "unit")];
    if (point)
      this.updates.set(point, (shown) => {
        const value = isFault(shown) ? undefined : (shown ?? undefined);
        setText(number, value === undefined ? NO_VALUE : valueText(value, point));
        setText(unit, typeof value === "number" ? `\u00a0${point.unit ?? ""}` : "");
      });
    return el(
      "span",
      "main",
      el("small", {}, point ? labelOf(this.view.type, point) : ""),
      el("span", {}, number, unit),
    );
  }

  private channel(point: PointView): HTMLElement {
    const [name, value] = [el("small"), el("span")];
    const { label } = point;
    const number = point.channel?.number ?? 0;
    const channelElement = el("span", "channel", name, value);
    if (label !== undefined) channelElement.title = label;
    this.updates.set(point, (shown, alarms) => {
      const isAlarmed = alarms.some((alarm) => /\D(\d+)$/.exec(alarm.point ?? "")?.[1] === String(number));
      channelElement.classList.toggle("bad", isAlarmed || isFault(shown));
      channelElement.classList.toggle("faulted", isFault(shown));
      const sign = isAlarmed && !isFault(shown) ? " ⚠" : "";
      // The end of a label may be cut off, so the number and the sign come before it.
      setText(
        name,
        label === undefined ? text("channel", { number }) + sign : `${number}${sign || " ·"} ${label}`,
      );
      setText(value, shownText(shown, point));
    });
    return channelElement;
  }

  private row(point: PointView): HTMLElement {
    const value = el("b");
    const label =
      point.kind === "command"
        ? undefined
        : el("div", "pair", el("span", {}, labelOf(this.view.type, point)), value);
    this.updates.set(point, (shown) => setText(value, shownText(shown, point)));
    return el("div", `row ${point.role ?? ""}`, label, point.entry && this.field(point));
  }

  private field(point: PointView): HTMLElement {
    const field = new EntryField(this.connection, this.view, point);
    this.fields.set(point, field);
    return field.element;
  }
}
