/** Parses numbers, scales and ranges as makers write them. */
import { isKnownUnit, normalised, normalisedKeepingCase } from "./keywords";

/** Says whether the separator in "1.250" or "1,250" is the decimal mark. */
export type IsDecimal = (separator: string, cell: string) => boolean;

const alwaysDecimal: IsDecimal = () => true;

export function parseNumber(cell: string, isDecimal = alwaysDecimal): number | undefined {
  const text = normalised(cell)
    .replace(/^([+-]) /, "$1")
    .replace(/(?<=\d)[ '’](?=\d{3}(\D|$))/g, "");
  if (/^0x[\da-f]+$/.test(text)) return parseInt(text, 16);
  // Hex with a trailing h is matched narrowly, because "24h" means hours.
  if (/^(0[\da-f]+|\d+[a-f][\da-f]*|[a-f][\da-f]{3})h$/.test(text) || /^[\dA-F]+H$/.test(cell.trim()))
    return parseInt(text, 16);
  const separator = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(text)?.[1];
  if (separator) return Number(text.replace(separator, isDecimal(separator, cell) ? "." : ""));
  const group = /^[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?$/.exec(text)?.[1];
  const bare = (group ? text.replaceAll(group, "") : text).replace(",", ".");
  const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/.test(bare) ? Number(bare) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** Parses a number that may have a unit after it, such as "0.1 °C". */
export function parseQuantity(
  cell: string,
  isDecimal = alwaysDecimal,
): { value: number; unit: string } | undefined {
  const whole = parseNumber(cell, isDecimal);
  if (whole !== undefined) return { value: whole, unit: "" };
  // "10k" is refused, because it may mean ten thousand and not 10 kelvin.
  if (/\dk$/i.test(cell.trim())) return undefined;
  const [, digits = "", unit = ""] = /^(.{0,30}?\d)\s*([^\d.,].{0,9})$/.exec(cell.trim()) ?? [];
  const value = isKnownUnit(unit) ? parseNumber(digits, isDecimal) : undefined;
  return value === undefined ? undefined : { value, unit };
}

/** Returns the separators in the cell that can only be decimal marks. */
export function decimalMarksIn(cell: string): string[] {
  if (/^[[(]/.test(cell)) return [];
  const found = normalised(cell).matchAll(/(?<![\d.,])(?:0([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,}))(?![\d.,])/g);
  return [...found].map(([, afterZero, other]) => afterZero ?? other ?? "");
}

export function isPowerOfTen(value: number): boolean {
  return /^1e/.test(value.toExponential());
}

export interface ScaleCell {
  value: number;
  /** The notation. `settled` means that the register is certainly multiplied by `value`. `starred` is as in "*10". */
  form: "settled" | "starred" | "plain";
}

export function parseScale(cell: string, isDecimal = alwaysDecimal): ScaleCell | undefined {
  const text = normalised(cell).replaceAll("×", "*").replaceAll("÷", "/");
  const number = (part: string | undefined): number => parseNumber(part ?? "", isDecimal) ?? NaN;
  const forms: [RegExp, ScaleCell["form"], (match: RegExpExecArray) => number][] = [
    [/^(?:x|value|raw)? ?\/(.+)$/, "settled", ([, by]) => 1 / number(by)],
    [/^(?:[x*] ?)?([\d.,]+) ?\/(.+)$/, "settled", ([, part, by]) => number(part) / number(by)],
    [/^(raw|roh(wert)?|unscaled|原始值)$/, "settled", () => 1],
    [/^scale ?\((.+)\)$/, "settled", ([, by]) => number(by)],
    [/^10 ?\^ ?\(?(-?\d)\)?$/, "settled", ([, power]) => Number(`1e${power ?? ""}`)],
    [
      /^(?:(?:x|value|raw)? ?\*|x)(.+)$|^([\d.,]+) ?[x*]$/,
      "starred",
      ([, after, before]) => number(after ?? before),
    ],
  ];
  for (const [pattern, form, valueOf] of forms) {
    const match = pattern.exec(text);
    const value = match ? valueOf(match) : NaN;
    if (Number.isFinite(value)) return { value, form };
  }
  const quantity = parseQuantity(cell, isDecimal);
  // A spreadsheet shows 0.1 as 10%.
  return quantity && !(quantity.unit === "%" && quantity.value > 1)
    ? { value: quantity.value, form: "plain" }
    : undefined;
}

/** Parses a range such as "0 to 100", "-40~80", "0-100" or "[0, 100]". */
export function parseRange(cell: string, isDecimal = alwaysDecimal): [number, number] | undefined {
  const text = normalisedKeepingCase(cell).replace(/^(?:±|\+\/-) ?(.+)/, "-$1~$1");
  const ends =
    /^\[([^,;]+)[,;]([^,;]+)\]$/.exec(text) ??
    /^(.+?)(?: [Tt][Oo] | bis |至|到|~|〜|\.{2,3}|…|;)(.+)$/.exec(text) ??
    /^(.+?)(?<=[^ -])(?<!\d[eE]) ?-(.+)$/.exec(text);
  const [from, to] = [1, 2].map((end) => parseQuantity(ends?.[end] ?? "", isDecimal)?.value);
  return from === undefined || to === undefined ? undefined : [Math.min(from, to), Math.max(from, to)];
}
