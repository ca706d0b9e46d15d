/** Turns a bus's logged frames into those of a diagnostics file. Bytes go in only if they are known to be public. */
import type { LoggedFrame } from "../../bus/frame-log";
import type { FrameKind } from "../../bus/traffic";
import type { RegisterMap } from "../../maps/register-map";
import { toHex } from "../../protocol/framing";
import { createMbap } from "../../protocol/mbap";
import type { Protocol, Reply, Request, Unit } from "../../protocol/request";
import { serialFramings } from "../../protocol/serial-framings";
import { describeTraffic } from "../traffic-text";
import type { FileFrame } from "./format";
import type { PublicPoints } from "./public-points";

type Exchange = NonNullable<LoggedFrame["exchange"]>;
type Content = Pick<FileFrame, "text" | "blanked"> & { bytes?: Buffer };

export interface FrameRules {
  isGateway: boolean;
  /** Whether a station is the instrument that the file is about. */
  isOwn(station: { protocol: Protocol; unit: Unit }): boolean;
  publicAt(station: { protocol: Protocol; unit: Unit }): PublicPoints;
  /** The public points of the instrument that the file is about. Absent if its settings give no map. */
  map?: RegisterMap;
}

const TRANSACTION_ID_BYTES = 2;

function inWords(request: Request, reply: Reply | undefined): string {
  if (reply?.kind === "refused") return `refused, exception ${reply.code}`;
  if (reply) return reply.kind === "ack" ? "acknowledged" : "values";
  return request.kind === "read"
    ? `read ${request.count} from ${request.table} ${request.address}`
    : `write ${request.words.length} to ${request.address}`;
}

/** Builds the reply's frame again with other words, so that a replay finds a good checksum. */
function rebuilt(original: Buffer, exchange: Exchange, reply: Reply, isGateway: boolean): Buffer | undefined {
  const framing = isGateway ? createMbap() : serialFramings[exchange.protocol];
  const { frame } = framing.encodeRequest(exchange.unit, exchange.request);
  const bytes = framing.decodeRequest(frame)?.answer(reply);
  if (bytes && isGateway) original.copy(bytes, 0, 0, TRANSACTION_ID_BYTES);
  return bytes;
}

function contentOf(bytes: Buffer, exchange: Exchange, rules: FrameRules): Content {
  const { request, reply } = exchange;
  const plain = inWords(request, reply);
  const hasNoValue = reply ? reply.kind === "refused" : request.kind === "read";
  if (!rules.isOwn(exchange) || !rules.map) return { text: plain, bytes: hasNoValue ? bytes : undefined };
  const known = rules.publicAt(exchange);
  if (reply?.kind !== "words") {
    if (!hasNoValue && !known.allowsRequest(request)) return { text: plain };
    return { text: reply ? plain : `${plain} (${describeTraffic(rules.map, request).trim()})`, bytes };
  }
  const blanked = known.privateInReply(request);
  const first = request.kind === "writeRead" ? request.readAddress : request.address;
  const words = reply.words.map((word, index) => (blanked.includes(first + index) ? 0 : word));
  const text = describeTraffic(rules.map, request, { kind: "words", words }) || plain;
  if (blanked.length === 0) return { text, bytes };
  return { text, blanked, bytes: rebuilt(bytes, exchange, { kind: "words", words }, rules.isGateway) };
}

/** A damaged reply can hold part of any exchange. So it is public only if every logged exchange is. */
function isAllPublic(frames: readonly LoggedFrame[], rules: FrameRules): boolean {
  return frames.every(({ exchange }) => {
    if (!exchange) return true;
    const known = rules.publicAt(exchange);
    return known.allowsRequest(exchange.request) && known.privateInReply(exchange.request).length === 0;
  });
}

/** Returns `frames` in their order on the wire. `logged` has all frames that are known of the bus. */
export function fileFrames(
  frames: readonly LoggedFrame[],
  logged: readonly LoggedFrame[],
  rules: FrameRules,
): FileFrame[] {
  const showsDamaged = isAllPublic(logged, rules);
  const content = (kind: FrameKind, bytes: Buffer, exchange: Exchange | undefined): Content => {
    // These can come from another master, which may read or write anything.
    if (!exchange) return { text: "bytes that nobody asked for" };
    if (kind === "request" || kind === "reply") return contentOf(bytes, exchange, rules);
    return {
      text: kind === "timeout" ? "no reply" : "unreadable reply",
      bytes: showsDamaged ? bytes : undefined,
    };
  };
  return [...new Set(frames)]
    .sort((a, b) => a.number - b.number)
    .map(({ timestamp, kind, exchange, bytes: latin1 }) => {
      const original = Buffer.from(latin1, "latin1");
      const { bytes, text, blanked } = content(kind, original, exchange);
      return {
        timestamp,
        kind,
        address: exchange?.unit,
        hex: bytes ? toHex(bytes) : "",
        length: original.length,
        text: bytes || original.length === 0 ? text : `${text} (bytes left out)`,
        blanked,
      };
    });
}
