/** Chooses the points that the panel shows most prominently: the process value and the set point. */
import { isReadable, type NamedPoint } from "./point";
import type { RegisterMap } from "./register-map";
import { temperatureScaleOf } from "./temperature";

const MEASURED = /^(temp(erature)?|pv|process[ _]?value|istwert)$/i;
const SETPOINT = /^(set[ _]?point|sp|sv|sollwert)$/i;

/** A value in K does not count by its unit alone, since it is usually a difference. */
export function isTemperature({ kind, unit, role }: { kind: string; unit?: string; role?: string }): boolean {
  return role === "temperature" || (kind === "number" && (temperatureScaleOf(unit) ?? "K") !== "K");
}

/** Whether a point with no unit is named like a process value. */
export function isNamedAsMeasured({ name, kind, unit }: Pick<NamedPoint, "name" | "kind" | "unit">): boolean {
  return kind === "number" && unit === undefined && MEASURED.test(name);
}

export function setpointOf({ points, faceplate }: RegisterMap): NamedPoint | undefined {
  const all = [...points.values()];
  return (
    all.find(({ role }) => role === "setpoint") ??
    all.find(
      ({ name, role }) => !role && (faceplate?.setpoint ? name === faceplate.setpoint : SETPOINT.test(name)),
    )
  );
}

/** Returns the process value among `points`. For a multichannel instrument, returns that point of each channel. */
export function mainPointsAmong<P extends NamedPoint>(given: readonly P[]): P[] {
  const points = given.filter(({ role }) => role !== "setpoint");
  const main =
    points.find(({ role }) => role === "temperature") ??
    points.find(({ name }) => MEASURED.test(name)) ??
    points.find(({ kind, write }) => kind === "number" && !write) ??
    points.find(({ kind }) => kind === "number") ??
    points[0];
  return points.filter(
    (point) => point === main || (point.channel && point.channel.of === main?.channel?.of),
  );
}

/**
 * Returns the names of the points that a new node reports: the process value, the set point, what the map's
 * `faceplate` names, and the user's own rows. Returns none if that is every point, since an empty list means all.
 */
export function startingPoints(map: RegisterMap): string[] {
  const readable = [...map.points.values()].filter(isReadable);
  const builtIn = readable.filter(({ group }) => group !== "map" && group !== "parameters");
  const main = new Set([...mainPointsAmong(builtIn), setpointOf(map)]);
  const chosen = readable.filter(
    (point) => main.has(point) || !builtIn.includes(point) || map.faceplate?.also?.includes(point.name),
  );
  return chosen.length === readable.length ? [] : chosen.map(({ name }) => name);
}
