/** What a line's register is multiplied by. */
import { quote } from "../../errors";
import { denoise } from "../../loose-values";
import { scaleOf } from "../builders";
import type { Choice } from "./interview";
import type { LineReading, MakersTable } from "./reading";
import type { Shape } from "./shapes";
import { parseDecimals, parseScale, type ScaleCell } from "./spellings/numbers";
import { lettersOf } from "./spellings/words";

const MOST_POWER = 6;
const WAYS: Record<Choice<"scale">, (value: number) => number> = {
  multiply: (value) => value,
  divide: (value) => 1 / value,
  power: (value) => Number(`1e${value}`),
  decimals: (value) => Number(`1e${-value}`),
};

export class Scales {
  /** "Scale: 0.1" leaves no doubt. "Factor", or a scale of 10, multiplies in some tables and divides in others. */
  private readonly multiplies: boolean;
  private readonly mayBePowers: boolean;
  /** One answer holds for the whole column, which may not suit both 0.1 and 10. */
  readonly isMixed: boolean;

  constructor(table: MakersTable) {
    const { heading = "", cells = [], isByCells } = table.column("scale") ?? {};
    const values = cells
      .flatMap((cell) => parseScale(cell) ?? [])
      .filter(({ form }) => form !== "settled")
      .map(({ value }) => value);
    this.mayBePowers =
      values.every((value) => Number.isInteger(value) && Math.abs(value) <= MOST_POWER) &&
      values.some((value) => value <= 0);
    this.isMixed = values.some((value) => value > 1) && values.some((value) => value > 0 && value < 1);
    const isPlainHeading =
      !isByCells && /^(scale|scaling|skalierung|precision|精度)$/.test(lettersOf(heading));
    this.multiplies = isPlainHeading && !this.mayBePowers && values.every((value) => Math.abs(value) <= 1);
  }

  /** `ofUnit` is the 0.1 of a unit such as "0.1 °C". */
  scaleOf(reading: LineReading, shape: Shape, ofUnit: ScaleCell | undefined): number {
    const multiplier = reading.parsed("multiplier", parseScale);
    const divisor = reading.parsed("divisor", parseScale);
    const scale = reading.parsed("scale", parseScale);
    const factors = [
      multiplier &&
        (isStarredMultiple(multiplier) ? this.ask(reading, "multiplier", multiplier) : multiplier.value),
      divisor && (divisor.form === "settled" ? divisor.value : 1 / divisor.value),
      scale && (this.isClear(scale) ? scale.value : this.ask(reading, "scale", scale)),
    ].filter((factor) => factor !== undefined);
    const product = factors.reduce((all, factor) => all * factor, 1);
    if (product === 0 || !Number.isFinite(product)) throw new Error("its scale is 0");
    // These say the same thing in other ways, so they must agree.
    const ways = [
      product,
      shape.scale,
      ofUnit && (ofUnit.form === "settled" ? ofUnit.value : this.ask(reading, "unit", ofUnit)),
      factors.length === 0 ? byDecimals(reading, shape) : undefined,
    ];
    const [first = 1, second] = new Set(
      ways.flatMap((way) => (way === undefined || way === 1 ? [] : denoise(way))),
    );
    if (second !== undefined) throw new Error(`it gives two scales, ${first} and ${second}`);
    return first;
  }

  private isClear({ value, form }: ScaleCell): boolean {
    if (form === "settled" || (value === 1 && !this.mayBePowers)) return true;
    return this.multiplies || (form === "starred" && value < 1);
  }

  private ask(reading: LineReading, role: "scale" | "multiplier" | "unit", { value }: ScaleCell): number {
    const example = reading.cell(role);
    const heading = reading.table.column(role)?.heading;
    const text = `Is the register multiplied or divided by a scale such as ${quote(example)}${heading ? ` in the column ${quote(heading)}` : ""}?`;
    const choices: Choice<"scale">[] = this.mayBePowers
      ? ["power", "decimals", "multiply", "divide"]
      : ["multiply", "divide"];
    return WAYS[reading.interview.choose("scale", text, example, choices)](value);
  }
}

/** "*10" may say what the instrument has done to the value. */
function isStarredMultiple({ value, form }: ScaleCell): boolean {
  return form === "starred" && value > 1;
}

export const FLOAT_DECIMALS = "The decimals of a float only say how it is shown, and do not scale it";

function byDecimals(reading: LineReading, { type }: Shape): number | undefined {
  const decimals = reading.parsed("decimals", parseDecimals);
  if (!decimals) return undefined;
  if (!type.startsWith("float")) return scaleOf(decimals);
  reading.notes.push(FLOAT_DECIMALS);
  return undefined;
}
