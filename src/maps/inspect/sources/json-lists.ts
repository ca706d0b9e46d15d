/** Finds lists of registers in JSON, whatever the keys are called. */
import { isPlainObject } from "../../../common/loose-values";
import { isOurJson, isOnlyOurs, parseJson } from "../../files/sheet";
import { matchHeading } from "../spellings/headings";
import { parseTableName } from "../spellings/keywords";
import { linesOf, MAX_COLUMNS, type Grid } from "./grid";
import { refuseUnsupportedJson } from "./unsupported-files";

const MAX_DEPTH = 32;

interface JsonItem {
  value: unknown;
  path: string[];
}

function cellOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  return typeof value === "string" ? value.trim() : JSON.stringify(value);
}

/** Flattens nested keys, so that `{ reg: { addr: 1 } }` gives the column "addr". Lists of codes are kept whole. */
function flattened(object: Record<string, unknown>): Record<string, unknown> {
  const entries = Object.entries(object).flatMap(([key, value]): [string, unknown][] => {
    // In ESPHome, `offset` counts bytes from the address. It is not added to the value.
    if (key === "offset" && "value_type" in object && "register_type" in object)
      return [["formula", value && `offset ${cellOf(value)}`]];
    if (key === "filters") return [["expression", cellOf(value).replace(/^\[\]$/, "")]];
    if (!isPlainObject(value) || Object.keys(value).some((inner) => /^[+-]?\d/.test(inner)))
      return [[key, value]];
    return Object.entries(value).map(([inner, cell]) => [
      Object.hasOwn(object, inner) ? `${key} ${inner}` : inner,
      cell,
    ]);
  });
  return Object.fromEntries(entries);
}

function isRegister(value: unknown): boolean {
  if (
    !isPlainObject(value) ||
    Object.values(value).some((inner) => Array.isArray(inner) && inner.some(isRegister))
  )
    return false;
  return Object.entries(value).some(
    ([key, cell]) =>
      /^\W?h?\d/i.test(cellOf(cell)) && matchHeading(key).some(({ role }) => role === "address"),
  );
}

function itemsIn(value: unknown, path: string[]): JsonItem[] {
  if (typeof value !== "object" || value === null) return [];
  const entries: [string, unknown][] = Object.entries(value);
  if (Array.isArray(value))
    return value.some(
      (item) => isRegister(item) || (isPlainObject(item) && "name" in item && isRegister(flattened(item))),
    )
      ? entries.map(([, item]) => ({ value: item, path }))
      : entries.flatMap(([, item]) => itemsIn(item, [...path, ""]));
  const isKeyed = (entry: [string, unknown]): boolean =>
    isPlainObject(entry[1]) && (isRegister(entry[1]) || /^(0x)?\d/.test(entry[0]));
  if (entries.filter(isKeyed).length > entries.length / 2)
    return entries.map(([key, item]) => ({ value: isPlainObject(item) ? { ...item, key } : item, path }));
  return entries.flatMap(([key, item]) => itemsIn(item, [...path, key]));
}

export function readJsonLists(text: string): Grid {
  const content = parseJson(text);
  let level = [content];
  for (let depth = 0; depth < MAX_DEPTH; depth++)
    level = level.flatMap((value): unknown[] =>
      value && typeof value === "object" ? Object.values(value) : [],
    );
  if (level.length > 0) throw new Error(`the JSON is nested more than ${MAX_DEPTH} levels deep`);
  refuseUnsupportedJson(content);
  if (Array.isArray(content) && content.length > 0 && content.every(Array.isArray))
    return { lines: linesOf(content.map((cells: unknown[]) => cells.map(cellOf))), decimalPoint: "always" };
  const found = itemsIn(content, []);
  const lists = [content, ...(isPlainObject(content) ? Object.values(content) : [])];
  const anyList = lists.find((list): list is unknown[] => Array.isArray(list) && list.some(isPlainObject));
  const items = found.length > 0 ? found : (anyList ?? []).map((value): JsonItem => ({ value, path: [] }));
  if (items.length === 0) throw new Error("the JSON has no list of registers");
  const isOurs = isOurJson(content) || items.some(({ value }) => Object.keys(value ?? {}).some(isOnlyOurs));
  const objects = items.map(({ value }) => (isPlainObject(value) ? (isOurs ? value : flattened(value)) : {}));
  const header = [...new Set(objects.flatMap((object) => Object.keys(object)))];
  if (header.length > MAX_COLUMNS) throw new Error(`the JSON's registers have more than ${MAX_COLUMNS} keys`);
  const lines = items.map(({ value, path }, index) => ({
    row: index + 1,
    cells: header.map((key) =>
      Object.hasOwn(objects[index] ?? {}, key) ? cellOf(objects[index]?.[key]) : "",
    ),
    section: path.findLast((key) => parseTableName(key)) ?? path.join(" "),
    problem: isPlainObject(value) ? undefined : "it must be an object with a name and an address",
  }));
  return { header, lines, decimalPoint: "always", isOurs };
}
