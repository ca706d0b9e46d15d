/** Chooses the stock widgets that suit each point of a register map. It knows neither of the dashboards. */
import type { WriteRights } from "../../src/device/write/check";
import type { RawConfig } from "../../src/common/fields";
import { isTemperature, mainPointsAmong, setpointOf } from "../../src/maps/faceplate";
import { isReadable, type NamedPoint, type Range, type Readable } from "../../src/maps/point";
import { isBounded } from "../catalog";
import type { ConfigNode, Flows, NewPage } from "./pages";

export type WidgetKind = "gauge" | "chart" | "field" | "slider" | "dropdown" | "switch" | "text";

/** These widgets write, so their output is wired to the device node's input. */
export const CONTROLS: readonly WidgetKind[] = ["field", "slider", "dropdown", "switch"];

export interface Widget {
  kind: WidgetKind;
  label: string;
  unit: string;
  /** For a gauge, a field or a slider. */
  min: number;
  max: number;
  step: number;
  /** For a dropdown. */
  choices: readonly { value: string; label: string }[];
  /** For a chart: it has several curves. */
  hasLegend: boolean;
  /** For a gauge: there are several, so they are small. */
  isSmall?: boolean;
  /** For a text: it may need several lines. */
  isLong?: boolean;
}

/** Builds the nodes of one dashboard. */
export interface WidgetKit {
  module: string;
  pageType: string;
  groupType: string;
  /** The property of a group that names its page. */
  pageProperty: string;
  page(name: string, flows: Flows): NewPage;
  pathOf(page: ConfigNode, configs: readonly ConfigNode[]): string;
  /** Returns the properties of a new group, without its id, page and order. */
  group(name: string): RawConfig;
  /** Returns the properties that differ from those of a widget that is dragged in. */
  node(widget: Widget): RawConfig;
}

/** The scale of a gauge, if neither the map nor the node's limits give one. */
const DEFAULT_SCALE = { min: 0, max: 100 };
/** The step of a point that has no fixed one, such as a float. */
const DEFAULT_STEP = 0.1;

/** Returns the widgets that can show a point. */
export function kindsFor({ readOnly, allowService }: WriteRights, point: Readable): WidgetKind[] {
  const { kind, write, service, live, choices = [] } = point;
  const isControl = write !== undefined && !write.once && !readOnly && (allowService || !service);
  if (kind === "choice" && isControl) return ["dropdown"];
  if (kind === "flag" && isControl) return ["switch"];
  // A number widget would show a false number while the point holds a name.
  if (kind !== "number" || choices.length > 0) return ["text"];
  if (isControl) return ["field", "slider"];
  return live && !write ? ["gauge", "chart"] : ["text"];
}

/** Returns the ends of a point's range that the map or the node's limits give. */
export function knownRange({ limits }: WriteRights, point: NamedPoint): Range {
  const own = isBounded(point) ? [point.min ?? NaN, point.max ?? NaN, ...(point.also ?? [])] : [];
  const { min: lowest = -Infinity, max: highest = Infinity } = limits.get(point.name) ?? {};
  const min = own.length > 0 ? Math.max(Math.min(...own), lowest) : lowest;
  const max = own.length > 0 ? Math.min(Math.max(...own), highest) : highest;
  return { min: Number.isFinite(min) ? min : undefined, max: Number.isFinite(max) ? max : undefined };
}

/** Returns the range and step of a widget. A temperature with no range of its own takes its set point's. */
export function scaleFor(rights: WriteRights, point: NamedPoint): Pick<Widget, "min" | "max" | "step"> {
  const step = point.decimals ? DEFAULT_STEP : (point.step ?? DEFAULT_STEP);
  const { min, max } = knownRange(rights, point);
  if (min !== undefined && max !== undefined) return { min, max, step };
  const setpoint = isTemperature(point) ? setpointOf(rights.map) : undefined;
  const other = setpoint ? knownRange(rights, setpoint) : {};
  return {
    min: Math.min(DEFAULT_SCALE.min, other.min ?? Infinity),
    max: other.max ?? DEFAULT_SCALE.max,
    step,
  };
}

/** Returns the points that get widgets unless the user says otherwise: the process value, and what operates it. */
export function suggestedPoints(rights: WriteRights): Readable[] {
  const { map } = rights;
  const readable = [...map.points.values()].filter(isReadable);
  const main = mainPointsAmong(readable);
  const setpoint = setpointOf(map);
  return readable.filter((point) => {
    if (main.includes(point)) return true;
    const [kind] = kindsFor(rights, point);
    if (point !== setpoint) return kind === "dropdown" && map.faceplate?.also?.includes(point.name);
    return kind !== "field" || !Object.values(knownRange(rights, point)).includes(undefined);
  });
}

/** Adds the unit to a label, for a widget that has no place of its own for it. */
export function labelWithUnit({ label, unit }: Widget): string {
  return unit ? `${label} (${unit})` : label;
}

/**
 * Returns the label of a field, with its range. A field is a text input, which sends what was typed. The dashboards'
 * number inputs change an entry that is out of range into one that is not, and that would be written.
 */
export function labelWithRange({ label, unit, min, max }: Widget): string {
  return `${label} (${`${min} … ${max} ${unit}`.trim()})`;
}

/** Keeps a user's text as text in a property that the dashboard shows as HTML, or as a template. */
export function asHtml(text: string): string {
  return text.replace(/[&<>{}]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A gauge has one colour, since green, yellow and red would claim limits that nobody has set. */
export const GAUGE_COLOUR = "#2f7fb5";
