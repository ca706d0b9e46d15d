/** One row of a user's register map, and its check. The form, the flow and imported files all pass through here. */
import { choiceField, numberField, readField, type Field, type RawConfig } from "../../fields";
import { messageOf, quote } from "../../errors";
import { isBlank, isPlainObject, looseBoolean, looseName } from "../../loose-values";
import { isBitTable, type Table } from "../../protocol/request";
import { scaleOf, type Codes } from "../builders";
import { storageAt, wordCount, type NumberType } from "../storage";
import { parseCodes, parseInteger } from "./cells";

export interface Row {
  name: string;
  address: number;
  table: Table;
  type: NumberType | "bit";
  bit?: number;
  wordOrder?: "big" | "little";
  scale?: number;
  unit?: string;
  min?: number;
  max?: number;
  write: boolean;
  values?: Codes;
  faults?: Codes;
}

/** A row as it was typed or stored, not yet checked. */
export type RawRow = Record<string, unknown>;

export const MOST_ROWS = 2000;
const LONGEST_NAME = 64;
const LONGEST_UNIT = 20;
const LARGEST = 3.4e38;

/** "prototype" and what every object inherits: as keys of a payload they would break the flows that read it. */
const RESERVED_NAMES = new Set(["prototype", ...Object.getOwnPropertyNames(Object.prototype)]);

function cell<T>(parse: (raw: unknown) => T, fallback?: T): Field<T> {
  return { control: { kind: "text" }, fallback, parse };
}

function text(raw: unknown, longest: number): string {
  const trimmed = typeof raw === "string" || typeof raw === "number" ? String(raw).trim() : "";
  if (trimmed === "" || trimmed.length > longest || /\p{Cc}/u.test(trimmed)) {
    throw new Error(`must be one line of at most ${longest} characters, not ${quote(raw)}`);
  }
  return trimmed;
}

function quantity(raw: unknown): number {
  // Spreadsheets write small scales as 1E-05.
  const scientific = typeof raw === "string" && /^\s*[+-]?\d([.,]\d+)?e[+-]?\d+\s*$/i.test(raw);
  const field = numberField({ min: -LARGEST, max: LARGEST, fractions: true });
  try {
    return field.parse(scientific ? Number(raw.replace(",", ".")) : raw);
  } catch {
    throw new Error(`must be a number such as 0.1, without thousands separators, not ${quote(raw)}`);
  }
}

const WRITABLE_WORDS = ["yes", "y", "x", "w", "rw", "r/w", "write", "ja", "wahr", "vrai"];
const READ_ONLY_WORDS = ["no", "n", "r", "ro", "read", "nein", "falsch", "faux"];

export const rowCells = {
  name: cell((raw) => {
    const name = text(raw, LONGEST_NAME);
    if (RESERVED_NAMES.has(name)) throw new Error(`must not be ${quote(name)}, which JavaScript reserves`);
    return name;
  }),
  address: cell((raw) => {
    const address = parseInteger(raw);
    if (address !== undefined && address >= 0 && address <= 0xffff) return address;
    throw new Error(`must be from 0 to 65535, written like 4097, 0x1001 or 1001H, not ${quote(raw)}`);
  }),
  table: choiceField("holding", "input", "coil", "discrete"),
  type: choiceField("int16", "uint16", "int32", "uint32", "float32", "bit"),
  bit: numberField({ min: 0, max: 15 }),
  wordOrder: choiceField("big", "little"),
  scale: cell((raw) => {
    const scale = quantity(raw);
    if (scale <= 0) throw new Error(`must be above 0, not ${quote(raw)}`);
    return scale;
  }),
  decimals: numberField({ min: 0, max: 6 }),
  unit: cell((raw) => text(raw, LONGEST_UNIT)),
  min: cell(quantity),
  max: cell(quantity),
  write: {
    ...cell((raw) => {
      const write = looseName(raw, WRITABLE_WORDS)
        ? true
        : looseName(raw, READ_ONLY_WORDS)
          ? false
          : looseBoolean(raw);
      if (write === undefined) throw new Error(`must be true or false, not ${quote(raw)}`);
      return write;
    }, false),
    control: { kind: "boolean" },
  } satisfies Field<boolean>,
  values: cell(parseCodes),
  faults: cell(parseCodes),
};

export type Column = keyof typeof rowCells;
type Cell<C extends Column> = ReturnType<(typeof rowCells)[C]["parse"]>;

export const COLUMNS = Object.keys(rowCells) as Column[];

/** `decimals` is only another way to give the scale. */
export const ROW_KEYS = COLUMNS.filter((column) => column !== "decimals");

/** Throws a phrase that names the column. The row comes back in one canonical form, whatever its spelling. */
function readRow(raw: unknown): Row {
  if (!isPlainObject(raw)) throw new Error(`must be an object with a name and an address, not ${quote(raw)}`);
  const needed = <C extends Column>(column: C): Cell<C> =>
    readField(column, rowCells[column] as Field<Cell<C>>, raw[column]);
  const optional = <C extends Column>(column: C): Cell<C> | undefined =>
    isBlank(raw[column]) ? undefined : needed(column);

  const table = needed("table");
  const bit = optional("bit");
  const decimals = optional("decimals");
  const row: Row = {
    name: needed("name"),
    address: needed("address"),
    table,
    type: optional("type") ?? (isBitTable(table) || bit !== undefined ? "bit" : "int16"),
    bit,
    wordOrder: optional("wordOrder"),
    scale: optional("scale") ?? (decimals === undefined ? undefined : scaleOf(decimals)),
    unit: optional("unit"),
    min: optional("min"),
    max: optional("max"),
    write: needed("write"),
    values: nonEmpty(optional("values")),
    faults: nonEmpty(optional("faults")),
  };
  // A coil can only be a bit, so the default type in its row says nothing against that.
  if (isBitTable(table) && row.type === "int16") row.type = "bit";
  const problem = contradictionIn(row, raw);
  if (problem) throw new Error(problem);
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined)) as unknown as Row;
}

function nonEmpty(codes: Codes | undefined): Codes | undefined {
  return codes && Object.keys(codes).length > 0 ? codes : undefined;
}

function contradictionIn(row: Row, raw: RawConfig): string | undefined {
  const { table, type, bit, min = -Infinity, max = Infinity } = row;
  if (isBitTable(table) && (type !== "bit" || bit)) return `a ${table} is one bit: leave type and bit blank`;
  if (!isBitTable(table) && type === "bit" && bit === undefined)
    return "type bit needs a bit number from 0 to 15";
  if (type !== "bit" && bit !== undefined) return `bit is set, but the type is ${type}, not bit`;
  if (type === "bit" && (row.scale ?? 1) !== 1) return "a bit cannot have a scale";
  if (row.write && (table === "input" || table === "discrete")) return `the ${table} table cannot be written`;
  if (row.address + wordCount(type) > 0x10000) return `a ${type} does not fit at address ${row.address}`;
  if (min > max) return `min ${min} is above max ${max}`;
  if (!isBlank(raw.decimals) && row.scale !== scaleOf(Number(raw.decimals)))
    return "scale and decimals disagree";
  return strayCodeIn(row);
}

function strayCodeIn({ type, values, faults }: Row): string | undefined {
  if (type === "float32") return undefined;
  // Manuals print the same word as 0xFFFF or as -1, so both spellings pass.
  const { min, max } = type === "bit" ? { min: 0, max: 1 } : storageAt({ at: 0, type });
  const lowest = type === "bit" ? 0 : -(max - min + 1) / 2;
  const stray = Object.keys({ ...values, ...faults }).find(
    (code) => Number(code) < lowest || Number(code) > max - min,
  );
  return stray === undefined ? undefined : `code ${stray} does not fit the type ${type}`;
}

/** Checks whole lists. `label` names a row in an error, such as "row 3". */
export function readRows(raws: readonly unknown[], label = (index: number) => `row ${index + 1}`): Row[] {
  if (raws.length > MOST_ROWS) throw new Error(`has ${raws.length} rows; the limit is ${MOST_ROWS}`);
  const seen = new Map<string, number>();
  return raws.map((raw, index) => {
    try {
      const row = readRow(raw);
      const first = seen.get(row.name);
      if (first !== undefined)
        throw new Error(`the name ${quote(row.name)} is repeated from ${label(first)}`);
      seen.set(row.name, index);
      return row;
    } catch (error) {
      throw new Error(`${label(index)}: ${messageOf(error)}`, { cause: error });
    }
  });
}
