/** Chooses the points that the check asks about, among those that the instrument has given. */
import type { Reading } from "../../../../src/device/reading";
import { isTemperature, mainPointsAmong, setpointOf } from "../../../../src/maps/faceplate";
import { isReadable, type Readable } from "../../../../src/maps/point";
import type { RegisterMap } from "../../../../src/maps/register-map";

/** A user's map can have hundreds of temperatures. */
const MAX_ROWS = 16;
/** A stored peak does not follow its sensor. */
const PEAK = /^(min|max)[A-Z]|[hH]ighest/;

function numbersOf(map: RegisterMap, { values, faults }: Reading): Readable[] {
  return [...map.points.values()]
    .filter(isReadable)
    .filter(({ kind, name }) => kind === "number" && (name in values || name in faults));
}

/** The values that an instrument's display is likely to show. Each of the user's rows has its own scale. */
export function displayedPoints(map: RegisterMap, reading: Reading): Readable[] {
  const numbers = numbersOf(map, reading);
  const setpoint = setpointOf(map);
  const rows = numbers.filter((point) => point.layout !== undefined && isTemperature(point));
  const points = [...mainPointsAmong(numbers), ...numbers.filter((point) => point === setpoint)];
  return [...new Set([...points, ...rows.slice(0, MAX_ROWS)])];
}

/** The points that come from a sensor which can be unplugged. */
export function sensorPoints(map: RegisterMap, reading: Reading): Readable[] {
  const numbers = numbersOf(map, reading);
  const measured = numbers.filter(({ name, measured }) => measured && !PEAK.test(name));
  return measured.length > 0 ? measured : mainPointsAmong(numbers);
}
