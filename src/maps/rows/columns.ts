/** Defines the columns of a user's register map, and the values that each accepts. */
import { quote } from "../../common/errors";
import { choiceField, numberField, type Field } from "../../common/fields";
import { looseBoolean, looseName } from "../../common/loose-values";
import { ROLES } from "../point";
import { NUMBER_TYPES } from "../storage";
import { parseCodes, parseInteger, parseWriteCodes } from "./cells";

export const MAX_NAME_LENGTH = 64;
export const MAX_LABEL_LENGTH = 120;
export const MAX_UNIT_LENGTH = 20;
export const MAX_DECIMALS = 6;
const MAX_MAGNITUDE = 3.4e38;

/** Names that a row must not have. As keys of a payload, they would break the flows that read the payload. */
export const RESERVED_NAMES = new Set(["prototype", ...Object.getOwnPropertyNames(Object.prototype)]);

function textColumn<T>(parse: (raw: unknown) => T, fallback?: T): Field<T> {
  return { control: { kind: "text" }, fallback, parse };
}

function text(raw: unknown, maxLength: number): string {
  const trimmed = typeof raw === "string" || typeof raw === "number" ? String(raw).trim() : "";
  if (trimmed === "" || trimmed.length > maxLength || /\p{Cc}/u.test(trimmed)) {
    throw new Error(`must be one line of at most ${maxLength} characters, not ${quote(raw)}`);
  }
  return trimmed;
}

function quantity(raw: unknown): number {
  // Spreadsheets write small scales as 1E-05.
  const scientific = typeof raw === "string" && /^\s*[+-]?\d([.,]\d+)?e[+-]?\d+\s*$/i.test(raw);
  const field = numberField({ min: -MAX_MAGNITUDE, max: MAX_MAGNITUDE, fractions: true });
  try {
    return field.parse(scientific ? Number(raw.replace(",", ".")) : raw);
  } catch {
    throw new Error(`must be a number such as 0.1, without thousands separators, not ${quote(raw)}`);
  }
}

const YES = ["yes", "y", "x", "ja", "wahr", "vrai"];
const NO = ["no", "n", "nein", "falsch", "faux"];

function yesOrNo(fallback?: boolean, yes: string[] = [], no: string[] = []): Field<boolean> {
  return {
    control: { kind: "boolean" },
    fallback,
    parse(raw) {
      const value = looseName(raw, [...YES, ...yes])
        ? true
        : looseName(raw, [...NO, ...no])
          ? false
          : looseBoolean(raw);
      if (value === undefined) throw new Error(`must be true or false, not ${quote(raw)}`);
      return value;
    },
  };
}

const addressColumn = textColumn((raw) => {
  const address = parseInteger(raw);
  if (address !== undefined && address >= 0 && address <= 0xffff) return address;
  throw new Error(`must be from 0 to 65535, written like 4097, 0x1001 or 1001H, not ${quote(raw)}`);
});

const rowNameColumn = textColumn((raw) => text(raw, MAX_NAME_LENGTH));

/** The columns of map format 1, in the order of that format. */
const format1Columns = {
  name: textColumn((raw) => {
    const name = text(raw, MAX_NAME_LENGTH);
    if (RESERVED_NAMES.has(name)) throw new Error(`must not be ${quote(name)}, which JavaScript reserves`);
    return name;
  }),
  address: addressColumn,
  table: choiceField("holding", "input", "coil", "discrete"),
  type: choiceField(...NUMBER_TYPES, "bit", "string"),
  bit: numberField({ min: 0, max: 15 }),
  wordOrder: choiceField("big", "little"),
  scale: textColumn((raw) => {
    const scale = quantity(raw);
    if (scale === 0) throw new Error("must not be 0");
    return scale;
  }),
  decimals: numberField({ min: 0, max: MAX_DECIMALS }),
  unit: textColumn((raw) => text(raw, MAX_UNIT_LENGTH)),
  min: textColumn(quantity),
  max: textColumn(quantity),
  write: yesOrNo(false, ["w", "rw", "r/w", "write"], ["r", "ro", "read"]),
  values: textColumn(parseCodes),
  faults: textColumn(parseCodes),
};

const format2Columns = {
  label: textColumn((raw) => text(raw, MAX_LABEL_LENGTH)),
  offset: textColumn(quantity),
  byteOrder: choiceField("big", "little"),
  bits: numberField({ min: 1, max: 64 }),
  length: numberField({ min: 1, max: 125 }),
  read: yesOrNo(true),
  command: yesOrNo(false),
  live: yesOrNo(),
};

const format3Columns = {
  role: { ...choiceField(...ROLES), fallback: undefined },
  decimalsFrom: rowNameColumn,
  faultIf: rowNameColumn,
  writeAddress: addressColumn,
  writeCodes: textColumn(parseWriteCodes),
  keepAlive: numberField({ min: 500, max: 60_000, unit: "ms" }),
};

export const columnFields = { ...format1Columns, ...format2Columns, ...format3Columns };

export type MapColumn = keyof typeof columnFields;

export const COLUMNS = Object.keys(columnFields) as MapColumn[];

/** The keys of a checked row. `decimals` is not among them, because it is stored as a scale. */
export const ROW_KEYS = COLUMNS.filter((column) => column !== "decimals");

/** The columns that map format 2 added. */
export const FORMAT_2_COLUMNS = Object.keys(format2Columns) as MapColumn[];

/** The columns that map format 3 added. */
export const FORMAT_3_COLUMNS = Object.keys(format3Columns) as MapColumn[];

/** Returns the first map format that has this column. */
export function formatOf(column: MapColumn): 1 | 2 | 3 {
  return column in format1Columns ? 1 : column in format2Columns ? 2 : 3;
}
