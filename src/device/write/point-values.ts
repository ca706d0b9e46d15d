/** Reads the properties that list points and their values: `safe` and `beforeWrite`. */
import { messageOf, quote } from "../../common/errors";
import { isPlainObject } from "../../common/loose-values";
import type { PointWrite } from "./check";

/** Returns the writes that `check` makes of the entries. Its errors are worded to follow the property's name. */
export function parsePointValues(
  raw: unknown,
  example: string,
  check: (entries: [string, unknown][]) => PointWrite[],
): PointWrite[] {
  if (!isPlainObject(raw)) throw new Error(`must look like ${example}, not ${quote(raw)}`);
  try {
    return check(Object.entries(raw));
  } catch (error) {
    throw new Error(`could not be written: ${messageOf(error)}`, { cause: error });
  }
}
