export type TemperatureScale = "C" | "F" | "K";

export const ABSOLUTE_ZERO: Readonly<Record<TemperatureScale, number>> = { C: -273.15, F: -459.67, K: 0 };

/** Displays of four digits show 9999 for a broken sensor. No sensor measures that much. */
const HIGHEST_READING = 9998;

/** The readings that can be true, for an instrument whose manual gives no range. */
export function possibleReadings(scale: TemperatureScale): { min: number; max: number } {
  return { min: ABSOLUTE_ZERO[scale], max: HIGHEST_READING };
}

const UNIT = /^(?:°|o|deg(?:rees?)?\.?)?\s*(?:(c)(?:elsius)?|(f)(?:ahrenheit)?|(k)(?:elvin)?)$/i;

/** Recognises a unit of temperature in its usual spellings, such as "°C", "℃" or "deg F". */
export function temperatureScaleOf(unit = ""): TemperatureScale | undefined {
  return UNIT.exec(unit.normalize("NFKC"))?.slice(1).join("").toUpperCase() as TemperatureScale | undefined;
}
