import { outputFields } from "../../../../src/device/outputs";
import type { Model } from "../../../../src/maps/register-map";
import { collapsible, setFoldNote } from "../../dom";
import type { Form } from "../../form/form";
import { text } from "../../strings";
import { FoldNotes } from "../fold-notes";
import { mapOf } from "../node-map";
import { PointOutputsEditor } from "./point-outputs-editor";
import { PortMoves } from "./port-moves";

/** Builds the fold in which a device node gets more outputs: one for each chosen point, and one for the status. */
export function outputsFold(model: Model, form: Form, node: EditorNode): HTMLDetailsElement {
  const points = new PointOutputsEditor(model.type, node.pointOutputs);
  const moves = new PortMoves(node);
  const fold = collapsible(
    text("device.folds.outputs"),
    false,
    form.part("pointOutputs", points),
    form.row("statusOutput", outputFields(mapOf(model, node)).statusOutput),
    moves.element,
  );
  form.changed.on((config) => {
    const map = mapOf(model, config);
    points.setMap(map);
    moves.update(config);
    setFoldNote(fold, new FoldNotes(model.type, map, config).ofOutputs());
  });
  return fold;
}
