/** Gets a measured temperature's number from its registers, before any scale. */
import type { Measured } from "../../../../src/maps/point";
import { NUMBER_TYPES, storageAt, wordCount } from "../../../../src/maps/storage";

const ORDERS = ["big", "little"] as const;

/**
 * Returns the whole number that stands for these registers in `faultValues`. A point does not tell its layout, so each
 * is tried until the point's own comparison agrees. Undefined if there is no such number.
 */
export function registerValue(measured: Measured, words: readonly number[]): number | undefined {
  // A float is named by its value if that is whole, and otherwise by its bits.
  const types = NUMBER_TYPES.filter((type) => wordCount(type) === words.length).sort(
    (a, b) => Number(b.startsWith("float")) - Number(a.startsWith("float")),
  );
  const candidates = types.flatMap((type) =>
    ORDERS.flatMap((byteOrder) =>
      ORDERS.map((wordOrder) => storageAt({ at: 0, type, byteOrder, wordOrder }).get(words)),
    ),
  );
  return candidates.find((code) => Number.isSafeInteger(code) && measured.holds(words, code));
}
