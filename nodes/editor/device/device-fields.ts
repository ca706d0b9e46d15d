/** The fields by which the editor checks a device node's properties. */
import { dependentFields, plainFields, structuredFields } from "../../../src/device/config";
import { labelsField } from "../../../src/device/labels";
import { outputFields } from "../../../src/device/outputs";
import type { Fields, RawConfig } from "../../../src/common/fields";
import type { Model } from "../../../src/maps/register-map";
import { problemWith } from "../form/checks";
import { isMapKnown, mapOf } from "./node-map";

export function knowsPoints(model: Model, config: RawConfig): boolean {
  return isMapKnown(model, config) && mapOf(model, config).points.size > 0;
}

export function deviceFields(model: Model, config: RawConfig): Fields {
  const map = mapOf(model, config);
  const fields = {
    ...model.options,
    ...plainFields(map),
    ...structuredFields(map),
    ...dependentFields(map, config),
    ...outputFields(map),
    labels: labelsField(map),
  };
  if (knowsPoints(model, config)) return fields;
  // Point names cannot be validated while the map is incomplete.
  const unchecked = { ...fields.line, parse: (raw: unknown) => raw };
  return {
    ...fields,
    points: unchecked,
    pointOutputs: unchecked,
    labels: unchecked,
    limits: unchecked,
    watch: unchecked,
    safe: unchecked,
    operate: unchecked,
    beforeWrite: unchecked,
  };
}

/** Says what is not valid in the node's watches, safe values, limits and operators' points. */
export function protectionProblems(model: Model, config: RawConfig): string[] {
  return Object.entries(deviceFields(model, config))
    .filter(([name]) => ["limits", "watch", "safe", "operate", "beforeWrite"].includes(name))
    .flatMap(([name, field]) => problemWith(name, field, config[name]) ?? []);
}
