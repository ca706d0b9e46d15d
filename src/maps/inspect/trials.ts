/** A few rows as each choice of a question would make them, for the editor to read from the instrument. */
import { isRead, type Row } from "../rows/row";
import type { BodyLine } from "./body";
import type { Answers, Question } from "./report";
import type { Usable } from "./row-maker";

const TRIED_ROWS = 3;
/** There are many types to look through. */
const TRIED_TYPE_ROWS = 2;
/** The questions that a live value can settle. */
const TRIED = /^(base|radix|table|type|wordOrder|byteOrder|scale|limitDecimals)(:|$)/;

export type Remake = (line: BodyLine, answers: Answers) => Usable | string;

export function trialsOf(
  { id, choices }: Question,
  answers: Answers,
  usable: readonly Usable[],
  preferred: readonly number[],
  remake: Remake,
): Question["trials"] {
  if (!TRIED.test(id)) return undefined;
  const isType = id.startsWith("type");
  // A display shows measurements, so rows with a unit are the easiest to check.
  const appeal = ({ line, row }: Usable): number =>
    2 * Number(preferred.includes(line.row)) + Number(row.unit !== undefined);
  const samples = usable
    .filter(({ consulted, row }) => consulted.has(id) && isRead(row))
    .sort((a, b) => appeal(b) - appeal(a))
    .slice(0, isType ? TRIED_TYPE_ROWS : TRIED_ROWS);
  const rowsUnder = (choice: string): Row[] =>
    samples.flatMap(({ line, row: { name } }, index) => {
      // A reference would bring its own table, whichever is chosen.
      const made = remake(line, { ...(id === "table" && { base: "zero" }), ...answers, [id]: choice });
      if (typeof made === "string") return [];
      const row = { ...made.row, name, write: false };
      const mayBeSwapped = isType && index === 0 && made.consulted.has("wordOrder") && !answers.wordOrder;
      return mayBeSwapped ? [row, { ...row, name: `${name} ⇄`, wordOrder: "little" }] : row;
    });
  return Object.fromEntries(choices.map((choice) => [choice, rowsUnder(choice)]));
}
