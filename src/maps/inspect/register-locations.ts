/** Finds the Modbus table and the address of each line. One addressing rule applies to the whole file. */
import { quote } from "../../common/errors";
import { groupBy } from "../../common/group-by";
import type { Table } from "../../protocol/request";
import { REFERENCE_TABLES } from "../files/addressing";
import { isReferenceLike } from "./address-columns";
import type { BodyLine } from "./body";
import { CHOICES, type Choice } from "./import-questions";
import type { LineReader, SourceTable } from "./line-reader";
import { parseAddress, type AddressCell } from "./spellings/addresses";
import { parseTable, normalised } from "./spellings/keywords";

const MAX_ADDRESS = 0xffff;

export interface RegisterLocation {
  address: number;
  table: Table;
}

export class RegisterLocations {
  private readonly written = new Map<BodyLine, AddressCell>();
  /** The radix of addresses that have no hex prefix or suffix. Undefined if the user must be asked. */
  private readonly radix: number | undefined;
  private readonly baseChoices: Choice<"base">[];
  private readonly isFromZero: boolean;
  private readonly starts: Map<string, number[]>;

  constructor(private readonly source: SourceTable) {
    for (const line of source.lines) {
      const cell = line.problem ? undefined : parseAddress(source.cell(line, "address"));
      if (cell) this.written.set(line, cell);
    }
    this.radix = this.findRadix();
    const mayBeReferences = [...this.written.keys()].some((line) =>
      isReferenceLike(source.cell(line, "address")),
    );
    this.baseChoices = mayBeReferences ? [...CHOICES.base] : ["zero", "one"];
    this.starts = groupBy([...this.written].map(([line, cell]) => [this.groupOf(line), this.numberOf(cell)]));
    // Only a table that starts at 0 shows how it counts. A later 0 may be a stray line.
    const startsAtZero = [...this.starts.values()].some(([first]) => first === 0);
    this.isFromZero = !mayBeReferences && (startsAtZero || this.isOneBelowReferences());
  }

  get count(): number {
    return this.written.size;
  }

  cellOf(line: BodyLine): AddressCell | undefined {
    return this.written.get(line);
  }

  /** Returns the number of registers that an address range such as "100-101" covers. */
  spanOf(line: BodyLine): number | undefined {
    const cell = this.written.get(line);
    if (cell?.last === undefined) return undefined;
    const last = cell.digits.slice(0, Math.max(0, cell.digits.length - cell.last.length)) + cell.last;
    return this.numberOf({ ...cell, digits: last }) - this.numberOf(cell) + 1;
  }

  /** Returns the distance to the next address in the same Modbus table, and how many lines share this address. */
  spacingAt(line: BodyLine): { distanceToNext: number; linesAtAddress: number } {
    const cell = this.written.get(line);
    const own = cell ? this.numberOf(cell) : NaN;
    let [distanceToNext, linesAtAddress] = [Infinity, 0];
    for (const start of this.starts.get(this.groupOf(line)) ?? []) {
      if (start === own) linesAtAddress++;
      else if (start > own) distanceToNext = Math.min(distanceToNext, start - own);
    }
    return { distanceToNext, linesAtAddress };
  }

  /** Whether the line's name or type is merged with that of a line above, whose value takes this register too. */
  continuesMergedCell(line: BodyLine, width: number): boolean {
    return (["name", "type"] as const).some((role) => {
      const firstRow = line.mergedFrom?.[this.source.column(role)?.index ?? -1];
      const top = firstRow && this.source.lines.find(({ row }) => row === firstRow);
      const [first, own] = [top && this.written.get(top), this.written.get(line)];
      const distance = first && own ? this.numberOf(own) - this.numberOf(first) : 0;
      return distance === line.row - (firstRow ?? 0) && distance % width !== 0;
    });
  }

  locationOf(reader: LineReader, cell: AddressCell): RegisterLocation {
    const { importQuestions } = reader;
    const example = reader.cell("address");
    const statedTable = reader.parsed("table", parseTable)?.table ?? this.referenceOf(reader.line)?.table;
    const number =
      cell.form === "bare" && this.isHex(reader) ? parseInt(cell.digits, 16) : this.numberOf(cell);
    if (Number.isNaN(number))
      throw new Error(`its address ${quote(example)} is not a decimal number, as the others are`);
    const base =
      this.isFromZero && importQuestions.isOpen("base")
        ? "zero"
        : importQuestions.choose(
            "base",
            `What do addresses such as ${example} count from?`,
            example,
            this.baseChoices,
          );
    // A reference includes its table, but the other choices do not. So the table is asked for until the base is known.
    if (importQuestions.isOpen("base") && !statedTable && !reader.line.table) askTable(reader);
    const found =
      base === "zero" || base === "one"
        ? { address: number - Number(base === "one") }
        : fromReference(cell, number, base, statedTable);
    if (found.address < 0 || found.address > MAX_ADDRESS)
      throw new Error(
        `its address ${quote(example)} would be ${found.address}, and must be from 0 to ${MAX_ADDRESS}`,
      );
    const table = ("table" in found ? found.table : statedTable) ?? reader.line.table;
    return {
      address: found.address,
      table: table ?? askTable(reader),
    };
  }

  private isHex(reader: LineReader): boolean {
    if (this.radix !== undefined) return this.radix === 16;
    const example = reader.cell("address");
    return (
      reader.importQuestions.choose("radix", `Are addresses such as ${example} decimal or hex?`, example) ===
      "hex"
    );
  }

  private numberOf({ digits, form }: AddressCell): number {
    return form === "hex" || (form === "bare" && this.radix === 16)
      ? parseInt(digits, 16)
      : /^\d+$/.test(digits)
        ? Number(digits)
        : NaN;
  }

  private groupOf(line: BodyLine): string {
    return (
      parseTable(this.source.cell(line, "table"))?.table ?? this.referenceOf(line)?.table ?? line.table ?? ""
    );
  }

  private findRadix(): number | undefined {
    const heading = normalised(this.source.column("address")?.heading ?? "");
    const cells = [...this.written.values()];
    const bare = cells.filter(({ form }) => form === "bare").map(({ digits }) => digits);
    if (/hex|16[进進]|十六/.test(heading)) return 16;
    if (/de[cz]|十进/.test(heading) || bare.some((digits) => digits.length > 4)) return 10;
    const lettered = bare.filter((digits) => /[a-f]/.test(digits));
    if (lettered.length > 0) return new Set(bare.map(({ length }) => length)).size === 1 ? 16 : undefined;
    // Manuals often print hex as four digits with no mark.
    const mayBeHex =
      bare.every(({ length }) => length === 4) || bare.some((digits) => /^0+[1-9]\d/.test(digits));
    return mayBeHex || bare.length < cells.length ? undefined : 10;
  }

  private referenceOf(line: BodyLine): { table?: Table; counted: number } | undefined {
    const digits = parseAddress(this.source.cell(line, "reference"))?.digits ?? "";
    return digits.length > 4
      ? { table: REFERENCE_TABLES[digits.charAt(0)], counted: Number(digits.slice(1)) }
      : undefined;
  }

  private isOneBelowReferences(): boolean {
    return [...this.written].every(
      ([line, cell]) => this.referenceOf(line)?.counted === this.numberOf(cell) + 1,
    );
  }
}

function askTable({ importQuestions }: LineReader): Table {
  return importQuestions.choose("table", "Which table are the rows in that do not say?");
}

function fromReference(
  cell: AddressCell,
  number: number,
  base: Choice<"base">,
  statedTable: Table | undefined,
): RegisterLocation {
  // A spreadsheet removes the leading zeros from a coil reference such as 00017.
  const digits = (cell.form === "hex" ? String(number) : cell.digits).padStart(5, "0");
  const table = REFERENCE_TABLES[digits.charAt(0)];
  if (!table || !/^\d+$/.test(digits))
    throw new Error(`${digits} is no reference: those start with 0, 1, 3 or 4`);
  if (statedTable && statedTable !== table)
    throw new Error(`the reference ${digits} is in the ${table} table, but the row says ${statedTable}`);
  return { table, address: Number(digits.slice(1)) - Number(base === "reference") };
}
