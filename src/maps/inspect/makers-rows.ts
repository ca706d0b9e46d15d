/** Builds a map row from each line of a maker's table. */
import { quote } from "../../common/errors";
import type { Codes } from "../builders";
import { MAX_LABEL_LENGTH } from "../rows/columns";
import type { MapRow } from "../rows/map-row";
import { readRow, type RawRow } from "../rows/row";
import { wordCount } from "../storage";
import { accessOf } from "./access";
import type { FileColumn } from "./file-column";
import { limitsOf } from "./limits";
import { RegisterLocations } from "./register-locations";
import type { LineReader, SourceTable } from "./line-reader";
import { COLUMN_CHOICES, hasWholeHeading } from "./roles";
import type { DraftRow, RowBuilder } from "./row-builder";
import { Scales } from "./scales";
import { DataFormats, type DataFormat } from "./data-formats";
import { FITS_ROLE, parseCodeList, parseEnumeration } from "./spellings/cell-checks";
import { parseNumber } from "./spellings/numbers";
import { isEmptyCell, isErrorCell, lettersOf, parseSigned, parseYes } from "./spellings/keywords";
import { scaleByText } from "./text-scales";
import { unitOf, type UnitCell } from "./units";

const HALF_OF_32_BITS = /[ _(]([HL]|[HL]W|[ML]SW|(high|low|High|Low) [Ww]ord)\)?$|[高低](16)?[位字]/;

const TOTAL = /^((grand|sub)?total|sum(me)?|gesamt|合计|总计)$/;

const oneLine = (cell: string): string => cell.replace(/[\s\p{Cc}]+/gu, " ").trim();

function askColumnRole(
  { importQuestions, line }: LineReader,
  { index, heading, example, role }: FileColumn,
): void {
  if (isEmptyCell(line.cells[index] ?? "")) return;
  const column = heading ? quote(heading) : String(index + 1);
  importQuestions.ask({
    id: `column:${index + 1}`,
    text: `What does column ${column} hold? It has ${example}`,
    choices: role ? [role, "ignore"] : COLUMN_CHOICES,
    example,
  });
}

/** Returns the line's name. If that is blank, its label or a description takes its place. */
function nameOf(reader: LineReader): string {
  const others = reader.source.columns
    .filter((column) => !column.role && (hasWholeHeading(column, "name") || column.mayName))
    .map(({ index }) => reader.line.cells[index] ?? "");
  const names = others.filter((cell) => !isEmptyCell(cell) && FITS_ROLE.name(cell));
  return reader.cell("name") || reader.cell("label") || (names[0] ?? "");
}

function codesOf(reader: LineReader, role: "values" | "faults"): Codes | undefined {
  const codes = reader.cell(role) ? parseCodeList(reader.cell(role)) : undefined;
  if (reader.cell(role) && !codes) reader.leaveOut(role, reader.cell(role));
  return codes;
}

/** Throws if the line has a spreadsheet's error, or a formula. Formulas are not evaluated. */
function refuseUnusableCells({ source, line }: LineReader): void {
  for (const { role, index, heading } of source.columns) {
    const cell = line.cells[index] ?? "";
    if (role && isErrorCell(cell)) throw new Error(`its ${role} has no value: the cell is ${cell}`);
    if (role === "formula" && !isEmptyCell(cell) && parseYes(cell) !== false && !/^(x|0xffff)$/i.test(cell))
      throw new Error(`its ${quote(heading)} is ${quote(cell)}, which cannot be carried out`);
  }
}

function typeWithSign(reader: LineReader, { type, isAssumed }: DataFormat, limits: number[]): MapRow["type"] {
  const isSigned = reader.parsed("signed", parseSigned);
  if (isSigned !== undefined && type.includes("int"))
    return type.replace(/^u?/, isSigned ? "" : "u") as MapRow["type"];
  if (!isAssumed || !type.includes("int")) return type;
  const highest = 2 ** (16 * wordCount(type) - 1);
  const fitting = type.replace(
    /^u?/,
    limits.some((end) => end < 0) ? "" : limits.some((end) => end > highest) ? "u" : "$&",
  );
  if (fitting !== type) reader.notes.push(`Its limits need ${fitting}, so that is used and not ${type}`);
  return fitting as MapRow["type"];
}

export class MakersRowBuilder implements RowBuilder {
  readonly notes: string[] = [];
  private readonly locations: RegisterLocations;
  private readonly formats: DataFormats;
  private readonly scales: Scales;

  constructor(source: SourceTable) {
    this.locations = new RegisterLocations(source);
    this.formats = new DataFormats(source, this.locations);
    this.scales = new Scales(source);
    if (!source.column("name"))
      this.notes.push("No column was found with names, so the rows are named by their addresses");
    const devices = source.columns.find(({ heading }) =>
      /^(slave(id)?|unitid|deviceid)$/.test(lettersOf(heading)),
    );
    if (new Set(devices?.cells).size > 1)
      this.notes.push("The file has the rows of several devices. Tick those of one");
    if (this.scales.isMixed)
      this.notes.push("The scales are both above and below 1, and all are applied in the same way");
    if (this.formats.lengthNote) this.notes.push(this.formats.lengthNote);
    if (!source.columns.some(({ role }) => role === "access" || role === "write" || role === "readOnly"))
      this.notes.push("The file has no column for access. Tick Write in the rows that may be written");
  }

  get count(): number {
    return this.locations.count;
  }

  build(reader: LineReader): DraftRow {
    const { source, line } = reader;
    const written = reader.cell("address");
    const cell = this.locations.cellOf(line);
    if (!cell)
      throw new Error(written ? `its address ${quote(written)} is not understood` : "it has no address");
    const name = oneLine(source.column("name") ? nameOf(reader) : `register ${written}`);
    if (name === "") throw new Error("it has no name");
    if (/^(reserved?|reserviert|unused|notused|spare|保留|预留)$/.test(lettersOf(name)))
      throw new Error("it is reserved");
    const hasFormat = source.columns.some(
      ({ role }) => role && !/^(name|address)$/.test(role) && reader.cell(role),
    );
    if (TOTAL.test(lettersOf(name)) && !hasFormat) throw new Error("it is the table's total");
    refuseUnusableCells(reader);
    const unit = unitOf(reader);
    for (const column of source.columns) if (column.needsQuestion) askColumnRole(reader, column);

    const location = this.locations.locationOf(reader, cell);
    const format = this.formats.formatOf(reader, location.table);
    const { type, bit, bits, length, wordOrder, byteOrder } = format;
    if (this.locations.continuesMergedCell(line, length ?? wordCount(type)))
      throw new Error("it is a further register of the row above");
    const row: RawRow = {
      name: "row",
      ...location,
      ...{ type, bit, bits, length, wordOrder, byteOrder },
      ...accessOf(reader, location.table),
      label: oneLine(reader.cell("label")).slice(0, MAX_LABEL_LENGTH),
      unit: unit.unit,
    };
    if (type === "bit") row.values = codesOf(reader, "values");
    else if (type !== "string")
      Object.assign(row, this.numberParts(reader, format, unit, row.write === true));
    return { name, row: readRow(row) };
  }

  private numberParts(reader: LineReader, format: DataFormat, unit: UnitCell, isWritable: boolean): RawRow {
    const stated = this.scales.scaleOf(reader, format, unit.scale);
    const isPlainInteger = format.type.includes("int") && !reader.cell("offset");
    const scale = stated === 1 ? scaleByText(reader, isPlainInteger, unit.text) : stated;
    if (unit.text && stated !== 1) reader.leaveOut("unit", unit.text);
    const offset = reader.parsed("offset", parseNumber) ?? 0;
    if (offset !== 0) reader.notes.push("The offset is added after the scale");
    const { min, max, raw, isIncomplete } = limitsOf(reader, { scale, offset });
    if (isIncomplete && isWritable)
      reader.notes.push("The row is read only. Give it limits, then tick Write");
    if (wordCount(format.type) === 1 && HALF_OF_32_BITS.test(reader.cell("name")))
      reader.notes.push(
        "It may be half of a 32-bit value. If so, keep the first half's row, and give it a 32-bit type",
      );
    const inlineCodes = unit.values ?? parseEnumeration(reader.cell("range"));
    return {
      type: typeWithSign(reader, format, raw),
      scale: scale === 1 ? undefined : scale,
      offset,
      min: min ?? (format.isOnOff ? 0 : undefined),
      max: max ?? (format.isOnOff ? 1 : undefined),
      values: codesOf(reader, "values") ?? (scale === 1 ? inlineCodes : undefined),
      faults: codesOf(reader, "faults"),
      ...(isIncomplete && { write: false }),
    };
  }
}
