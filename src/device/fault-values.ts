/** The `faultValues` property: the register values by which an instrument reports a broken sensor. */
import { quote } from "../common/errors";
import type { Field } from "../common/fields";
import { Fault, type Point } from "../maps/point";
import type { RegisterMap } from "../maps/register-map";
import { parseInteger } from "../maps/rows/cells";

const SENSOR_FAULT = new Fault("sensorFault");

function itemsOf(raw: unknown): unknown[] {
  if (Array.isArray(raw)) return raw;
  // A comma between two digits could be a decimal comma, so it separates nothing.
  const separator = /[\s;]+|,(?!\d)/;
  return typeof raw === "string"
    ? raw
        .replace(/^\s*\[(.*)\]\s*$/, (_all, list: string) => list.replaceAll(",", " "))
        .split(separator)
        .filter(Boolean)
    : [raw];
}

function measuredPoints({ points }: RegisterMap): Point[] {
  return [...points.values()].filter(({ measured }) => measured);
}

export function faultValuesField(map: RegisterMap): Field<readonly number[]> {
  return {
    control: { kind: "numbers" },
    fallback: [],
    parse: (raw) =>
      itemsOf(raw).map((item) => {
        const code = parseInteger(item);
        if (code === undefined)
          throw new Error(`must be whole register values, such as [-1999, 9999], not ${quote(item)}`);
        const points = measuredPoints(map);
        if (points.length === 0) throw new Error("needs a row with the role temperature");
        if (!points.some(({ measured }) => measured?.canHold(code)))
          throw new Error(`has ${code}, which no temperature's register can hold`);
        return code;
      }),
  };
}

function withCodes<P extends Point>(point: P, codes: readonly number[]): P {
  const { read, measured, decimals } = point;
  if (!read || !measured) return point;
  const decode: typeof read.decode = (words) =>
    codes.some((code) => measured.holds(words, code)) ? SENSOR_FAULT : read.decode(words);
  return {
    ...point,
    read: { ...read, decode },
    decimals: decimals && { ...decimals, variants: decimals.variants.map((each) => withCodes(each, codes)) },
  };
}

/** Returns a map whose measured temperatures know the codes. Nodes share their maps, so `map` itself is not changed. */
export function withFaultValues(map: RegisterMap, codes: readonly number[]): RegisterMap {
  if (codes.length === 0) return map;
  return { ...map, points: new Map([...map.points].map(([name, point]) => [name, withCodes(point, codes)])) };
}
