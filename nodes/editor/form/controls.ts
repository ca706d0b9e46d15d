/** Creates the control that edits each kind of field. */
import {
  isEnvReference,
  readFieldOr,
  type Control,
  type Field,
  type RawConfig,
} from "../../../src/common/fields";
import { isBlank, looseBoolean, looseName, looseNumber } from "../../../src/common/loose-values";
import { asText, el } from "../dom";
import { text } from "../strings";

export interface Editor {
  element: HTMLElement;
  /** The text box of an editor that has several controls. It is marked while the value is not valid. */
  input?: HTMLInputElement;
  /** What the form says while the value is not valid, if the field's own message does not fit the controls. */
  invalidText?: string;
  value(): unknown;
  /** Shows another value. A text box or a drop-down list needs no such method. */
  setValue?(value: unknown): void;
  /** Updates the control after other properties in the form have changed. */
  update?(config: RawConfig): void;
  /** Is called when the user closes the form with Done. */
  saved?(): void;
}

export function textEditor(value: unknown, placeholder = ""): Editor {
  const element = el("input", { type: "text", value: asText(value), placeholder, autocomplete: "off" });
  return { element, value: () => element.value };
}

/**
 * Creates a drop-down list. A stored value that is not a choice, such as `${PARITY}`, is added so that saving keeps
 * it.
 */
export function selectEditor(
  choices: readonly string[],
  value: unknown,
  labelOf: (choice: string) => string,
): Editor {
  const current = looseName(asText(value), choices) ?? asText(value);
  const all = choices.includes(current) ? choices : [...choices, current];
  const element = el(
    "select",
    {},
    ...all.map((choice) => new Option(labelOf(choice), choice, false, choice === current)),
  );
  return { element, value: () => element.value };
}

/** Stores a list of whole numbers as numbers. Any other text is stored as typed, so that the field's check sees it. */
function numbersEditor(field: Field<unknown>, stored: unknown): Editor {
  const editor = textEditor(Array.isArray(stored) ? stored.join(", ") : stored);
  return {
    ...editor,
    value: () => readFieldOr({ ...field, fallback: undefined }, editor.value()) ?? editor.value(),
    // Node-RED would store the text of a box that has an id.
    saved: () => editor.element.removeAttribute("id"),
  };
}

function checkboxEditor(checked: boolean): Editor {
  const element = el("input", { type: "checkbox", checked });
  return { element, value: () => element.checked };
}

function byChannel(stored: unknown): Map<number, string> {
  const entries = Object.entries(typeof stored === "object" && stored !== null ? stored : {});
  return new Map(
    entries.map(([key, value]) => [Number(key) + (Array.isArray(stored) ? 1 : 0), asText(value)]),
  );
}

function perChannelEditor(control: Control & { kind: "perChannel" }, stored: unknown): Editor {
  let values = byChannel(stored);
  const element = el("div", "thermobus-per-channel");
  const box = (channel: number): HTMLElement => {
    const input = el("input", {
      type: "text",
      value: values.get(channel) ?? "",
      ariaLabel: text("form.channel", { channel }),
    });
    input.oninput = () => values.set(channel, input.value);
    return el("label", {}, String(channel), input);
  };
  return {
    element,
    value: () =>
      Object.fromEntries(
        [...values].flatMap(([channel, value]) =>
          isBlank(value) ? [] : [[channel, looseNumber(value) ?? value]],
        ),
      ),
    setValue(value) {
      values = byChannel(value);
      element.replaceChildren(...Array.from(element.children, (_, index) => box(index + 1)));
    },
    update(config) {
      const count = Number(config[control.count]);
      if (element.childElementCount !== count)
        element.replaceChildren(...Array.from({ length: count }, (_, index) => box(index + 1)));
    },
  };
}

export function editorFor(
  field: Field<unknown>,
  value: unknown,
  labelOf: (choice: string) => string,
): Editor {
  const { control, fallback } = field;
  const valueOrDefault = isBlank(value) ? fallback : value;
  switch (control.kind) {
    case "choice":
      return selectEditor(control.choices, valueOrDefault, labelOf);
    case "boolean":
      if (isEnvReference(value)) return selectEditor(["true", "false"], value, String);
      return checkboxEditor(looseBoolean(valueOrDefault) === true);
    case "numbers":
      return numbersEditor(field, value);
    case "perChannel":
      return perChannelEditor(control, value);
    default:
      return textEditor(value, asText(fallback));
  }
}
