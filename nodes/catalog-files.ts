import { existsSync, readFileSync } from "node:fs";
import { lookupIn, stringsFrom, type Strings } from "./catalog";

export const DEFAULT_LANGUAGE = "en-US";

/** The strings of the first of `files` that has each key. */
export function loadStrings(...files: string[]): Strings {
  const catalogs = files.filter(existsSync).map((file): unknown => JSON.parse(readFileSync(file, "utf8")));
  return stringsFrom(lookupIn(catalogs));
}
