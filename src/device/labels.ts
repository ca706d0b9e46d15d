/** The `labels` property: the user's names for points. */
import { quote } from "../errors";
import type { Field } from "../fields";
import { isBlank, isPlainObject } from "../loose-values";
import type { RegisterMap } from "../maps/register-map";
import { listedPoint } from "./point-names";

const MAX_LABEL_LENGTH = 80;

/** The user's labels, by the point's name. */
export type Labels = ReadonlyMap<string, string>;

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
