import type { Reply, Request, Unit } from "./request";

/** The result of searching received bytes for the reply to a request. */
export type ReplySearch =
  | { kind: "reply"; reply: Reply; start: number; end: number }
  /** The expected reply seems to be complete, but its checksum is wrong. */
  | { kind: "corrupt" }
  | { kind: "nothing" };

export const CORRUPT: ReplySearch = { kind: "corrupt" };
export const NOTHING: ReplySearch = { kind: "nothing" };

/** Describes what a reply reveals about its request, and so which replies could be confused. */
export interface ReplyForm {
  /** Requests of the same kind have identical exception replies. In Modbus, this is the function code. */
  kind: number;
  /** Requests with the same shape have successful replies that cannot be told apart. */
  shape: string;
  writes: boolean;
  /** A successful reply equals the request, so it cannot be told from an adapter's echo. */
  replyEqualsRequest: boolean;
}

/** A request that is ready to send, with a function that finds its reply in the received bytes. */
export interface EncodedRequest extends ReplyForm {
  frame: Buffer;
  /** The length of a successful reply, in bytes. */
  replyLength: number;
  findReply(bytes: Buffer): ReplySearch;
  /** Tells whether `bytes` end with an incomplete reply. Only framings that allow pauses in a frame have it. */
  isUnfinished?: (bytes: Buffer) => boolean;
}

/** The ways in which an instrument departs from the Modbus specification. */
export interface Quirks {
  /** The byte count of a one-register reply may hold anything. */
  looseByteCount?: boolean;
  /** A request to read registers gives the number of bytes, not of registers. */
  countsBytes?: boolean;
}

/** A request as an instrument receives it. `request` is undefined for an unsupported function. */
export interface ReceivedRequest {
  unit: Unit;
  request: Request | undefined;
  /** The Modbus function code, or undefined for HEC. */
  fn?: number;
  start: number;
  end: number;
  /** Encodes `reply` as the frame that answers this request. */
  answer(reply: Reply): Buffer;
}

/** Converts requests and replies to and from the bytes of one protocol. */
export interface Framing {
  /** Encodes a request for the master to send. */
  encodeRequest(unit: Unit, request: Request, quirks?: Quirks): EncodedRequest;
  /** Finds the first complete, valid request in `bytes`, as an instrument does. */
  decodeRequest(bytes: Buffer): ReceivedRequest | undefined;
}

/** Formats bytes as hex, such as "01 03 00 FA". */
export function toHex(bytes: Buffer): string {
  return bytes
    .toString("hex")
    .toUpperCase()
    .replace(/\B(?=(..)+$)/g, " ");
}
