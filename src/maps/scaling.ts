/** Computes value = raw × scale + offset, and its inverse, without floating-point rounding errors. */
import { denoise } from "../common/loose-values";

export interface Scaling {
  scale?: number;
  offset?: number;
}

const SIGNIFICANT_DIGITS = 14;
/** For raw values of this size or more, `denoise` would drop significant digits. */
const DENOISE_LIMIT = 1e13;

/** Adds two numbers and rounds to the precision of the larger, so 273.16 - 273.15 is 0.01, not 0.010000000000048. */
export function sum(a: number, b: number): number {
  if (b === 0) return a;
  const places = SIGNIFICANT_DIGITS - Math.ceil(Math.log10(Math.max(Math.abs(a), Math.abs(b))));
  return places >= 0 && places <= 100 ? Number((a + b).toFixed(places)) + 0 : a + b;
}

export function scaled(raw: number, { scale = 1, offset = 0 }: Scaling): number {
  if (scale === 1) return sum(raw + 0, offset);
  return sum(Math.abs(raw) < DENOISE_LIMIT ? denoise(raw * scale) : raw / denoise(1 / scale), offset);
}

export function unscaled(value: number, { scale = 1, offset = 0 }: Scaling): number {
  return sum(value, -offset) / scale;
}

/** Scales a raw range. The lower end comes first, even if the scale is negative. */
export function scaledRange(min: number, max: number, scaling: Scaling): [number, number] {
  const [from, to] = [scaled(min, scaling), scaled(max, scaling)];
  return from <= to ? [from, to] : [to, from];
}
