/** Decides which values may go into a diagnostics file: those of known points that identify and unlock nothing. */
import type { NamedPoint } from "../../maps/point";
import { findPoint, type RegisterMap } from "../../maps/register-map";
import type { Request, Span, Table } from "../../protocol/request";

const PRIVATE_WORDS = [
  /seri[aeë]|série|\bser ?(no|nr|num)|\bs ?n\b|(fabrik|ger(ä|ae)te|werks?) ?n(r|um)|序列|序号|编号/,
  /\b(uu|gu|u)?id\b|identif|\bmac\b|\bip(v|addr)?\b|host|gateway|\bdns\b|ssid|imei/,
  /pass ?(w|code|phrase)|\bpass\b|\bpwd?\b|\bpin\b|kennwort|secret|token|credential|login|密码|口令/,
  /unlock|entsperr|freigabe|zugang|schl(ü|ue)ssel|\bkey\b(?! ?lock)|解锁|密钥/,
  /^code$|(access|lock|security|user|service|admin|auth\w*|protect\w*|enable|write) ?code/,
];

/** Whether a point's name or label speaks of a serial number, a network address or a credential. */
export function soundsPrivate(name: unknown): boolean {
  if (typeof name !== "string") return false;
  const words = name
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, " ")
    .replace(/\P{L}+/gu, " ")
    .trim()
    .toLowerCase();
  return PRIVATE_WORDS.some((pattern) => pattern.test(words));
}

/** One node's view of an instrument. */
export interface NodeView {
  map: RegisterMap;
  /** The points that `beforeWrite` names. */
  unlocks: readonly string[];
}

function isPrivate(point: NamedPoint, { map, unlocks }: NodeView): boolean {
  // One bit holds no secret.
  if (point.kind === "flag") return false;
  const isUsersRow = point.group === "map" || point.group === "parameters";
  return (
    soundsPrivate(point.name) ||
    (isUsersRow && point.role === undefined && soundsPrivate(point.label)) ||
    // A text can hold anything, and a register that cannot be read back is how instruments take a code.
    (isUsersRow && (point.kind === "text" || !point.read)) ||
    unlocks.some((name) => findPoint(map, name) === point)
  );
}

function keysOf({ table, address, count }: Span, use: "read" | "write"): string[] {
  return Array.from({ length: count }, (_, index) => `${use} ${table} ${address + index}`);
}

function registersOf({ read, write }: NamedPoint): string[] {
  const count = write?.count ?? read?.span.count ?? 1;
  const written = write ? [write.address, write.persistAt ?? write.address] : [];
  return [
    ...(read ? keysOf(read.span, "read") : []),
    ...written.flatMap((address) => keysOf({ table: write?.table ?? "holding", address, count }, "write")),
  ];
}

/** The public points and registers of one instrument. What any of its nodes has as private is private. */
export class PublicPoints {
  private readonly registers: Set<string>;

  constructor(views: readonly NodeView[]) {
    const registers = (wanted: boolean): string[] =>
      views.flatMap((view) =>
        [...view.map.points.values()]
          .filter((point) => isPrivate(point, view) === wanted)
          .flatMap(registersOf),
      );
    this.registers = new Set(registers(false));
    for (const key of registers(true)) this.registers.delete(key);
    // An unlock can go to a register that is also a command's.
    for (const { write } of views.flatMap(({ map }) => [...map.points.values()]))
      if (write?.unlock) this.registers.delete(`write holding ${write.unlock.address}`);
  }

  has(point: NamedPoint): boolean {
    return registersOf(point).every((key) => this.registers.has(key));
  }

  /** The registers of the request's reply that must be left out. */
  privateInReply(request: Request): number[] {
    if (request.kind === "write") return [];
    const span: Span =
      request.kind === "read"
        ? request
        : { table: "holding", address: request.readAddress, count: request.count };
    return keysOf(span, "read").flatMap((key, index) =>
      this.registers.has(key) ? [] : span.address + index,
    );
  }

  /** Whether the request itself has no private value. */
  allowsRequest(request: Request): boolean {
    if (request.kind === "read") return true;
    const table: Table = request.kind === "write" && request.fn === 5 ? "coil" : "holding";
    const span = { table, address: request.address, count: request.words.length };
    return keysOf(span, "write").every((key) => this.registers.has(key));
  }
}
