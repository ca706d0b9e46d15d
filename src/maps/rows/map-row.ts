import type { Table } from "../../protocol/request";
import type { Codes } from "../builders";
import type { Role } from "../point";
import { wordCount, type Endianness, type NumberType } from "../storage";
import type { WriteCodes } from "./cells";

/** One checked row of a user's register map. */
export interface MapRow {
  name: string;
  address: number;
  table: Table;
  type: NumberType | "bit" | "string";
  bit?: number;
  wordOrder?: Endianness;
  scale?: number;
  unit?: string;
  min?: number;
  max?: number;
  write: boolean;
  values?: Codes;
  faults?: Codes;
  label?: string;
  offset?: number;
  byteOrder?: Endianness;
  /** The width of a bit field, counted upwards from `bit`. */
  bits?: number;
  /** The length of a string, in registers. */
  length?: number;
  read?: false;
  command?: true;
  live?: boolean;
  role?: Role;
  /** The name of the row that holds this row's number of decimals. */
  decimalsFrom?: string;
  /** The name of a true-or-false row. While that is true, this row's reading is a fault. */
  faultIf?: string;
  /** Where the row is written. It is read back at `address`. */
  writeAddress?: number;
  writeCodes?: WriteCodes;
  /** A written value is sent again after this many milliseconds, for as long as the instrument shows it. */
  keepAlive?: number;
}

/** Returns the number of registers that the row occupies. */
export function widthOf({ type, length }: Pick<MapRow, "type" | "length">): number {
  return length ?? wordCount(type);
}

export function isRead({ read, command }: MapRow): boolean {
  return read !== false && !command;
}

/** Follows `faultIf` from row to row, and returns the names on the way. It stops before a name would repeat. */
export function faultFlagsFrom(first: string | undefined, rows: readonly MapRow[]): string[] {
  const names = new Set(first === undefined ? [] : [first]);
  for (const name of names) {
    const next = rows.find((row) => row.name === name)?.faultIf;
    if (next !== undefined) names.add(next);
  }
  return [...names];
}
