import type { Candidate } from "../../../src/device/scan/identify";
import type { Find } from "../../../src/device/scan/scan";
import { NODE_PREFIX } from "../../../src/maps/models";
import { lineOf } from "../bus-nodes";

export interface Choice {
  find: Find;
  candidate: Candidate;
}

const COLUMN = 220;
const SPACING = 80;

function nodeFor({ find, candidate }: Choice, bus: EditorNode): object {
  const type = NODE_PREFIX + candidate.type;
  const defaults = Object.entries(RED.nodes.getType(type).defaults).map(
    ([name, { value }]) => [name, structuredClone(value)] as const,
  );
  const busLine: Record<string, unknown> = { ...lineOf(bus) };
  const line = Object.fromEntries(
    Object.entries(find.line).filter(([name, value]) => busLine[name] !== value),
  );
  return {
    ...Object.fromEntries(defaults),
    ...candidate.options,
    id: RED.nodes.id(),
    type,
    bus: bus.id,
    address: find.address,
    line,
    wires: [[], [], []],
  };
}

/** Puts a configured node for each choice under what is on the present flow, as one step of undo. Returns false if it is locked. */
export function addFinds(choices: readonly Choice[], bus: EditorNode): boolean {
  const z = RED.workspaces.active();
  if (!z || RED.workspaces.isLocked(z)) return false;
  const top = Math.max(0, ...RED.nodes.filterNodes({ z }).map(({ y = 0 }) => y));
  const placed = choices.map((choice, index) => ({
    ...nodeFor(choice, bus),
    z,
    x: COLUMN,
    y: top + SPACING * (index + 1),
  }));
  const { nodes } = RED.nodes.import(placed);
  for (const node of nodes) node.changed = true;
  RED.history.push({ t: "add", nodes: nodes.map(({ id }) => id), dirty: RED.nodes.dirty() });
  RED.nodes.dirty(true);
  RED.view.redraw(true);
  if (nodes[0]) RED.view.reveal(nodes[0].id);
  RED.view.select({ nodes });
  return true;
}
