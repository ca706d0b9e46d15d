import { lineFields } from "../../../src/bus/config";
import { isBlank, isPlainObject, looseNumber } from "../../../src/common/loose-values";
import { el, collapsible } from "../dom";
import { selectEditor, textEditor, type Editor } from "../form/controls";
import { strings, text } from "../strings";

/** Edits the `line` property: the device's own line settings. A blank setting is taken from the bus. */
export function lineEditor(stored: unknown): Editor {
  const line = isPlainObject(stored) ? stored : {};
  const parts = Object.entries(lineFields).map(([name, { control }]) => {
    const labelOf = (choice: string): string =>
      choice ? (strings.optional(`fields.${name}.choices.${choice}`) ?? choice) : text("device.asBus");
    const editor =
      control.kind === "choice"
        ? selectEditor(["", ...control.choices], line[name], labelOf)
        : textEditor(line[name], text("device.asBus"));
    editor.element.id = `thermobus-line-${name}`;
    const label = el("label", { htmlFor: editor.element.id }, text(`fields.${name}.label`));
    return {
      name,
      editor,
      row: el("div", "form-row thermobus-row", label, el("div", "thermobus-control", editor.element)),
    };
  });
  const value = (): object => {
    const given = parts.filter(({ editor }) => !isBlank(editor.value()));
    return Object.fromEntries(
      given.map(({ name, editor }) => [name, looseNumber(editor.value()) ?? editor.value()]),
    );
  };
  const hint = el("div", "thermobus-hint", text("fields.line.hint"));
  return {
    element: collapsible(text("fields.line.label"), false, hint, ...parts.map(({ row }) => row)),
    value,
  };
}
