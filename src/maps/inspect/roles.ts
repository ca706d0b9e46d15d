/** Decides what each column holds, from its heading and its cells. */
import { addressMerit, looksLikeAddresses, markedShare, pairAddresses } from "./address-columns";
import type { Body, BodyLine } from "./body";
import { isCounter, share, variety, type FileColumn } from "./file-column";
import { oneOf, type Interview } from "./interview";
import { ROLES, type Role } from "./report";
import { FITS } from "./spellings/fits";
import { isIrrelevant, isNearHeading, meaningsOf, type Meaning } from "./spellings/headings";
import { isPowerOfTen, parseScale } from "./spellings/numbers";
import { isKnownUnit, isNothing, parseAccess, parseOrder, tableNamed } from "./spellings/words";

export const COLUMN_CHOICES = ["ignore", ...ROLES] as const;

const SCALES: Role[] = ["scale", "multiplier", "divisor", "decimals"];

/** To drop one of these could give wrong values, so its heading is believed even if its cells are strange. */
const BINDING: Role[] = [
  "type",
  "table",
  "writeAddress",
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
  ["range", (cell) => FITS.range(cell) && !/^\d+-\d+$/.test(cell)],
  ["values", (cell) => /=.*=/s.test(cell) && FITS.values(cell)],
];

/** "Precision: 2" scales in some tables, and only rounds the display in others. */
function isBarePrecision({ heading, cells }: FileColumn): boolean {
  return /^(precision|精度)$/i.test(heading) && cells.every((cell) => /^\d$/.test(cell));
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
  if (isBarePrecision(column)) return [];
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

function isScaleLike({ cells }: FileColumn): boolean {
  const values = cells.map((cell) => parseScale(cell)?.value ?? NaN);
  return values.every(isPowerOfTen) && values.some((value) => value !== 1);
}

/** Lists of several kinds of thing have two keys for one role, such as input_type and write_type. */
function twinRole(
  column: FileColumn,
  columns: readonly FileColumn[],
  rows: readonly BodyLine[],
): Role | undefined {
  const isApart = ({ index }: FileColumn): boolean =>
    rows.every(({ cells }) => !cells[index] || !cells[column.index]);
  const twins = claims(column).filter(({ role }) => {
    const holders = columns.filter((other) => other.role === role);
    return (
      role === "formula" ||
      (holders.length > 0 &&
        BINDING.includes(role) &&
        share(column.cells, FITS[role]) >= 0.7 &&
        holders.every(isApart))
    );
  });
  return twins[0]?.role;
}

export function columnsOf({ headings, lines }: Body, interview: Interview): FileColumn[] {
  const rows = lines.filter(
    ({ problem, cells }) => !problem && cells.filter(Boolean).length > Math.min(1, headings.length - 1),
  );
  const columns = headings.map((heading, index): FileColumn => {
    const cells = rows.map((line) => line.cells[index] ?? "").filter((cell) => !isNothing(cell));
    return { index, heading, cells, example: [...new Set(cells)].slice(0, 3).join(", ").slice(0, 60) };
  });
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
  give(
    free().find(({ cells }) => cells.some((cell) => /^fix\d$/i.test(cell))),
    "decimals",
  );
  for (const column of free()) {
    column.role = twinRole(column, columns, rows);
    if (column.role) undecided.delete(column);
  }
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
      !(isBarePrecision(column) && (has(...SCALES) || cells.every((cell) => cell === "0"))) &&
      !(isCounter(column) && isAddressSure) &&
      share(cells, (cell) => FITS.scale(cell) || FITS.range(cell)) >= 0.7;
  }
  return columns;
}
