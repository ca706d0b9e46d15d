import type { NodeAPI, NodeMessage } from "node-red";
import type { Wiring } from "../../src/program/wiring";
import { findModel } from "../../src/maps/models";
import type { DeviceNode } from "./device-node";

/** A node with its present wires. A deploy can change the wires without restarting the node. */
type WiredNode = DeviceNode & { wires?: string[][] };

function nodeOf(RED: NodeAPI, id: string): WiredNode | null {
  return RED.nodes.getNode(id);
}

/** Whether a node only passes messages on. Node-RED gives a Link Out node, and a subflow's input, wires to their targets. */
function passesOn({ type }: WiredNode): boolean {
  return ["junction", "link out", "link in"].includes(type) || type.startsWith("subflow:");
}

/** Returns the nodes that get what a node sends on its first output, unchanged. */
function nodesAfter(RED: NodeAPI, id: string, seen = new Set<string>()): WiredNode[] {
  return (nodeOf(RED, id)?.wires?.[0] ?? []).flatMap((next) => {
    const node = seen.has(next) ? null : nodeOf(RED, next);
    seen.add(next);
    return node && passesOn(node) ? nodesAfter(RED, next, seen) : (node ?? []);
  });
}

/** Returns the nodes that a message from one output can reach through any other nodes, except device nodes. */
export function nodesReachedFrom(RED: NodeAPI, { wires }: WiredNode, output: number): WiredNode[] {
  const reached: WiredNode[] = [];
  const ids = new Set(wires?.[output]);
  for (const id of ids) {
    const node = nodeOf(RED, id);
    if (!node || findModel(node.type)) continue;
    reached.push(node);
    for (const next of node.wires?.flat() ?? []) ids.add(next);
  }
  return reached;
}

/** Sends a message for a node that has closed, and whose own `send` therefore reaches nothing. */
export function deliverAlongWires(
  RED: NodeAPI,
  { wires }: WiredNode,
  output: number,
  msg: NodeMessage,
): void {
  for (const id of wires?.[output] ?? []) nodeOf(RED, id)?.receive(RED.util.cloneMessage(msg));
}

export function wiringOf(RED: NodeAPI, program: string): Wiring {
  return {
    written: () =>
      nodesAfter(RED, program)
        .filter(({ type }) => findModel(type))
        .map(({ id, name, type, device }) => ({ id, name: device?.config.name ?? (name || type) })),
    isFedBy: (device) => nodesAfter(RED, device).some(({ id }) => id === program),
  };
}
