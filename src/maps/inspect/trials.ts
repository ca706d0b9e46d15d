/** Builds a few rows for each choice of a question, so that the editor can try reading them from the instrument. */
import { isRead, type MapRow } from "../rows/map-row";
import type { BodyLine } from "./body";
import type { Answers, Question } from "./report";
import type { BuiltRow } from "./row-builder";

const MAX_TRIAL_ROWS = 3;
/** Type questions use fewer rows, because they have many choices. */
const MAX_TYPE_TRIAL_ROWS = 2;
/** Matches the questions that a live value can help to answer. */
const TRIAL_QUESTION_IDS =
  /^(base|radix|table|type|wordOrder|byteOrder|scale|limitDecimals|textScale|scaleText|decimals)(:|$)/;

export type RebuildRow = (line: BodyLine, answers: Answers) => BuiltRow | string;

export function trialsOf(
  { id, choices }: Question,
  answers: Answers,
  usable: readonly BuiltRow[],
  preferred: readonly number[],
  rebuild: RebuildRow,
): Question["trials"] {
  if (!TRIAL_QUESTION_IDS.test(id)) return undefined;
  const isType = id.startsWith("type");
  // Rows with a unit are preferred, because they are the easiest to compare with the instrument's display.
  const preference = ({ line, row }: BuiltRow): number =>
    2 * Number(preferred.includes(line.row)) + Number(row.unit !== undefined);
  const samples = usable
    .filter(({ questionIds, row }) => questionIds.has(id) && isRead(row))
    .sort((a, b) => preference(b) - preference(a))
    .slice(0, isType ? MAX_TYPE_TRIAL_ROWS : MAX_TRIAL_ROWS);
  const rowsForChoice = (choice: string): MapRow[] =>
    samples.flatMap(({ line, row: { name } }, index) => {
      // The table question is tried with zero-based addresses, because a reference would override the chosen table.
      const built = rebuild(line, { ...(id === "table" && { base: "zero" }), ...answers, [id]: choice });
      if (typeof built === "string") return [];
      const row = { ...built.row, name, write: false };
      const mayBeSwapped = isType && index === 0 && built.questionIds.has("wordOrder") && !answers.wordOrder;
      return mayBeSwapped ? [row, { ...row, name: `${name} ⇄`, wordOrder: "little" }] : row;
    });
  return Object.fromEntries(choices.map((choice) => [choice, rowsForChoice(choice)]));
}
