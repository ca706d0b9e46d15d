import type { RawConfig } from "../../../src/common/fields";
import { configNodes } from "../bus-nodes";

export type NewNode = RawConfig & { id: string; type: string };

/** The new index of each output that moves, by its old index. */
type OutputMap = Readonly<Record<number, number>>;

const ROW_HEIGHT = 70;
const GRID_SIZE = 10;

/** Creates a node with the default properties that it would get from the palette. */
export function newNode(given: RawConfig): NewNode {
  const type = String(given.type);
  const defaults = Object.entries(RED.nodes.getType(type)?.defaults ?? {}).map(
    ([name, { value }]) => [name, structuredClone(value)] as const,
  );
  return { ...Object.fromEntries(defaults), id: RED.nodes.id(), ...given, type };
}

/** Collects new nodes and edits for the active flow. They are applied together, and undone in one step. */
export class FlowChange {
  private readonly added: NewNode[] = [];
  private readonly edits: [EditorNode, RawConfig, OutputMap][] = [];
  private readonly wires: [source: string, output: number, target: string][] = [];
  private bottom: number;

  private constructor(readonly z: string) {
    this.bottom =
      GRID_SIZE * Math.ceil(Math.max(0, ...RED.nodes.filterNodes({ z }).map(({ y = 0 }) => y)) / GRID_SIZE);
  }

  /** Starts a change. Returns undefined if no flow is open, or if the flow is locked. */
  static begin(z = RED.workspaces.active()): FlowChange | undefined {
    return z && !RED.workspaces.isLocked(z) ? new FlowChange(z) : undefined;
  }

  /** Starts a change that only edits nodes, on any flow. */
  static ofEdits(): FlowChange {
    return new FlowChange("");
  }

  /** The existing config nodes, and the config nodes that this change adds. */
  get configs(): NewNode[] {
    return [...configNodes(), ...this.added.filter(({ z }) => z === undefined)];
  }

  /** Returns the `y` of a free row below all other nodes. */
  nextRow(): number {
    return (this.bottom += ROW_HEIGHT);
  }

  add(given: RawConfig): NewNode {
    const node = newNode("x" in given ? { ...given, z: this.z } : given);
    this.added.push(node);
    return node;
  }

  edit(node: EditorNode, changes: RawConfig, outputMap: OutputMap = {}): void {
    this.edits.push([node, changes, outputMap]);
  }

  /** Adds a wire between two nodes, which may be new or not. */
  wire(source: string, output: number, target: string): void {
    this.wires.push([source, output, target]);
  }

  apply(): void {
    if (this.added.length + this.edits.length === 0) return;
    const dirty = RED.nodes.dirty();
    // Config nodes are imported first, so that they exist when other nodes refer to them.
    const ordered = this.added.toSorted((a, b) => Number("x" in a) - Number("x" in b));
    const { nodes = [], links = [] } = ordered.length > 0 ? RED.nodes.import(ordered) : {};
    for (const node of nodes) node.changed = true;
    const edits = this.edits.map(([node, changes, outputMap]) => {
      const event = {
        t: "edit",
        node,
        changed: node.changed,
        dirty,
        outputMap,
        changes: Object.fromEntries(Object.keys(changes).map((name) => [name, node[name] ?? ""])),
      };
      Object.assign(node, changes, { changed: true, dirty: true, dirtyStatus: true, resize: true });
      for (const link of RED.nodes.filterLinks({ source: node }))
        link.sourcePort = outputMap[link.sourcePort] ?? link.sourcePort;
      RED.nodes.updateConfigNodeUsers?.(node);
      RED.editor.validateNode(node);
      RED.events.emit("nodes:change", node);
      return event;
    });
    const wires = this.wires.flatMap(([from, sourcePort, to]) => {
      const [source, target] = [RED.nodes.node(from), RED.nodes.node(to)];
      return source && target ? { source, sourcePort, target } : [];
    });
    for (const link of wires) RED.nodes.addLink(link);
    // The wires come last, so that an undo removes them before it removes their outputs.
    RED.history.push({
      t: "multi",
      dirty,
      events: [
        { t: "add", nodes: nodes.map(({ id }) => id), links, dirty },
        ...edits,
        { t: "add", links: wires, dirty },
      ],
    });
    RED.nodes.dirty(true);
    RED.view.redraw(true);
    const placed = nodes.filter(({ x }) => x !== undefined);
    if (placed[0]) RED.view.reveal(placed[0].id);
    RED.view.select({ nodes: placed });
  }
}
