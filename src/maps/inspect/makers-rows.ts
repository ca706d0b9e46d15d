/** Makes a row of each line of a maker's table. */
import { quote } from "../../errors";
import { LONGEST_LABEL } from "../rows/columns";
import { readRow, type RawRow, type Row } from "../rows/row";
import { wordCount } from "../storage";
import { accessOf, codesOf, limitsOf, refuseFormula, unitOf } from "./meanings";
import { Places } from "./places";
import type { LineReading, MakersTable } from "./reading";
import { COLUMN_CHOICES, type FileColumn } from "./roles";
import type { Draft, RowMaker } from "./row-maker";
import { Scales } from "./scales";
import { Shapes, type Shape } from "./shapes";
import { parseCodeList } from "./spellings/fits";
import { parseNumber } from "./spellings/numbers";
import { isNothing, lettersOf } from "./spellings/words";

const oneLine = (cell: string): string => cell.replace(/[\s\p{Cc}]+/gu, " ").trim();

function askAbout({ interview, line }: LineReading, { index, heading, cells }: FileColumn): void {
  if (isNothing(line.cells[index] ?? "")) return;
  const example = [...new Set(cells)].slice(0, 3).join(", ").slice(0, 60);
  const column = heading ? quote(heading) : String(index + 1);
  interview.ask({
    id: `column:${index + 1}`,
    text: `What does column ${column} hold? It has ${example}`,
    choices: COLUMN_CHOICES,
    example,
  });
}

function signed(reading: LineReading, { type, isAssumed }: Shape, limits: number[]): Row["type"] {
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

  private numberParts(
    reading: LineReading,
    shape: Shape,
    unit: ReturnType<typeof unitOf>,
    isWritable: boolean,
  ): RawRow {
    const scale = this.scales.scaleOf(reading, shape, unit.scale);
    const offset = reading.parsed("offset", parseNumber) ?? 0;
    if (offset !== 0) reading.notes.push("The offset is added after the scale");
    const { min, max, raw, isIncomplete } = limitsOf(reading, { scale, offset });
    if (isIncomplete && isWritable)
      reading.notes.push(
        "A limit is not understood, so the row is read only. Give it limits, then tick Write",
      );
    const inPassing = unit.values ?? parseCodeList(reading.cell("range"));
    // One code is a special value, such as "0=off", beside ordinary numbers.
    const isList = (codes: object | undefined): boolean => scale === 1 && Object.keys(codes ?? {}).length > 1;
    return {
      type: signed(reading, shape, raw),
      scale: scale === 1 ? undefined : scale,
      offset,
      min: min ?? (shape.isSwitch ? 0 : undefined),
      max: max ?? (shape.isSwitch ? 1 : undefined),
      values: codesOf(reading, "values") ?? (isList(inPassing) ? inPassing : undefined),
      faults: codesOf(reading, "faults"),
      ...(isIncomplete && { write: false }),
    };
  }
}
