import type { WriteResult } from "../../../src/device/write/result";
import { messageOf } from "../../../src/common/errors";
import { looksGrouped } from "../../../src/common/loose-values";
import { showValue, type NamedPoint } from "../../../src/maps/point";
import { rangeText } from "../../catalog";
import { button, el, stopChangeEvents, notice } from "../dom";
import { selectEditor, textEditor } from "../form/controls";
import { text } from "../strings";
import type { DeployedNode } from "./deployed-node";

function resultText({ name }: NamedPoint, { values, units, outcome }: WriteResult): string {
  const value = values[name];
  return text(`setup.outcomes.${outcome[name] ?? "sent"}`, {
    value: value === undefined ? "" : showValue(value, units[name]),
  });
}

/** Builds the control that writes one point from the form. It starts empty, and is cleared when the value is sent. */
export function pointWriteControl(point: NamedPoint, label: string, deployed: DeployedNode): HTMLElement {
  const { kind, name, choices = [] } = point;
  const options = kind === "flag" ? ["true", "false"] : kind === "choice" ? choices : undefined;
  const editor = options ? selectEditor(["", ...options], "", String) : textEditor("", rangeText(point));
  const control = editor.element as HTMLInputElement;
  const [outcome, failure] = [notice("hint"), notice("problem")];
  const write = async (): Promise<void> => {
    const value = kind === "command" || control.value;
    if (value === "" || send.disabled) return;
    outcome.textContent = text("setup.writing");
    failure.textContent = "";
    send.disabled = true;
    try {
      if (kind === "number" && looksGrouped(control.value, navigator.language))
        throw new Error(text("panel.grouped"));
      control.value = "";
      outcome.textContent = resultText(
        point,
        await deployed.write<WriteResult>("write", { values: { [name]: value } }),
      );
    } catch (error) {
      outcome.textContent = "";
      failure.textContent = messageOf(error);
    }
    send.disabled = false;
  };
  const send = button(
    text(kind === "command" ? "setup.carryOut" : "setup.write"),
    "arrow-right",
    () => void write(),
  );
  control.ariaLabel = text("setup.newValue", { label });
  control.onkeydown = (event) => {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing || options) return;
    event.preventDefault();
    void write();
  };
  const element = el(
    "div",
    "thermobus-bar thermobus-entry",
    kind !== "command" && control,
    send,
    outcome,
    failure,
  );
  stopChangeEvents(element);
  return element;
}
