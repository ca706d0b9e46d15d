/** The properties that add outputs to a device node: `pointOutputs` and `statusOutput`. */
import { quote } from "../common/errors";
import { booleanField, readFieldOr, type Field, type RawConfig } from "../common/fields";
import { isReadable, type NamedPoint, type Readable } from "../maps/point";
import type { RegisterMap } from "../maps/register-map";
import { listedPoint, nameList } from "./point-names";

/** Every device node has these outputs first. */
export const FIXED_OUTPUTS = ["readings", "results", "events"] as const;

export type Output =
  { kind: (typeof FIXED_OUTPUTS)[number] | "status"; point?: undefined } | { kind: "point"; point: string };

const statusOutput = booleanField(false);

export function outputFields(map: RegisterMap): {
  pointOutputs: Field<Readable[]>;
  statusOutput: Field<boolean>;
} {
  return {
    pointOutputs: {
      control: { kind: "text" },
      fallback: [],
      parse(raw) {
        const names = nameList(raw);
        if (!names) throw new Error(`must be a list of point names, not ${quote(raw)}`);
        return names.map((name) => {
          const point = listedPoint(map, name);
          if (!isReadable(point)) throw new Error(`names ${name}, which can be written, but not read`);
          return point;
        });
      },
    },
    statusOutput,
  };
}

/**
 * Lists a device node's outputs in order. An entry of `pointOutputs` that is not valid keeps its output. Otherwise the
 * later points would arrive on the wrong wires.
 */
export function outputsOf({ pointOutputs: listed, statusOutput: hasStatus }: RawConfig): Output[] {
  const names = Array.isArray(listed) ? listed.map(String) : (nameList(listed) ?? []);
  return [
    ...FIXED_OUTPUTS.map((kind) => ({ kind })),
    ...names.map((point) => ({ kind: "point" as const, point })),
    ...(readFieldOr(statusOutput, hasStatus) ? [{ kind: "status" as const }] : []),
  ];
}

/**
 * Returns the topic of a point's output, such as "Oven/setpoint". The input takes this topic as naming the point, so a
 * label is used only if it can mean no other point.
 */
export function pointTopic(nodeTopic: string, map: RegisterMap, { name, label }: NamedPoint): string {
  const isShared = [...map.points.values()].some(
    (other) => other.name !== name && (other.label === label || other.name === label),
  );
  return `${nodeTopic}/${label === undefined || isShared ? name : label}`;
}
