/** Checks the columns of map format 3, which make a row fit to control a heater. */
import { distance } from "fastest-levenshtein";
import { quote } from "../../common/errors";
import { looseBoolean, looseName } from "../../common/loose-values";
import { isBitTable } from "../../protocol/request";
import type { Codes } from "../builders";
import type { WriteCodes } from "./cells";
import { faultFlagsFrom, isRead, widthOf, type MapRow } from "./map-row";

function isNumber({ type, values }: MapRow): boolean {
  return type !== "bit" && type !== "string" && !values;
}

function isFlag({ type, values }: MapRow): boolean {
  return type === "bit" && !values;
}

/** Spells each value of `writeCodes` as the row does. Throws if the row cannot have one of those values. */
export function withCanonicalCodes(
  codes: WriteCodes | undefined,
  type: MapRow["type"],
  values: Codes | undefined,
): WriteCodes | undefined {
  if (!codes) return undefined;
  if (!values && type !== "bit") throw new Error("writeCodes needs a row of type bit, or a row with values");
  const names = values ? Object.values(values) : ["true", "false"];
  const entries = Object.entries(codes).map(([given, code]): [string, number] => {
    const name = values ? looseName(given, names) : looseBoolean(given)?.toString();
    if (name === undefined)
      throw new Error(`writeCodes names ${quote(given)}, but the row's values are ${names.join(", ")}`);
    return [name, code];
  });
  if (new Map(entries).size < entries.length) throw new Error("writeCodes lists a value twice");
  return Object.fromEntries(entries);
}

function writeAddressProblem(row: MapRow): string | undefined {
  const { writeAddress, writeCodes, table, bit } = row;
  if (writeAddress === undefined) return writeCodes && "writeCodes needs a writeAddress";
  if (!isRead(row)) return "a row that is never read is written at its address: leave writeAddress blank";
  if (!writeCodes && bit !== undefined && !isBitTable(table))
    return "bits of a register need writeCodes with their writeAddress, since the whole register there is written";
  return writeAddress + (writeCodes ? 1 : widthOf(row)) > 0x10000
    ? `a ${row.type} does not fit at writeAddress ${writeAddress}`
    : undefined;
}

/** Other unknown keys only get a warning. Without one of these two columns, a wrong value would look valid. */
export function mistypedKeyProblem(keys: readonly string[]): string | undefined {
  for (const column of ["decimalsFrom", "faultIf"]) {
    const typo = keys.find(
      (key) => key !== column && key.length < 20 && distance(key.toLowerCase(), column.toLowerCase()) <= 1,
    );
    if (typo) return `${quote(typo)} must be spelled ${column}`;
  }
  return undefined;
}

/** Checks the columns of one row by itself. */
export function controlProblem(row: MapRow): string | undefined {
  const { role, decimalsFrom, faultIf } = row;
  if (role && !isNumber(row)) return `the ${role} must be a number, with no values`;
  if (role === "temperature" && !isRead(row)) return "the temperature must be read";
  if (role === "setpoint" && row.command) return "the setpoint cannot be a command";
  if (faultIf && !isRead(row)) return "a row that is never read cannot have faultIf";
  if (row.keepAlive && !(row.write && isRead(row))) return "keepAlive needs a row that is written and read";
  if (decimalsFrom && (!isNumber(row) || row.type.startsWith("float") || row.bits !== undefined))
    return "decimalsFrom needs an integer of whole registers, with no values";
  if (decimalsFrom && (row.scale ?? 1) !== 1) return "give either decimalsFrom or a scale, not both";
  return writeAddressProblem(row);
}

function roleProblem(row: MapRow, rows: readonly MapRow[]): string | undefined {
  const other = row.role && rows.find((each) => each !== row && [each.role, each.name].includes(row.role));
  if (!other) return undefined;
  return other.role === row.role
    ? `only one row can have the role ${row.role}, but ${quote(other.name)} has it too`
    : `it has the role ${row.role}, so no other row can be named ${quote(other.name)}. Rename that row`;
}

/** Checks what a row says of other rows. */
export function referenceProblem(row: MapRow, rows: readonly MapRow[]): string | undefined {
  const check = (
    column: "decimalsFrom" | "faultIf",
    fits: (source: MapRow) => boolean,
    kind: string,
  ): string | undefined => {
    const name = row[column];
    if (name === undefined) return undefined;
    const source = rows.find((each) => each.name === name);
    if (!source) return `${column} names ${quote(name)}, which is no row`;
    const isPlain = source !== row && isRead(source) && !source.decimalsFrom;
    return isPlain && fits(source)
      ? undefined
      : `${column} must name another row that is read, and is ${kind}. ${quote(name)} is not`;
  };
  const holdsDecimals = (source: MapRow): boolean =>
    !source.faultIf && ((isNumber(source) && (source.scale ?? 1) === 1) || isFlag(source));
  if (faultFlagsFrom(row.faultIf, rows).slice(1).includes(row.name))
    return "faultIf leads through other rows back to this row";
  return (
    roleProblem(row, rows) ??
    check("decimalsFrom", holdsDecimals, "a bit or a number, with no scale, decimalsFrom or faultIf") ??
    check("faultIf", isFlag, "true or false")
  );
}
