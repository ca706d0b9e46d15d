import { advanced, choiceField, ConfigError, essential, numberField } from "../../common/fields";
import { defineModel } from "../register-map";
import { isRead, widthOf } from "../rows/map-row";
import { mapRows } from "../rows/row-field";
import { rowPoints } from "../rows/row-points";

/** The model for any Modbus instrument. The user supplies the register map. */
export const custom = defineModel({
  type: "custom",
  title: "Custom",
  sampleWrite: { setpoint: 50 },
  options: {
    protocol: essential(choiceField("rtu", "ascii")),
    maxRead: advanced(numberField({ min: 1, max: 125, fallback: 125 })),
    maxGap: advanced(numberField({ min: 0, max: 123, fallback: 0 })),
    writeFunction: advanced(choiceField(6, 16)),
    map: mapRows,
  },
  variants: [],
  map({ protocol, maxRead, maxGap, writeFunction, map }) {
    const tooWide = map.find((row) => isRead(row) && widthOf(row) > maxRead);
    if (tooWide)
      throw new ConfigError(
        "maxRead",
        `must be at least ${widthOf(tooWide)}, the registers that ${tooWide.name} takes`,
      );
    return {
      protocol,
      maxRead,
      maxGap,
      writeFunction,
      addresses: { min: 0, max: 255 },
      timeout: 1000,
      groups: { map: rowPoints(map, { live: true }) },
    };
  },
});
