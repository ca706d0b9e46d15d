/** Checks whether a cell is valid for a column with a given role. */
import { parseCodes } from "../../rows/cells";
import type { Codes } from "../../builders";
import type { ColumnRole } from "../report";
import { parseAddress } from "./addresses";
import { parseNumber, parseQuantity, parseRange, parseScale } from "./numbers";
import { parseBits, parseType } from "./types";
import { parseAccess, parseOrder, parseSigned, parseTable, parseYes } from "./keywords";

/** Parses a list of codes such as "0=off; 1=on", "0: off 1: on" or "0 - off; 1 - on". */
export function parseCodeList(cell: string): Codes | undefined {
  try {
    return parseCodes(
      cell.replace(/(^|[;,|\n]\s?)(\d+) [-–] /g, "$1$2=").replace(/(?<=\p{L}) (?=\d+ ?[=:])/gu, ";"),
    );
  } catch {
    return undefined;
  }
}

/** Parses a list of two or more codes. A single code such as "0=off" is only a special value of a number. */
export function parseEnumeration(cell: string): Codes | undefined {
  const codes = parseCodeList(cell);
  return Object.keys(codes ?? {}).length > 1 ? codes : undefined;
}

const isText = (cell: string): boolean => /\p{L}/u.test(cell) && parseNumber(cell) === undefined;
const parsesWith = (parse: (cell: string) => unknown) => (cell: string) => parse(cell) !== undefined;
const upTo = (max: number) => (cell: string) => {
  const value = parseNumber(cell) ?? NaN;
  return Number.isInteger(value) && value >= 0 && value <= max;
};
const isAccess = (cell: string): boolean => (parseYes(cell) ?? parseAccess(cell)) !== undefined;

export const FITS_ROLE: Record<ColumnRole, (cell: string) => boolean> = {
  name: isText,
  label: isText,
  address: parsesWith(parseAddress),
  reference: parsesWith(parseAddress),
  writeAddress: parsesWith(parseAddress),
  signed: parsesWith(parseSigned),
  table: parsesWith(parseTable),
  type: parsesWith(parseType),
  length: upTo(256),
  bit: parsesWith(parseBits),
  bits: upTo(64),
  wordOrder: parsesWith(parseOrder),
  byteOrder: parsesWith(parseOrder),
  scale: parsesWith(parseScale),
  multiplier: parsesWith(parseScale),
  divisor: parsesWith(parseScale),
  decimals: upTo(6),
  offset: parsesWith(parseNumber),
  formula: () => true,
  unit: (cell) => parseNumber(cell) === undefined,
  min: parsesWith(parseQuantity),
  max: parsesWith(parseQuantity),
  range: parsesWith(parseRange),
  // Digits in an access column are access levels or codes, so 1 does not mean yes.
  access: (cell) => isAccess(cell) && !/\d/.test(cell),
  write: isAccess,
  readOnly: parsesWith(parseYes),
  read: isAccess,
  command: parsesWith(parseYes),
  live: parsesWith(parseYes),
  values: parsesWith(parseCodeList),
  faults: parsesWith(parseCodeList),
};
