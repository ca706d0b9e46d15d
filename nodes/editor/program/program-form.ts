import type { RawConfig } from "../../../src/fields";
import { findModel } from "../../../src/maps/models";
import { isAdjustable, type NamedPoint } from "../../../src/maps/point";
import { DEFAULT_RESOLUTION, programFields } from "../../../src/program/config";
import { cornersOf, durationOf, estimateWrites } from "../../../src/program/profile";
import { stepsField } from "../../../src/program/steps";
import { mapOf } from "../device/node-map";
import { el, fold } from "../dom";
import { valueOr } from "../form/checks";
import { flowNode, initialValues } from "../form/definition";
import type { Form } from "../form/form";
import { text } from "../strings";
import { minutes, plot } from "./plot";
import { stepsEditor } from "./steps-editor";

/** A run starts from the measured temperature, which the form cannot know. */
const ASSUMED_START = 20;

/** The points of the device nodes that the first output is wired to. */
function wiredPoints(node: EditorNode): NamedPoint[] {
  return RED.nodes.filterLinks({ source: node, sourcePort: 0 }).flatMap(({ target }) => {
    const model = findModel(target.type);
    return model ? [...mapOf(model, target).points.values()] : [];
  });
}

function preview(config: RawConfig, points: readonly NamedPoint[]): Element[] {
  const steps = valueOr(stepsField, config.steps) ?? [];
  if (steps.length === 0) return [];
  const name = valueOr(programFields.point, config.point);
  const resolution =
    valueOr(programFields.resolution, config.resolution) ??
    points.find((point) => point.name === name)?.step ??
    DEFAULT_RESOLUTION;
  const interval = valueOr(programFields.writeInterval, config.writeInterval) ?? 0;
  const safeWrites = valueOr(programFields.safeValue, config.safeValue) === null ? 0 : 1;
  const writes = estimateWrites(steps, ASSUMED_START, resolution, interval) + safeWrites;
  const summary = text("program.summary", {
    from: ASSUMED_START,
    duration: minutes(durationOf(steps, ASSUMED_START)),
    writes,
    resolution,
  });
  return [plot(cornersOf(steps, ASSUMED_START)), el("div", "thermobus-hint thermobus-summary", summary)];
}

function build(form: Form, node: EditorNode): void {
  const points = wiredPoints(node);
  const picture = el("div");
  form.changed.on((config) => picture.replaceChildren(...preview(config, points)));
  form.show(
    el("div", "thermobus-beside", form.part("steps", stepsEditor(node.steps)), picture),
    ...form.rows(programFields, false),
    fold(text("form.advanced"), false, ...form.rows(programFields, true)),
  );
  const measurable = points.filter(({ kind, live }) => kind === "number" && live);
  form.suggest(
    "point",
    points.filter(isAdjustable).map(({ name }) => name),
  );
  form.suggest(
    "measured",
    measurable.map(({ name }) => name),
  );
  form.suggest("store", RED.settings.context?.stores ?? []);
}

export function programDefinition(): NodeDefinition {
  const fields = { ...programFields, steps: stepsField };
  return flowNode(
    {
      scope: "program",
      initial: initialValues(fields),
      fieldsFor: () => fields,
      build,
      label: () => text("program.palette"),
    },
    { input: "program", outputs: ["writes", "progress"] },
  );
}
