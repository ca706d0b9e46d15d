import type { EncodedRequest } from "../../protocol/framing";
import type { Reply } from "../../protocol/request";
import { MAX_RECEIVE_BYTES, NO_BYTES } from "../receive-buffer";
import type { Station } from "../station";
import { firstRequest, type OverheardRequest } from "./second-master";

export interface UnsolicitedFrame {
  station: Station;
  /** A request whose reply has this form. */
  encoded: EncodedRequest;
  /** Undefined if the frame is damaged. */
  reply: Reply | undefined;
}

type Position = Pick<OverheardRequest, "start" | "end">;

/** Finds late and duplicate replies, and a second master's requests, in bytes that did not answer the present request. */
export class UnsolicitedFrames {
  private bytes = NO_BYTES;
  /** How many of the bytes were reported as a damaged reply. They are kept, since they may begin a request. */
  private damagedLength = 0;

  constructor(
    private readonly stations: () => Iterable<Station>,
    private readonly hearsRequests: boolean,
  ) {}

  /**
   * Passes on the frames that `chunk` completes, each before the next is looked for: a request decides which replies
   * are expected. Returns the bytes of `chunk` that belong to no valid frame.
   */
  add(chunk: Buffer, found: (frame: UnsolicitedFrame | OverheardRequest) => void): Buffer {
    const unexplained: Buffer[] = [];
    const old = this.bytes.length;
    const all = Buffer.concat([this.bytes, chunk]);
    let from = 0;
    for (let next; (next = this.firstFrame(all.subarray(from))); from += next.end) {
      found(next);
      unexplained.push(all.subarray(Math.max(old, from), Math.max(old, from + next.start)));
    }
    unexplained.push(all.subarray(Math.max(old, from)));
    this.bytes = all.subarray(from).subarray(-MAX_RECEIVE_BYTES);
    this.damagedLength = Math.max(0, this.damagedLength - (all.length - this.bytes.length));
    const damaged = this.damagedFrames(this.bytes.subarray(this.damagedLength));
    if (damaged.length > 0) this.damagedLength = this.bytes.length;
    damaged.forEach(found);
    return Buffer.concat(unexplained);
  }

  /** Drops the bytes of an incomplete frame. */
  clear(): void {
    this.bytes = NO_BYTES;
    this.damagedLength = 0;
  }

  /** A frame that can be either counts as a reply. */
  private firstFrame(bytes: Buffer): (UnsolicitedFrame & Position) | OverheardRequest | undefined {
    if (bytes.length === 0) return undefined;
    const reply = this.firstReply(bytes);
    const request = this.hearsRequests ? firstRequest(bytes, [...this.stations()]) : undefined;
    return request && request.start < (reply?.start ?? Infinity) ? request : reply;
  }

  private firstReply(bytes: Buffer): (UnsolicitedFrame & Position) | undefined {
    let first;
    for (const station of this.stations()) {
      for (const encoded of station.tracker.expectedRequests()) {
        const found = encoded.findReply(bytes);
        if (found.kind === "reply" && (!first || found.start < first.start))
          first = { ...found, station, encoded };
      }
    }
    return first;
  }

  /**
   * Finds damaged replies. A match counts only at the start of the bytes: further in, it may be part of a longer
   * frame that is still arriving.
   */
  private damagedFrames(bytes: Buffer): UnsolicitedFrame[] {
    if (bytes.length === 0) return [];
    return [...this.stations()].flatMap((station) => {
      const isLike = (encoded: EncodedRequest): boolean =>
        encoded.findReply(bytes.subarray(0, encoded.replyLength)).kind === "corrupt";
      const encoded = station.tracker.expectedRequests().find(isLike);
      return encoded ? { station, encoded, reply: undefined } : [];
    });
  }
}
