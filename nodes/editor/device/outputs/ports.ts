/** Gives a device node on the canvas the outputs that its properties ask for, and their labels. */
import { FIXED_OUTPUTS, outputsOf } from "../../../../src/device/outputs";
import { NODE_PREFIX } from "../../../../src/maps/models";
import type { Model } from "../../../../src/maps/register-map";
import { text } from "../../strings";
import { mapOf } from "../node-map";
import { labelOfPoint } from "../point-label";

/**
 * The count that a node has while it is imported, if its JSON has no `outputs`. Node-RED takes the type's count for such
 * a node, and drops the wires beyond it before any hook can see them. So this is more than any node needs.
 */
const UNCOUNTED = 10_000;

function countOutputs(node: EditorNode): void {
  const given =
    node.outputs === UNCOUNTED
      ? RED.nodes.filterLinks({ source: node }).map(({ sourcePort }) => sourcePort + 1)
      : [Number(node.outputs) || 0];
  // The count is no edit, so it is set on the node behind Node-RED's proxy, which refuses edits in a locked flow.
  const stored = (node.__node__ ?? node) as EditorNode;
  stored.outputs = Math.max(outputsOf(node).length, ...given);
}

/** Adds the `outputs` property and the outputs' labels to a device node's definition. */
export function withPorts(model: Model, definition: NodeDefinition): NodeDefinition {
  const added = (node: EditorNode): void => {
    if (node.type === NODE_PREFIX + model.type) countOutputs(node);
  };
  return {
    ...definition,
    defaults: { ...definition.defaults, outputs: { value: FIXED_OUTPUTS.length } },
    outputLabels(this: EditorNode, port: number) {
      const output = outputsOf(this)[port];
      if (output?.kind === "point") return labelOfPoint(mapOf(model, this), model.type, output.point);
      return output && text(`ports.${output.kind}`);
    },
    onpaletteadd(this: NodeDefinition) {
      this.outputs = UNCOUNTED;
      RED.events.on("nodes:add", added);
    },
    onpaletteremove(this: NodeDefinition) {
      this.outputs = FIXED_OUTPUTS.length;
      RED.events.off("nodes:add", added);
    },
  };
}
