/** Checks whether a form and a running node refer to the same instrument, on the same wire, with the same scales. */
import { busFields, endpointFields, lineFields } from "../src/bus/config";
import type { RawConfig } from "../src/common/fields";
import type { Model } from "../src/maps/register-map";

/** Every property of a bus node except its name. */
export const allBusFields = { ...busFields, ...endpointFields.serial, ...endpointFields.tcp, ...lineFields };

/** Returns, as text, the properties that select the instrument and give its values their meaning. */
export function identityOf(model: Model, node: RawConfig): string {
  return JSON.stringify(["bus", "address", "line", ...Object.keys(model.options)].map((name) => node[name]));
}

/**
 * Hashes a device node and its bus node, as the flow stores them. It uses FNV-1a, since browsers have no
 * `crypto.subtle` on a page without TLS.
 */
export function fingerprintOf(model: Model, node: RawConfig, bus: RawConfig | undefined): string {
  const text = identityOf(model, node) + JSON.stringify(Object.keys(allBusFields).map((name) => bus?.[name]));
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return `${text.length}-${(hash >>> 0).toString(16)}`;
}
