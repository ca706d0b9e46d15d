import type { Call } from "../protocol/framing";
import type { Reply } from "../protocol/request";
import { LONGEST_RECEPTION, NO_BYTES } from "./reception";
import type { Station } from "./station";

export interface Overheard {
  station: Station;
  /** A request whose reply has this form. */
  call: Call;
  /** Undefined if the frame is damaged. */
  reply: Reply | undefined;
}

/** Picks late and surplus replies out of the bytes that answered nothing in their turn. */
export class Strays {
  private bytes = NO_BYTES;

  constructor(private readonly stations: () => Iterable<Station>) {}

  /** Returns the frames that `chunk` completes, in order, and the bytes of it that belong to no sound frame. */
  add(chunk: Buffer): { frames: Overheard[]; rest: Buffer } {
    const frames: Overheard[] = [];
    const unexplained: Buffer[] = [];
    const old = this.bytes.length;
    const all = Buffer.concat([this.bytes, chunk]);
    let from = 0;
    for (let next; (next = this.firstFrame(all.subarray(from))); from += next.end) {
      frames.push(next);
      unexplained.push(all.subarray(Math.max(old, from), Math.max(old, from + next.start)));
    }
    unexplained.push(all.subarray(Math.max(old, from)));
    this.bytes = all.subarray(from).subarray(-LONGEST_RECEPTION);
    const damaged = this.damagedFrames();
    if (damaged.length > 0) this.forget();
    return { frames: [...frames, ...damaged], rest: Buffer.concat(unexplained) };
  }

  /** No frame reaches across what came now. */
  forget(): void {
    this.bytes = NO_BYTES;
  }

  private firstFrame(bytes: Buffer): (Overheard & { start: number; end: number }) | undefined {
    let first;
    for (const station of bytes.length > 0 ? this.stations() : []) {
      for (const call of station.ledger.expected()) {
        const found = call.find(bytes);
        if (found.kind === "reply" && (!first || found.start < first.start))
          first = { ...found, station, call };
      }
    }
    return first;
  }

  /** A likeness inside a longer frame that is still coming is no damaged frame, so it must start with the bytes. */
  private damagedFrames(): Overheard[] {
    if (this.bytes.length === 0) return [];
    return [...this.stations()].flatMap((station) => {
      const isLike = (call: Call): boolean =>
        call.find(this.bytes.subarray(0, call.replyLength)).kind === "corrupt";
      const call = station.ledger.expected().find(isLike);
      return call ? { station, call, reply: undefined } : [];
    });
  }
}
