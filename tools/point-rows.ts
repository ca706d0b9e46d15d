import { accessKey, pointLabel, rangeText, type Strings } from "../nodes/catalog";
import type { RawConfig } from "../src/common/fields";
import type { Model } from "../src/maps/register-map";

export interface PointRow {
  name: string;
  label: string;
  unit: string;
  range: string;
  access: string;
  /** The codes that the point can hold, with their meanings from the map. */
  codes: [code: string, meaning: string][];
  /** How the point is polled. Absent for a point that cannot be read. */
  pace?: "live" | "setting";
}

/** A model's points as the help and the docs list them. Numbered points make one row. */
export function pointRows(strings: Strings, model: Model, options: RawConfig): PointRow[] {
  const map = model.mapFor(options);
  const points = [...map.points.values()].filter(({ channel }) => (channel?.number ?? 1) === 1);
  return points.map((point) => ({
    name: point.channel ? `${point.channel.of}N` : point.name,
    label: pointLabel(strings, model.type, point).replace(/ 1$/, point.channel ? " N" : " 1"),
    unit: point.unit ?? "",
    range: point.kind === "flag" ? "true, false" : point.kind === "command" ? "true" : rangeText(point),
    access: strings.text(accessKey(point)),
    codes: Object.entries(map.alarmDescriptions ?? {}).filter(([code]) => point.choices?.includes(code)),
    pace: point.read && (point.live ? "live" : "setting"),
  }));
}

/** Names a variant, such as "protocol: hec", if the model has several. */
export function variantTitle(model: Model, options: RawConfig): string | undefined {
  const pairs = Object.entries(options).map((pair) => pair.join(": "));
  return model.variants.length > 1 ? pairs.join(", ") : undefined;
}
