import type { Answers, ColumnReport, Question } from "../../../../src/maps/inspect/report";
import { el } from "../../dom";
import { strings, text } from "../../strings";
import type { TrialResult } from "./trials";

/** A question with more choices is a drop-down list, unless it is unanswered and has trial values to show. */
const MAX_RADIO_BUTTONS = 9;

const kindOf = (id: string): string => (id.startsWith("type:") ? "code" : id.replace(/:.*/s, ""));

export function choiceLabel(id: string, choice: string): string {
  const kind = kindOf(id);
  if (kind === "column") return text(`import.roles.${choice}`);
  if (kind === "sheet" || kind === "encoding") return choice;
  if (kind === "scaleText" && !["1", "skip"].includes(choice)) return `× ${choice}`;
  return strings.optional(`import.choices.${kind}.${choice}`) ?? choice.replace("*", " × ");
}

export function topicOf(id: string): string {
  return text(`import.topics.${kindOf(id)}`);
}

/** Shows the answered and unanswered questions, in the order in which they first appeared. */
export class QuestionList {
  readonly element = el("div");
  private order: string[] = [];

  constructor(private readonly answer: (id: string, choice: string) => void) {}

  show(
    questions: readonly Question[],
    answers: Answers,
    columns: readonly ColumnReport[],
    tried: ReadonlyMap<string, Map<string, TrialResult>>,
  ): void {
    this.order = [...new Set([...this.order, ...questions.map(({ id }) => id)])];
    const focused = this.element.contains(document.activeElement) ? document.activeElement?.id : undefined;
    const cards = this.order.flatMap((id, position) =>
      questions
        .filter((question) => question.id === id)
        .map((question) => this.card(question, position, answers[id], columns, tried.get(id))),
    );
    this.element.replaceChildren(...cards);
    if (focused) document.getElementById(focused)?.focus();
  }

  private card(
    question: Question,
    position: number,
    answer: string | undefined,
    columns: readonly ColumnReport[],
    tried?: Map<string, TrialResult>,
  ): HTMLElement {
    const { id, choices, example = "", samples = {} } = question;
    const number = Number(id.split(":")[1]);
    const title = text(`import.questions.${kindOf(id)}`, {
      example,
      column: columns[number - 1]?.heading || number,
    });
    const name = `thermobus-question-${position}`;
    const radio = (choice: string, index: number): HTMLElement =>
      el(
        "label",
        "thermobus-choice",
        el("input", {
          type: "radio",
          name,
          id: `${name}-${index}`,
          value: choice,
          checked: choice === answer,
          onchange: () => this.answer(id, choice),
        }),
        el("span", {}, choiceLabel(id, choice)),
        el(
          "span",
          tried?.get(choice)?.hasValues === false ? "thermobus-unit" : "thermobus-tried",
          tried?.get(choice)?.text ?? (Object.hasOwn(samples, choice) ? samples[choice] : ""),
        ),
      );
    const options = choices.map(
      (choice) => new Option(choiceLabel(id, choice), choice, false, choice === answer),
    );
    const select = el(
      "select",
      { id: name, ariaLabel: title },
      new Option("", "", false, answer === undefined),
      ...options,
    );
    select.onchange = () => this.answer(id, select.value);
    const showsSamples = tried !== undefined || Object.keys(samples).length > 0;
    const card = el(
      "fieldset",
      `thermobus-question${answer === undefined ? " thermobus-open" : ""}`,
      el("legend", {}, title),
      choices.length > MAX_RADIO_BUTTONS && (!tried || answer !== undefined)
        ? select
        : el("div", showsSamples ? "" : "thermobus-bar", ...choices.map(radio)),
    );
    card.dataset.question = id;
    return card;
  }
}
