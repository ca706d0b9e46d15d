import {
  advanced,
  numberField,
  readField,
  readFields,
  textField,
  type Field,
  type RawConfig,
  type Settings,
} from "../fields";
import { quantityField, stepsField, type Step } from "./steps";

const HOUR = 3_600_000;

/** Null when blank. */
function optional(field: Field<number>): Field<number | null> {
  return { ...field, fallback: null };
}

export const programFields = {
  point: textField("setpoint"),
  measured: textField("temperature"),
  band: numberField({ min: 0, max: 1e9, fractions: true, fallback: 2 }),
  safeValue: optional(quantityField),
  writeInterval: numberField({ min: 0, max: HOUR, fallback: 10_000, unit: "ms" }),
  readingTimeout: advanced(numberField({ min: 100, max: HOUR, fallback: 15_000, unit: "ms" })),
  resolution: advanced(optional(numberField({ min: 0.000001, max: 1e9, fractions: true }))),
  store: advanced(textField("")),
};

/** For a point whose own step cannot be found. */
export const DEFAULT_RESOLUTION = 0.1;

export interface ProgramConfig extends Settings<typeof programFields> {
  steps: Step[];
}

export function readProgramConfig(raw: RawConfig): ProgramConfig {
  return { ...readFields(programFields, raw), steps: readField("steps", stepsField, raw.steps) };
}
