/** Asks about a scale that only a text or the limits suggest, in a row that has no scale of its own. */
import { quote } from "../../common/errors";
import { denoise } from "../../common/loose-values";
import { scaleOf } from "../builders";
import type { BodyLine } from "./body";
import { BadAnswer } from "./import-questions";
import type { LineReader } from "./line-reader";
import { hasWholeHeading } from "./roles";
import { FITS_ROLE } from "./spellings/cell-checks";
import { parseNumber, parseRange } from "./spellings/numbers";
import { isDitto, mayStateScale } from "./spellings/scale-texts";

const MAX_TEXT_LENGTH = 1000;
const SCALE_ROLES = ["scale", "multiplier", "divisor", "decimals"] as const;
/** Matches a step such as 0.1, or a range with decimals, inside a text. */
const DECIMALS_IN_TEXT =
  /(?<![\d.,])(?:0[.,](0{0,2}1)|\d+[.,](\d{1,2}) ?(?:[-~〜…]|to|bis) ?[-+]?\d+[.,]\d{1,2})(?![.,]?\d)/;

function askAboutDecimals(
  reader: LineReader,
  id: "limitDecimals" | "textScale",
  example: string,
  decimals: number,
): number {
  const text = `${quote(example)} has decimals, but its row has no scale. Do such decimals give the scale?`;
  return reader.importQuestions.choose(id, text, example) === "scale" ? scaleOf(decimals) : 1;
}

/** Asks which scale a text stands for. The id is short, since answers travel in a URL. */
function askAboutText({ importQuestions }: LineReader, example: string): number {
  const hash = Array.from(example).reduce(
    (sum, letter) => (31 * sum + (letter.codePointAt(0) ?? 0)) % 2 ** 40,
    0,
  );
  const id = `scaleText:${hash.toString(36)}`;
  const number = parseNumber(/0[.,]\d+|(?<=[×*x/÷] ?)\d+/.exec(example)?.[0] ?? "") || 10;
  const scales = new Set([1, 0.1, 0.01, 0.001, 1 / number, number].map(denoise));
  const choices = [...[...scales].map(String).filter((scale) => scale.length < 12), "skip"];
  const text = `${quote(example)} may state a scale. By what is the register multiplied?`;
  const answer = importQuestions.ask({ id, text, choices, example });
  if (answer === "skip") throw new Error(`rows with the text ${quote(example)} are left out`);
  const scale = parseNumber(answer);
  if (!scale)
    throw new BadAnswer(`the answer to ${id} must be a scale such as 0.1, or skip, not ${quote(answer)}`);
  return scale;
}

/** Returns the line's texts that no other part of its row accounts for, with its title and the headings of its cells. */
function remarksOf({ source, line, importQuestions }: LineReader): { text: string; isName: boolean }[] {
  const ofCells = source.columns.flatMap((column) => {
    const { role, index, heading, needsQuestion } = column;
    const isOwnText = (other: BodyLine): boolean =>
      other.row <= line.row && !isDitto(other.cells[index] ?? "");
    const cell = ((isOwnText(line) ? line : source.lines.findLast(isOwnText))?.cells[index] ?? "").slice(
      0,
      MAX_TEXT_LENGTH,
    );
    if (!cell || SCALE_ROLES.some((each) => each === role)) return [];
    const standsIn = !role && !source.cell(line, "name") && hasWholeHeading(column, "name");
    const isName = role === "name" || role === "label" || standsIn;
    const isFreeText = !role || isName || (/^(range|min|max)$/.test(role) && !FITS_ROLE[role](cell));
    const isHeadingShown =
      !role && (needsQuestion === true || !importQuestions.isOpen(`column:${index + 1}`));
    return [
      ...(isFreeText ? [{ text: cell, isName }] : []),
      ...(isHeadingShown ? [] : [{ text: heading, isName: true }]),
    ];
  });
  return [...ofCells, { text: line.title ?? "", isName: true }];
}

/** Many manuals give no other scale than the decimals of the limits: 0.0 to 999.9 means tenths. */
function scaleByLimits(reader: LineReader): number | undefined {
  // A min or max such as 100.0 is ignored, because some tools write every number that way.
  const ends = [reader.cell("min"), reader.cell("max")].filter((cell) => !/^-?\d+[.,]0$/.test(cell));
  const example = reader.cell("range") || ends.join(" … ");
  if (reader.cell("range") && (/^[[(]/.test(example) || !parseRange(example))) return undefined;
  const fractions = [...example.matchAll(/(\d+)([.,])(\d{1,6})(?!\d)/g)].filter(
    ([whole, digits, separator = "", places = ""]) =>
      places.length !== 3 || digits === "0" || reader.isDecimal(separator, whole),
  );
  const decimals = Math.max(0, ...fractions.map(([, , , places = ""]) => places.length));
  if (decimals === 0) return undefined;
  if (!SCALE_ROLES.slice(0, 3).some((role) => reader.source.column(role)))
    return askAboutDecimals(reader, "limitDecimals", example, decimals);
  reader.notes.push("The limits have decimals, but the scale is 1. Check it");
  return 1;
}

/** `unitText` is a unit that is not understood. Only in a plain integer can decimals stand for a scale. */
export function scaleByText(
  reader: LineReader,
  isPlainInteger: boolean,
  unitText: string | undefined,
): number {
  const byLimits = isPlainInteger ? scaleByLimits(reader) : undefined;
  if (byLimits !== undefined && byLimits !== 1) return byLimits;
  const remarks = remarksOf(reader);
  const mayUseDecimals = isPlainInteger && !byLimits && !SCALE_ROLES.some((role) => reader.cell(role));
  const decimals = mayUseDecimals
    ? remarks.map(({ text }) => DECIMALS_IN_TEXT.exec(text)).find(Boolean)
    : null;
  const texts = remarks
    .filter(
      ({ text, isName }) =>
        text !== decimals?.input && /[^\d\s.,+-]/.test(text) && mayStateScale(text, isName),
    )
    .map(({ text }) => text);
  const other = [unitText ?? [], texts].flat().join(" · ");
  // Any other remark is shown too, since it may state a scale in words that we do not know.
  const unread = remarks.filter(({ text, isName }) => !isName && /\p{L}/u.test(text)).map(({ text }) => text);
  reader.remark = [decimals?.input, other].filter(Boolean).join(" · ") || unread.join(" · ") || undefined;
  let scale = decimals
    ? askAboutDecimals(reader, "textScale", decimals.input, (decimals[1] ?? decimals[2] ?? "").length)
    : 1;
  if (scale === 1 && other) scale = askAboutText(reader, other);
  if (scale !== 1) reader.notes.push("The scale is taken from a text. Check it");
  return scale;
}
