/**
 * Converts register references to addresses. Manuals write 40001 for the first holding register, but 40001 is also
 * a valid address.
 */
import { isBlank, looseName, looseText } from "../../common/loose-values";
import type { Table } from "../../protocol/request";

/** Says whether decimal addresses are register references such as 40001, or `plain` zero-based addresses. */
export type Addressing = "reference" | "plain";

export class AmbiguousAddress extends Error {}

export const REFERENCE_TABLES: Record<string, Table> = { 0: "coil", 1: "discrete", 3: "input", 4: "holding" };
const MAX_ADDRESS = 0xffff;

function referenceIn(digits: string): { table: Table; address: number } | undefined {
  const table = /^\d{5,6}$/.test(digits) ? REFERENCE_TABLES[digits.charAt(0)] : undefined;
  const address = Number(digits.slice(1)) - 1;
  return table && address >= 0 && address <= MAX_ADDRESS ? { table, address } : undefined;
}

/** Returns the row with a zero-based address. `label` names the row in an error. */
export function resolveAddress(
  row: Record<string, unknown>,
  label: string,
  addressing?: Addressing,
): Record<string, unknown> {
  const written = typeof row.address === "number" ? String(row.address) : (looseText(row.address) ?? "");
  const digits = written.replace(/[.,]00?$/, "");
  const reference = referenceIn(digits);
  if (addressing === "plain") return row;
  if (!reference) {
    if (!/^0+[1-9]\d+$/.test(digits)) return row;
    throw new Error(
      `${label}: the address ${digits} could be hex or decimal. Write 0x${digits} or ${Number(digits)}`,
    );
  }
  if (!addressing && Number(digits) <= MAX_ADDRESS) {
    throw new AmbiguousAddress(
      `${label}: ${digits} could be a register reference (${reference.table} address ${reference.address}) or the address ${Number(digits)}. Say which, or write addresses in hex`,
    );
  }
  if (!isBlank(row.table) && !looseName(row.table, [reference.table])) {
    throw new Error(
      `${label}: the reference ${digits} is in the ${reference.table} table, but the table column says otherwise`,
    );
  }
  return { ...row, ...reference };
}
