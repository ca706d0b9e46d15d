import type { Span, Table } from "../protocol/request";

const TABLE_OFFSETS: Record<Table, number> = { holding: 0, input: 0x10000, coil: 0x20000, discrete: 0x30000 };
const REFUSED = -1;

/** What an instrument's registers held when they were last read. */
export class Registers {
  /** Rises with each store, so that a caller can tell what has been read since some moment. */
  version = 0;
  private readonly cells = new Map<number, { word: number; version: number }>();

  /** `words` is undefined for a read that was refused. */
  store({ table, address, count }: Span, words: readonly number[] | undefined): void {
    this.version++;
    for (let index = 0; index < count; index++) {
      this.cells.set(TABLE_OFFSETS[table] + address + index, {
        word: words?.[index] ?? REFUSED,
        version: this.version,
      });
    }
  }

  /** Undefined unless all of the span has been read after `since`. */
  get({ table, address, count }: Span, since = 0): number[] | "refused" | undefined {
    const words: number[] = [];
    for (let index = 0; index < count; index++) {
      const cell = this.cells.get(TABLE_OFFSETS[table] + address + index);
      if (!cell || cell.version <= since) return undefined;
      if (cell.word === REFUSED) return "refused";
      words.push(cell.word);
    }
    return words;
  }
}
