import { plainFields } from "../../../src/device/config";
import type { DeviceAddress } from "../../../src/device/compatibility";
import { labelsField, withLabels } from "../../../src/device/labels";
import { readFieldOr, type RawConfig } from "../../../src/common/fields";
import { isPlainObject } from "../../../src/common/loose-values";
import { findModel } from "../../../src/maps/models";
import type { Model, RegisterMap } from "../../../src/maps/register-map";
import { problemWith } from "../form/checks";

/** A minimal map, so that the rest of the form can be shown while the user's own rows are invalid. */
const PLACEHOLDER_ROWS = [{ name: "value", address: 0 }];
const MAX_CACHED_POINTS = 10_000;

const cache = new Map<string, RegisterMap>();
let cachedPoints = 0;

function build(model: Model, options: RawConfig): RegisterMap {
  try {
    return model.mapFor(options);
  } catch {
    const map = model.mapFor({ protocol: options.protocol, map: PLACEHOLDER_ROWS });
    return { ...map, points: new Map() };
  }
}

function cached(key: string, create: () => RegisterMap): RegisterMap {
  let map = cache.get(key);
  if (!map) {
    map = create();
    if (cachedPoints >= MAX_CACHED_POINTS) {
      cache.clear();
      cachedPoints = 0;
    }
    cachedPoints += 1 + map.points.size;
    cache.set(key, map);
  }
  return map;
}

function keyOf(model: Model, config: RawConfig): string {
  return JSON.stringify([model.type, ...Object.keys(model.options).map((name) => config[name])]);
}

/** Returns the map of `mapOf` without the node's `labels`. */
export function unlabelledMapOf(model: Model, config: RawConfig): RegisterMap {
  return cached(keyOf(model, config), () => {
    const usable = Object.entries(model.options).filter(
      ([name, field]) => readFieldOr({ ...field, fallback: undefined }, config[name]) !== undefined,
    );
    return build(model, Object.fromEntries(usable.map(([name]) => [name, config[name]])));
  });
}

/**
 * Returns the map of a node that may be partly edited, with the user's labels. Invalid options and labels count as
 * unset. If the map still cannot be built, it has no points.
 */
export function mapOf(model: Model, config: RawConfig): RegisterMap {
  const labels = Object.entries(isPlainObject(config.labels) ? config.labels : {});
  if (labels.length === 0) return unlabelledMapOf(model, config);
  return cached(keyOf(model, config) + JSON.stringify(labels), () => {
    const map = unlabelledMapOf(model, config);
    const usable = labels
      .filter(([name]) => map.points.has(name))
      .flatMap(([name, label]) => [...(readFieldOr(labelsField(map), { [name]: label }) ?? [])]);
    return withLabels(map, new Map(usable));
  });
}

/** Returns true if `mapOf` can use all the node's options, and so gives all its points. */
export function isMapKnown(model: Model, config: RawConfig): boolean {
  return Object.entries(model.options).every(
    ([name, field]) =>
      problemWith(name, field, config[name]) === undefined &&
      !JSON.stringify(config[name] ?? "").includes("${"),
  );
}

/** Returns a device node's bus address. Undefined for other nodes, and while the address is invalid. */
export function addressOf(config: RawConfig): DeviceAddress | undefined {
  const model = findModel(config.type);
  const map = model && mapOf(model, config);
  const unit = map && readFieldOr(plainFields(map).address, config.address);
  return model && map && unit !== undefined ? { type: model.type, protocol: map.protocol, unit } : undefined;
}

/** False if the node or its flow is disabled. */
export function isEnabled(node: EditorNode): boolean {
  return !node.d && !RED.nodes.workspace(node.z ?? "")?.disabled;
}

/** Returns the enabled device nodes on a bus. */
export function deviceNodesOn(busId: unknown): EditorNode[] {
  const nodes: EditorNode[] = [];
  RED.nodes.eachNode((node) => {
    if (node.bus === busId && isEnabled(node) && findModel(node.type)) nodes.push(node);
  });
  return nodes;
}

export function deviceLabel(model: Model | undefined, { name, address }: RawConfig): string {
  return typeof name === "string" && name.trim() ? name : [model?.title, address].join(" ").trim();
}
