/** Defines the node options that hold a list of rows. */
import { quote } from "../../common/errors";
import type { Field, Fields, RawConfig } from "../../common/fields";
import { isPlainObject } from "../../common/loose-values";
import { columnFields } from "./columns";
import type { MapRow } from "./map-row";
import { readRows } from "./row";

const MAX_LISTED_KEYS = 10;

function listOf(raw: unknown): unknown[] {
  if (!Array.isArray(raw)) throw new Error("must be a list of rows");
  return raw;
}

export const mapRows: Field<MapRow[]> = {
  control: {
    kind: "rows",
    columns: ["name", "address", "table", "type", "scale", "unit", "min", "max", "write"],
    isLiveByDefault: true,
  },
  fallback: undefined,
  parse(raw) {
    const rows = readRows(listOf(raw));
    if (rows.length === 0) throw new Error("has no rows yet");
    return rows;
  },
};

/** The multichannel controller's parameters. It does not check ranges itself, so a writable row needs min and max. */
export const parameterRows: Field<MapRow[]> = {
  control: {
    kind: "rows",
    columns: ["name", "address", "decimals", "unit", "min", "max", "write"],
    isLiveByDefault: false,
  },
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

/** Returns a warning for each unknown key in the rows. Such a key has no effect, and may be a mistyped `scale`. */
export function unknownRowKeys(options: Fields, config: RawConfig): string[] {
  const warnings = new Map<string, string>();
  for (const [option, { control }] of Object.entries(options)) {
    const rows = config[option];
    if (control.kind !== "rows" || !Array.isArray(rows)) continue;
    for (const [index, row] of rows.entries())
      for (const key of isPlainObject(row) ? Object.keys(row) : [])
        if (!Object.hasOwn(columnFields, key) && !warnings.has(key))
          warnings.set(
            key,
            `${option} row ${index + 1} has the key ${quote(key)}, which is not known and does nothing`,
          );
  }
  return [...warnings.values()].slice(0, MAX_LISTED_KEYS);
}
