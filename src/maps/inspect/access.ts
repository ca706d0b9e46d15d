/** Whether a line's register may be written, and read. */
import type { Table } from "../../protocol/request";
import type { Row } from "../rows/row";
import type { LineReading } from "./reading";
import { parseAccess, parseTable, parseYes, plain, type Access } from "./spellings/words";

export const WRITE_ONLY = "A row marked W is only written, and never read";

function statedAccess(reading: LineReading): Access | undefined {
  const either = (cell: string): Access | undefined => {
    const yes = parseYes(cell);
    return yes === undefined ? parseAccess(cell) : yes ? "readWrite" : "read";
  };
  const [access, write, readOnly] = [reading.cell("access"), reading.cell("write"), reading.cell("readOnly")];
  if (parseYes(readOnly) === true) return "read";
  if (access) return /\d/.test(access) ? undefined : either(access);
  if (write === "1" && reading.table.column("write")?.cells.some((cell) => /^[2-9]$/.test(cell)))
    return undefined;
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
  const target = reading.cell("writeAddress");
  const isElsewhere = write && target !== "" && plain(target) !== plain(reading.cell("address"));
  if (isElsewhere)
    reading.notes.push(
      "It is written at another address, so the row is read only. Add a write-only row for that",
    );
  return {
    write: write && !isFixed && !isElsewhere,
    read: isUnread ? false : undefined,
    command,
    live: reading.parsed("live", parseYes),
  };
}
