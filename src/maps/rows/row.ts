/** Defines and checks one row of a user's register map. The form, the flow and imported files all use this check. */
import { messageOf, quote } from "../../common/errors";
import { readField, type Field, type RawConfig } from "../../common/fields";
import { isBlank, isPlainObject } from "../../common/loose-values";
import { isBitTable, type Table } from "../../protocol/request";
import { scaleOf, type Codes } from "../builders";
import { wordCount } from "../storage";
import { columnFields, type MapColumn } from "./columns";
import { controlProblem, mistypedKeyProblem, referenceProblem, withCanonicalCodes } from "./control-columns";
import { isRead, widthOf, type MapRow } from "./map-row";

/** A row as it was typed or stored, not yet checked. */
export type RawRow = Record<string, unknown>;

type ColumnValue<C extends MapColumn> = ReturnType<(typeof columnFields)[C]["parse"]>;

export const MAX_ROWS = 2000;
const WORD_BITS = 16;
const MAX_WRITE_REGISTERS = 123;

/** Checks a row and returns it in canonical form. Throws an error that names the column. */
export function readRow(raw: unknown): MapRow {
  if (!isPlainObject(raw)) throw new Error(`must be an object with a name and an address, not ${quote(raw)}`);
  const required = <C extends MapColumn>(column: C): ColumnValue<C> =>
    readField(column, columnFields[column] as Field<ColumnValue<C>>, raw[column]);
  const optional = <C extends MapColumn>(column: C): ColumnValue<C> | undefined =>
    isBlank(raw[column]) ? undefined : required(column);

  const table = required("table");
  const decimals = optional("decimals");
  const [read, command] = [required("read"), required("command")];
  const { type, bit, bits } = dataFormatOf(table, optional("type"), optional("bit"), optional("bits"));
  const length = optional("length");
  const writeAddress = optional("writeAddress");
  const row: MapRow = {
    name: required("name"),
    address: required("address"),
    table,
    type,
    bit,
    wordOrder: optional("wordOrder"),
    scale: optional("scale") ?? (decimals === undefined ? undefined : scaleOf(decimals)),
    unit: optional("unit"),
    min: optional("min"),
    max: optional("max"),
    write: optional("write") ?? (command || !read || writeAddress !== undefined),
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
    role: optional("role"),
    decimalsFrom: optional("decimalsFrom"),
    faultIf: optional("faultIf"),
    writeAddress,
    writeCodes: withCanonicalCodes(optional("writeCodes"), type, nonEmpty(optional("values"))),
    keepAlive: optional("keepAlive"),
  };
  const problem =
    dataFormatProblem(row) ??
    accessProblem(row) ??
    valueProblem(row, raw) ??
    controlProblem(row) ??
    mistypedKeyProblem(Object.keys(raw));
  if (problem) throw new Error(problem);
  return Object.fromEntries(
    Object.entries(row).filter(([, value]) => value !== undefined),
  ) as unknown as MapRow;
}

function dataFormatOf(
  table: Table,
  type: MapRow["type"] | undefined,
  bit: number | undefined,
  bits: number | undefined,
): Pick<MapRow, "type" | "bit" | "bits"> {
  const isUntyped = type === undefined || type === "bit";
  // A coil is always one bit, so the default type int16 in its row is ignored.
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

function dataFormatProblem(row: MapRow): string | undefined {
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

function accessProblem(row: MapRow): string | undefined {
  const { table, write } = row;
  if (write && row.writeAddress === undefined && (table === "input" || table === "discrete"))
    return `the ${table} table cannot be written`;
  if (write && widthOf(row) > MAX_WRITE_REGISTERS)
    return `one write holds ${MAX_WRITE_REGISTERS} registers at most`;
  if (isRead(row)) return undefined;
  if (!write) return "it is never read, so write must be true";
  if (table === "holding" && row.bit !== undefined)
    return "bits that are never read cannot be written: the register's other bits would be lost. Give the whole register";
  return undefined;
}

function valueProblem(row: MapRow, raw: RawConfig): string | undefined {
  const { type, min = -Infinity, max = Infinity } = row;
  if ((type === "bit" || type === "string") && ((row.scale ?? 1) !== 1 || row.offset))
    return `a ${type} cannot have a scale or an offset`;
  if (type === "string" && (row.values ?? row.faults)) return "a string cannot have codes";
  if (min > max) return `min ${min} is above max ${max}`;
  if (!isBlank(raw.decimals) && row.scale !== scaleOf(Number(raw.decimals)))
    return "scale and decimals disagree";
  return codeRangeProblem(row);
}

function codeRangeProblem({ type, bits, values, faults }: MapRow): string | undefined {
  if (type.startsWith("float")) return undefined;
  // Manuals print the same register value as 0xFFFF or as -1, so both are accepted.
  const codes = type === "bit" ? 2 : 2 ** (bits ?? WORD_BITS * wordCount(type));
  const lowest = type === "bit" ? 0 : -codes / 2;
  const outOfRange = Object.keys({ ...values, ...faults })
    .map(Number)
    .find((code) => code < lowest || code >= codes || !Number.isSafeInteger(code));
  return outOfRange === undefined ? undefined : `code ${outOfRange} does not fit the type ${type}`;
}

/** Checks a list of rows. `label` names a row in an error, such as "row 3". */
export function readRows(raws: readonly unknown[], label = (index: number) => `row ${index + 1}`): MapRow[] {
  if (raws.length > MAX_ROWS) throw new Error(`has ${raws.length} rows; the limit is ${MAX_ROWS}`);
  const seen = new Map<string, number>();
  const rows = raws.map((raw, index) => {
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
  for (const [index, row] of rows.entries()) {
    const problem = referenceProblem(row, rows);
    if (problem) throw new Error(`${label(index)}: ${problem}`);
  }
  return rows;
}
