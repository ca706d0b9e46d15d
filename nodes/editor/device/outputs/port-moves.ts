import { outputsOf } from "../../../../src/device/outputs";
import type { RawConfig } from "../../../../src/common/fields";
import { el } from "../../dom";
import { holdsEnvReference } from "../../form/checks";

/** Returns a key for each output that stays the same when the output moves. A point can be listed twice. */
function keysOf(config: RawConfig): string[] {
  const counts = new Map<string, number>();
  return outputsOf(config).map(({ kind, point = "" }) => {
    const key = `${kind} ${point}`;
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return `${count} ${key}`;
  });
}

/**
 * Tells Node-RED where each output goes, so that wires stay with their point. On Done, Node-RED reads
 * `{ old port: new port }` from this input, in which -1 removes a port. It then moves the wires, with undo.
 */
export class PortMoves {
  readonly element = el("input", { type: "hidden", id: "node-input-outputs" });
  /** The node's ports, and then every output that the form has had. The Appearance tab needs each to keep its place. */
  private readonly known: Set<string>;
  private readonly keysAtOpen: string;
  private readonly countAtOpen: number;

  constructor(node: EditorNode) {
    const keys = keysOf(node);
    this.keysAtOpen = JSON.stringify(keys);
    this.countAtOpen = Number(node.outputs);
    this.known = new Set(
      Array.from({ length: this.countAtOpen }, (_, port) => keys[port] ?? `spare ${port}`),
    );
  }

  update(config: RawConfig): void {
    const keys = keysOf(config);
    // A variable can stand for any number of outputs, so such a node keeps the ports that it has.
    if (
      holdsEnvReference([config.pointOutputs, config.statusOutput]) &&
      JSON.stringify(keys) === this.keysAtOpen
    ) {
      this.element.value = String(this.countAtOpen);
      return;
    }
    for (const key of keys) this.known.add(key);
    const moves = [...this.known].map((key, port) => [port, keys.indexOf(key)]);
    this.element.value = JSON.stringify(Object.fromEntries(moves));
  }
}
