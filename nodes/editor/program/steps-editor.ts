import { denoise, isBlank, isPlainObject, looseNumber } from "../../../src/common/loose-values";
import { MINUTE_MS, MAX_STEPS, stepFields, UNTIL } from "../../../src/program/steps";
import { asText, button, rowOfCells, el, iconButton, markInvalid, table } from "../dom";
import { problemWith } from "../form/checks";
import { selectEditor, type Editor } from "../form/controls";
import { text } from "../strings";

type RawStep = Record<string, unknown>;
type Key = keyof typeof stepFields;

/** Converts the shown values to the stored values. Times are shown in minutes and stored in milliseconds. */
const FACTORS: Record<Key, number> = { target: 1, rate: 1, time: MINUTE_MS, hold: MINUTE_MS };

function scaled(value: unknown, factor: number): unknown {
  const number = looseNumber(value);
  return number === undefined ? value : denoise(number * factor);
}

function box(step: RawStep, key: Key, number: number): HTMLInputElement {
  const input = el("input", {
    type: "text",
    value: asText(scaled(step[key], 1 / FACTORS[key])),
    ariaLabel: `${text(`program.steps.${key}`)} ${number}`,
  });
  const check = (): void =>
    markInvalid(
      input,
      (key === "target" || !isBlank(step[key])) && problemWith(key, stepFields[key], step[key]) !== undefined,
    );
  input.oninput = () => {
    step[key] = scaled(input.value, FACTORS[key]);
    check();
  };
  check();
  return input;
}

function nameBox(step: RawStep, number: number): HTMLInputElement {
  const input = el("input", {
    type: "text",
    value: asText(step.name),
    ariaLabel: `${text("program.steps.name")} ${number}`,
  });
  input.oninput = () =>
    isBlank(input.value) ? Reflect.deleteProperty(step, "name") : (step.name = input.value);
  return input;
}

function untilBox(step: RawStep, number: number): HTMLElement {
  const until = selectEditor(UNTIL, isBlank(step.until) ? "band" : step.until, (choice) =>
    text(`program.steps.untils.${choice}`),
  );
  until.element.ariaLabel = `${text("program.steps.until")} ${number}`;
  until.element.oninput = () =>
    until.value() === "band" ? Reflect.deleteProperty(step, "until") : (step.until = until.value());
  return until.element;
}

export function stepsEditor(stored: unknown): Editor {
  const steps: RawStep[] = Array.isArray(stored) ? structuredClone(stored.filter(isPlainObject)) : [];
  const body = el("tbody");
  const element = el("div", "thermobus-steps");
  const edit = (change: () => unknown, focus: string): void => {
    change();
    show();
    $(element).trigger("change");
    (body.querySelector<HTMLElement>(focus) ?? add).focus();
  };

  const stepRow = (step: RawStep, index: number): HTMLElement => {
    const number = index + 1;
    const ramp = "time" in step && isBlank(step.rate) ? "time" : "rate";
    const kind = selectEditor(["rate", "time"], ramp, (choice) => text(`program.steps.by.${choice}`));
    const here = `tr:nth-child(${number})`;
    kind.element.ariaLabel = `${text("program.steps.ramp")} ${number}`;
    kind.element.onchange = () =>
      edit(
        () =>
          (steps[index] = {
            target: step.target,
            [asText(kind.value())]: "",
            hold: step.hold,
            until: step.until,
            name: step.name,
          }),
        `${here} select`,
      );
    const up = iconButton(text("program.steps.up", { number }), "arrow-up", () =>
      edit(() => steps.splice(index - 1, 0, ...steps.splice(index, 1)), `tr:nth-child(${index}) input`),
    );
    up.disabled = index === 0;
    const remove = iconButton(text("program.steps.remove", { number }), "remove", () =>
      edit(() => steps.splice(index, 1), `${here} input`),
    );
    return rowOfCells(
      String(number),
      box(step, "target", number),
      el("span", "thermobus-cell", box(step, ramp, number), kind.element),
      box(step, "hold", number),
      untilBox(step, number),
      nameBox(step, number),
      el("span", "thermobus-cell", up, remove),
    );
  };
  const show = (): void => {
    body.replaceChildren(...steps.map(stepRow));
    add.disabled = steps.length >= MAX_STEPS;
  };

  const add = button(text("program.steps.add"), "plus", () =>
    edit(() => steps.push({ target: "", rate: 1, hold: 0 }), "tr:last-child input"),
  );
  const headings = [
    "",
    ...["target", "ramp", "hold", "until", "name"].map((key) => text(`program.steps.${key}`)),
    "",
  ];
  element.append(
    table(headings, body),
    el("div", "thermobus-bar", add),
    el("div", "thermobus-hint", text("program.steps.hint")),
  );
  show();
  return { element, value: () => structuredClone(steps) };
}
