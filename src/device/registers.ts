import { covers, endOf, spanKey, type Span, type Table } from "../protocol/request";

const TABLE_OFFSETS: Record<Table, number> = { holding: 0, input: 0x10000, coil: 0x20000, discrete: 0x30000 };

export type Words = readonly number[] | "refused";

interface Read {
  span: Span;
  words: Words;
  version: number;
  hasWorked: boolean;
}

/** What an instrument's registers held when they were last read. A value's words always come from one read. */
export class Registers {
  /** Rises as each read begins, so that a caller can tell what has been asked for since some moment. */
  version = 0;
  private readonly reads = new Map<string, Read>();
  private readonly readsAt = new Map<number, Read[]>();

  /** The version for a read that begins now. */
  begin(): number {
    return ++this.version;
  }

  store(span: Span, words: Words, version: number): void {
    const known = this.reads.get(spanKey(span));
    if (known) {
      if (version > known.version) Object.assign(known, { words, version });
      known.hasWorked ||= words !== "refused";
      return;
    }
    const read = { span, words, version, hasWorked: words !== "refused" };
    this.reads.set(spanKey(span), read);
    for (let address = span.address; address < endOf(span); address++) {
      const place = TABLE_OFFSETS[span.table] + address;
      this.readsAt.set(place, [...(this.readsAt.get(place) ?? []), read]);
    }
  }

  /** Undefined unless a read that began after `since` held all of the span. */
  get(span: Span, since = 0): Words | undefined {
    let latest: Read | undefined;
    for (const read of this.readsOver(span)) if (read.version > (latest?.version ?? since)) latest = read;
    if (!latest || latest.words === "refused") return latest?.words;
    const first = span.address - latest.span.address;
    return latest.words.slice(first, first + span.count);
  }

  /** That of the newest read that held the span, or 0. */
  versionOf(span: Span): number {
    return Math.max(0, ...this.readsOver(span).map(({ version }) => version));
  }

  /** The shortest read that holds the span and has ever been answered. */
  provenRead(span: Span): Span | undefined {
    const answered = this.readsOver(span).filter(({ hasWorked }) => hasWorked);
    return answered.sort((a, b) => a.span.count - b.span.count)[0]?.span;
  }

  private readsOver(span: Span): Read[] {
    const reads = this.readsAt.get(TABLE_OFFSETS[span.table] + span.address) ?? [];
    return reads.filter((read) => covers(read.span, span));
  }
}
