/** What a master asks and an instrument answers, whatever the framing. Words are unsigned 16 bits; coils are 0 or 1. */

export type Protocol = "rtu" | "ascii" | "hec";
export type Table = "holding" | "input" | "coil" | "discrete";

/** A bus address. Only HEC has frames without one. */
export type Unit = number | "none";

export interface Span {
  table: Table;
  address: number;
  count: number;
}

export interface ReadRequest extends Span {
  kind: "read";
}

export interface WriteRequest {
  kind: "write";
  /** The Modbus function: 5 one coil, 6 one register, 16 several. HEC ignores it. */
  fn: 5 | 6 | 16;
  address: number;
  words: readonly number[];
}

/** Modbus function 0x17: a write, then a read of holding registers. */
export interface WriteReadRequest {
  kind: "writeRead";
  address: number;
  words: readonly number[];
  readAddress: number;
  count: number;
}

export type Request = ReadRequest | WriteRequest | WriteReadRequest;

export type Reply =
  | { kind: "words"; words: readonly number[] }
  /** `differs`: it names our register, but with another value or count than we sent. */
  | { kind: "ack"; differs?: boolean }
  | { kind: "refused"; code: number };

export const ACK: Reply = { kind: "ack" };

export function sameReply(a: Reply, b: Reply): boolean {
  if (a.kind === "words")
    return (
      b.kind === "words" &&
      a.words.length === b.words.length &&
      a.words.every((word, at) => word === b.words[at])
    );
  return a.kind === "ack"
    ? b.kind === "ack" && a.differs === b.differs
    : b.kind === "refused" && a.code === b.code;
}

export function spanKey({ table, address, count }: Span): string {
  return `${table}:${address}:${count}`;
}

export function endOf({ address, count }: Span): number {
  return address + count;
}

export function covers(outer: Span, inner: Span): boolean {
  return outer.table === inner.table && outer.address <= inner.address && endOf(inner) <= endOf(outer);
}

export function readOf({ table, address, count }: Span): ReadRequest {
  return { kind: "read", table, address, count };
}

export function isBitTable(table: Table): boolean {
  return table === "coil" || table === "discrete";
}

export function toSigned(word: number): number {
  return (word << 16) >> 16;
}

export function toWord(value: number): number {
  return value & 0xffff;
}
