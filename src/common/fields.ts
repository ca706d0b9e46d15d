/** Declares node properties. One declaration gives the default, the check and the form control. */
import { messageOf, quote, ThermobusError } from "./errors";
import { isBlank, looseBoolean, looseName, looseNumber } from "./loose-values";

export type Control =
  | { kind: "number"; min: number; max: number; unit?: string }
  | { kind: "choice"; choices: readonly string[] }
  | { kind: "boolean" }
  | { kind: "text" }
  /** A list of numbers, typed into one box. */
  | { kind: "numbers" }
  /** One whole number for each channel. The option that `count` names gives the number of channels. */
  | { kind: "perChannel"; count: string; min: number; max: number }
  | { kind: "rows"; columns: readonly string[]; isLiveByDefault: boolean };

export interface Field<T> {
  control: Control;
  /** The value of a blank property. Undefined makes the property required. */
  fallback: T | undefined;
  /** The property is seldom used, so the form puts it in a collapsed section. */
  advanced?: boolean;
  /** Every value that is read or written depends on it, so its default must never stand in for a bad value. */
  isEssential?: boolean;
  /** An environment variable that is empty is an error here, and not a way to ask for the default. */
  refusesEmptyVariable?: boolean;
  /** The form shows the property only while these other options have these values. */
  onlyWith?: Readonly<Record<string, string>>;
  /** Parses a value that is not blank. An error's message follows the property's name, such as "must be ...". */
  parse(raw: unknown): T;
}

export type Fields = Record<string, Field<unknown>>;
export type Settings<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name]["parse"]> };
export type RawConfig = Readonly<Record<string, unknown>>;

export class ConfigError extends ThermobusError {
  constructor(
    readonly property: string,
    problem: string,
  ) {
    super("INVALID_CONFIG", `${property} ${problem}`);
  }
}

export function readField<T>(name: string, field: Field<T>, raw: unknown): T {
  if (isBlank(raw)) {
    if (field.fallback === undefined) throw new ConfigError(name, "is not set");
    return field.fallback;
  }
  try {
    return field.parse(raw);
  } catch (error) {
    const unset = typeof raw === "string" && isEnvReference(raw);
    throw new ConfigError(name, unset ? `is ${raw}, and that variable is not set` : messageOf(error));
  }
}

/** Reads a property, and returns the default if the value is not valid. */
export function readFieldOr<T>(field: Field<T>, raw: unknown): T | undefined {
  try {
    return readField("", field, raw);
  } catch {
    return field.fallback;
  }
}

export function readFields<F extends Fields>(fields: F, raw: RawConfig): Settings<F> {
  const entries = Object.entries(fields).map(([name, field]) => [name, readField(name, field, raw[name])]);
  return Object.fromEntries(entries) as Settings<F>;
}

/** Whether the value has the form `${NAME}`. Node-RED replaces that with the environment variable, if it is set. */
export function isEnvReference(raw: unknown): boolean {
  return typeof raw === "string" && /^\$\{[^}]+\}$/.test(raw);
}

export function essential<T>(field: Field<T>): Field<T> {
  return { ...field, isEssential: true };
}

export function advanced<T>(field: Field<T>): Field<T> {
  return { ...field, advanced: true };
}

interface NumberFieldSpec {
  min: number;
  max: number;
  fallback?: number;
  unit?: string;
  fractions?: boolean;
}

/** A range with both limits this large counts as unlimited, and error messages leave it out. */
const OPEN_ENDED_LIMIT = 1e9;

export function isOpenEnded({ min, max }: { min: number; max: number }): boolean {
  return min <= -OPEN_ENDED_LIMIT && max >= OPEN_ENDED_LIMIT;
}

export function numberField({ min, max, fallback, unit, fractions = false }: NumberFieldSpec): Field<number> {
  return {
    control: { kind: "number", min, max, unit },
    fallback,
    parse(raw) {
      const value = looseNumber(raw);
      if (value !== undefined && value >= min && value <= max && (fractions || Number.isInteger(value)))
        return value;
      const range = isOpenEnded({ min, max }) ? "" : ` from ${min} to ${max}`;
      throw new Error(`must be a ${fractions ? "" : "whole "}number${range}, not ${quote(raw)}`);
    },
  };
}

/** Declares a property with a fixed list of values. The first choice is the default. */
export function choiceField<const T extends string | number>(...choices: [T, ...T[]]): Field<T> {
  const names = choices.map(String);
  return {
    control: { kind: "choice", choices: names },
    fallback: choices[0],
    parse(raw) {
      const name = looseName(typeof raw === "number" ? String(raw) : raw, names);
      const choice = choices.find((candidate) => String(candidate) === name);
      if (choice === undefined) throw new Error(`must be one of ${names.join(", ")}, not ${quote(raw)}`);
      return choice;
    },
  };
}

export function booleanField(fallback: boolean): Field<boolean> {
  return {
    control: { kind: "boolean" },
    fallback,
    parse(raw) {
      const value = looseBoolean(raw);
      if (value === undefined) throw new Error(`must be true or false, not ${quote(raw)}`);
      return value;
    },
  };
}

export function textField(fallback?: string): Field<string> {
  return {
    control: { kind: "text" },
    fallback,
    parse(raw) {
      if (typeof raw !== "string" || isEnvReference(raw)) throw new Error(`must be text, not ${quote(raw)}`);
      return raw.trim();
    },
  };
}
