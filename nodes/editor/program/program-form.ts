import { readFieldOr, type Field } from "../../../src/common/fields";
import { isAdjustable } from "../../../src/maps/point";
import { programFields, recipesField, ZONES } from "../../../src/program/config";
import { cornersOf } from "../../../src/program/profile";
import { MINUTE_MS, stepsField } from "../../../src/program/steps";
import { configNodes } from "../bus-nodes";
import { el, collapsible } from "../dom";
import { flowNode, initialValues } from "../form/definition";
import { durationEditor } from "../form/duration-editor";
import type { Form } from "../form/form";
import { text } from "../strings";
import { plot } from "./plot";
import { recipesEditor } from "./recipes-editor";
import { ASSUMED_START_TEMPERATURE, runSummary } from "./run-summary";
import { safeValueEditor } from "./safe-value-editor";
import { stepsEditor } from "./steps-editor";
import { programWarnings } from "./warnings";
import { wiredDevices, type WiredDevices } from "./wired-devices";

/**
 * What a node from the palette starts with. Node-RED does not give these to a stored or imported node that lacks
 * them, and the form then shows the field's own default, so such a node behaves as before.
 */
const NEW_NODE = {
  point: "setpoint",
  measured: "temperature",
  onFault: "safe",
  onTrip: "pause",
  holdback: 10,
  stallTime: 10 * MINUTE_MS,
  readZones: true,
  safeValue: ZONES,
  maxPause: 10 * MINUTE_MS,
};

function suggestNames(form: Form, { zones, sensors }: WiredDevices): void {
  const written = zones.flatMap(({ map }) => [...map.points.values()]).filter(isAdjustable);
  const measurable = [...zones, ...sensors]
    .flatMap(({ map }) => [...map.points.values()])
    .filter(({ kind, live }) => kind === "number" && live);
  form.suggest("point", [...new Set(written.map(({ name }) => name))]);
  form.suggest("measured", [...new Set(measurable.map(({ name }) => name))]);
  form.suggest("store", RED.settings.context?.stores ?? []);
}

function build(form: Form, node: EditorNode): void {
  const wired = wiredDevices(node);
  const picture = el("div");
  const warnings = el("div", { role: "status" });
  form.changed.on((config) => {
    const steps = readFieldOr(stepsField, config.steps) ?? [];
    form.updateEditors(config);
    picture.replaceChildren(
      ...(steps.length > 0 ? [plot(cornersOf(steps, ASSUMED_START_TEMPERATURE))] : []),
      el("div", "thermobus-hint thermobus-summary", runSummary(config, wired)),
      el("div", "thermobus-hint", text("program.wear")),
    );
    warnings.replaceChildren(
      ...programWarnings(wired, config).map((warning) => el("div", "thermobus-warning", warning)),
    );
  });
  const rows = (isAdvanced: boolean): HTMLElement[] =>
    Object.entries<Field<unknown>>(programFields)
      .filter(([, { advanced = false }]) => advanced === isAdvanced)
      .map(([name, field]) =>
        form.row(
          name,
          field,
          name === "safeValue" ? safeValueEditor(node[name], wired) : durationEditor(field, node[name]),
        ),
      );
  form.show(
    warnings,
    el("div", "thermobus-beside", form.part("steps", stepsEditor(node.steps)), picture),
    form.part("recipes", recipesEditor(node.recipes, wired)),
    el("div", "thermobus-settings", ...rows(false)),
    collapsible(text("form.advanced"), false, ...rows(true)),
  );
  suggestNames(form, wired);
}

/** Returns the id of the one cell that the flow's nodes are in, or else of the one cell that the flow could use. */
function cellOfActiveFlow(): string {
  const z = RED.workspaces.active() || "";
  const usable = configNodes().filter(
    (node) => node.type === "thermobus-cell" && !node.d && (!node.z || node.z === z),
  );
  const used = usable.filter(({ id }) => RED.nodes.filterNodes({ z }).some(({ cell }) => cell === id));
  const [only, ...others] = used.length > 0 ? used : usable;
  return only && others.length === 0 ? only.id : "";
}

export function programDefinition(): NodeDefinition {
  const fields = { ...programFields, steps: stepsField, recipes: recipesField };
  return flowNode(
    {
      scope: "program",
      cell: "optional",
      initialCell: cellOfActiveFlow,
      initial: { ...initialValues(fields), ...NEW_NODE },
      fieldsFor: () => fields,
      build,
      label: () => text("program.palette"),
    },
    { input: "program", outputs: ["writes", "progress", "verdict"] },
  );
}
