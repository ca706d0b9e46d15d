/** One row of a user's register map, and its check. The form, the flow and imported files all pass through here. */
import { messageOf, quote } from "../../errors";
import { readField, type Field, type RawConfig } from "../../fields";
import { isBlank, isPlainObject } from "../../loose-values";
import { isBitTable, type Table } from "../../protocol/request";
import { scaleOf, type Codes } from "../builders";
import { wordCount, type NumberType, type Order } from "../storage";
import { rowCells, type Column } from "./columns";

export interface Row {
  name: string;
  address: number;
  table: Table;
  type: NumberType | "bit" | "string";
  bit?: number;
  wordOrder?: Order;
  scale?: number;
  unit?: string;
  min?: number;
  max?: number;
  write: boolean;
  values?: Codes;
  faults?: Codes;
  label?: string;
  offset?: number;
  byteOrder?: Order;
  /** A field's width, from `bit` up. */
  bits?: number;
  /** Of a string, in registers. */
  length?: number;
  read?: false;
  command?: true;
  live?: boolean;
}

/** A row as it was typed or stored, not yet checked. */
export type RawRow = Record<string, unknown>;

type Cell<C extends Column> = ReturnType<(typeof rowCells)[C]["parse"]>;

export const MOST_ROWS = 2000;
const WORD_BITS = 16;
const MOST_WRITTEN_WORDS = 123;

/** How many registers it takes. */
export function widthOf({ type, length }: Pick<Row, "type" | "length">): number {
  return length ?? wordCount(type);
}

export function isRead({ read, command }: Row): boolean {
  return read !== false && !command;
}

/** Throws a phrase that names the column. The row comes back in one canonical form, whatever its spelling. */
export function readRow(raw: unknown): Row {
  if (!isPlainObject(raw)) throw new Error(`must be an object with a name and an address, not ${quote(raw)}`);
  const needed = <C extends Column>(column: C): Cell<C> =>
    readField(column, rowCells[column] as Field<Cell<C>>, raw[column]);
  const optional = <C extends Column>(column: C): Cell<C> | undefined =>
    isBlank(raw[column]) ? undefined : needed(column);

  const table = needed("table");
  const decimals = optional("decimals");
  const [read, command] = [needed("read"), needed("command")];
  const { type, bit, bits } = shapeOf(table, optional("type"), optional("bit"), optional("bits"));
  const length = optional("length");
  const row: Row = {
    name: needed("name"),
    address: needed("address"),
    table,
    type,
    bit,
    wordOrder: optional("wordOrder"),
    scale: optional("scale") ?? (decimals === undefined ? undefined : scaleOf(decimals)),
    unit: optional("unit"),
    min: optional("min"),
    max: optional("max"),
    write: optional("write") ?? (command || !read),
    values: nonEmpty(optional("values")),
    faults: nonEmpty(optional("faults")),
    label: optional("label"),
    offset: optional("offset") || undefined,
    byteOrder: optional("byteOrder"),
    bits,
    length: type !== "string" && length === wordCount(type) ? undefined : length,
    read: read ? undefined : false,
    command: command || undefined,
    live: optional("live"),
  };
  const problem = shapeProblem(row) ?? accessProblem(row) ?? meaningProblem(row, raw);
  if (problem) throw new Error(problem);
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined)) as unknown as Row;
}

function shapeOf(
  table: Table,
  type: Row["type"] | undefined,
  bit: number | undefined,
  bits: number | undefined,
): Pick<Row, "type" | "bit" | "bits"> {
  const isUntyped = type === undefined || type === "bit";
  // A coil can only be a bit, so the default type in its row says nothing against that.
  if (isBitTable(table) && (isUntyped || type === "int16") && (bits ?? 1) === 1) return { type: "bit", bit };
  if (bits === undefined) return { type: type ?? (bit === undefined ? "int16" : "bit"), bit };
  if (!bit && bits === WORD_BITS * wordCount(type ?? "int16") && type !== "bit")
    return { type: type ?? (bit === undefined ? "int16" : "uint16") };
  if (isUntyped && bits === 1) return { type: "bit", bit: bit ?? 0 };
  return { type: isUntyped ? "uint16" : type, bit: bit ?? 0, bits };
}

function nonEmpty(codes: Codes | undefined): Codes | undefined {
  return codes && Object.keys(codes).length > 0 ? codes : undefined;
}

function shapeProblem(row: Row): string | undefined {
  const { table, type, bit, bits, length } = row;
  if (isBitTable(table) && (type !== "bit" || bit)) return `a ${table} is one bit: leave type and bit blank`;
  if (!isBitTable(table) && type === "bit" && bit === undefined)
    return "type bit needs a bit number from 0 to 15";
  if (bits !== undefined && type !== "int16" && type !== "uint16")
    return `bits makes a field of one register, so the type must be uint16 or int16, not ${type}`;
  if (bits !== undefined && (bit ?? 0) + bits > WORD_BITS)
    return `${bits} bits from bit ${bit ?? 0} do not fit a register`;
  if (type !== "bit" && bit !== undefined && bits === undefined)
    return `bit is set, but the type is ${type}, not bit. For a field, set bits too`;
  if (type === "string" && length === undefined) return "a string needs its length in registers";
  if (type !== "string" && length !== undefined)
    return `length is ${length}, but a ${type} takes ${wordCount(type)}`;
  return row.address + widthOf(row) > 0x10000
    ? `a ${type} does not fit at address ${row.address}`
    : undefined;
}

function accessProblem(row: Row): string | undefined {
  const { table, write } = row;
  if (write && (table === "input" || table === "discrete")) return `the ${table} table cannot be written`;
  if (write && widthOf(row) > MOST_WRITTEN_WORDS)
    return `one write holds ${MOST_WRITTEN_WORDS} registers at most`;
  if (isRead(row)) return undefined;
  if (!write) return "it is never read, so write must be true";
  if (table === "holding" && row.bit !== undefined)
    return "bits that are never read cannot be written: the register's other bits would be lost. Give the whole register";
  return undefined;
}

function meaningProblem(row: Row, raw: RawConfig): string | undefined {
  const { type, min = -Infinity, max = Infinity } = row;
  if ((type === "bit" || type === "string") && ((row.scale ?? 1) !== 1 || row.offset))
    return `a ${type} cannot have a scale or an offset`;
  if (type === "string" && (row.values ?? row.faults)) return "a string cannot have codes";
  if (min > max) return `min ${min} is above max ${max}`;
  if (!isBlank(raw.decimals) && row.scale !== scaleOf(Number(raw.decimals)))
    return "scale and decimals disagree";
  return strayCodeIn(row);
}

function strayCodeIn({ type, bits, values, faults }: Row): string | undefined {
  if (type.startsWith("float")) return undefined;
  // Manuals print the same word as 0xFFFF or as -1, so both spellings pass.
  const codes = type === "bit" ? 2 : 2 ** (bits ?? WORD_BITS * wordCount(type));
  const lowest = type === "bit" ? 0 : -codes / 2;
  const stray = Object.keys({ ...values, ...faults })
    .map(Number)
    .find((code) => code < lowest || code >= codes || !Number.isSafeInteger(code));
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
