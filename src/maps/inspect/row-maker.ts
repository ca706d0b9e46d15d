import { messageOf } from "../../errors";
import type { Row } from "../rows/row";
import type { BodyLine } from "./body";
import { BadAnswer, type Interview } from "./interview";
import { LineReading, type MakersTable } from "./reading";

/** A row, but for a name that is usable and distinct. */
export interface Draft {
  name: string;
  row: Row;
}

export interface RowMaker {
  /** Lines that have an address. */
  count: number;
  notes: string[];
  /** Throws the cause, if the line cannot be used. */
  make(reading: LineReading): Draft;
}

export interface Usable extends Draft {
  line: BodyLine;
  /** The questions that it hangs on, answered or not. */
  consulted: Set<string>;
  notes: string[];
}

/** A string is the cause for which the line is skipped. */
export function attempt(
  maker: RowMaker,
  table: MakersTable,
  line: BodyLine,
  interview: Interview,
): Usable | string {
  const reading = new LineReading(table, line, interview);
  interview.begin();
  try {
    return (
      line.problem ?? { ...maker.make(reading), line, consulted: interview.consulted, notes: reading.notes }
    );
  } catch (error) {
    if (error instanceof BadAnswer) throw error;
    return messageOf(error);
  }
}
