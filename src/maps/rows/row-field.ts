/** Rows as a node's option, and the points they become. */
import type { Field } from "../../fields";
import { choice, flag, number } from "../builders";
import type { Point, Traits } from "../point";
import { readRows, ROW_KEYS, type Row } from "./row";

/** First, so that they show without scrolling. */
const MOST_USED_COLUMNS = ["name", "address", "table", "type", "scale", "unit", "write", "min", "max"];

function listOf(raw: unknown): unknown[] {
  if (!Array.isArray(raw)) throw new Error("must be a list of rows");
  return raw;
}

export const mapRows: Field<Row[]> = {
  control: { kind: "rows", columns: [...new Set([...MOST_USED_COLUMNS, ...ROW_KEYS])] },
  fallback: undefined,
  parse(raw) {
    const rows = readRows(listOf(raw));
    if (rows.length === 0) throw new Error("has no rows yet");
    return rows;
  },
};

/** The multichannel controller leaves range checks to the master, so a writable row must have both ends. */
export const parameterRows: Field<Row[]> = {
  control: { kind: "rows", columns: ["name", "address", "decimals", "unit", "min", "max", "write"] },
  fallback: [],
  parse(raw) {
    const rows = readRows(listOf(raw));
    const unbounded = rows.findIndex(
      ({ write, min, max }) => write && (min === undefined || max === undefined),
    );
    if (unbounded >= 0) throw new Error(`row ${unbounded + 1}: a writable row needs min and max`);
    return rows;
  },
};

function pointOf({ address, type, values, ...row }: Row, traits: Traits): Point {
  const spec = { ...row, ...traits, at: address, type: type === "bit" ? undefined : type };
  if (values) return choice({ ...spec, values, takesCodes: true });
  return type === "bit" ? flag(spec) : number(spec);
}

export function rowPoints(rows: readonly Row[], traits: Traits): Record<string, Point> {
  return Object.fromEntries(rows.map((row) => [row.name, pointOf(row, traits)]));
}
