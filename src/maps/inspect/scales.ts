/** Finds each line's scale: the factor by which the register value is multiplied. */
import { quote } from "../../common/errors";
import { denoise } from "../../common/loose-values";
import { scaleOf } from "../builders";
import type { Choice } from "./import-questions";
import type { LineReader, SourceTable } from "./line-reader";
import type { DataFormat } from "./data-formats";
import { parseNumber, parseScale, type ScaleCell } from "./spellings/numbers";
import { FITS_ROLE } from "./spellings/cell-checks";
import { lettersOf, normalised } from "./spellings/keywords";

const MAX_EXPONENT = 6;
const SCALE_BY_CHOICE: Record<Choice<"scale">, (value: number) => number> = {
  multiply: (value) => value,
  divide: (value) => 1 / value,
  power: (value) => Number(`1e${value}`),
  decimals: (value) => Number(`1e${-value}`),
};

export class Scales {
  /**
   * The scale column clearly multiplies, as "Scale: 0.1" does. "Factor", or a scale of 10, multiplies in some
   * tables and divides in others.
   */
  private readonly multiplies: boolean;
  private readonly mayBePowers: boolean;
  /** The column has scales both above and below 1. One answer applies to them all, and may not suit both kinds. */
  readonly isMixed: boolean;

  constructor(source: SourceTable) {
    const { heading = "", cells = [] } = source.column("scale") ?? {};
    const values = cells
      .flatMap((cell) => parseScale(cell) ?? [])
      .filter(({ form }) => form !== "settled")
      .map(({ value }) => value);
    this.mayBePowers =
      values.every((value) => Number.isInteger(value) && Math.abs(value) <= MAX_EXPONENT) &&
      values.some((value) => value <= 0);
    this.isMixed = values.some((value) => value > 1) && values.some((value) => value > 0 && value < 1);
    const isPlainHeading = /^(scale|scaling|skalierung|precision|精度)$/.test(lettersOf(heading));
    this.multiplies = isPlainHeading && !this.mayBePowers && values.every((value) => Math.abs(value) <= 1);
  }

  /** Returns the line's scale. `ofUnit` is the 0.1 in a unit such as "0.1 °C". */
  scaleOf(reader: LineReader, format: DataFormat, ofUnit: ScaleCell | undefined): number {
    const multiplier = reader.parsed("multiplier", parseScale);
    const divisor = reader.parsed("divisor", parseScale);
    const scale = reader.parsed("scale", parseScale);
    const factors = [
      multiplier &&
        (isStarredMultiple(multiplier) ? this.ask(reader, "multiplier", multiplier) : multiplier.value),
      divisor && (divisor.form === "settled" ? divisor.value : 1 / divisor.value),
      scale && (this.isUnambiguous(scale) ? scale.value : this.ask(reader, "scale", scale)),
    ].filter((factor) => factor !== undefined);
    const product = factors.reduce((all, factor) => all * factor, 1);
    if (product === 0 || !Number.isFinite(product)) throw new Error("its scale is 0");
    // Each of these can state the scale, so they must agree.
    const scales = [
      product,
      format.scale,
      ofUnit && (ofUnit.form === "settled" ? ofUnit.value : this.ask(reader, "unit", ofUnit)),
      factors.length === 0 ? byDecimals(reader, format) : undefined,
    ];
    const [first = 1, second] = new Set(
      scales.flatMap((candidate) => (candidate === undefined || candidate === 1 ? [] : denoise(candidate))),
    );
    if (second !== undefined) throw new Error(`it gives two scales, ${first} and ${second}`);
    return first;
  }

  private isUnambiguous({ value, form }: ScaleCell): boolean {
    if (form === "settled" || (value === 1 && !this.mayBePowers)) return true;
    return this.multiplies || (form === "starred" && value < 1);
  }

  private ask(reader: LineReader, role: "scale" | "multiplier" | "unit", { value }: ScaleCell): number {
    const example = reader.cell(role);
    const heading = reader.source.column(role)?.heading;
    const text = `Is the register multiplied or divided by a scale such as ${quote(example)}${heading ? ` in the column ${quote(heading)}` : ""}?`;
    const choices: Choice<"scale">[] = this.mayBePowers
      ? ["power", "decimals", "multiply", "divide"]
      : ["multiply", "divide"];
    return SCALE_BY_CHOICE[reader.importQuestions.choose("scale", text, example, choices)](value);
  }
}

/** Detects an ambiguous scale such as "*10", which may mean that the instrument has already multiplied the value. */
function isStarredMultiple({ value, form }: ScaleCell): boolean {
  return form === "starred" && value > 1;
}

export const FLOAT_DECIMALS = "The decimals of a float only say how it is shown, and do not scale it";

/** Asks for the decimals that a cell only names, as "dP" names the instrument's parameter for the decimal point. */
function askDecimals({ importQuestions }: LineReader, example: string): number {
  const [id, text] = [
    `decimals:${normalised(example)}`,
    `How many decimals does ${quote(example)} stand for?`,
  ];
  const answer = importQuestions.pick({ id, text, example, choices: ["0", "1", "2", "3", "skip"] });
  if (answer === "skip") throw new Error(`its decimals ${quote(example)} is not understood`);
  return Number(answer);
}

function byDecimals(reader: LineReader, { type }: DataFormat): number | undefined {
  const cell = reader.cell("decimals").replace(/^fix(?=\d$)/i, "");
  const decimals = cell === "" ? 0 : FITS_ROLE.decimals(cell) ? parseNumber(cell) : askDecimals(reader, cell);
  if (!decimals) return undefined;
  if (!type.startsWith("float")) return scaleOf(decimals);
  reader.notes.push(FLOAT_DECIMALS);
  return undefined;
}
