/** The `labels` property: the user's names for points. */
import { quote } from "../common/errors";
import type { Field } from "../common/fields";
import { isBlank, isPlainObject } from "../common/loose-values";
import { findPoint, type RegisterMap } from "../maps/register-map";
import { listedPoint } from "./point-names";

const MAX_LABEL_LENGTH = 80;
const SHORT_LABEL_LENGTH = 20;

/** The user's labels, by the point's name. */
export type Labels = ReadonlyMap<string, string>;

/** The part of a device's config that names the device and its points. */
export interface DeviceNames {
  name: string;
  map: RegisterMap;
  labels: Labels;
}

/** Returns what `labels` calls a point. A custom row's own label does not count, since messages use the row's name. */
export function userLabel(device: DeviceNames | undefined, point: string): string | undefined {
  return device?.labels.get(findPoint(device.map, point)?.name ?? point);
}

/** Names a point in a text for people. Never use the result as a key, or compare it: a deploy can change it. */
export function shownName(device: DeviceNames | undefined, point: string): string {
  return userLabel(device, point) ?? point;
}

/** Cuts a label for a node's status, so that a long one leaves room for the value and for what is wrong. */
export function shortLabel(label: string): string {
  const characters = Array.from(label);
  return characters.length > SHORT_LABEL_LENGTH
    ? `${characters.slice(0, SHORT_LABEL_LENGTH - 1).join("")}…`
    : label;
}

export function labelsField(map: RegisterMap): Field<Labels> {
  return {
    control: { kind: "text" },
    fallback: new Map(),
    parse(raw) {
      if (!isPlainObject(raw)) throw new Error(`must look like { temperature: "Mould" }, not ${quote(raw)}`);
      const given = Object.entries(raw).filter(([, label]) => !isBlank(label));
      return new Map(
        given.map(([name, label]) => {
          listedPoint(map, name);
          if (typeof label !== "string" || label.trim().length > MAX_LABEL_LENGTH)
            throw new Error(`of ${name} must be text of up to ${MAX_LABEL_LENGTH} characters`);
          return [name, label.trim()];
        }),
      );
    },
  };
}

/** Returns a map whose points carry the labels. Nodes share their maps, so `map` itself is not changed. */
export function withLabels(map: RegisterMap, labels: Labels): RegisterMap {
  if (labels.size === 0) return map;
  const points = new Map(map.points);
  for (const [name, label] of labels) points.set(name, { ...listedPoint(map, name), label });
  return { ...map, points };
}
