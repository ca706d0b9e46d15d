/** Chooses the points that the check asks about. */
import { isTemperature, mainPointsAmong, setpointOf } from "../../../../src/maps/faceplate";
import { isReadable, type Readable } from "../../../../src/maps/point";
import type { RegisterMap } from "../../../../src/maps/register-map";

/** A user's map can have hundreds of temperatures. */
const MAX_FURTHER_POINTS = 16;

function numbersOf(map: RegisterMap): Readable[] {
  return [...map.points.values()].filter(isReadable).filter(({ kind }) => kind === "number");
}

/** The values that an instrument's display is likely to show. Each of the user's rows has its own scale. */
export function displayedPoints(map: RegisterMap): Readable[] {
  const numbers = numbersOf(map);
  const setpoint = numbers.filter((point) => point === setpointOf(map));
  const rows = numbers.filter((point) => point.layout !== undefined && isTemperature(point));
  const alsoShown = numbers.filter(({ name }) => map.faceplate?.also?.includes(name) && sensorPoints(map).some((each) => each.name === name));
  return [...new Set([...mainPointsAmong(numbers), ...setpoint, ...alsoShown, ...rows.slice(0, MAX_FURTHER_POINTS)])];
}

/** The points that come from a sensor which can be unplugged. */
export function sensorPoints(map: RegisterMap): Readable[] {
  const numbers = numbersOf(map).filter((point) => point !== setpointOf(map));
  return [...new Set([...mainPointsAmong(numbers), ...numbers.filter((point) => !point.write && isTemperature(point))])];
}
