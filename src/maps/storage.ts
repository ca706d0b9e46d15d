/** How a raw number lies in registers. */
import { isBitTable, toSigned, toWord, type Span, type Table } from "../protocol/request";

export type NumberType = "int16" | "uint16" | "int32" | "uint32" | "float32";

export interface Place {
  at: number;
  table?: Table;
  type?: NumberType;
  wordOrder?: "big" | "little";
  /** Only these bits of the register, shifted down. */
  mask?: number;
  bit?: number;
}

export interface Storage {
  span: Span;
  min: number;
  max: number;
  isFloat: boolean;
  get(words: readonly number[]): number;
  put(raw: number, current: readonly number[]): number[];
  /** For a float: its 32 bits, by which manuals give codes such as 0xFF7FFFFF. */
  pattern?: (words: readonly number[]) => number;
  /** A code as the manual prints it, signed or not, as `get` would return it. */
  normalise(code: number): number;
}

const LARGEST_FLOAT = 3.4e38;

const RANGES: Record<NumberType, [number, number]> = {
  int16: [-0x8000, 0x7fff],
  uint16: [0, 0xffff],
  int32: [-0x8000_0000, 0x7fff_ffff],
  uint32: [0, 0xffff_ffff],
  float32: [-LARGEST_FLOAT, LARGEST_FLOAT],
};

export function wordCount(type: string): 1 | 2 {
  return type.endsWith("32") ? 2 : 1;
}

export function storageAt({
  at,
  table = "holding",
  type = "int16",
  wordOrder = "big",
  mask,
  bit,
}: Place): Storage {
  const bits = isBitTable(table) ? 1 : bit === undefined ? mask : 1 << bit;
  const span = { table, address: at, count: bits === undefined ? wordCount(type) : 1 };
  if (bits !== undefined) return bitField(span, bits);
  const [min, max] = RANGES[type];
  const { get, put } = span.count === 1 ? oneWord(type) : twoWords(type, wordOrder);
  const isFloat = type === "float32";
  const pattern = isFloat ? twoWords("uint32", wordOrder).get : undefined;
  return { span, min, max, isFloat, get, put, pattern, normalise: (code) => get(put(code)) };
}

function bitField(span: Span, mask: number): Storage {
  const shift = Math.log2(mask & -mask);
  return {
    span,
    min: 0,
    max: mask >> shift,
    isFloat: false,
    get: ([word = 0]) => (word & mask) >> shift,
    put: (raw, [word = 0]) => [(word & ~mask) | ((raw << shift) & mask)],
    normalise: (code) => code,
  };
}

interface Codec {
  get: (words: readonly number[]) => number;
  put: (raw: number) => number[];
}

function oneWord(type: NumberType): Codec {
  return { get: ([word = 0]) => (type === "int16" ? toSigned(word) : word), put: (raw) => [toWord(raw)] };
}

function twoWords(type: NumberType, wordOrder: "big" | "little"): Codec {
  const view = new DataView(new ArrayBuffer(4));
  const [first, second] = wordOrder === "big" ? [0, 2] : [2, 0];
  return {
    get([a = 0, b = 0]) {
      view.setUint16(first, a);
      view.setUint16(second, b);
      if (type === "float32") return shortestDecimal(view.getFloat32(0));
      return type === "int32" ? view.getInt32(0) : view.getUint32(0);
    },
    put(raw) {
      if (type === "float32") view.setFloat32(0, raw);
      else view.setUint32(0, raw >>> 0);
      return [view.getUint16(first), view.getUint16(second)];
    },
  };
}

/** 23.8 rather than the 23.799999237060547 that single precision holds. */
function shortestDecimal(single: number): number {
  for (let digits = 1; digits < 10; digits++) {
    const decimal = Number(single.toPrecision(digits));
    if (Math.fround(decimal) === single) return decimal;
  }
  return single;
}
