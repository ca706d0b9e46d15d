import { quote } from "../../common/errors";
import { isBlank, isPlainObject, looseName } from "../../common/loose-values";
import { NUMBER_TYPES } from "../storage";
import type { Answers, Question } from "./report";

/** An invalid answer. It fails the whole inspection and never just skips a row, because the file is not at fault. */
export class BadAnswer extends Error {}

/** Every valid answer to each question. For a given file, fewer may be offered. */
export const CHOICES = {
  base: ["reference", "reference0", "zero", "one"],
  table: ["holding", "input", "coil", "discrete"],
  type: [...NUMBER_TYPES, "bit", "string"],
  wordOrder: ["big", "little"],
  byteOrder: ["big", "little"],
  scale: ["multiply", "divide", "power", "decimals"],
  limits: ["scaled", "raw"],
  limitDecimals: ["scale", "ignore"],
  textScale: ["scale", "ignore"],
  radix: ["decimal", "hex"],
  decimalMark: ["point", "comma"],
} as const;

export type Choice<Id extends keyof typeof CHOICES> = (typeof CHOICES)[Id][number];

export function oneOf<T extends string>(id: string, answer: string, choices: readonly T[]): T {
  const choice = looseName(answer, choices);
  if (choice !== undefined) return choice;
  throw new BadAnswer(`the answer to ${id} must be one of ${choices.join(", ")}, not ${quote(answer)}`);
}

export function readAnswers(raw: unknown): Answers {
  if (!isPlainObject(raw)) throw new BadAnswer('answers must be a JSON object such as {"base":"zero"}');
  const fixed = new Map<string, readonly string[]>(Object.entries(CHOICES));
  const given = Object.entries(raw).filter(([, answer]) => !isBlank(answer));
  return Object.fromEntries(
    given.map(([id, answer]) => {
      if (!fixed.has(id) && !/^(encoding|sheet|(type|decimals|unclear|scaleText):.+|column:\d+)$/s.test(id))
        throw new BadAnswer(`there is no question ${quote(id)}`);
      if (typeof answer !== "string")
        throw new BadAnswer(`the answer to ${id} must be text, not ${quote(answer)}`);
      return [
        id.replace(/:.*/s, (subject) => subject.toLowerCase()),
        oneOf(id, answer, fixed.get(id) ?? [answer]),
      ];
    }),
  );
}

/** Collects the questions that a file raises, and records which of them the current row depends on. */
export class ImportQuestions {
  readonly asked = new Map<string, Question>();
  /** The ids of the questions that were asked since `beginRow`, whether answered or not. */
  questionIds = new Set<string>();

  constructor(readonly answers: Answers) {}

  beginRow(): void {
    this.questionIds = new Set();
  }

  /**
   * Records the question and returns its answer. Without an answer, returns the first choice, so that
   * reading continues and finds the later questions too.
   */
  ask(question: Question): string {
    if (!this.asked.has(question.id)) this.asked.set(question.id, question);
    this.questionIds.add(question.id);
    return this.answers[question.id] ?? question.choices[0] ?? "";
  }

  choose<Id extends keyof typeof CHOICES>(
    id: Id,
    text: string,
    example?: string,
    choices: readonly Choice<Id>[] = CHOICES[id],
  ): Choice<Id> {
    return this.ask({ id, text, choices, example }) as Choice<Id>;
  }

  /** Asks a question that has its own choices, and refuses any other answer. */
  pick(question: Question): string {
    return oneOf(question.id, this.ask(question), question.choices);
  }

  isOpen(id: string): boolean {
    return this.answers[id] === undefined;
  }
}
