/** Builds the parts of a device's form in which the user gives rows of a register map. */
import { custom } from "../../../src/maps/instruments/custom";
import type { Model } from "../../../src/maps/register-map";
import { collapsible } from "../dom";
import { fieldText, type Form } from "../form/form";
import type { ReadRows } from "../rows/import/trials";
import { RowEditor } from "../rows/row-editor";
import type { PointValuesEditor } from "./point-values-editor";
import { readOnce } from "./read-once";
import { readyMapPicker, type ReadyMap } from "./ready-maps";

interface RowTables {
  /** The rows that are the instrument's whole map. Nothing can be tested without them, so they are not folded. */
  wholeMap: HTMLElement[];
  /** The folds with rows that add to a built-in map, by the option's name. */
  folds: Record<string, HTMLElement>;
}

/** Returns a function that reads imported rows with the form's settings, in place of the form's own rows. */
function rowReader(form: Form, option: string): ReadRows {
  return async (rows) => {
    const config = { ...form.config, [option]: rows, limits: {}, maxGap: 0, retries: 0 };
    const { reading } = await readOnce(
      config,
      rows.map(({ name }) => name),
    );
    return reading ?? { values: {}, units: {}, faults: {} };
  };
}

export function rowTables(
  model: Model,
  form: Form,
  node: EditorNode,
  beforeWrite: PointValuesEditor,
): RowTables {
  const tables: RowTables = { wholeMap: [], folds: {} };
  for (const [name, field] of Object.entries(model.options)) {
    if (field.control.kind !== "rows") continue;
    const editor = new RowEditor(field.control, node[name], rowReader(form, name));
    const useReadyMap = ({ rows, node: { beforeWrite: values, ...settings } }: ReadyMap): void => {
      for (const [property, value] of Object.entries(settings))
        $(`#node-input-${property}`).val(String(value));
      beforeWrite.setValue(values);
      editor.replace(rows, "first");
    };
    const row = form.row(name, field, editor);
    if (model === custom) tables.wholeMap.push(readyMapPicker(useReadyMap), row);
    else tables.folds[name] = collapsible(fieldText(`models.${model.type}`, name, "label"), false, row);
  }
  return tables;
}
