/** Parses and formats single cells of a register map. */
import { quote } from "../../common/errors";
import { isPlainObject, looseText } from "../../common/loose-values";
import type { Codes } from "../builders";

const MAX_CODE_NAME_LENGTH = 64;

/** Parses an integer that is written as 4097, 0x1001 or 1001H. */
export function parseInteger(raw: unknown): number | undefined {
  if (typeof raw === "number") return Number.isInteger(raw) ? raw : undefined;
  const text = looseText(raw) ?? "";
  const hex = /^0x([\da-f]+)$|^([\da-f]+)h$/i.exec(text);
  if (hex) return parseInt(hex[1] ?? hex[2] ?? "", 16);
  // "4.000" is not accepted, because in many countries it means four thousand.
  return /^[+-]?\d+([.,]00?)?$/.test(text) ? parseInt(text, 10) : undefined;
}

/** Parses a list of codes from an object, from JSON, or from text such as "0=off; 1=on". */
export function parseCodes(raw: unknown): Codes {
  const codes: Record<number, string> = {};
  for (const [key, name] of entriesOf(raw)) {
    const code = parseInteger(key);
    const text = typeof name === "string" ? name.trim() : "";
    if (code === undefined || text === "" || text.length > MAX_CODE_NAME_LENGTH) throw malformed(raw);
    if (code in codes) throw new Error(`lists the code ${code} twice`);
    codes[code] = text;
  }
  return codes;
}

/** Maps each value of a row to the word that is written for it. */
export type WriteCodes = Readonly<Record<string, number>>;

/** Parses the codes to write from an object, from JSON, or from text such as "true=257; false=256". */
export function parseWriteCodes(raw: unknown): WriteCodes {
  const problem = new Error(`must be values and codes like true=257; false=256, not ${quote(raw)}`);
  const isText = typeof raw === "string" && !raw.trim().startsWith("{");
  let entries: unknown[][];
  try {
    entries = isText
      ? raw.split(/[;,|\n]/).flatMap((pair) => (pair.trim() ? [pair.split(/[=:](?=[^=:]*$)/)] : []))
      : entriesOf(raw);
  } catch {
    throw problem;
  }
  const codes = new Map<string, number>();
  for (const [key, given] of entries) {
    const [name, code] = [String(key).trim(), parseInteger(given)];
    if (name === "" || code === undefined) throw problem;
    if (code < 0 || code > 0xffff) throw new Error(`has the code ${code}, but a register holds 0 to 65535`);
    if (codes.has(name)) throw new Error(`lists ${quote(name)} twice`);
    if ([...codes.values()].includes(code)) throw new Error(`lists the code ${code} twice`);
    codes.set(name, code);
  }
  if (codes.size === 0) throw problem;
  return Object.fromEntries(codes);
}

function entriesOf(raw: unknown): [string, unknown][] {
  if (isPlainObject(raw)) return Object.entries(raw);
  if (typeof raw !== "string") throw malformed(raw);
  if (raw.trim().startsWith("{")) {
    try {
      return Object.entries(JSON.parse(raw) as object);
    } catch {
      throw malformed(raw);
    }
  }
  // A separator counts only before the next code, so names may hold commas.
  const pairs = raw.replace(/[;,|\s]+$/, "").split(/[;,|\n](?=\s{0,9}[+-]?\w{1,12}\s{0,9}[=:])/);
  return pairs.map((pair) => {
    const split = pair.search(/[=:]/);
    if (split < 0) throw malformed(raw);
    return [pair.slice(0, split), pair.slice(split + 1)];
  });
}

function malformed(raw: unknown): Error {
  return new Error(`must be codes and names like 0=off; 1=on, not ${quote(raw)}`);
}

/** Formats the codes as text that `parseCodes` or `parseWriteCodes` reads back unchanged. */
export function formatCodes(codes: Codes | WriteCodes): string {
  const pairs = Object.entries<string | number>(codes).map((pair) => pair.join("="));
  return pairs.some((pair) => /[;,|\n]/.test(pair)) ? JSON.stringify(codes) : pairs.join("; ");
}

export function formatAddress(address: number): string {
  return `0x${address.toString(16).toUpperCase().padStart(4, "0")}`;
}
