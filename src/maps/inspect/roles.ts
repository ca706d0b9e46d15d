/** Decides what each column holds, from its heading and its cells. */
import { addressScore, looksLikeAddresses, isReferenceFor } from "./address-columns";
import type { TableBody, BodyLine } from "./body";
import { isCounter, fractionOf, distinctFraction, type FileColumn } from "./file-column";
import { oneOf, type ImportQuestions } from "./import-questions";
import { COLUMN_ROLES, VALUE_ROLES, type ColumnRole } from "./report";
import { FITS_ROLE } from "./spellings/cell-checks";
import { isIrrelevant, isMistypedHeading, matchHeading, type HeadingMatch } from "./spellings/headings";
import { isPowerOfTen, parseScale } from "./spellings/numbers";
import { mayStateScale } from "./spellings/scale-texts";
import { isKnownUnit, isEmptyCell, parseAccess, parseOrder, parseTableName } from "./spellings/keywords";

export const COLUMN_CHOICES = ["ignore", ...COLUMN_ROLES] as const;

const DESCRIPTION = /desc|beschreib|bedeutung|function|描述|说明|含义|описание/i;
const SCALES: ColumnRole[] = ["scale", "multiplier", "divisor", "decimals"];
const FORMAT_ROLES: ColumnRole[] = ["type", "table", "bit", "wordOrder", "byteOrder"];
const ACCESS_ROLES: ColumnRole[] = ["access", "write", "readOnly", "writeAddress"];

/** Roles whose heading is trusted even if the cells do not fit. Ignoring such a column could give wrong values. */
const CRITICAL_ROLES = [...VALUE_ROLES, ...FORMAT_ROLES, ...ACCESS_ROLES];

/** Tests that recognise a column's role from its cells alone. */
const CELL_PATTERNS: [ColumnRole, (cell: string) => unknown][] = [
  ["table", (cell) => parseTableName(cell) ?? /^(0x0|0|fc ?0?)[1-4]$/i.test(cell)],
  ["type", FITS_ROLE.type],
  ["unit", isKnownUnit],
  ["access", (cell) => parseAccess(cell)],
  ["wordOrder", (cell) => typeof parseOrder(cell) === "object"],
  ["range", (cell) => FITS_ROLE.range(cell) && !/^\d+-\d+$/.test(cell)],
  ["values", (cell) => /=.*=/s.test(cell) && FITS_ROLE.values(cell)],
];

/** Detects "Precision: 2", which is a scale in some tables, and only the number of shown digits in others. */
function isBarePrecision({ heading, cells }: FileColumn): boolean {
  return /^(precision|精度)$/i.test(heading) && cells.every((cell) => /^\d$/.test(cell));
}

function scoreByHeading({ cells }: FileColumn, { role, rank }: HeadingMatch, others: HeadingMatch[]): number {
  const fit = fractionOf(cells, FITS_ROLE[role]);
  if (cells.length === 0 || (role === "offset" && looksLikeAddresses(cells))) return 0;
  const isAlsoType = role === "table" && others.some((other) => other.role === "type");
  // Plain digits under "type" are more often a maker's type codes than Modbus function codes.
  if (isAlsoType && fit >= 0.5 && fractionOf(cells, (cell) => /^([0-25-9]|[1-9]\d)$/.test(cell)) > 0)
    return fit === 1 ? 45 : 0;
  const penalty = role === "label" || role === "offset" || role === "length" ? 30 : 0;
  if (fit >= 0.5)
    return (
      (rank === undefined ? 60 : 110 - rank / 2) +
      50 * fit -
      penalty +
      (role === "name" ? 10 * distinctFraction(cells) : 0)
    );
  const isCritical =
    rank !== undefined && CRITICAL_ROLES.includes(role) && (others.length === 1 || role === "type");
  return isCritical ? 50 : 0;
}

function roleCandidates(column: FileColumn): { column: FileColumn; role: ColumnRole; score: number }[] {
  if (isBarePrecision(column)) return [];
  const matches = matchHeading(column.heading);
  const byHeading = matches.map((match) => ({
    role: match.role,
    score: scoreByHeading(column, match, matches),
  }));
  const byCells = (isIrrelevant(column.heading) ? [] : CELL_PATTERNS).map(([role, test], order) => {
    const fit = fractionOf(column.cells, test);
    return {
      role,
      score:
        fit >= 0.7
          ? 20 + 20 * fit - (role === "unit" && fractionOf(column.cells, parseAccess) === 1 ? 5 : order / 10)
          : 0,
    };
  });
  return [...byHeading, ...byCells]
    .filter(({ score }) => score > 0)
    .map((candidate) => ({ ...candidate, column }));
}

function isScaleLike({ cells }: FileColumn): boolean {
  const values = cells.map((cell) => parseScale(cell)?.value ?? NaN);
  return values.every(isPowerOfTen) && values.some((value) => value !== 1);
}

/**
 * Finds a role that this column shares with another column. A list of several kinds of item may have two keys for
 * one role, such as input_type and write_type.
 */
function sharedRole(
  column: FileColumn,
  columns: readonly FileColumn[],
  rows: readonly BodyLine[],
): ColumnRole | undefined {
  const isDisjoint = ({ index }: FileColumn): boolean =>
    rows.every(({ cells }) => !cells[index] || !cells[column.index]);
  const candidates = roleCandidates(column).filter(({ role }) => {
    const holders = columns.filter((other) => other.role === role);
    return (
      role === "formula" ||
      (holders.length > 0 &&
        CRITICAL_ROLES.includes(role) &&
        fractionOf(column.cells, FITS_ROLE[role]) >= 0.7 &&
        holders.every(isDisjoint))
    );
  });
  return candidates[0]?.role;
}

/** A heading with a number, such as "Max (x10)", says more than the role, so it does not count as whole. */
export function hasWholeHeading({ heading }: FileColumn, role: ColumnRole): boolean {
  return (
    !/\d/.test(heading) &&
    matchHeading(heading).some((match) => match.role === role && match.rank !== undefined)
  );
}

export function columnsOf({ headings, lines }: TableBody, importQuestions: ImportQuestions): FileColumn[] {
  const rows = lines.filter(
    ({ problem, cells }) => !problem && cells.filter(Boolean).length > Math.min(1, headings.length - 1),
  );
  const columns = headings.map((heading, index): FileColumn => {
    const cells = rows.map((line) => line.cells[index] ?? "").filter((cell) => !isEmptyCell(cell));
    return { index, heading, cells, example: [...new Set(cells)].slice(0, 3).join(", ").slice(0, 60) };
  });
  const undecided = new Set(columns);
  const has = (...roles: ColumnRole[]): boolean => columns.some(({ role }) => role && roles.includes(role));
  const assign = (column: FileColumn | undefined, role: ColumnRole): void => {
    if (column && !has(role) && undecided.delete(column)) column.role = role;
  };
  const unassigned = (): FileColumn[] =>
    [...undecided].filter(({ cells, heading }) => cells.length > 0 && !isIrrelevant(heading));
  const best = (scoreOf: (column: FileColumn) => number): FileColumn | undefined =>
    unassigned()
      .filter((column) => scoreOf(column) > 0)
      .sort((a, b) => scoreOf(b) - scoreOf(a))[0];

  for (const column of columns) {
    const id = `column:${column.index + 1}`;
    const answer = importQuestions.answers[id];
    const role = answer === undefined ? undefined : oneOf(id, answer, COLUMN_CHOICES);
    if (role && role !== "ignore") column.role = role;
    if (role) undecided.delete(column);
  }
  for (const { column, role } of [...undecided].flatMap(roleCandidates).sort((a, b) => b.score - a.score))
    assign(column, role);
  assign(best(addressScore), "address");
  const address = columns.find(({ role }) => role === "address");
  assign(
    unassigned().find((column) => isReferenceFor(address, column)),
    "reference",
  );
  const texts = best(({ cells, index }) =>
    fractionOf(cells, FITS_ROLE.name) >= 0.7 ? cells.length * (1 + distinctFraction(cells) - index / 20) : 0,
  );
  const named = columns.find(({ role }) => role === "name");
  // A description that many rows lack is a remark, if another column has a text of its own for those rows.
  const isSparse = named && texts && new Set(texts.cells).size > 1.2 * named.cells.length;
  if (isSparse && DESCRIPTION.test(named.heading) && importQuestions.isOpen(`column:${named.index + 1}`))
    named.role = undefined;
  if (isSparse) texts.mayName = true;
  assign(texts, "name");
  const hasUnknownHeading = ({ heading }: FileColumn): boolean => matchHeading(heading).length === 0;
  assign(
    unassigned().find(({ cells }) => cells.some((cell) => /^fix\d$/i.test(cell))),
    "decimals",
  );
  for (const column of unassigned()) {
    column.role = sharedRole(column, columns, rows);
    if (column.role) undecided.delete(column);
  }
  if (!has(...SCALES)) assign(unassigned().filter(hasUnknownHeading).find(isScaleLike), "scale");
  for (const column of columns)
    if (column.role && !importQuestions.answers[`column:${column.index + 1}`])
      column.needsQuestion =
        ["address", ...VALUE_ROLES].includes(column.role) && !hasWholeHeading(column, column.role);
  for (const column of unassigned()) {
    const { heading, cells } = column;
    const mayHoldScale =
      heading === "" ||
      (hasUnknownHeading(column)
        ? isMistypedHeading(heading) || mayStateScale(heading) || cells.some((cell) => /^0[.,]\d/.test(cell))
        : matchHeading(heading).some(({ role }) => SCALES.includes(role)));
    column.needsQuestion =
      (!isBarePrecision(column) && VALUE_ROLES.some((role) => hasWholeHeading(column, role))) ||
      (mayHoldScale &&
        !(isBarePrecision(column) && (has(...SCALES) || cells.every((cell) => cell === "0"))) &&
        !isCounter(column) &&
        fractionOf(cells, (cell) => FITS_ROLE.scale(cell) || FITS_ROLE.range(cell)) >= 0.7);
  }
  return columns;
}
