/** A line's type, bits and order of words. */
import { quote } from "../../errors";
import { isBitTable, type Table } from "../../protocol/request";
import type { Row } from "../rows/row";
import { NUMBER_TYPES, wordCount } from "../storage";
import type { BodyLine } from "./body";
import { BadAnswer } from "./interview";
import type { Places } from "./places";
import type { LineReading, MakersTable } from "./reading";
import { parseNumber } from "./spellings/numbers";
import { parseBits, parseType, type TypeCell } from "./spellings/types";
import { parseOrder, plain, type Orders } from "./spellings/words";

export interface Shape extends Pick<Row, "type" | "bit" | "bits" | "length">, Orders {
  /** What a maker's type code brings with it. */
  scale?: number;
  /** The line does not say its type, so its limits may know its sign better than the answer does. */
  isAssumed?: boolean;
  /** A whole register that holds 0 or 1. */
  isSwitch?: boolean;
}

const MOST_CODES = 40;
const CODE_CHOICES = [
  ...NUMBER_TYPES,
  ...["int16", "uint16", "int32", "uint32"].flatMap((type) =>
    [0.1, 0.01, 0.001].map((scale) => `${type}*${scale}`),
  ),
  "bit",
  "string",
  "skip",
];

export class Shapes {
  /** How many of the length column's units make a register. Undefined if it cannot be believed. */
  private readonly perRegister: number | undefined;
  private readonly isIntUnclear: boolean;
  private readonly stringsCountCharacters: boolean;
  private readonly untypedWidths: Set<number>;
  private readonly codes: Set<string>;

  constructor(
    private readonly table: MakersTable,
    private readonly places: Places,
  ) {
    const lines = table.lines.filter((line) => places.cellOf(line));
    const typed = lines.map((line) => ({ line, type: parseType(table.cell(line, "type")) }));
    this.perRegister = this.findLengthUnit(typed);
    const ints = typed.filter(({ type }) => type?.isWidthOpen).map(({ line }) => places.roomAt(line).room);
    const hasShort = table.column("type")?.cells.some((cell) => /short|16/i.test(cell)) === true;
    this.isIntUnclear = !ints.includes(1) && (hasShort || ints.includes(2));
    this.stringsCountCharacters = typed.some(
      ({ line, type }) => type?.length && type.length > places.roomAt(line).room,
    );
    this.untypedWidths = new Set(
      lines.filter((line) => !table.cell(line, "type")).map((line) => this.widthOf(line) ?? 1),
    );
    const unknown = typed.filter(({ type }) => !type).map(({ line }) => table.cell(line, "type"));
    this.codes = new Set([...new Set(unknown.map(plain))].slice(0, MOST_CODES));
  }

  /** Why the length column is not used, if it is not. */
  get lengthNote(): string | undefined {
    const heading = this.table.column("length")?.heading;
    if (heading === undefined || this.perRegister) return undefined;
    return `The column ${quote(heading)} is not used: its lengths disagree with the addresses`;
  }

  shapeOf(reading: LineReading, table: Table): Shape {
    const width = this.widthOf(reading.line);
    if (isBitTable(table)) {
      const { type = "bit" } = parseType(reading.cell("type")) ?? {};
      const isShortReference =
        !reading.cell("table") &&
        /^[1-9]\d{0,3}$/.test(reading.cell("address")) &&
        reading.interview.answers.base?.startsWith("ref");
      if (type !== "bit" && (wordCount(type) > 1 || isShortReference))
        throw new Error(`a ${table} is one bit, but its type is ${type}`);
      if ((this.places.spanOf(reading.line) ?? 1) > 1)
        throw new Error(`it stands for several ${table}s. Give each a row`);
      return { type: "bit" };
    }
    const bits = this.bitsOf(reading);
    const stated =
      bits.bit !== undefined && !reading.cell("type")
        ? { type: "bit" as const }
        : this.typeOf(reading, width);
    const { isByte, isWidthOpen, isLittleEndian, ...shape } = { ...stated, ...bits } as Shape & TypeCell;
    if (shape.type === "string")
      return {
        ...shape,
        length: this.lengthOf(reading, shape.length, width),
        byteOrder: this.ordersOf(reading).byteOrder,
      };
    if (isWidthOpen && width === 2) shape.type = shape.type === "int16" ? "int32" : "uint32";
    if (shape.bit !== undefined) {
      if (wordCount(shape.type) > 1)
        throw new Error(`it is a bit of a ${shape.type}, and only bits of one register can be read`);
      return { bit: shape.bit, bits: shape.bits, type: shape.bits ? "uint16" : "bit" };
    }
    if (width !== undefined && width !== wordCount(shape.type))
      throw new Error(`it takes ${width} registers, but a ${shape.type} takes ${wordCount(shape.type)}`);
    const { room, sharers } = this.places.roomAt(reading.line);
    if ((isByte || shape.type === "bit") && sharers > 1)
      throw new Error(
        `it shares its register with another row, and does not say which ${isByte ? "byte" : "bit"} it is`,
      );
    if (isByte) reading.notes.push("An 8-bit value is read as its whole register");
    if (wordCount(shape.type) > room)
      reading.notes.push("By its type, the value reaches into the next row's register. Check the type");
    if (shape.type === "bit") {
      reading.notes.push("A bool is read as a whole register. If it is a coil, change its table");
      return { type: "uint16", isSwitch: true };
    }
    return this.ordered(reading, { ...shape, ...this.ordersOf(reading) }, isLittleEndian);
  }

  private ordered({ interview, line, table }: LineReading, shape: Shape, isLittleEndian = false): Shape {
    const isWide = wordCount(shape.type) > 1;
    const example = table.cell(line, "type");
    const byteOrder =
      shape.byteOrder ??
      (isLittleEndian
        ? isWide
          ? interview.choose(
              "byteOrder",
              `In a ${example}, which byte of each register comes first?`,
              example,
            )
          : "little"
        : undefined);
    const wordOrder = isWide
      ? (shape.wordOrder ??
        interview.choose(
          "wordOrder",
          "Which word comes first in values of several registers: the high one (big) or the low one (little)?",
        ))
      : undefined;
    return { ...shape, wordOrder, byteOrder: byteOrder === "little" ? byteOrder : undefined };
  }

  private ordersOf(reading: LineReading): Orders {
    const words = reading.parsed("wordOrder", parseOrder);
    const bytes = reading.parsed("byteOrder", parseOrder);
    return {
      ...(typeof bytes === "string" ? { byteOrder: bytes } : bytes),
      ...(typeof words === "string" ? { wordOrder: words } : words),
    };
  }

  private bitsOf(reading: LineReading): Pick<Row, "bit" | "bits"> {
    const { fraction } = this.places.cellOf(reading.line) ?? {};
    const isBit = parseType(reading.cell("type"))?.type === "bit";
    if (fraction && !isBit && reading.cell("type"))
      throw new Error(`its address ${quote(reading.cell("address"))} names a bit, but its type is no bit`);
    const given =
      reading.parsed("bit", parseBits) ?? (fraction || (isBit && fraction === 0) ? { bit: fraction } : {});
    const bits = reading.parsed("bits", parseNumber) ?? 1;
    return given.bit !== undefined && bits > 1 ? { ...given, bits } : given;
  }

  private typeOf(reading: LineReading, width: number | undefined): Shape | TypeCell {
    const cell = reading.cell("type");
    const known = parseType(cell);
    if (known && !(known.isWidthOpen && width === undefined && this.isIntUnclear)) return known;
    if (cell) {
      if (!known && !this.codes.has(plain(cell)))
        throw new Error(`its type ${quote(cell)} is not understood`);
      const misfit = (choice: string): number =>
        Number(width !== undefined && wordCount(choice.replace(/\*.*/, "")) !== width);
      return askCode(
        reading,
        cell,
        `What is the type ${quote(cell)}?`,
        CODE_CHOICES.toSorted((a, b) => misfit(a) - misfit(b)),
      );
    }
    const choices = NUMBER_TYPES.filter((type) => wordCount(type) === (width ?? wordCount(type)));
    if (width !== undefined && width > 1 && (this.untypedWidths.size > 1 || choices.length === 0)) {
      const text = `What type are the rows of ${width} registers?`;
      return {
        ...askCode(reading, `${width} registers`, text, [...choices, "string", "skip"]),
        isAssumed: true,
      };
    }
    return {
      type: reading.interview.choose("type", "What type are the rows that do not say?", undefined, choices),
      isAssumed: true,
    };
  }

  private lengthOf(
    reading: LineReading,
    stated: number | undefined,
    width: number | undefined,
  ): number | undefined {
    if (width !== undefined || stated === undefined) return width;
    if (this.stringsCountCharacters) return Math.ceil(stated / 2);
    if (stated !== this.places.roomAt(reading.line).room)
      reading.notes.push("The length in a string's type is taken to count registers, not characters");
    return stated;
  }

  private widthOf(line: BodyLine): number | undefined {
    const length = this.perRegister && parseNumber(this.table.cell(line, "length"));
    return (
      this.places.spanOf(line) ??
      (length && this.perRegister ? Math.ceil(length / this.perRegister) : undefined)
    );
  }

  /** Registers, bytes or bits: the first that the types and the addresses bear out. */
  private findLengthUnit(typed: { line: BodyLine; type: TypeCell | undefined }[]): number | undefined {
    const sized = typed.flatMap(({ line, type }) => {
      const length = parseNumber(this.table.cell(line, "length"));
      const width = type && !type.isWidthOpen && type.type !== "string" ? wordCount(type.type) : undefined;
      return length ? [{ length, width, room: this.places.roomAt(line).room }] : [];
    });
    const known = sized.filter(({ width }) => width);
    const heading = this.table.column("length")?.heading ?? "";
    const units = /byte|字节/i.test(heading) ? [2] : /reg|word|寄存器/i.test(heading) ? [1] : [1, 2, 16];
    return units.find(
      (unit) =>
        sized.every(({ length, width = 1, room }) => Math.ceil(length / unit) <= Math.max(room, width)) &&
        (units.length === 1 ||
          known.filter(({ length, width }) => Math.ceil(length / unit) === width).length >=
            0.7 * known.length) &&
        (unit === units[0] || sized.filter(({ length }) => length % unit === 0).length >= 0.7 * sized.length),
    );
  }
}

function askCode({ interview }: LineReading, code: string, text: string, choices: string[]): Shape {
  const id = `type:${plain(code)}`;
  const answer = interview.ask({ id, text, choices, example: code });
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
