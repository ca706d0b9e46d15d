import { outputFields } from "../../../../src/device/outputs";
import type { Model } from "../../../../src/maps/register-map";
import { button, collapsible, el, setFoldNote } from "../../dom";
import type { Form } from "../../form/form";
import { text } from "../../strings";
import { openWidgetTray } from "../../widgets/widget-tray";
import { FoldNotes } from "../fold-notes";
import { mapOf } from "../node-map";
import { PointOutputsEditor } from "./point-outputs-editor";
import { PortMoves } from "./port-moves";

/** Saves and closes the form, and then opens the dialog for widgets. */
function goOnToWidgets(node: EditorNode): void {
  const open = (): void => {
    RED.events.off("editor:close", open);
    // Node-RED is still closing the form when it sends this event.
    setTimeout(() => openWidgetTray(node));
  };
  RED.events.on("editor:close", open);
  $("#node-dialog-ok").trigger("click");
}

/** Builds the fold in which a device node gets more outputs: one for each chosen point, and one for the status. */
export function outputsFold(model: Model, form: Form, node: EditorNode): HTMLDetailsElement {
  const points = new PointOutputsEditor(model.type, node.pointOutputs);
  const moves = new PortMoves(node);
  const fold = collapsible(
    text("device.folds.outputs"),
    false,
    el(
      "div",
      "thermobus-bar",
      button(text("widgets.title"), "tachometer", () => goOnToWidgets(node)),
    ),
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
