/** Finds each line's data format: its type, bit field, word order and byte order. */
import { quote } from "../../common/errors";
import { isBitTable, type Table } from "../../protocol/request";
import type { MapRow } from "../rows/map-row";
import { NUMBER_TYPES, wordCount } from "../storage";
import type { BodyLine } from "./body";
import { BadAnswer } from "./import-questions";
import type { RegisterLocations } from "./register-locations";
import type { LineReader, SourceTable } from "./line-reader";
import { parseNumber } from "./spellings/numbers";
import { parseBits, parseType, type TypeCell } from "./spellings/types";
import { parseOrder, normalised, type WordAndByteOrder } from "./spellings/keywords";

export interface DataFormat extends Pick<MapRow, "type" | "bit" | "bits" | "length">, WordAndByteOrder {
  /** The scale that a maker's type code implies. */
  scale?: number;
  /** The type comes from an answer and not from the line, so the line's limits may correct its sign. */
  isAssumed?: boolean;
  /** The value is a whole register that holds 0 or 1. */
  isOnOff?: boolean;
}

const MAX_TYPE_CODES = 40;
const CODE_CHOICES = [
  ...NUMBER_TYPES,
  ...["int16", "uint16", "int32", "uint32"].flatMap((type) =>
    [0.1, 0.01, 0.001].map((scale) => `${type}*${scale}`),
  ),
  "bit",
  "string",
  "skip",
];

export class DataFormats {
  /** How many of the length column's units make one register. Undefined if the column does not fit the addresses. */
  private readonly unitsPerRegister: number | undefined;
  private readonly codes: Set<string>;

  constructor(
    private readonly source: SourceTable,
    private readonly locations: RegisterLocations,
  ) {
    const lines = source.lines.filter((line) => locations.cellOf(line));
    this.unitsPerRegister = this.findLengthUnit(lines);
    const unknown = lines.map((line) => source.cell(line, "type")).filter((cell) => !parseType(cell));
    this.codes = new Set([...new Set(unknown.map(normalised))].slice(0, MAX_TYPE_CODES));
  }

  /** Tells the user why the length column is not used. Undefined if it is used, or if there is none. */
  get lengthNote(): string | undefined {
    const heading = this.source.column("length")?.heading;
    if (heading === undefined || this.unitsPerRegister) return undefined;
    return `The column ${quote(heading)} is not used where its lengths disagree with the addresses`;
  }

  formatOf(reader: LineReader, table: Table): DataFormat {
    const width = this.widthOf(reader.line);
    const length = reader.parsed("length", parseNumber);
    if (isBitTable(table)) {
      const { type = "bit" } = parseType(reader.cell("type")) ?? {};
      const isShortReference =
        !reader.cell("table") &&
        /^[1-9]\d{0,3}$/.test(reader.cell("address")) &&
        reader.importQuestions.answers.base?.startsWith("ref");
      if (type !== "bit" && (wordCount(type) > 1 || isShortReference))
        throw new Error(`a ${table} is one bit, but its type is ${type}`);
      if ((this.locations.spanOf(reader.line) ?? 1) > 1)
        throw new Error(`it stands for several ${table}s. Give each a row`);
      return { type: "bit" };
    }
    const bits = this.bitsOf(reader);
    const stated =
      bits.bit !== undefined && !reader.cell("type") ? { type: "bit" as const } : this.typeOf(reader, width);
    const { isByte, isWidthUnknown, isLittleEndian, ...format } = { ...stated, ...bits } as DataFormat &
      TypeCell;
    if (format.type === "string")
      return {
        ...format,
        length: width ?? this.lengthOf(reader, format.length, length),
        byteOrder: this.ordersOf(reader).byteOrder,
      };
    if (isWidthUnknown && width === 2) format.type = format.type === "int16" ? "int32" : "uint32";
    if (format.bit !== undefined) {
      if (wordCount(format.type) > 1)
        throw new Error(`it is a bit of a ${format.type}, and only bits of one register can be read`);
      return { bit: format.bit, bits: format.bits, type: format.bits ? "uint16" : "bit" };
    }
    if (width !== undefined && width !== wordCount(format.type))
      throw new Error(`it takes ${width} registers, but a ${format.type} takes ${wordCount(format.type)}`);
    const { distanceToNext, linesAtAddress } = this.locations.spacingAt(reader.line);
    if ((isByte || format.type === "bit") && linesAtAddress > 1)
      throw new Error(
        `it shares its register with another row, and does not say which ${isByte ? "byte" : "bit"} it is`,
      );
    if (isByte) reader.notes.push("An 8-bit value is read as its whole register");
    if (wordCount(format.type) > distanceToNext)
      reader.notes.push("By its type, the value reaches into the next row's register. Check the type");
    if (format.type === "bit") {
      reader.notes.push("A bool is read as a whole register. If it is a coil, change its table");
      return { type: "uint16", isOnOff: true };
    }
    return this.withWordAndByteOrder(reader, { ...format, ...this.ordersOf(reader) }, isLittleEndian);
  }

  private withWordAndByteOrder(
    { importQuestions, line, source }: LineReader,
    format: DataFormat,
    isLittleEndian = false,
  ): DataFormat {
    const isWide = wordCount(format.type) > 1;
    const example = source.cell(line, "type");
    const byteOrder =
      format.byteOrder ??
      (isLittleEndian
        ? isWide
          ? importQuestions.choose(
              "byteOrder",
              `In a ${example}, which byte of each register comes first?`,
              example,
            )
          : "little"
        : undefined);
    const wordOrder = isWide
      ? (format.wordOrder ??
        importQuestions.choose(
          "wordOrder",
          "Which word comes first in values of several registers: the high one (big) or the low one (little)?",
        ))
      : undefined;
    return { ...format, wordOrder, byteOrder: byteOrder === "little" ? byteOrder : undefined };
  }

  private ordersOf(reader: LineReader): WordAndByteOrder {
    const words = reader.parsed("wordOrder", parseOrder);
    const bytes = reader.parsed("byteOrder", parseOrder);
    return {
      ...(typeof bytes === "string" ? { byteOrder: bytes } : bytes),
      ...(typeof words === "string" ? { wordOrder: words } : words),
    };
  }

  private bitsOf(reader: LineReader): Pick<MapRow, "bit" | "bits"> {
    const { fraction } = this.locations.cellOf(reader.line) ?? {};
    const isBit = parseType(reader.cell("type"))?.type === "bit";
    if (fraction && !isBit && reader.cell("type"))
      throw new Error(`its address ${quote(reader.cell("address"))} names a bit, but its type is no bit`);
    const { index = 0, cells = [] } = this.source.column("address") ?? {};
    if (
      reader.line.isNumber?.[index] &&
      /\.1$/.test(reader.cell("address")) &&
      cells.some((cell) => /\.0\d$/.test(cell))
    )
      throw new Error("its address is a number that may mean bit 1 or bit 10. Correct it to .01 or .10");
    const given =
      reader.parsed("bit", parseBits) ?? (fraction || (isBit && fraction === 0) ? { bit: fraction } : {});
    const bits = reader.parsed("bits", parseNumber) ?? 1;
    return given.bit !== undefined && bits > 1 ? { ...given, bits } : given;
  }

  private typeOf(reader: LineReader, width: number | undefined): DataFormat | TypeCell {
    const cell = reader.cell("type");
    const known = parseType(cell);
    if (known && !(known.isWidthUnknown && width === undefined)) return known;
    if (cell) {
      if (!known && !this.codes.has(normalised(cell)))
        throw new Error(`its type ${quote(cell)} is not understood`);
      const widthMismatch = (choice: string): number =>
        Number(width !== undefined && wordCount(choice.replace(/\*.*/, "")) !== width);
      return askTypeCode(
        reader,
        cell,
        `What is the type ${quote(cell)}?`,
        CODE_CHOICES.toSorted((a, b) => widthMismatch(a) - widthMismatch(b)),
      );
    }
    const choices = NUMBER_TYPES.filter((type) => wordCount(type) === (width ?? wordCount(type)));
    if (width !== undefined && width > 1) {
      const text = `What type are the rows of ${width} registers?`;
      return {
        ...askTypeCode(reader, `${width} registers`, text, [...choices, "string", "skip"]),
        isAssumed: true,
      };
    }
    return {
      type: reader.importQuestions.choose(
        "type",
        "What type are the rows that do not say?",
        undefined,
        choices,
      ),
      isAssumed: true,
    };
  }

  /** Returns the length of a string in a table whose lengths disagree with its addresses, or that has none. */
  private lengthOf(
    reader: LineReader,
    inType: number | undefined,
    inColumn: number | undefined,
  ): number | undefined {
    const { distanceToNext } = this.locations.spacingAt(reader.line);
    // A length that ends exactly at the next row counts registers.
    if (inType === undefined) return inColumn === distanceToNext ? inColumn : undefined;
    if (inType > distanceToNext)
      throw new Error("its string's length reaches into the next row. Give it in registers");
    if (inType < distanceToNext)
      reader.notes.push("The length in a string's type is taken to count registers, not characters");
    return inType;
  }

  private widthOf(line: BodyLine): number | undefined {
    const length = this.unitsPerRegister && parseNumber(this.source.cell(line, "length"));
    return (
      this.locations.spanOf(line) ??
      (length && this.unitsPerRegister ? Math.ceil(length / this.unitsPerRegister) : undefined)
    );
  }

  /** Lengths count registers, or bytes if the heading says so. They are used only if they fit all rows. */
  private findLengthUnit(lines: readonly BodyLine[]): number | undefined {
    const unit = /byte|字节/i.test(this.source.column("length")?.heading ?? "") ? 2 : 1;
    const fits = (line: BodyLine): boolean => {
      const width = Math.ceil((parseNumber(this.source.cell(line, "length")) ?? 0) / unit);
      const { type = "string", isWidthUnknown } = parseType(this.source.cell(line, "type")) ?? {};
      if (width > 0 && type !== "string" && !isWidthUnknown) return width === wordCount(type);
      return width <= this.locations.spacingAt(line).distanceToNext;
    };
    return lines.every(fits) ? unit : undefined;
  }
}

function askTypeCode(
  { importQuestions }: LineReader,
  code: string,
  text: string,
  choices: string[],
): DataFormat {
  const id = `type:${normalised(code)}`;
  const answer = importQuestions.ask({ id, text, choices, example: code });
  if (answer === "skip") throw new Error(`rows of the type ${quote(code)} are left out`);
  const [name, factor = "1"] = answer.split("*");
  const type = [...NUMBER_TYPES, "bit" as const, "string" as const].find((each) => each === name);
  const scale = parseNumber(factor);
  if (!type || !scale)
    throw new BadAnswer(
      `the answer to ${id} must be a type, one such as int16*0.1, or skip, not ${quote(answer)}`,
    );
  return { type, scale };
}
