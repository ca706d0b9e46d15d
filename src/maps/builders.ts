/** Builds the points of a register map. One call gives a point's decoder, encoder, input check and form data. */
import { looseBoolean, looseName, looseNumber, roundToStep } from "../common/loose-values";
import type { Table } from "../protocol/request";
import {
  Fault,
  type Measured,
  type Point,
  type Range,
  type PointTraits,
  type Value,
  type WriteRule,
} from "./point";
import { scaled, scaledRange, sum, unscaled, type Scaling } from "./scaling";
import { storageAt, type StorageSpec, type Storage } from "./storage";

/** Maps each raw code to its name. */
export type Codes = Readonly<Record<number, string>>;

interface PointSpec extends StorageSpec, PointTraits {
  write?: boolean | Partial<WriteRule>;
  faults?: Codes;
}

export const UNKNOWN_CODE = new Fault("unknownCode");
export const OUT_OF_RANGE = new Fault("outOfRange");

function traitsOf(spec: PointTraits): PointTraits {
  const { live, service, alarm, explainedBy, depends, operating, unlockedValue, role, label, channel } = spec;
  return { live, service, alarm, explainedBy, depends, operating, unlockedValue, role, label, channel };
}

function namesByRawValue(storage: Storage, codes: Codes = {}): Map<number, string> {
  return new Map(Object.entries(codes).map(([code, name]) => [storage.normalise(Number(code)), name]));
}

function rawOf(names: Map<number, string>, name: Value): number | undefined {
  return [...names].find(([, candidate]) => candidate === name)?.[0];
}

function required<T>(value: T | undefined, accepted: string): T {
  if (value === undefined) throw new Error(`takes ${accepted}`);
  return value;
}

interface Conversion {
  fromRaw: (raw: number) => Value | Fault;
  toRaw: (value: Value) => number;
  parse: (input: unknown) => Value;
}

function registerAccess(
  spec: PointSpec,
  storage: Storage,
  { fromRaw, toRaw, parse }: Conversion,
): Omit<Point, "kind"> {
  const faults = namesByRawValue(storage, spec.faults);
  const { span } = storage;
  // An input register is read-only, so a write goes to the holding register at the same address.
  const table: Table = span.table === "coil" ? "coil" : "holding";
  const sharesRegister = spec.bit !== undefined && table !== "coil";
  const extras = typeof spec.write === "object" ? spec.write : {};
  return {
    ...traitsOf(spec),
    read: {
      span,
      decode(words) {
        const raw = storage.get(words);
        const fault = faults.get(raw) ?? (storage.pattern && spec.faults?.[storage.pattern(words)]);
        return fault === undefined ? fromRaw(raw) : new Fault(fault);
      },
    },
    encode: (value, current) => storage.put(toRaw(value), current),
    write: spec.write ? { table, address: spec.at, parse, sharesRegister, ...extras } : undefined,
  };
}

export function scaleOf(decimals: number): number {
  return 1 / 10 ** decimals;
}

interface NumberPointSpec extends PointSpec, Range, Scaling {
  /** The step to which writes are rounded, for an instrument whose resolution is coarser than the scale. */
  step?: number;
  unit?: string;
  also?: readonly number[];
  /** Codes that stand for a name instead of a number. */
  named?: Codes;
  /** A reading past `min` or `max` is the fault `outOfRange`. */
  checkReadings?: boolean;
  /** For a measured temperature: the readings that are possible. Any other is the fault `outOfRange`. */
  measures?: Range;
  /** The number is an identifier, such as an address, so a fraction is refused and not rounded. */
  exact?: boolean;
}

function measuredIn(storage: Storage): Measured {
  const codes = 2 ** (16 * storage.span.count);
  const canHold = (code: number): boolean => code >= -codes / 2 && code < codes;
  return {
    canHold,
    holds: (words, code) =>
      canHold(code) && (storage.get(words) === storage.normalise(code) || storage.pattern?.(words) === code),
  };
}

export function number(spec: NumberPointSpec): Point {
  const storage = storageAt(spec);
  const { scale = 1, offset = 0, unit, also } = spec;
  const { min: lowestReading = -Infinity, max: highestReading = Infinity } = spec.measures ?? {};
  const step = storage.isFloat ? undefined : (spec.step ?? Math.abs(scale));
  const [lowest, highest] = scaledRange(storage.min, storage.max, spec);
  const min = Math.max(spec.min ?? -Infinity, lowest);
  const max = Math.min(spec.max ?? Infinity, highest);
  const named = namesByRawValue(storage, spec.named);
  const choices = [...named.values()];
  const accepted = [spec.exact ? "a whole number" : "a number such as 25.5", ...choices].join(", or ");
  const conversion: Conversion = {
    fromRaw(raw) {
      const value = scaled(raw, spec);
      const isExact = storage.isFloat ? Number.isFinite(value) : Number.isSafeInteger(raw);
      const isValid = spec.checkReadings ? value >= min && value <= max : isExact;
      return (
        named.get(raw) ??
        (isValid && value >= lowestReading && value <= highestReading ? value : OUT_OF_RANGE)
      );
    },
    toRaw: (value) =>
      rawOf(named, value) ??
      (step ? roundToStep(unscaled(Number(value), spec), 1) : unscaled(Number(value), spec)),
    parse(input) {
      const value = looseNumber(input);
      if (value === undefined || (spec.exact && !Number.isInteger(value))) {
        return required(looseName(input, choices), accepted);
      }
      if (step) return sum(roundToStep(sum(value, -offset), step), offset);
      const held = storage.normalise(unscaled(value, spec));
      return Number.isFinite(held) ? scaled(held, spec) : value;
    },
  };
  return {
    kind: "number",
    unit,
    min,
    max,
    step,
    also,
    choices,
    measured: spec.measures && measuredIn(storage),
    ...registerAccess(spec, storage, conversion),
  };
}

/** Builds a true/false point from one bit, or from a whole register that holds 0 or 1. */
export function flag(spec: PointSpec): Point {
  const conversion: Conversion = {
    fromRaw: (raw) => (raw === 0 || raw === 1 ? raw === 1 : UNKNOWN_CODE),
    toRaw: Number,
    parse: (input) => required(looseBoolean(input), "true or false"),
  };
  return { kind: "flag", ...registerAccess(spec, storageAt(spec), conversion) };
}

interface ChoiceSpec extends PointSpec {
  values: Readonly<Record<number, string | number>>;
  unit?: string;
  /** A write may give a listed code in place of its name. */
  takesCodes?: boolean;
}

export function choice(spec: ChoiceSpec): Point {
  const storage = storageAt(spec);
  const values = new Map(
    Object.entries(spec.values).map(([code, value]) => [storage.normalise(Number(code)), value]),
  );
  const codes = new Map([...values].reverse().map(([code, value]): [Value, number] => [value, code]));
  const choices = [...new Set([...values.values()].map(String))];
  const conversion: Conversion = {
    fromRaw: (raw) => values.get(raw) ?? UNKNOWN_CODE,
    toRaw: (value) => required(codes.get(value), choices.join(", ")),
    parse(input) {
      const name = looseName(typeof input === "number" ? String(input) : input, choices);
      const byCode = spec.takesCodes ? spec.values[looseNumber(input) ?? NaN] : undefined;
      return required(name ?? byCode, `one of ${choices.join(", ")}`);
    },
  };
  return { kind: "choice", choices, unit: spec.unit, ...registerAccess(spec, storage, conversion) };
}

/** Builds a point that lists the names of the set bits, in bit order. Bit 16 is bit 0 of the next register. */
export function bitNames(spec: PointTraits & { at: number; bits: Codes }): Point {
  const bits = Object.entries(spec.bits).map(([bit, name]) => ({
    word: Number(bit) >> 4,
    mask: 1 << (Number(bit) & 15),
    name,
  }));
  const count = 1 + Math.max(...bits.map(({ word }) => word));
  return {
    kind: "list",
    ...traitsOf(spec),
    choices: bits.map(({ name }) => name),
    read: {
      span: { table: "holding", address: spec.at, count },
      decode: (words) => bits.filter(({ word, mask }) => (words[word] ?? 0) & mask).map(({ name }) => name),
    },
    encode(value) {
      const set = bits.filter(({ name }) => Array.isArray(value) && value.includes(name));
      return Array.from({ length: count }, (_, index) =>
        set.reduce((all, { word, mask }) => (word === index ? all | mask : all), 0),
      );
    },
  };
}

/** Builds a write-only point that takes a list of output numbers. Output 1 is bit 0. */
export function outputMask(
  spec: PointTraits & { at: number; outputs: number; write: Partial<WriteRule> },
): Point {
  const accepted = `a list of outputs from 1 to ${spec.outputs} such as [1, 2], or [] for off`;
  const parse = (input: unknown): Value => {
    const inBrackets =
      typeof input === "string" ? /^\s*\[([\d,\s]{0,40})\]\s*$/.exec(input)?.[1]?.trim() : undefined;
    const items: unknown = inBrackets === undefined ? input : inBrackets === "" ? [] : inBrackets.split(",");
    const outputs = Array.from(
      required(Array.isArray(items) ? items : undefined, accepted),
      (item) => looseNumber(item) ?? 0,
    );
    const isValid = outputs.every(
      (output) => Number.isInteger(output) && output >= 1 && output <= spec.outputs,
    );
    return required(isValid ? [...new Set(outputs)].sort() : undefined, accepted);
  };
  return {
    kind: "list",
    ...traitsOf(spec),
    encode: (value) => [(value as readonly number[]).reduce((mask, output) => mask | (1 << (output - 1)), 0)],
    write: { table: "holding", address: spec.at, parse, ...spec.write },
  };
}

interface DerivedSpec extends PointTraits {
  kind: "number" | "text";
  at: number;
  table?: Table;
  count?: number;
  unit?: string;
  decode: (words: readonly number[]) => Value | Fault;
}

/** Builds a read-only point with its own decoder, such as a date. */
export function derived(spec: DerivedSpec): Point {
  const { kind, at, table = "holding", count = 1, unit, decode } = spec;
  return { kind, unit, ...traitsOf(spec), read: { span: { table, address: at, count }, decode } };
}

/** Builds a command point, which writes a fixed value to its register when it is given `true`. */
export function command(spec: PointTraits & { at: number; word: number }): Point {
  const parse = (input: unknown): Value =>
    required(looseBoolean(input) === true || undefined, "true, which carries it out");
  return {
    kind: "command",
    ...traitsOf(spec),
    encode: () => [spec.word],
    write: { table: "holding", address: spec.at, parse, once: true },
  };
}
