import type { Node, NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import type { Wiring } from "../../src/program/wiring";
import { findModel } from "../../src/maps/models";

/** A node with its present wires. A deploy can change the wires without restarting the node. */
type WiredNode = Node & { wires?: string[][]; device?: Device };

export function nodeOf(RED: NodeAPI, id: string): WiredNode | null {
  return RED.nodes.getNode(id);
}

/** Whether a node only passes messages on. Node-RED gives a Link Out node, and a subflow's input, wires to their targets. */
function passesOn({ type }: WiredNode): boolean {
  return ["junction", "link out", "link in"].includes(type) || type.startsWith("subflow:");
}

/** Returns the nodes that get what a node sends on an output, unchanged. */
export function nodesAfter(RED: NodeAPI, id: string, output = 0, seen = new Set<string>()): WiredNode[] {
  return (nodeOf(RED, id)?.wires?.[output] ?? []).flatMap((next) => {
    const node = seen.has(next) ? null : nodeOf(RED, next);
    seen.add(next);
    return node && passesOn(node) ? nodesAfter(RED, next, 0, seen) : (node ?? []);
  });
}

/** Returns the ids of all nodes that any running node sends to. */
export function fedNodes(RED: NodeAPI): Set<string> {
  const fed = new Set<string>();
  RED.nodes.eachNode(({ id }) => {
    const node = nodeOf(RED, id);
    // What a subflow sends comes from the nodes in it, which are not listed.
    if (!node || (passesOn(node) && !node.type.startsWith("subflow:"))) return;
    for (const output of (node.wires ?? []).keys())
      for (const target of nodesAfter(RED, id, output)) fed.add(target.id);
  });
  return fed;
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

export function wiringOf(RED: NodeAPI, program: string): Wiring {
  return {
    written: () =>
      nodesAfter(RED, program)
        .filter(({ type }) => findModel(type))
        .map(({ id, name, type, device }) => ({ id, name: device?.config.name ?? (name || type) })),
    isFedBy: (device) => nodesAfter(RED, device).some(({ id }) => id === program),
  };
}
