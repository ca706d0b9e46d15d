/** Reads values as people type them. Each parser returns undefined for what is empty or ambiguous. */

const DECIMAL = /^[+-]?(\d+([.,]\d+)?|[.,]\d+)$/;
const THOUSANDS_OR_DECIMAL = /^[+-]?[1-9]\d{0,2},\d{3}$/;
const MAX_TEXT_LENGTH = 100;

export function looseNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? value : undefined;
  const text = looseText(value);
  if (text === undefined || !DECIMAL.test(text) || THOUSANDS_OR_DECIMAL.test(text)) return undefined;
  return Number(text.replace(",", "."));
}

export function looseBoolean(value: unknown): boolean | undefined {
  if (typeof value === "boolean") return value;
  const text = typeof value === "number" ? String(value) : looseText(value);
  if (text === "true" || text === "on" || text === "1") return true;
  if (text === "false" || text === "off" || text === "0") return false;
  return undefined;
}

/** Returns the entry of `names` that matches `value`, in any letter case. */
export function looseName<T extends string>(value: unknown, names: readonly T[]): T | undefined {
  const text = looseText(value);
  return names.find((name) => name === value) ?? names.find((name) => name.toLowerCase() === text);
}

/**
 * Trims text and makes it lower case. It also converts the full-width characters of East Asian keyboards, and the
 * Unicode minus. Full NFKC normalisation is not used, since it turns "10²" into "102".
 */
export function looseText(value: unknown): string | undefined {
  if (typeof value !== "string" || value.length > MAX_TEXT_LENGTH) return undefined;
  return value
    .replace(/[\uff01-\uff5e]/g, (character) => character.normalize("NFKC"))
    .replaceAll("\u2212", "-")
    .trim()
    .toLowerCase();
}

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === "string" && value.trim() === "");
}

/**
 * Whether the value is a plain object. This includes objects from a Function node, which has its own
 * `Object.prototype`.
 */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Removes floating-point error after scaling: 20.200000000000003 becomes 20.2, and -0 becomes 0. */
export function denoise(value: number): number {
  return Number.isInteger(value) ? value + 0 : Number(value.toPrecision(14));
}

/** Rounds to a multiple of `step`, halves away from zero. */
export function roundToStep(value: number, step: number): number {
  return denoise(Math.sign(value) * Math.round(denoise(Math.abs(value) / step)) * step);
}

/** Whether typed text may have a thousands separator, such as 1.200 in German. The server would read that as 1.2. */
export function looksGrouped(typed: string, language: string | undefined): boolean {
  const separator = (1_000_000).toLocaleString(language).replace(/\d/g, "")[0];
  return /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(typed.trim())?.[1] === (separator ?? "none");
}
