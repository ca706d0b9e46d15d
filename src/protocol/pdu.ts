/** Encodes and decodes the Modbus PDU: the function code and data, without address or checksum. */
import type { ReplyForm, Quirks } from "./framing";
import { ACK, isBitTable, type Reply, type Request, type Table, type Unit } from "./request";

const READ_FUNCTIONS: Record<Table, number> = { coil: 1, discrete: 2, holding: 3, input: 4 };
const READ_TABLES: readonly Table[] = ["coil", "discrete", "holding", "input"];
const WRITE_READ_FUNCTION = 0x17;
const COIL_ON = 0xff00;

export const EXCEPTION_FLAG = 0x80;
export const EXCEPTION_LENGTH = 2;

export function modbusAddress(unit: Unit): number {
  if (unit === "none") throw new Error("A Modbus frame needs an address");
  return unit;
}

function pack(...parts: (readonly number[])[]): Buffer {
  return Buffer.from(parts.flat());
}

function bigEndian(...words: readonly number[]): number[] {
  return words.flatMap((word) => [word >> 8, word & 0xff]);
}

function withByteCount(bytes: readonly number[]): number[] {
  return [bytes.length, ...bytes];
}

function wordsAt(bytes: Buffer, offset: number, count: number): number[] {
  const words: number[] = [];
  for (let index = 0; index < count; index++) words.push(bytes.readUInt16BE(offset + 2 * index));
  return words;
}

function encodeRequest(request: Request, { countsBytes }: Quirks): Buffer {
  if (request.kind === "read") {
    const count = countsBytes && !readsBits(request) ? 2 * request.count : request.count;
    return pack([READ_FUNCTIONS[request.table]], bigEndian(request.address, count));
  }
  const { address, words } = request;
  const block = [...bigEndian(address, words.length), ...withByteCount(bigEndian(...words))];
  if (request.kind === "writeRead")
    return pack([WRITE_READ_FUNCTION], bigEndian(request.readAddress, request.count), block);
  if (request.fn === 16) return pack([16], block);
  const [word] = words;
  if (word === undefined || words.length > 1)
    throw new Error(`Function ${request.fn} writes exactly one value`);
  return pack([request.fn], bigEndian(address, request.fn === 5 && word ? COIL_ON : word));
}

/** A request's PDU, with a description of the reply that it must get. */
export interface PreparedRequest {
  pdu: Buffer;
  /** The bytes that a successful reply's PDU starts with. */
  replyPrefix: Buffer;
  /** The length of a successful reply's PDU, in bytes. */
  length: number;
  replyForm: ReplyForm;
  /** Decodes a reply. Returns undefined if `pdu` does not answer the request. */
  decode(pdu: Buffer): Reply | undefined;
}

export function prepareRequest(request: Request, quirks: Quirks = {}): PreparedRequest {
  const pdu = encodeRequest(request, quirks);
  const fn = pdu.readUInt8(0);
  const { replyPrefix, length, parse } =
    request.kind === "write" ? writeReplyLayout(pdu) : readReplyLayout(fn, request, quirks);
  return {
    pdu,
    replyPrefix,
    length,
    replyForm: {
      kind: fn,
      shape: `${fn} ${request.kind === "write" ? request.address : length}`,
      writes: request.kind !== "read",
      replyEqualsRequest: request.kind === "write" && pdu.length === length,
    },
    decode(reply) {
      if (reply.length === EXCEPTION_LENGTH && reply[0] === (fn | EXCEPTION_FLAG)) {
        return { kind: "refused", code: reply.readUInt8(1) };
      }
      return reply.length === length && replyPrefix.compare(reply, 0, replyPrefix.length) === 0
        ? parse(reply)
        : undefined;
    },
  };
}

interface ReplyLayout {
  replyPrefix: Buffer;
  length: number;
  parse: (reply: Buffer) => Reply;
}

function writeReplyLayout(pdu: Buffer): ReplyLayout {
  const parse = (reply: Buffer): Reply =>
    pdu.compare(reply, 0, 5, 0, 5) === 0 ? ACK : { kind: "ack", differs: true };
  return { replyPrefix: pdu.subarray(0, 3), length: 5, parse };
}

function readsBits(request: Request): boolean {
  return request.kind === "read" && isBitTable(request.table);
}

function readReplyLayout(fn: number, request: Request & { count: number }, quirks: Quirks): ReplyLayout {
  const { count } = request;
  const bits = readsBits(request);
  const byteCount = bits ? Math.ceil(count / 8) : 2 * count;
  return {
    replyPrefix: Buffer.from(quirks.looseByteCount && count === 1 ? [fn] : [fn, byteCount]),
    length: 2 + byteCount,
    parse: (reply) => ({
      kind: "words",
      words: bits
        ? Array.from({ length: count }, (_, bit) => (reply.readUInt8(2 + (bit >> 3)) >> (bit & 7)) & 1)
        : wordsAt(reply, 2, count),
    }),
  };
}

/** Returns the length of the request PDU at the start of `bytes`, or undefined if more bytes are needed to tell. */
export function requestLength(bytes: Buffer): number | undefined {
  const countAt = bytes[0] === WRITE_READ_FUNCTION ? 9 : bytes[0] === 15 || bytes[0] === 16 ? 5 : undefined;
  if (countAt === undefined) return 5;
  const byteCount = bytes[countAt];
  return byteCount === undefined ? undefined : countAt + 1 + byteCount;
}

function decodeRequest(pdu: Buffer): Request | undefined {
  if (pdu.length !== requestLength(pdu)) return undefined;
  const fn = pdu.readUInt8(0);
  const address = pdu.readUInt16BE(1);
  const operand = pdu.readUInt16BE(3);
  const table = READ_TABLES[fn - 1];
  if (table) return { kind: "read", table, address, count: operand };
  if (fn === 5) return { kind: "write", fn, address, words: [operand === COIL_ON ? 1 : 0] };
  if (fn === 6) return { kind: "write", fn, address, words: [operand] };
  if (fn === 16) return { kind: "write", fn, address, words: wordsAt(pdu, 6, pdu.readUInt8(5) >> 1) };
  if (fn !== WRITE_READ_FUNCTION) return undefined;
  const words = wordsAt(pdu, 10, pdu.readUInt8(9) >> 1);
  return { kind: "writeRead", address: pdu.readUInt16BE(5), words, readAddress: address, count: operand };
}

function encodeReply(requestPdu: Buffer, reply: Reply): Buffer {
  const fn = requestPdu.readUInt8(0);
  if (reply.kind === "refused") return Buffer.from([fn | EXCEPTION_FLAG, reply.code]);
  if (reply.kind === "ack") return requestPdu.subarray(0, 5);
  if (fn > READ_FUNCTIONS.discrete) return pack([fn], withByteCount(bigEndian(...reply.words)));
  const bytes = Array.from({ length: Math.ceil(reply.words.length / 8) }, (_, index) =>
    reply.words.slice(8 * index, 8 * index + 8).reduce((byte, bit, position) => byte | (bit << position), 0),
  );
  return pack([fn], withByteCount(bytes));
}

/** Decodes the parts of a received request that all Modbus framings share. */
export function parseRequestPdu(
  pdu: Buffer,
  buildFrame: (replyPdu: Buffer) => Buffer,
): { request: Request | undefined; fn: number; answer: (reply: Reply) => Buffer } {
  return {
    request: decodeRequest(pdu),
    fn: pdu.readUInt8(0),
    answer: (reply) => buildFrame(encodeReply(pdu, reply)),
  };
}
