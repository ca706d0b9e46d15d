/** The `operate` property: the points that an operator may set. */
import { quote } from "../../common/errors";
import type { Field } from "../../common/fields";
import { isWritable, type NamedPoint, type Writable } from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import { listedPoint, nameList } from "../point-names";

export function isOperable(point: NamedPoint): point is Writable {
  return isWritable(point) && !point.service;
}

export function operateField(map: RegisterMap): Field<Writable[]> {
  return {
    control: { kind: "text" },
    fallback: [],
    parse(raw) {
      const names = nameList(raw);
      if (!names) throw new Error(`must be a list of point names, not ${quote(raw)}`);
      return [...new Set(names)].map((name) => {
        const point = listedPoint(map, name);
        if (isOperable(point)) return point;
        throw new Error(
          `names ${name}, which ${isWritable(point) ? "is a service point" : "can only be read"}`,
        );
      });
    },
  };
}
