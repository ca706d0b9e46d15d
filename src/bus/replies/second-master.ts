/** Finds the requests of a second master, whose replies would otherwise look like the answers to our own. */
import type { EncodedRequest } from "../../protocol/framing";
import { characterTime, type Line } from "../../protocol/line";
import { isBitTable, type Request } from "../../protocol/request";
import { serialFramings } from "../../protocol/serial-framings";
import type { Station } from "../station";

export interface OverheardRequest {
  station: Station;
  request: Request;
  encoded: EncodedRequest;
  start: number;
  end: number;
}

/** A reply in HEC names its command, so it cannot be taken for the reply to another read. */
const MISTAKABLE_PROTOCOLS = ["rtu", "ascii"] as const;
const MAX_READ_REGISTERS = 125;
const MAX_READ_BITS = 2000;
const REPLY_MARGIN_MS = 50;
const MAX_TURNAROUND_MS = 400;

/**
 * Whether the frame can only be a request. A write with function 5 or 6 looks like its acknowledgement. A reply with a
 * stray zero after it has a request's length and a right checksum, but hardly a possible count.
 */
function isSurelyRequest(request: Request): boolean {
  if (request.kind === "write") return request.fn === 16 && request.words.length > 0;
  const isBits = request.kind === "read" && isBitTable(request.table);
  return request.count > 0 && request.count <= (isBits ? MAX_READ_BITS : MAX_READ_REGISTERS);
}

/** Finds the first request in `bytes` that is addressed to one of our instruments. */
export function firstRequest(bytes: Buffer, stations: readonly Station[]): OverheardRequest | undefined {
  let first: OverheardRequest | undefined;
  for (const protocol of MISTAKABLE_PROTOCOLS) {
    const framing = serialFramings[protocol];
    for (let from = 0, found; (found = framing.decodeRequest(bytes.subarray(from))); from += found.end) {
      const { unit, request } = found;
      const [start, end] = [from + found.start, from + found.end];
      if (!request || !isSurelyRequest(request) || (first && first.start < start)) continue;
      for (const station of stations.filter((each) => each.unit === unit)) {
        const user = [...station.users].find((each) => each.protocol === protocol);
        if (!user) continue;
        first = { station, request, encoded: framing.encodeRequest(unit, request, user.quirks), start, end };
      }
    }
  }
  return first;
}

/** How long the wire is left free for the reply to a second master, which our request would collide with. */
export function timeForReply({ station, encoded }: OverheardRequest, line: Line): number {
  const turnaround = Math.min(MAX_TURNAROUND_MS, 2 * station.tracker.slowReplyTime);
  return turnaround + encoded.replyLength * characterTime(line) + REPLY_MARGIN_MS;
}
