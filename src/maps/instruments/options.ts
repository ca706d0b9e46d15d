import { choiceField, essential, numberField, type Field } from "../../common/fields";

export const MAX_DISPLAY_DECIMALS = 3;

/** Sets the unit that is shown. Values are not converted. */
export const temperatureUnit = choiceField("C", "F");

export const SENSOR_OR_DECIMALS = "Check the sensor, and that the node's decimals fit the instrument";

export function decimalsField(fallback: number): Field<number> {
  return essential(numberField({ min: 0, max: MAX_DISPLAY_DECIMALS, fallback }));
}
