import { closest } from "fastest-levenshtein";
import { quote, ThermobusError } from "../common/errors";
import { isReadable, type NamedPoint, type Readable } from "../maps/point";
import { findPoint, type RegisterMap } from "../maps/register-map";

const MAX_COMPARED_LENGTH = 80;

/** Reads a list of names, given as an array or as text with commas. Returns undefined for anything else. */
export function nameList(raw: unknown): string[] | undefined {
  if (typeof raw === "string") return raw.split(",").flatMap((name) => name.trim() || []);
  return Array.isArray(raw) && raw.every((name) => typeof name === "string") ? raw : undefined;
}

export function nearestHint(map: RegisterMap, name: string): string {
  const byLowerCase = new Map([...map.points.keys()].map((known) => [known.toLowerCase(), known]));
  const nearest = closest(name.slice(0, MAX_COMPARED_LENGTH).toLowerCase(), [...byLowerCase.keys()]);
  return ` Did you mean "${byLowerCase.get(nearest) ?? nearest}"?`;
}

/** Returns a point that a property lists. The error is worded to follow the property's name. */
export function listedPoint(map: RegisterMap, name: string): NamedPoint {
  const point = map.points.get(name);
  if (!point) throw new Error(`names ${quote(name)}, which is no point.${nearestHint(map, name)}`);
  return point;
}

export function unknownPoint(map: RegisterMap, name: unknown): ThermobusError {
  const hint = nearestHint(map, typeof name === "string" ? name : "");
  return new ThermobusError("UNKNOWN_POINT", `it has no point ${quote(name)}.${hint}`);
}

export function pointNamed(map: RegisterMap, name: string): NamedPoint {
  const point = findPoint(map, name);
  if (!point) throw unknownPoint(map, name);
  return point;
}

/** Returns the points that `msg.points` names. Throws if a name is unknown or cannot be read. */
export function readablesNamed(map: RegisterMap, raw: unknown): Readable[] {
  const names = nameList(raw);
  if (!names)
    throw new ThermobusError("INVALID_VALUE", `msg.points must be a list of point names, not ${quote(raw)}`);
  return [...new Set(names)].map((name) => {
    const point = pointNamed(map, name);
    if (!isReadable(point)) throw new ThermobusError("UNKNOWN_POINT", `${name} can be written, but not read`);
    return point;
  });
}
