/** Decides what each column holds, from its heading and its cells. */
import type { Body } from "./body";
import { oneOf, type Interview } from "./interview";
import { ROLES, type Role } from "./report";
import { parseAddress } from "./spellings/addresses";
import { FITS } from "./spellings/fits";
import { isIrrelevant, isNearHeading, meaningsOf, type Meaning } from "./spellings/headings";
import { isPowerOfTen, parseNumber, parseScale } from "./spellings/numbers";
import { isKnownUnit, isNothing, parseAccess, parseOrder, tableNamed } from "./spellings/words";

export interface FileColumn {
  /** From 0. */
  index: number;
  heading: string;
  /** Those that hold something. */
  cells: string[];
  role?: Role;
  /** Its heading does not say what its role is. */
  isByCells?: boolean;
  /** It has no role, but might change a value. */
  isDoubtful?: boolean;
}

export const COLUMN_CHOICES = ["ignore", ...ROLES] as const;

const SAMPLE = 300;
const SCALES: Role[] = ["scale", "multiplier", "divisor", "decimals"];

/** To drop one of these could give wrong values, so its heading is believed even if its cells are strange. */
const BINDING: Role[] = [
  "type",
  "table",
  "bit",
  "wordOrder",
  "byteOrder",
  ...SCALES,
  "offset",
  "min",
  "max",
  "range",
  "access",
  "write",
  "readOnly",
];

/** What cells say beyond doubt, with no heading to help. */
const TELLING: [Role, (cell: string) => unknown][] = [
  ["table", (cell) => tableNamed(cell) ?? /^(0x0|0|fc ?0?)[1-4]$/i.test(cell)],
  ["type", FITS.type],
  ["unit", isKnownUnit],
  ["access", (cell) => parseAccess(cell)],
  ["wordOrder", (cell) => typeof parseOrder(cell) === "object"],
  ["values", (cell) => /=.*=/s.test(cell) && FITS.values(cell)],
];

function share(cells: readonly string[], test: (cell: string) => unknown): number {
  const sample =
    cells.length > SAMPLE
      ? cells.filter((_, index) => index % Math.ceil(cells.length / SAMPLE) === 0)
      : cells;
  return sample.length === 0 ? 0 : sample.filter(test).length / sample.length;
}

const variety = (cells: readonly string[]): number => new Set(cells).size / Math.max(1, cells.length);

function isCounter({ cells }: FileColumn): boolean {
  return (
    cells.length > 1 &&
    Number(cells[0]) <= 1 &&
    cells.every((cell, index) => cell === String(Number(cells[0]) + index))
  );
}

/** An "offset" that rises from row to row is the address once more. */
export function looksLikeAddresses(cells: readonly string[]): boolean {
  const numbers = cells.map((cell) => parseNumber(cell) ?? NaN);
  const rises = numbers.filter((value, index) => value > (numbers[index - 1] ?? Infinity)).length;
  return (
    cells.length > 2 &&
    numbers.every((value) => Number.isInteger(value) && value >= 0) &&
    rises >= 0.8 * (cells.length - 1)
  );
}

function scoreByHeading({ cells }: FileColumn, { role, rank }: Meaning, others: Meaning[]): number {
  const fit = share(cells, FITS[role]);
  if (cells.length === 0 || (role === "offset" && looksLikeAddresses(cells))) return 0;
  const isAlsoType = role === "table" && others.some((other) => other.role === "type");
  // Bare digits under "type" are more often a maker's codes than functions.
  if (isAlsoType && fit >= 0.5 && share(cells, (cell) => /^([0-25-9]|[1-9]\d)$/.test(cell)) > 0)
    return fit === 1 ? 45 : 0;
  const handicap = role === "label" || role === "offset" || role === "length" ? 30 : 0;
  if (fit >= 0.5)
    return (
      (rank === undefined ? 60 : 110 - rank / 2) +
      50 * fit -
      handicap +
      (role === "name" ? 10 * variety(cells) : 0)
    );
  const isBinding = rank !== undefined && BINDING.includes(role) && (others.length === 1 || role === "type");
  return isBinding ? 50 : 0;
}

function claims(column: FileColumn): { column: FileColumn; role: Role; score: number; isByCells: boolean }[] {
  const meanings = meaningsOf(column.heading);
  const byHeading = meanings.map((meaning) => ({
    role: meaning.role,
    score: scoreByHeading(column, meaning, meanings),
    isByCells: false,
  }));
  const byCells = (isIrrelevant(column.heading) ? [] : TELLING).map(([role, test], order) => {
    const fit = share(column.cells, test);
    return {
      role,
      score:
        fit >= 0.7
          ? 20 + 20 * fit - (role === "unit" && share(column.cells, parseAccess) === 1 ? 5 : order / 10)
          : 0,
      isByCells: true,
    };
  });
  return [...byHeading, ...byCells].filter(({ score }) => score > 0).map((claim) => ({ ...claim, column }));
}

/** In hex, or as long as a reference. */
function markedShare(cells: readonly string[]): number {
  return share(cells, (cell) => parseAddress(cell)?.form !== "bare" || /^\d{5,6}$/.test(cell));
}

function addressMerit(column: FileColumn): number {
  const { cells, index } = column;
  if (
    share(cells, FITS.address) < 0.7 ||
    share(cells, (cell) => /[.,]\d{1,2}$/.test(cell) && !/^\d{3}|[.,]0$/.test(cell)) > 0.3
  )
    return 0;
  const rises = looksLikeAddresses(cells) && !isCounter(column);
  return 2 + variety(cells) + markedShare(cells) + Number(rises) / 2 - index / 200;
}

function isScaleLike({ cells }: FileColumn): boolean {
  const values = cells.map((cell) => parseScale(cell)?.value ?? NaN);
  return values.every(isPowerOfTen) && values.some((value) => value !== 1);
}

/** Five or six digits that start with a table's number. */
export function isReferenceLike(cell: string): boolean {
  const address = parseAddress(cell);
  return (
    address?.form === "reference" || (address?.form === "bare" && /^[0134]\d{4,5}$/.test(address.digits))
  );
}

/** Many tables give both 40001 and 0. The plain one is used, and the other tells the table. */
function pairAddresses(columns: FileColumn[], free: FileColumn[]): void {
  const address = columns.find(({ role }) => role === "address");
  const other = free.find(
    (column) =>
      column.cells.length === address?.cells.length &&
      (column.heading === "" || meaningsOf(column.heading).some(({ role }) => role === "address")) &&
      share(column.cells, FITS.address) >= 0.9 &&
      share(column.cells, isReferenceLike) >= 0.9 !== share(address.cells, isReferenceLike) >= 0.9,
  );
  if (!address || !other) return;
  const [reference, plain] = share(other.cells, isReferenceLike) >= 0.9 ? [other, address] : [address, other];
  const agree = reference.cells.filter((cell, index) => {
    const { digits = "", form } = parseAddress(plain.cells[index] ?? "") ?? {};
    const counted = Number(parseAddress(cell)?.digits.slice(1));
    return [16, form === "hex" ? 16 : 10].some((radix) => [0, 1].includes(counted - parseInt(digits, radix)));
  });
  if (agree.length < 0.9 * reference.cells.length) return;
  reference.role = "reference";
  plain.role = "address";
}

export function columnsOf({ headings, lines }: Body, interview: Interview): FileColumn[] {
  const rows = lines.filter(
    ({ problem, cells }) => !problem && cells.filter(Boolean).length > Math.min(1, headings.length - 1),
  );
  const columns: FileColumn[] = headings.map((heading, index) => ({
    index,
    heading,
    cells: rows.map(({ cells }) => cells[index] ?? "").filter((cell) => !isNothing(cell)),
  }));
  const undecided = new Set(columns);
  const has = (...roles: Role[]): boolean => columns.some(({ role }) => role && roles.includes(role));
  const give = (column: FileColumn | undefined, role: Role, isByCells = true): void => {
    if (column && !has(role) && undecided.delete(column)) Object.assign(column, { role, isByCells });
  };
  const free = (): FileColumn[] =>
    [...undecided].filter(({ cells, heading }) => cells.length > 0 && !isIrrelevant(heading));
  const best = (merit: (column: FileColumn) => number): FileColumn | undefined =>
    free()
      .filter((column) => merit(column) > 0)
      .sort((a, b) => merit(b) - merit(a))[0];

  for (const column of columns) {
    const id = `column:${column.index + 1}`;
    const answer = interview.answers[id];
    const role = answer === undefined ? undefined : oneOf(id, answer, COLUMN_CHOICES);
    if (role && role !== "ignore") give(column, role, false);
    if (role) undecided.delete(column);
  }
  for (const { column, role, isByCells } of [...undecided].flatMap(claims).sort((a, b) => b.score - a.score))
    give(column, role, isByCells);
  give(best(addressMerit), "address");
  if (!has("reference") && !Object.values(interview.answers).includes("address"))
    pairAddresses(columns, free());
  for (const column of columns) if (column.role) undecided.delete(column);
  give(
    best(({ cells, index }) =>
      share(cells, FITS.name) >= 0.7 ? cells.length * (1 + variety(cells) - index / 20) : 0,
    ),
    "name",
  );
  const isUnexplained = ({ heading }: FileColumn): boolean => meaningsOf(heading).length === 0;
  if (!has(...SCALES)) give(free().filter(isUnexplained).find(isScaleLike), "scale");
  const address = columns.find(({ role }) => role === "address");
  // 1, 2, 3 may number the lines, or be the addresses.
  const isAddressSure = !address?.isByCells || markedShare(address.cells) > 0.9;
  for (const column of free()) {
    const { heading, cells } = column;
    const isSuspect =
      heading === "" ||
      (isUnexplained(column)
        ? isNearHeading(heading) || cells.some((cell) => /^0[.,]\d/.test(cell))
        : meaningsOf(heading).some(({ role }) => SCALES.includes(role)));
    column.isDoubtful =
      isSuspect &&
      !(isCounter(column) && isAddressSure) &&
      share(cells, (cell) => FITS.scale(cell) || FITS.range(cell)) >= 0.7;
  }
  return columns;
}
