/** A line's unit, codes, access and limits. */
import { quote } from "../../errors";
import type { Table } from "../../protocol/request";
import type { Codes } from "../builders";
import { LONGEST_UNIT } from "../rows/columns";
import type { Row } from "../rows/row";
import { scaled, unscaled, type Scaling } from "../scaling";
import type { LineReading } from "./reading";
import { parseCodeList } from "./spellings/fits";
import { isPowerOfTen, parseNumber, parseQuantity, parseRange } from "./spellings/numbers";
import { parseAccess, parseTable, parseYes, type Access } from "./spellings/words";

export const WRITE_ONLY = "A row marked W is only written, and never read";
const SLIPPED = "so its cells may have slipped";
const LONGEST_ODD_LIMIT = 16;

/** Makers also put a scale or a list of codes where the unit goes. */
export function unitOf(reading: LineReading): { unit?: string; scale?: number; values?: Codes } {
  const cell = reading.cell("unit").replace(/^\[(.*)\]$/, "$1");
  if (cell === "") return {};
  const quantity = parseQuantity(cell, reading.isDecimal);
  if (quantity) {
    const cells = reading.table.column("unit")?.cells ?? [];
    const isUsual =
      quantity.unit !== "" ||
      (quantity.value > 0 && quantity.value < 1) ||
      cells.filter((other) => other === cell).length > cells.length / 10;
    if (!isUsual || !isPowerOfTen(quantity.value)) throw new Error(`its unit is ${quote(cell)}, ${SLIPPED}`);
    return { unit: quantity.unit || undefined, scale: quantity.value };
  }
  const values = parseCodeList(cell);
  if (values && Object.keys(values).length > 1) return { values };
  if (/^[x*×/]?\s?[\d.,]+\s?\D{1,10}$/.test(cell) && !/^1\s?\//.test(cell) && !values)
    throw new Error(`its unit ${quote(cell)} seems to hold a scale that is not understood`);
  if (!values && cell.length <= LONGEST_UNIT && !/\p{Cc}/u.test(cell)) return { unit: cell };
  reading.notes.push("What stands for the unit is no unit, and is left out");
  return {};
}

export function codesOf(reading: LineReading, role: "values" | "faults"): Codes | undefined {
  const codes = reading.cell(role) ? parseCodeList(reading.cell(role)) : undefined;
  if (reading.cell(role) && !codes)
    reading.notes.push(`The ${role} are not a list such as 0=off; 1=on, and are left out`);
  return codes;
}

function statedAccess(reading: LineReading): Access | undefined {
  const either = (cell: string): Access | undefined => {
    const yes = parseYes(cell);
    return yes === undefined ? parseAccess(cell) : yes ? "readWrite" : "read";
  };
  const [access, write, readOnly] = [reading.cell("access"), reading.cell("write"), reading.cell("readOnly")];
  if (parseYes(readOnly) === true) return "read";
  if (access) return either(access);
  // Under "writable", a W says yes and nothing of reading.
  if (write) return either(write) === "write" ? "readWrite" : either(write);
  if (readOnly) return parseYes(readOnly) === false ? "readWrite" : undefined;
  const hasColumn = reading.table.column("access") ?? reading.table.column("write");
  return (hasColumn ? undefined : parseTable(reading.cell("table"))?.access) ?? "read";
}

/** A row is writable only if its line says so. */
export function accessOf(
  reading: LineReading,
  table: Table,
): Pick<Row, "write" | "read" | "command" | "live"> {
  const stated = statedAccess(reading);
  if (!stated) reading.notes.push("The access is not understood, so the row is read only");
  const command = reading.parsed("command", parseYes) === true || undefined;
  const readCell = reading.cell("read");
  const isMarkedOnly = reading.table.column("read")?.cells.every((cell) => parseYes(cell) !== false) === true;
  const isDenied = parseYes(readCell) === false;
  const isSilentOnWrite = !reading.cell("write") && !reading.cell("access");
  const write = (stated ?? "read") !== "read" || (isSilentOnWrite && (isDenied || command === true));
  const isUnread = stated === "write" || isDenied || (write && isMarkedOnly && !readCell);
  if (stated === "write") reading.notes.push(WRITE_ONLY);
  const isFixed = write && !isUnread && !command && (table === "input" || table === "discrete");
  if (isFixed) reading.notes.push("Marked as writable, but in a table that can only be read");
  return {
    write: write && !isFixed,
    read: isUnread ? false : undefined,
    command,
    live: reading.parsed("live", parseYes),
  };
}

export interface Limits {
  min?: number;
  max?: number;
  /** The same, as the register holds them. */
  raw: number[];
  /** The line has a limit that is missing here. */
  isIncomplete: boolean;
}

export function limitsOf(reading: LineReading, scaling: Required<Scaling>): Limits {
  const range = parseRange(reading.cell("range"), reading.isDecimal);
  let isIncomplete = reading.cell("range") !== "" && !range && !parseCodeList(reading.cell("range"));
  let [min, max] = (["min", "max"] as const).map((end, index) => {
    const cell = reading.cell(end);
    const value = parseQuantity(cell, reading.isDecimal)?.value;
    if (cell === "" || value !== undefined) return value ?? range?.[index];
    if (cell.length > LONGEST_ODD_LIMIT) throw new Error(`its ${end} is ${quote(cell)}, ${SLIPPED}`);
    isIncomplete = true;
    return undefined;
  });
  if (min === 0 && max === 0) min = max = undefined;
  const isScaled = scaling.scale !== 1 || scaling.offset !== 0;
  const moves = (end: number | undefined): boolean => end !== undefined && scaled(end, scaling) !== end;
  if (isScaled && (moves(min) || moves(max))) {
    const example = `${min ?? ""} … ${max ?? ""}, × ${scaling.scale}`.trim();
    const text = `Are limits such as ${example} the values as they are shown, or what the register holds?`;
    if (reading.interview.choose("limits", text, example) === "raw") {
      [min, max] = [min, max].map((end) => (end === undefined ? end : scaled(end, scaling)));
      if (scaling.scale < 0) [min, max] = [max, min];
    }
  }
  const raw = [min, max].flatMap((end) => (end === undefined ? [] : unscaled(end, scaling)));
  return { min, max, raw, isIncomplete };
}

/** A formula that is not carried out would leave a wrong value. */
export function refuseFormula(reading: LineReading): void {
  const cell = reading.cell("formula");
  if (cell && parseYes(cell) !== false && !/^(x|0xffff)$/i.test(cell) && parseNumber(cell) !== 0)
    throw new Error(
      `its ${quote(reading.table.column("formula")?.heading)} is ${quote(cell)}, which cannot be carried out`,
    );
}
