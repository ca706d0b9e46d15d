import { randomUUID } from "node:crypto";
import type { Cancel, Clock } from "../../src/time/clock";
import { ThermobusError } from "../../src/common/errors";
import type { DownloadChunk } from "./protocol";

const MIN_CHUNK_CHARS = 150_000;
const MAX_OPEN_DOWNLOADS = 8;
const IDLE_TIMEOUT_MS = 30_000;

/**
 * Sends files to pages in chunks. A page asks for each chunk, so that none queue up in the dashboard's connection.
 */
export class Downloads {
  private readonly open = new Map<unknown, { chunks: AsyncGenerator<string>; cancel: Cancel }>();

  constructor(private readonly clock: Clock) {}

  begin(chunks: AsyncGenerator<string>): Promise<DownloadChunk> {
    if (this.open.size >= MAX_OPEN_DOWNLOADS)
      throw new ThermobusError("QUEUE_FULL", "too many downloads are under way");
    return this.readChunk(chunks);
  }

  more(cursor: unknown): Promise<DownloadChunk> {
    const download = this.open.get(cursor);
    if (!download) throw new ThermobusError("EXPIRED", "the download was broken off. Start it again");
    download.cancel();
    this.open.delete(cursor);
    return this.readChunk(download.chunks);
  }

  private async readChunk(chunks: AsyncGenerator<string>): Promise<DownloadChunk> {
    let text = "";
    while (text.length < MIN_CHUNK_CHARS) {
      const next = await chunks.next();
      if (next.done) return { text };
      text += next.value;
    }
    const cursor = randomUUID();
    const cancel = this.clock.after(IDLE_TIMEOUT_MS, () => {
      this.open.delete(cursor);
      chunks.return(undefined).catch(() => undefined);
    });
    this.open.set(cursor, { chunks, cancel });
    return { text, cursor };
  }
}
