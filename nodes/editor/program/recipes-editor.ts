import { isBlank, isPlainObject, looseNumber } from "../../../src/common/loose-values";
import { MAX_RECIPES, recipeList } from "../../../src/program/config";
import { el, collapsible, iconButton } from "../dom";
import { textEditor, type Editor } from "../form/controls";
import { listEditor } from "../form/list-editor";
import { text } from "../strings";
import { runSummary } from "./run-summary";
import { stepsEditor } from "./steps-editor";
import type { WiredDevices } from "./wired-devices";

type Editors = Record<"name" | "repeat" | "steps", Editor> & { summary: HTMLElement };

function editorsOf({ name, repeat, steps }: Record<string, unknown>): Editors {
  return {
    name: textEditor(name),
    repeat: textEditor(repeat),
    steps: stepsEditor(steps),
    summary: el("div", "thermobus-hint thermobus-summary"),
  };
}

function card(editors: Editors, number: number, remove: () => void): HTMLElement {
  const labelled = (key: "name" | "repeat"): HTMLElement => {
    editors[key].element.ariaLabel = `${text(`program.recipes.${key}`)} ${number}`;
    return el(
      "label",
      `thermobus-part thermobus-part-${key}`,
      el("span", {}, text(`program.recipes.${key}`)),
      editors[key].element,
    );
  };
  const removal = iconButton(text("program.recipes.remove", { number }), "remove", remove);
  return el(
    "div",
    "thermobus-group",
    el("div", "thermobus-parts", labelled("name"), labelled("repeat"), removal),
    editors.steps.element,
    editors.summary,
  );
}

export function recipesEditor(stored: unknown, wired: WiredDevices): Editor {
  const given = recipeList(stored);
  const items = Array.isArray(given) ? given.filter(isPlainObject).map(editorsOf) : [];
  const list = listEditor({
    items,
    render: card,
    addLabel: text("program.recipes.add"),
    create: () => editorsOf({}),
    maxItems: MAX_RECIPES,
  });
  const hint = el("div", "thermobus-hint", text("program.fields.recipes.hint"));
  return {
    element: collapsible(text("program.fields.recipes.label"), items.length > 0, hint, list.element),
    update(config) {
      for (const { steps, repeat, summary } of items) {
        const cycles = isBlank(repeat.value()) ? config.repeat : repeat.value();
        summary.textContent = runSummary({ ...config, steps: steps.value(), repeat: cycles }, wired);
      }
    },
    value() {
      if (items.length === 0 && typeof stored === "string" && !isBlank(stored)) return stored;
      return items.map(({ name, repeat, steps }) => ({
        name: name.value(),
        ...(!isBlank(repeat.value()) && { repeat: looseNumber(repeat.value()) ?? repeat.value() }),
        steps: steps.value(),
      }));
    },
  };
}
