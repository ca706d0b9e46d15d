import { booleanField, numberField } from "../src/common/fields";

export const monitorFields = {
  interval: numberField({ min: 0, max: 86_400_000, fallback: 5000, unit: "ms" }),
  frames: booleanField(false),
};
