import type { Field, Fields, RawConfig } from "../../../src/common/fields";
import { Signal } from "../../../src/common/signal";
import { asText, el, markInvalid, notice } from "../dom";
import { strings } from "../strings";
import { isSet, problemWith } from "./checks";
import { editorFor, type Editor } from "./controls";

interface FormPart {
  editor: Editor;
  row: HTMLElement;
  problem: HTMLElement;
  /** Says why the property has no effect. */
  noEffect: HTMLElement;
}

/** The value of Node-RED's config node picker when "none" is selected. */
export const NO_CONFIG_NODE = "_ADD_";
const DEBOUNCE_MS = 150;

/** The forms that are open now, by node id. */
const openForms = new Map<string, Form>();

/** Returns a node's properties, including the unsaved edits if its form is open. */
export function currentConfig(node: EditorNode): RawConfig {
  return openForms.get(node.id)?.config ?? node;
}

/**
 * Returns a property's label, hint or choice text. The node type's own string takes priority over the shared
 * string.
 */
export function fieldText(scope: string, name: string, part: string): string | undefined {
  return strings.optional(`${scope}.fields.${name}.${part}`) ?? strings.optional(`fields.${name}.${part}`);
}

/** An edit dialog built from field declarations. */
export class Form {
  readonly root: HTMLElement;
  /** Fires once the form is built, and after each edit. */
  readonly changed = new Signal<RawConfig>();
  private readonly entries = new Map<string, FormPart>();
  private readonly prefix: string;
  /** Why a property has no effect with the form's other settings, by the property's name. */
  private ignored: ReadonlyMap<string, string> = new Map();
  /** The ignored properties that have had a value. They stay in view, so that a box does not vanish as it is cleared. */
  private readonly keptInView = new Set<string>();
  private debounceTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly node: EditorNode,
    /** The key prefix of the node type's strings in the catalog. */
    private readonly scope: string,
    private readonly fieldsFor: (config: RawConfig) => Fields,
  ) {
    const root = document.querySelector<HTMLElement>(`[data-thermobus-form="${node.type}"]:empty`);
    if (!root) throw new Error(`The template of ${node.type} has no place for its form`);
    this.root = root;
    this.prefix = root.dataset.prefix ?? "";
    openForms.set(node.id, this);
    // The listener uses jQuery, because Node-RED's own controls send only jQuery events.
    $(root.parentElement ?? root).on("input change", () => {
      clearTimeout(this.debounceTimer);
      this.debounceTimer = setTimeout(() => this.refresh(), DEBOUNCE_MS);
    });
  }

  static close(node: EditorNode, shouldSave: boolean): void {
    const form = openForms.get(node.id);
    if (!form) return;
    clearTimeout(form.debounceTimer);
    // Editors that follow other properties must see the last edit, however soon Done comes after it.
    if (shouldSave) form.refresh();
    openForms.delete(node.id);
    for (const [name, { editor }] of shouldSave ? form.entries : []) {
      editor.saved?.();
      // Node-RED itself saves the controls that have ids.
      if (!editor.element.id) node[name] = editor.value();
    }
  }

  get config(): RawConfig {
    const config: Record<string, unknown> = { id: this.node.id, type: this.node.type };
    for (const name of ["name", "bus", "cell"]) config[name] = $(`#${this.prefix}${name}`).val();
    if (config.cell === NO_CONFIG_NODE) config.cell = "";
    for (const [name, { editor }] of this.entries) config[name] = editor.value();
    return config;
  }

  /** Builds a labelled row for each field. If `advanced` is given, only the fields with that setting get a row. */
  rows(fields: Fields, advanced?: boolean): HTMLElement[] {
    const chosen = Object.entries(fields).filter(
      ([, field]) => advanced === undefined || advanced === (field.advanced ?? false),
    );
    return chosen.map(([name, field]) => this.row(name, field));
  }

  row(name: string, field: Field<unknown>, given?: Editor): HTMLElement {
    const textOf = (part: string): string | undefined => fieldText(this.scope, name, part);
    const editor =
      given ?? editorFor(field, this.node[name], (choice) => textOf(`choices.${choice}`) ?? choice);
    const { element, input } = editor;
    if (element instanceof HTMLInputElement || element instanceof HTMLSelectElement)
      element.id = this.prefix + name;
    // This id must not have Node-RED's prefix, or Node-RED would save the box's text as the property.
    if (input) input.id = `thermobus-input-${name}`;
    const label = el("label", { htmlFor: (input ?? element).id }, textOf("label") ?? name);
    const unit = field.control.kind === "number" && !input ? field.control.unit : undefined;
    const isCheckbox = element instanceof HTMLInputElement && element.type === "checkbox";
    const control = el(
      "div",
      "thermobus-control",
      element,
      isCheckbox && label,
      unit && el("span", "thermobus-unit", unit),
    );
    const hint = el("div", "thermobus-hint", textOf("hint"));
    const kind = field.control.kind === "rows" ? "thermobus-wide-row" : "thermobus-row";
    return this.part(name, editor, el("div", `form-row ${kind}`, !isCheckbox && label, control, hint));
  }

  /** Adds a property whose editor has its own layout. */
  part(name: string, editor: Editor, row = editor.element): HTMLElement {
    const problem = notice("problem");
    const noEffect = el("div", "thermobus-hint thermobus-no-effect");
    (row.querySelector(":scope > summary") ?? row).append(noEffect);
    row.append(problem);
    this.entries.set(name, { editor, row, problem, noEffect });
    return row;
  }

  /** Returns the row that Node-RED has built from the node's template, so that it can be moved into the form. */
  templateRow(name: string): HTMLElement {
    const row = document.getElementById(this.prefix + name)?.closest<HTMLElement>(".form-row");
    if (!row) throw new Error(`The template of ${this.node.type} has no row for ${name}`);
    return row;
  }

  /** Puts a value into the form, as if the user had entered it. */
  set(name: string, value: unknown): void {
    const editor = this.entries.get(name)?.editor;
    if (editor?.setValue) editor.setValue(value);
    else if (editor) $(editor.element).val(asText(value));
    this.refresh();
  }

  /** Replaces the hint of a row, for a property whose meaning depends on others. */
  setHint(name: string, hint: string): void {
    this.entries.get(name)?.row.querySelector(":scope > .thermobus-hint")?.replaceChildren(hint);
  }

  /** Hides the properties that have no effect. One that holds a value stays in view, and shows the reason. */
  setIgnored(reasons: ReadonlyMap<string, string>): void {
    this.ignored = reasons;
  }

  /** Adds suggestions to a text box that is already shown. The user can still type any other value. */
  suggest(name: string, choices: readonly (string | number)[]): void {
    const options = choices.map((choice) => new Option(String(choice)));
    const list = el("datalist", { id: `thermobus-${name}-choices` }, ...options);
    this.root.append(list);
    $(`#${this.prefix}${name}`).attr("list", list.id);
  }

  show(...parts: HTMLElement[]): void {
    this.root.append(...parts);
    this.refresh();
  }

  private refresh(): void {
    this.changed.emit(this.config);
    const { config } = this;
    const fields = this.fieldsFor(config);
    for (const [name, { editor, row, problem, noEffect }] of this.entries) {
      const field = fields[name];
      const reason = this.ignored.get(name);
      if (reason === undefined) this.keptInView.delete(name);
      else if (field && isSet(field, config[name])) this.keptInView.add(name);
      noEffect.textContent = reason ?? "";
      row.hidden =
        !field ||
        Object.entries(field.onlyWith ?? {}).some(([other, value]) => config[other] !== value) ||
        (reason !== undefined && !this.keptInView.has(name));
      const problemText = field && problemWith(name, field, config[name]);
      problem.textContent = problemText ? (editor.invalidText ?? problemText) : "";
      const box = editor.input ?? editor.element;
      if (box.id) markInvalid(box, problemText !== undefined);
      if (problemText) $(row).parents("details").addBack("details").prop("open", true);
    }
  }

  /** Updates the editors that depend on other properties. */
  updateEditors(config: RawConfig): void {
    for (const { editor } of this.entries.values()) editor.update?.(config);
  }
}
