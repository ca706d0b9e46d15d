import type { NodeAPI } from "node-red";
import type { Wiring } from "../../src/cell/wired-zones";
import { findModel } from "../../src/maps/models";
import type { DeviceNode } from "./device-node";

/** A node's present wires, which a deploy can change without restarting it. */
type WiredNode = DeviceNode & { wires?: string[][] };

/** The nodes that get what a node sends on its first output, through any junctions. */
function nodesAfter(RED: NodeAPI, id: string, seen = new Set<string>()): WiredNode[] {
  const nodeOf = (each: string): WiredNode | null => RED.nodes.getNode(each);
  return (nodeOf(id)?.wires?.[0] ?? []).flatMap((next) => {
    const node = seen.has(next) ? null : nodeOf(next);
    seen.add(next);
    return node?.type === "junction" ? nodesAfter(RED, next, seen) : (node ?? []);
  });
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
