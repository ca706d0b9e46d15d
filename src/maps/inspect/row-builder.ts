import { messageOf } from "../../common/errors";
import type { MapRow } from "../rows/map-row";
import type { BodyLine } from "./body";
import { BadAnswer, type ImportQuestions } from "./import-questions";
import { LineReader, type SourceTable } from "./line-reader";

/** A row whose name has not yet been made valid and unique. */
export interface DraftRow {
  name: string;
  row: MapRow;
}

export interface RowBuilder {
  /** The number of lines that have an address. */
  count: number;
  notes: string[];
  /** Builds the row for a line. Throws an error with the cause if the line cannot be used. */
  build(reader: LineReader): DraftRow;
}

export interface BuiltRow extends DraftRow {
  line: BodyLine;
  /** The ids of the questions that the row depends on, whether answered or not. */
  questionIds: Set<string>;
  notes: string[];
  remark?: string;
}

/** Builds the row for a line, or returns the reason why the line is skipped. */
export function tryBuildRow(
  builder: RowBuilder,
  source: SourceTable,
  line: BodyLine,
  importQuestions: ImportQuestions,
): BuiltRow | string {
  const reader = new LineReader(source, line, importQuestions);
  importQuestions.beginRow();
  try {
    if (line.problem) return line.problem;
    const draft = builder.build(reader);
    return {
      ...draft,
      line,
      questionIds: importQuestions.questionIds,
      notes: reader.notes,
      remark: reader.remark,
    };
  } catch (error) {
    if (error instanceof BadAnswer) throw error;
    return messageOf(error);
  }
}
