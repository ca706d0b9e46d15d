/** The `safe` property: what a trip writes. */
import type { Field } from "../../common/fields";
import { checkWrite, type PointWrite, type WriteRights } from "./check";
import { conflict, footprintOf } from "./footprint";
import { parsePointValues } from "./point-values";

function parseSafeValue(rights: WriteRights, entry: [string, unknown]): PointWrite[] {
  const pointWrites = checkWrite(rights, [entry], { persist: false });
  if (pointWrites.some(({ point }) => !point.read || point.write.once))
    throw new Error(`${entry[0]} cannot be read back and held, so it cannot be a safe value`);
  return pointWrites;
}

export function safeField(rights: WriteRights, hasCell: boolean): Field<PointWrite[]> {
  return {
    control: { kind: "text" },
    fallback: [],
    parse(raw) {
      const pointWrites = parsePointValues(raw, "{ setpoint: 20 }", (entries) =>
        entries.flatMap((entry) => parseSafeValue(rights, entry)),
      );
      const footprints = pointWrites.map(footprintOf);
      if (footprints.some((one) => footprints.some((other) => conflict(one, other))))
        throw new Error("gives one register two values");
      if (pointWrites.length > 0 && !hasCell)
        throw new Error("is written by a trip, but the node has no cell");
      return pointWrites;
    },
  };
}
