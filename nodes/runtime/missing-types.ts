import type { NodeAPI } from "node-red";
import { isPlainObject } from "../../src/common/loose-values";

/** Node-RED needs no package for these. */
const BUILT_IN = /^(tab|group|subflow(:.*)?)$/;

function valuesIn(value: unknown): unknown[] {
  return isPlainObject(value) ? Object.values(value) : [];
}

/** Returns the installed node types from the list that Node-RED keeps in its settings. Empty if there is no list. */
function installedTypes({ settings }: NodeAPI): Set<unknown> {
  try {
    const modules = (settings as unknown as { get(key: string): unknown }).get("nodes");
    const sets = valuesIn(modules).flatMap((module) => (isPlainObject(module) ? valuesIn(module.nodes) : []));
    return new Set(sets.flatMap((set) => (isPlainObject(set) && set.enabled !== false ? set.types : [])));
  } catch {
    // Node-RED has no storage for its settings.
    return new Set();
  }
}

/**
 * Returns the node types in `flows` that are not installed. Node-RED starts no flow then, but says so only after it has
 * closed our nodes. That is too late to write a safe value.
 */
export function missingTypes(RED: NodeAPI, flows: readonly { type: string }[] = []): string[] {
  const installed = installedTypes(RED);
  const types = new Set(flows.map(({ type }) => type));
  return installed.size === 0
    ? []
    : [...types].filter((type) => !installed.has(type) && !BUILT_IN.test(type));
}
