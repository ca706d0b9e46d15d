import { messageOf } from "../../../src/common/errors";
import {
  isEnvReference,
  isOpenEnded,
  readField,
  readFieldOr,
  type Field,
  type RawConfig,
} from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import { text } from "../strings";

/** Detects an environment variable. Its value is known only at run time, so the editor cannot validate it. */
export function holdsEnvReference(value: unknown): boolean {
  return typeof value === "object" && value !== null
    ? Object.values(value).some(holdsEnvReference)
    : isEnvReference(value);
}

export function problemWith(name: string, field: Field<unknown>, value: unknown): string | undefined {
  try {
    if (!holdsEnvReference(value)) readField(name, field, value);
    return undefined;
  } catch (error) {
    const { control } = field;
    if (control.kind === "number")
      return text(isOpenEnded(control) ? "form.number" : "form.between", {
        min: control.min,
        max: control.max,
      });
    return isBlank(value) ? text("form.required") : messageOf(error);
  }
}

/** Whether a property holds something other than its default. A variable or a bad value counts as set. */
export function isSet(field: Field<unknown>, value: unknown): boolean {
  if (isBlank(value)) return false;
  if (typeof value === "object") return Object.keys(value ?? {}).length > 0;
  return readFieldOr({ ...field, fallback: undefined }, value) !== field.fallback;
}

export function valuesOrDefaults(fields: Record<string, Field<unknown>>, config: RawConfig): RawConfig {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => [name, readFieldOr(field, config[name])]),
  );
}
