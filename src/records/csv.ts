import { stringify } from "csv-stringify/sync";
import { guardFormula } from "../maps/files/formula-guard";

/** Numbers stay numbers, and no text becomes a formula. */
export function csvLine(cells: readonly (string | number | null | undefined)[]): string {
  const guarded = cells.map((cell) =>
    typeof cell === "string" ? guardFormula(cell.replace(/\s+/g, " ").trim()) : cell,
  );
  return stringify([guarded]);
}
