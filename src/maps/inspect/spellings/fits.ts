/** Whether a cell could be one of a column with that role. */
import { parseCodes } from "../../rows/cells";
import type { Codes } from "../../builders";
import type { Role } from "../report";
import { parseAddress } from "./addresses";
import { parseNumber, parseQuantity, parseRange, parseScale } from "./numbers";
import { parseBits, parseType } from "./types";
import { parseAccess, parseOrder, parseSigned, parseTable, parseYes } from "./words";

/** "0=off; 1=on" or "0 - off; 1 - on". */
export function parseCodeList(cell: string): Codes | undefined {
  try {
    return parseCodes(cell.replace(/(^|[;,|\n]\s?)(\d+) [-–] /g, "$1$2="));
  } catch {
    return undefined;
  }
}

/** One code alone is a special value, such as "0=off", beside ordinary numbers. */
export function parseEnumeration(cell: string): Codes | undefined {
  const codes = parseCodeList(cell);
  return Object.keys(codes ?? {}).length > 1 ? codes : undefined;
}

const isText = (cell: string): boolean => /\p{L}/u.test(cell) && parseNumber(cell) === undefined;
const by = (parse: (cell: string) => unknown) => (cell: string) => parse(cell) !== undefined;
const upTo = (most: number) => (cell: string) => {
  const value = parseNumber(cell) ?? NaN;
  return Number.isInteger(value) && value >= 0 && value <= most;
};
const isAccess = (cell: string): boolean => (parseYes(cell) ?? parseAccess(cell)) !== undefined;

export const FITS: Record<Role, (cell: string) => boolean> = {
  name: isText,
  label: isText,
  address: by(parseAddress),
  reference: by(parseAddress),
  writeAddress: by(parseAddress),
  signed: by(parseSigned),
  table: by(parseTable),
  type: by(parseType),
  length: upTo(256),
  bit: by(parseBits),
  bits: upTo(64),
  wordOrder: by(parseOrder),
  byteOrder: by(parseOrder),
  scale: by(parseScale),
  multiplier: by(parseScale),
  divisor: by(parseScale),
  decimals: upTo(6),
  offset: by(parseNumber),
  formula: () => true,
  unit: (cell) => parseNumber(cell) === undefined,
  min: by(parseQuantity),
  max: by(parseQuantity),
  range: by(parseRange),
  // Digits there are levels or codes, and no yes.
  access: (cell) => isAccess(cell) && !/\d/.test(cell),
  write: isAccess,
  readOnly: by(parseYes),
  read: isAccess,
  command: by(parseYes),
  live: by(parseYes),
  values: by(parseCodeList),
  faults: by(parseCodeList),
};
