import { randomUUID } from "node:crypto";
import type { Cancel, Clock } from "../../src/clock";
import { ThermobusError } from "../../src/errors";
import type { Piece } from "./protocol";

const PIECE = 150_000;
const MOST_OPEN = 8;
const ABANDONED_AFTER = 30_000;

/** Files on their way to pages. Each piece is asked for, so that none piles up in the dashboard's connection. */
export class Downloads {
  private readonly open = new Map<unknown, { pieces: AsyncGenerator<string>; cancel: Cancel }>();

  constructor(private readonly clock: Clock) {}

  begin(pieces: AsyncGenerator<string>): Promise<Piece> {
    if (this.open.size >= MOST_OPEN)
      throw new ThermobusError("QUEUE_FULL", "too many downloads are under way");
    return this.take(pieces);
  }

  more(cursor: unknown): Promise<Piece> {
    const download = this.open.get(cursor);
    if (!download) throw new ThermobusError("EXPIRED", "the download was broken off. Start it again");
    download.cancel();
    this.open.delete(cursor);
    return this.take(download.pieces);
  }

  private async take(pieces: AsyncGenerator<string>): Promise<Piece> {
    let text = "";
    while (text.length < PIECE) {
      const next = await pieces.next();
      if (next.done) return { text };
      text += next.value;
    }
    const cursor = randomUUID();
    const cancel = this.clock.after(ABANDONED_AFTER, () => {
      this.open.delete(cursor);
      pieces.return(undefined).catch(() => undefined);
    });
    this.open.set(cursor, { pieces, cancel });
    return { text, cursor };
  }
}
