/** Makes a row of each line of a maker's table. */
import { quote } from "../../errors";
import type { Codes } from "../builders";
import { LONGEST_LABEL } from "../rows/columns";
import { readRow, type RawRow, type Row } from "../rows/row";
import { wordCount } from "../storage";
import { accessOf } from "./access";
import type { FileColumn } from "./file-column";
import { limitsOf, scaleByLimits } from "./limits";
import { Places } from "./places";
import type { LineReading, MakersTable } from "./reading";
import { COLUMN_CHOICES } from "./roles";
import type { Draft, RowMaker } from "./row-maker";
import { Scales } from "./scales";
import { Shapes, type Shape } from "./shapes";
import { parseCodeList, parseEnumeration } from "./spellings/fits";
import { parseNumber } from "./spellings/numbers";
import { isNothing, lettersOf, parseSigned, parseYes } from "./spellings/words";
import { unitOf, type UnitCell } from "./units";

const HALF = /[ _(]([HL]|[HL]W|[ML]SW|(high|low|High|Low) [Ww]ord)\)?$|[高低](16)?[位字]/;

const oneLine = (cell: string): string => cell.replace(/[\s\p{Cc}]+/gu, " ").trim();

function askAbout({ interview, line }: LineReading, { index, heading, example }: FileColumn): void {
  if (isNothing(line.cells[index] ?? "")) return;
  const column = heading ? quote(heading) : String(index + 1);
  interview.ask({
    id: `column:${index + 1}`,
    text: `What does column ${column} hold? It has ${example}`,
    choices: COLUMN_CHOICES,
    example,
  });
}

function codesOf(reading: LineReading, role: "values" | "faults"): Codes | undefined {
  const codes = reading.cell(role) ? parseCodeList(reading.cell(role)) : undefined;
  if (reading.cell(role) && !codes)
    reading.notes.push(`The ${role} are not a list such as 0=off; 1=on, and are left out`);
  return codes;
}

/** A formula that is not carried out would leave a wrong value. */
function refuseFormula({ table, line }: LineReading): void {
  for (const { role, index, heading } of table.columns) {
    const cell = role === "formula" ? (line.cells[index] ?? "") : "";
    if (!isNothing(cell) && parseYes(cell) !== false && !/^(x|0xffff)$/i.test(cell))
      throw new Error(`its ${quote(heading)} is ${quote(cell)}, which cannot be carried out`);
  }
}

function signed(reading: LineReading, { type, isAssumed }: Shape, limits: number[]): Row["type"] {
  const isSigned = reading.parsed("signed", parseSigned);
  if (isSigned !== undefined && type.includes("int"))
    return type.replace(/^u?/, isSigned ? "" : "u") as Row["type"];
  if (!isAssumed || !type.includes("int")) return type;
  const highest = 2 ** (16 * wordCount(type) - 1);
  const fitting = type.replace(
    /^u?/,
    limits.some((end) => end < 0) ? "" : limits.some((end) => end > highest) ? "u" : "$&",
  );
  if (fitting !== type) reading.notes.push(`Its limits need ${fitting}, so that is used and not ${type}`);
  return fitting as Row["type"];
}

export class MakersRows implements RowMaker {
  readonly notes: string[] = [];
  private readonly places: Places;
  private readonly shapes: Shapes;
  private readonly scales: Scales;

  constructor(table: MakersTable) {
    this.places = new Places(table);
    this.shapes = new Shapes(table, this.places);
    this.scales = new Scales(table);
    if (!table.column("name"))
      this.notes.push("No column was found with names, so the rows are named by their addresses");
    if (
      table.columns.some(
        ({ heading, cells }) =>
          /^(slave(id)?|unitid|deviceid)$/.test(lettersOf(heading)) && new Set(cells).size > 1,
      )
    )
      this.notes.push("The file has the rows of several devices. Tick those of one");
    if (this.places.mayBeHex)
      this.notes.push("The addresses are taken as decimal, unless you say that they are hex");
    if (this.scales.isMixed)
      this.notes.push("The scales are both above and below 1, and all are applied in the same way");
    if (this.shapes.lengthNote) this.notes.push(this.shapes.lengthNote);
    if (!table.columns.some(({ role }) => role === "access" || role === "write" || role === "readOnly"))
      this.notes.push("The file has no column for access. Tick Write in the rows that may be written");
  }

  get count(): number {
    return this.places.count;
  }

  make(reading: LineReading): Draft {
    const { table, line } = reading;
    const written = reading.cell("address");
    const cell = this.places.cellOf(line);
    if (!cell)
      throw new Error(written ? `its address ${quote(written)} is not understood` : "it has no address");
    const name = oneLine(
      table.column("name") ? reading.cell("name") || reading.cell("label") : `register ${written}`,
    );
    if (name === "") throw new Error("it has no name");
    if (/^(reserved?|reserviert|unused|notused|spare|保留|预留)$/.test(lettersOf(name)))
      throw new Error("it is reserved");
    refuseFormula(reading);
    const unit = unitOf(reading);
    for (const column of table.columns) if (column.isDoubtful) askAbout(reading, column);

    const place = this.places.placeOf(reading, cell);
    const shape = this.shapes.shapeOf(reading, place.table);
    const { type, bit, bits, length, wordOrder, byteOrder } = shape;
    const row: RawRow = {
      name: "row",
      ...place,
      ...{ type, bit, bits, length, wordOrder, byteOrder },
      ...accessOf(reading, place.table),
      label: oneLine(reading.cell("label")).slice(0, LONGEST_LABEL),
      unit: unit.unit,
    };
    if (type === "bit") row.values = codesOf(reading, "values");
    else if (type !== "string")
      Object.assign(row, this.numberParts(reading, shape, unit, row.write === true));
    return { name, row: readRow(row) };
  }

  private numberParts(reading: LineReading, shape: Shape, unit: UnitCell, isWritable: boolean): RawRow {
    const stated = this.scales.scaleOf(reading, shape, unit.scale);
    const scale =
      stated === 1 && shape.type.includes("int") && !reading.cell("offset") ? scaleByLimits(reading) : stated;
    if (scale === 1 && /[x*×/] ?10+\b|\b0[.,]0*1\b/i.test(reading.cell("name")))
      reading.notes.push("The name seems to hold a scale, which is not applied");
    const offset = reading.parsed("offset", parseNumber) ?? 0;
    if (offset !== 0) reading.notes.push("The offset is added after the scale");
    const { min, max, raw, isIncomplete } = limitsOf(reading, { scale, offset });
    if (isIncomplete && isWritable)
      reading.notes.push(
        "A limit is not understood, so the row is read only. Give it limits, then tick Write",
      );
    if (wordCount(shape.type) === 1 && HALF.test(reading.cell("name")))
      reading.notes.push(
        "It may be half of a 32-bit value. If so, keep the first half's row, and give it a 32-bit type",
      );
    const inPassing = unit.values ?? parseEnumeration(reading.cell("range"));
    return {
      type: signed(reading, shape, raw),
      scale: scale === 1 ? undefined : scale,
      offset,
      min: min ?? (shape.isSwitch ? 0 : undefined),
      max: max ?? (shape.isSwitch ? 1 : undefined),
      values: codesOf(reading, "values") ?? (scale === 1 ? inPassing : undefined),
      faults: codesOf(reading, "faults"),
      ...(isIncomplete && { write: false }),
    };
  }
}
