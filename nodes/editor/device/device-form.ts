/** Generates the form of each device node from its model. What a first test needs is on top, and the rest is folded. */
import { plainFields } from "../../../src/device/config";
import type { Fields } from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import { startingPoints } from "../../../src/maps/faceplate";
import type { Model } from "../../../src/maps/register-map";
import { el, collapsible, setFoldNote } from "../dom";
import { valuesOrDefaults } from "../form/checks";
import { flowNode, initialValues } from "../form/definition";
import { NO_CONFIG_NODE, type Form } from "../form/form";
import { text } from "../strings";
import { InstrumentCheck } from "./check/instrument-check";
import { DeployedNode } from "./deployed-node";
import { deviceFields, knowsPoints } from "./device-fields";
import { FoldNotes } from "./fold-notes";
import { ignoredSettings, topicHint } from "./ignored-settings";
import { LabelsEditor } from "./labels-editor";
import { LimitsEditor } from "./limits-editor";
import { lineEditor } from "./line-editor";
import { liveBar } from "./live-bar";
import { MainValues } from "./main-values";
import { deviceLabel, mapOf, unlabelledMapOf } from "./node-map";
import { OperateEditor } from "./operate-editor";
import { outputsFold } from "./outputs/outputs-fold";
import { withPorts } from "./outputs/ports";
import { PointTable } from "./point-table";
import { PointValuesEditor } from "./point-values-editor";
import { rowTables } from "./row-tables";
import { SettingsBar } from "./settings-bar";
import { warningsFor } from "./warnings";
import { WatchEditor } from "./watch-editor";

/** Sorts a node's plain fields by where the form shows them. */
function fieldGroups(model: Model, node: EditorNode): Record<"top" | "messages" | "advanced", Fields> {
  const { address, pollInterval, settingsInterval, output, topic, onlyChanges, deadband, ...others } =
    plainFields(mapOf(model, node));
  const options = Object.entries(model.options).filter(([, { control }]) => control.kind !== "rows");
  return {
    top: { address, ...Object.fromEntries(options.filter(([, field]) => !field.advanced)) },
    messages: { pollInterval, settingsInterval, output, topic, onlyChanges, deadband },
    advanced: { ...Object.fromEntries(options.filter(([, field]) => field.advanced)), ...others },
  };
}

/** Takes Node-RED's picker of the cell from the top of the dialog, and says that it is optional. */
function cellRow(form: Form): HTMLElement {
  const row = form.templateRow("cell");
  // Node-RED translates the template's labels after the form is built.
  $(row).children("label").removeAttr("data-i18n").text(text("device.cell.label"));
  // While no cell exists, Node-RED words the empty choice as "Add new", which looks like a demand.
  form.changed.on(() => $(row).find(`option[value="${NO_CONFIG_NODE}"]`).text(text("device.cell.none")));
  return el("div", "thermobus-cell-row", row, el("div", "thermobus-hint", text("device.cell.hint")));
}

function build(model: Model, form: Form, node: EditorNode): void {
  const groups = fieldGroups(model, node);
  const warnings = el("div", { role: "status" });
  const deployed = new DeployedNode(form, node, model);
  const settings = new SettingsBar(model.type, deployed, () => mapOf(model, form.config));
  const mainValues = new MainValues(model.type);
  const check = new InstrumentCheck(model, form);
  const points = new PointTable(model.type, node.points, deployed);
  const labels = new LabelsEditor(model.type, node.labels);
  const limits = new LimitsEditor(model.type, node.limits);
  const watch = new WatchEditor(model.type, node.watch);
  const safe = new PointValuesEditor("safe", model.type, node.safe);
  const beforeWrite = new PointValuesEditor("beforeWrite", model.type, node.beforeWrite);
  const operate = new OperateEditor(model.type, node.operate);
  const tables = rowTables(model, form, node, beforeWrite);
  const folds = {
    ...tables.folds,
    points: collapsible(text("fields.points.label"), false, form.part("points", points)),
    labels: form.part("labels", labels),
    limits: form.part("limits", limits),
    watch: form.part("watch", watch),
    safe: form.part("safe", safe),
    operate: form.part("operate", operate),
    beforeWrite: form.part("beforeWrite", beforeWrite),
    line: form.part("line", lineEditor(node.line)),
  };
  const messages = collapsible(text("device.folds.messages"), false, ...form.rows(groups.messages));
  const advanced = collapsible(text("form.advanced"), false, ...form.rows(groups.advanced));

  form.changed.on((config) => {
    const map = mapOf(model, config);
    const isKnown = knowsPoints(model, config);
    points.setMap(map, isKnown);
    labels.setMap(unlabelledMapOf(model, config));
    for (const editor of [mainValues, limits, operate, watch, safe, beforeWrite]) editor.setMap(map);
    watch.setHasCell(!isBlank(config.cell));
    form.updateEditors(valuesOrDefaults(groups.top, config));
    form.setIgnored(ignoredSettings(map, config, isKnown));
    form.setHint("topic", topicHint(map, config));
    warnings.replaceChildren(
      ...warningsFor(model, config).map((warning) => el("div", "thermobus-warning", warning)),
    );
    const { min, max, none } = map.addresses;
    $("#node-input-address").attr("placeholder", `${min} … ${max}${none ? ", none" : ""}`);

    // The ticks may have followed the map just now, so the properties are read again.
    const notes = new FoldNotes(model.type, map, form.config);
    for (const [name, fold] of Object.entries(folds)) setFoldNote(fold, notes.ofProperty(name));
    setFoldNote(messages, notes.ofRows(groups.messages, ["pollInterval"]));
    setFoldNote(advanced, notes.ofRows(groups.advanced));
  });
  form.root.classList.add("thermobus-device-form");
  form.show(
    el("div", "thermobus-top", ...form.rows(groups.top)),
    warnings,
    ...tables.wholeMap,
    liveBar(form, deployed, check.opener, (reading) => {
      mainValues.show(reading);
      points.showValues(reading);
    }),
    mainValues.element,
    check.element,
    folds.points,
    ...Object.values(tables.folds),
    folds.limits,
    messages,
    outputsFold(model, form, node),
    folds.labels,
    folds.watch,
    cellRow(form),
    folds.safe,
    folds.operate,
    folds.beforeWrite,
    settings.element,
    folds.line,
    advanced,
  );
}

export function deviceDefinition(model: Model): NodeDefinition {
  const map = mapOf(model, {});
  const initial = {
    ...initialValues({ ...model.options, ...plainFields(map) }),
    // While these two are blank, the map's defaults apply.
    timeout: "",
    guard: "",
    points: startingPoints(map),
    pointOutputs: [],
    statusOutput: false,
    labels: {},
    limits: {},
    operate: [],
    watch: [],
    safe: {},
    beforeWrite: {},
    line: {},
  };
  const definition = flowNode(
    {
      scope: `models.${model.type}`,
      hasBus: true,
      cell: "optional",
      initial,
      fieldsFor: (config) => deviceFields(model, config),
      build: (form, node) => build(model, form, node),
      label: (node) => deviceLabel(model, node),
    },
    { input: "device" },
  );
  return withPorts(model, definition);
}
