/** Looks up translated strings, for the runtime, the editor and the build. */
import { isPlainObject } from "../src/common/loose-values";
import { showValue, type NamedPoint } from "../src/maps/point";
import type { Progress } from "../src/program/progress";

export type Params = Readonly<Record<string, string | number>>;

/** Returns the string for a key, or undefined if the catalog lacks the key. */
export type Lookup = (key: string) => string | undefined;

export interface Strings {
  /**
   * Returns a string with its `{name}` placeholders filled in. Placeholders inside the parameters are not expanded.
   */
  text: (key: string, params?: Params) => string;
  optional: Lookup;
}

/** Returns a lookup that takes each key from the first of `catalogs` that has it. */
export function lookupIn(catalogs: readonly unknown[]): Lookup {
  return (key) =>
    catalogs
      .map((catalog) =>
        key.split(".").reduce((node, part) => (isPlainObject(node) ? node[part] : undefined), catalog),
      )
      .find((text) => typeof text === "string");
}

export function stringsFrom(optional: Lookup): Strings {
  const text: Strings["text"] = (key, params = {}) =>
    (optional(key) ?? key).replace(/\{(\w+)\}/g, (whole, name: string) => String(params[name] ?? whole));
  return { text, optional };
}

export function pointLabel(
  { optional }: Strings,
  type: string,
  { name, group, channel, label: own }: Pick<NamedPoint, "name" | "group" | "channel" | "label">,
): string {
  if (own !== undefined || group === "map" || group === "parameters") return own ?? name;
  const label = optional(`models.${type}.points.${channel?.of ?? name}`) ?? name;
  return channel ? `${label} ${channel.number}` : label;
}

/** Returns a point's label with its group's name, where a label such as a limiter's "Temperature" needs that. */
export function fullPointLabel(
  strings: Strings,
  type: string,
  point: Pick<NamedPoint, "name" | "group" | "channel" | "label">,
): string {
  const label = pointLabel(strings, type, point);
  const group =
    label === (point.label ?? point.name)
      ? undefined
      : strings.optional(`groups.${/^[a-z]+(?=[A-Z])/.exec(point.name)?.[0] ?? ""}`);
  return group && !label.includes(group) ? `${group}: ${label}` : label;
}

/** Returns the text for one of a point's choices. Those of a user's row are not translated. */
export function choiceLabel({ optional }: Strings, group: string, choice: string): string {
  return (group !== "map" && optional(`panel.values.${choice}`)) || choice;
}

/** Returns the text for a fault's or an alarm's code, or undefined if there is none. */
export function codeLabel({ optional }: Strings, code: string): string | undefined {
  return optional(`panel.codes.${code}`) ?? optional(`program.reason.${code}`);
}

export function accessKey({ read, write, service }: NamedPoint): string {
  if (!write) return "access.read";
  const access = read ? "readWrite" : write.once ? "command" : "write";
  return `access.${access}${service ? "Service" : ""}`;
}

/** Whether the point has a real range. False if its minimum and maximum are only the limits of its data type. */
export function isBounded({ min = -Infinity, max = Infinity, step, decimals }: NamedPoint): boolean {
  return max - min < (decimals ? 0xfffe : step ? 0xfffe * step : 1e30);
}

/** Describes the allowed values of a point, such as "10 … 60" or "off, low, high". */
export function rangeText(point: NamedPoint): string {
  const { kind, min, max, also = [], choices = [] } = point;
  const range = kind === "number" && isBounded(point) ? [[min, max].join(" … ")] : [];
  return [...also, ...range, ...choices].join(", ");
}

/** Formats a duration, such as "52 s", "12 min 5 s" or "2 h 30 min". */
export function durationText({ text }: Strings, ms: number): string {
  const seconds = Math.round(ms / 1000);
  const minutes = Math.round(seconds / 60);
  const parts: Record<string, number> =
    seconds < 3600
      ? { min: Math.floor(seconds / 60), s: seconds % 60 }
      : { h: Math.floor(minutes / 60), min: minutes % 60 };
  const texts = Object.entries(parts).flatMap(([unit, count]) =>
    count ? text(`duration.${unit}`, { count }) : [],
  );
  return texts.join(" ") || text("duration.s", { count: 0 });
}

/**
 * Such as "waiting for Oven: 20 °C too low". The point is named too if it has a `label`, or if its device has several
 * that are measured.
 */
export function waitingForText(
  { text }: Strings,
  { waitingFor, zones = [] }: Progress,
  unit?: string,
  label?: string,
): string | undefined {
  if (!waitingFor) return undefined;
  const { device, point, offBy } = waitingFor;
  const needsPoint = device === "" || zones.some((zone) => zone.device === device && zone.point !== point);
  const zone = needsPoint || label !== undefined ? `${device} ${label ?? point}`.trim() : device;
  if (offBy === undefined) return text("program.waitingFor.reading", { zone });
  return text(`program.waitingFor.${offBy < 0 ? "low" : "high"}`, {
    zone,
    by: showValue(Math.abs(offBy), unit),
  });
}
