import { resolve } from "node:path";
import type { Node, NodeAPI } from "node-red";
import type { Cell } from "../../src/cell/cell";
import { Site } from "../../src/site/site";
import { ConfigError } from "../../src/common/fields";
import { isBlank } from "../../src/common/loose-values";
import { MemoryStore } from "../../src/storage/memory-store";
import { FileStore } from "../../src/storage/state-store";
import { systemClock } from "../../src/time/system-clock";
import { missingTypes } from "./missing-types";

export interface CellNode extends Node {
  cell?: Cell;
}

let current: { site: Site; folder: string | undefined; unsubscribe: () => void } | undefined;

/** What Node-RED passes with its events about starting and stopping flows. */
interface FlowsEvent {
  config?: { flows?: { type: string }[] };
  diff?: { removed?: string[] };
}

/** Tells the site when nodes are about to close, and when all have started. Returns a function that ends this. */
function followDeploys(RED: NodeAPI, site: Site): () => void {
  let loadedConfig: object | undefined;
  const onStarted = ({ config }: FlowsEvent = {}): void => {
    loadedConfig = config;
    site.endDeploy();
  };
  const onStopping = ({ config, diff }: FlowsEvent = {}): void => {
    // A deploy has always loaded a new configuration by now. With the old one, the flows are not about to restart.
    const isShutdown = config === loadedConfig;
    const missing = isShutdown ? [] : missingTypes(RED, config?.flows);
    const runs = [...site.programs.values()].filter(({ program }) => program.run).map(({ name }) => name);
    loadedConfig = config;
    if (missing.length > 0 && runs.length > 0)
      RED.log.error(
        `Thermobus: no flow can start, since ${missing.join(", ")} is not installed. So ${runs.join(", ")} is paused, and writes its safe value if it has one`,
      );
    site.beginStopping({
      isShutdown: isShutdown || missing.length > 0,
      cannotStart: missing.length > 0,
      // The id of a node in a subflow is that of its instance and its own, joined by a hyphen.
      isRemoved: (id) =>
        (diff?.removed ?? []).some(
          (removed) => `-${id}-`.includes(`-${removed}-`) && (removed === id || isInSubflow(RED, id)),
        ),
    });
  };
  RED.events.on("flows:started", onStarted).on("flows:stopping", onStopping);
  return () => void RED.events.off("flows:started", onStarted).off("flows:stopping", onStopping);
}

function isInSubflow(RED: NodeAPI, id: string): boolean {
  return (RED.nodes.getNode(id) as { _alias?: string } | null)?._alias !== undefined;
}

/**
 * The folder for state and records: `thermobusDir` from `settings.js`, or else `thermobus/` in the user folder.
 * Undefined if there is none. A relative `thermobusDir` starts from the user folder.
 */
export function folderOf({ settings }: NodeAPI): string | undefined {
  const { userDir, thermobusDir } = settings as { userDir?: string; thermobusDir?: unknown };
  if (typeof thermobusDir === "string" && !isBlank(thermobusDir)) return resolve(userDir ?? "", thermobusDir);
  return userDir && isBlank(thermobusDir) ? resolve(userDir, "thermobus") : undefined;
}

/**
 * Creates the site when our nodes are registered. Only a new runtime in the same process, as in a test, replaces
 * it.
 */
export function openSite(RED: NodeAPI): void {
  const folder = folderOf(RED);
  if (current && folder !== undefined && current.folder === folder) return;
  current?.unsubscribe();
  const store = folder === undefined ? new MemoryStore() : new FileStore(folder);
  const site = new Site(systemClock, store, (problem) => RED.log.error(`Thermobus: ${problem}`));
  current = { site, folder, unsubscribe: followDeploys(RED, site) };
}

export function siteOf(RED: NodeAPI): Site {
  if (!current) openSite(RED);
  return current?.site ?? siteOf(RED);
}

/** Returns the cell that a node's `cell` property names, or undefined if the property is blank. */
export function cellOf(RED: NodeAPI, id: unknown): Cell | undefined {
  if (isBlank(id)) return undefined;
  const cell = typeof id === "string" ? (RED.nodes.getNode(id) as CellNode | null)?.cell : undefined;
  if (!cell) throw new ConfigError("cell", "is deleted or disabled");
  return cell;
}
