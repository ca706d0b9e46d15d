/** Runs the editor's tests and scans on a bus, with the settings that the bus has in the editor. */
import type { Node, NodeAPI } from "node-red";
import { readBusConfig, type BusConfig } from "../../src/bus/config";
import { isEnvReference, type RawConfig } from "../../src/common/fields";
import { isPlainObject } from "../../src/common/loose-values";
import { BusHost, busHosts, wireOf } from "../runtime/bus-host";
import { HttpError } from "./http";

const MAX_PROPERTY_DEPTH = 3;

/** Replaces each `${NAME}` as a deploy would. A variable that is not known yet is left as it is. */
export function resolveEnv(RED: NodeAPI, config: RawConfig): RawConfig {
  const node = (typeof config.id === "string" ? RED.nodes.getNode(config.id) : undefined) as Node;
  const resolve = (value: unknown, depth: number): unknown => {
    if (typeof value === "string" && isEnvReference(value)) {
      const found: unknown = RED.util.evaluateNodeProperty(value, "env", node, {});
      return found === "" || found === undefined ? value : found;
    }
    if (depth > MAX_PROPERTY_DEPTH) return value;
    if (Array.isArray(value)) return value.map((item) => resolve(item, depth + 1));
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, depth + 1)]));
  };
  return resolve(config, 0) as RawConfig;
}

export interface BusSettings {
  id?: unknown;
  config: BusConfig;
}

/** Returns the settings of a bus. `raw` is a bus node's properties, or the id of a deployed bus. */
export function busSettings(RED: NodeAPI, raw: unknown): BusSettings {
  if (isPlainObject(raw)) return { id: raw.id, config: readBusConfig(resolveEnv(RED, raw)) };
  const deployed = [...busHosts].find(({ id }) => id !== undefined && id === raw);
  if (!deployed) throw new HttpError(400, "bus must be a bus node's properties, or the id of a deployed bus");
  return { id: raw, config: deployed.config };
}

/** Returns a host that is already on the same wire, so that its arbiter is shared. Otherwise creates a host. */
function hostFor(id: unknown, config: BusConfig): BusHost {
  const onWire = [...busHosts].filter((host) => wireOf(host.config) === wireOf(config));
  const own = onWire.find((host) => host.id !== undefined && host.id === id);
  if (config.transport === "simulator") return own ?? new BusHost(config, undefined);
  const isOpen = ({ bus }: BusHost): boolean => bus.inUse && bus.state !== "down";
  return (
    onWire.find(({ bus }) => bus.state === "released") ??
    onWire.find(isOpen) ??
    own ??
    new BusHost(config, undefined)
  );
}

/** A running test or scan. */
export interface BusTask<T> {
  finished: Promise<T>;
  /** Ends the work early, because the bus is closing. */
  cancel(): void;
}

/** Runs `begin` on the bus. A bus that was opened only for tasks is closed when its last task has finished. */
export function runBusTask<T extends BusTask<unknown>>(
  { id, config }: BusSettings,
  begin: (host: BusHost) => T,
): T {
  const host = hostFor(id, config);
  let task: T | undefined;
  const cancel = async (): Promise<void> => {
    task?.cancel();
    await task?.finished;
  };
  const release = (): void => {
    host.closers.delete(cancel);
    if (host.id === undefined && host.closers.size === 0) void host.close();
  };
  host.closers.add(cancel);
  try {
    task = begin(host);
    task.finished.then(release, release);
    return task;
  } catch (error) {
    release();
    throw error;
  }
}
