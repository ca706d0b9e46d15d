/** Defines the result of inspecting a maker's table. The editor imports these types too. */
import type { MapRow } from "../rows/map-row";

export const COLUMN_ROLES = [
  "name",
  "label",
  "address",
  "reference",
  "writeAddress",
  "table",
  "type",
  "signed",
  "length",
  "bit",
  "bits",
  "wordOrder",
  "byteOrder",
  "scale",
  "multiplier",
  "divisor",
  "decimals",
  "offset",
  "formula",
  "unit",
  "min",
  "max",
  "range",
  "access",
  "write",
  "readOnly",
  "read",
  "command",
  "live",
  "values",
  "faults",
] as const;

/** What a column of the file holds. */
export type ColumnRole = (typeof COLUMN_ROLES)[number];

/** The roles of the columns that give a scale or a limit. */
export const VALUE_ROLES: ColumnRole[] = [
  "scale",
  "multiplier",
  "divisor",
  "decimals",
  "offset",
  "min",
  "max",
  "range",
];

/** The user's corrections: by row number, the new text of each column. Columns count from 1. */
export type Corrections = Readonly<Record<string, Readonly<Record<string, string>>>>;

export type Answers = Readonly<Record<string, string>>;

export interface Question {
  /** The kind of question, such as `base`, or a kind and a subject, such as `type:7`. */
  id: string;
  text: string;
  choices: readonly string[];
  /** The text in the file that raised the question. */
  example?: string;
  /** For the encoding question: a piece of the file, decoded with each choice. */
  samples?: Record<string, string>;
  /** A few rows as each choice would build them, for a trial read from the instrument. */
  trials?: Record<string, MapRow[]>;
}

export interface ImportEntry {
  /** The row number that a spreadsheet shows. */
  row: number;
  name: string;
  /** The address as the file has it. */
  written: string;
  /** The ids of the unanswered questions that this entry depends on. */
  waitsFor: string[];
  /** For a row with no scale of its own: the line's text that may state one. */
  remark?: string;
  /** The entry's index in `rows`. Absent while `waitsFor` is not empty. */
  index?: number;
}

export interface ColumnReport {
  heading: string;
  role: ColumnRole | "ignore";
  example: string;
}

export interface ImportNote {
  text: string;
  rows: number[];
}

export interface Inspection {
  /** The rows that no unanswered question could change. */
  rows: MapRow[];
  questions: Question[];
  skipped: { row: number; cause: string }[];
  answered: Question[];
  entries: ImportEntry[];
  /** The file's columns. Empty for our own exports, whose columns are fixed. */
  columns: ColumnReport[];
  /** The assumptions that the user should know about. */
  notes: ImportNote[];
  /** The headings, and by row number the cells of each entry and skipped row, for the user to correct. */
  headings: string[];
  cells: Record<number, string[]>;
}
