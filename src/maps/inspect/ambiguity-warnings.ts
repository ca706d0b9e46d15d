/**
 * Builds the warnings for `maps/parse`. That route asks no questions, so it warns wherever `maps/inspect` would
 * ask, or would read the file differently.
 */
import { quote } from "../../common/errors";
import { columnOf } from "../files/sheet";
import { WRITE_ONLY } from "./access";
import type { Inspection } from "./report";
import { FLOAT_DECIMALS } from "./scales";
import { matchHeading } from "./spellings/headings";
import { SCALE_IN_UNIT } from "./units";

const WARNINGS_BY_QUESTION: Record<string, string> = {
  scale: "The scale was taken to multiply the register, but in some tables such a factor divides it",
  limitDecimals: "Limits have decimals, but the row has no scale",
  limits:
    "The limits min and max were taken as scaled values, but in some tables they are raw, as the register holds them",
};

const WARNINGS_BY_NOTE: Record<string, string> = {
  [FLOAT_DECIMALS]: "A float's decimals were taken as its scale, but may only say how it is shown",
  [SCALE_IN_UNIT]: "A unit seems to hold a scale, which was not applied",
  [WRITE_ONLY]: "An access of W was taken as read and write, but may mean write only",
};

/** `leftOut` lists the headings of format 3 that the file uses for something else. */
export function ambiguityWarnings({ questions, columns, notes }: Inspection, leftOut: string[]): string[] {
  const dropped = columns.flatMap(({ heading, role, example }, index) => {
    const isLimit = matchHeading(heading).some((match) => /^(min|max|range)$/.test(match.role));
    const isAsked = !isLimit && questions.some(({ id }) => id === `column:${index + 1}`);
    if (
      (columnOf(heading) && !leftOut.includes(heading)) ||
      (heading && role === "ignore" && !isAsked) ||
      example === ""
    )
      return [];
    const guess = role === "ignore" ? "" : `, but seems to give the ${role}`;
    return `Column ${heading ? quote(heading) : `${index + 1}, which has no heading,`} was left out${guess}. It has ${example}`;
  });
  const hasScale = columns.some(({ heading }) => columnOf(heading) === "scale");
  return [
    ...questions
      .filter(({ id }) => id !== "scale" || hasScale)
      .flatMap(({ id }) => WARNINGS_BY_QUESTION[id] ?? []),
    ...questions
      .flatMap(({ id, example }) =>
        id.startsWith("scaleText") ? `${quote(example)} may state a scale, which was not applied` : [],
      )
      .slice(0, 10),
    ...notes.flatMap(({ text }) => WARNINGS_BY_NOTE[text] ?? []),
    ...dropped,
  ];
}
