/** Compares an undocumented block read with single reads of the same registers. */
import { toSigned } from "../../protocol/request";

/** How far a value may move between the block read and its single read, as a share of the value. */
const MAX_DRIFT = 0.05;

function isNear(word: number, single: number | undefined): boolean {
  if (single === undefined) return false;
  const value = toSigned(single);
  return Math.abs(toSigned(word) - value) <= Math.ceil(MAX_DRIFT * Math.abs(value));
}

/**
 * An instrument that reads only one register may fill the rest of its reply with zeros, or with copies of that register.
 * So a block that looks like that proves nothing, even if the single reads agree with it now.
 */
export function checkBlock(
  block: readonly number[],
  singles: readonly (number | undefined)[],
): "right" | "wrong" | "unproven" {
  if (!block.every((word, index) => isNear(word, singles[index]))) return "wrong";
  return block.some((word) => word !== 0 && word !== block[0]) ? "right" : "unproven";
}
