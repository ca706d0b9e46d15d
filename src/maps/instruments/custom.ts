import { advanced, choiceField, ConfigError, numberField } from "../../fields";
import { defineModel } from "../register-map";
import { mapRows, rowPoints } from "../rows/row-field";
import { wordCount } from "../storage";

/** An instrument whose register map is the user's. */
export const custom = defineModel({
  type: "custom",
  title: "Custom",
  sampleWrite: { setpoint: 50 },
  options: {
    protocol: choiceField("rtu", "ascii"),
    maxRead: advanced(numberField({ min: 1, max: 125, fallback: 125 })),
    writeFunction: advanced(choiceField(6, 16)),
    map: mapRows,
  },
  variants: [],
  map({ protocol, maxRead, writeFunction, map }) {
    const tooWide = map.find(({ type }) => wordCount(type) > maxRead);
    if (tooWide)
      throw new ConfigError("maxRead", `must be at least 2, since ${tooWide.name} takes two registers`);
    return {
      protocol,
      maxRead,
      writeFunction,
      addresses: { min: 0, max: 255 },
      timeout: 1000,
      groups: { map: rowPoints(map, { live: true }) },
    };
  },
});
