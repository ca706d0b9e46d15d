/** Finds out whether a message came from a device node's output, and whether the flow has changed it since. */
import { isDeepStrictEqual } from "node:util";
import { isPlainObject } from "../../src/common/loose-values";
import type { Value } from "../../src/maps/point";
import type { Message } from "./node-red";

const MAX_REMEMBERED_OUTPUTS = 2000;

export interface Origin {
  /** The name of the device that sent the message. */
  from: string;
  /** The id of that device's node, if it is known. */
  node?: string;
  /** The payload is unchanged. For a payload that is not an object, the topic is unchanged too. */
  isUntouched: boolean;
  /** The payload is unchanged, even if the topic has changed. */
  hasOwnPayload: boolean;
  /** The message still has the `action: "read"` that it had when the device sent it. */
  hasLeftoverAction: boolean;
}

interface SentOutput {
  node: string;
  topic: unknown;
  payload: unknown;
  action: unknown;
  isPolled: boolean;
}

/** Recent outputs, by timestamp and device name. Every output has both, and they survive cloning. */
const outputs = new Map<string, SentOutput[]>();

function keyOf({ device, timestamp }: Message): string | undefined {
  const isStamped = isPlainObject(device) && typeof device.name === "string" && typeof timestamp === "number";
  return isStamped ? `${timestamp} ${String(device.name)}` : undefined;
}

/**
 * Makes a shallow copy. The copy of an object from a Function node has the usual prototype, so it can be compared.
 */
function copyOf(payload: unknown): unknown {
  if (Array.isArray(payload)) return [...(payload as unknown[])];
  return isPlainObject(payload) ? { ...payload } : payload;
}

export function rememberOutput(node: string, msg: Message, isPolled = false): void {
  const key = keyOf(msg) ?? "";
  const output = { node, topic: msg.topic, payload: copyOf(msg.payload), action: msg.action, isPolled };
  if (outputs.get(key)?.push(output)) return;
  outputs.set(key, [output]);
  if (outputs.size > MAX_REMEMBERED_OUTPUTS) outputs.delete(outputs.keys().next().value ?? "");
}

/**
 * Guesses whether an output that is no longer remembered is unchanged. Its `units` and `outcome` still list the
 * original points.
 */
function seemsUntouched({ payload, units, faults, outcome }: Message): boolean {
  const had = [units, outcome].flatMap((listing) => (isPlainObject(listing) ? Object.keys(listing) : []));
  const has = [payload, faults].flatMap((listing) => (isPlainObject(listing) ? Object.keys(listing) : []));
  return had.every((name) => has.includes(name));
}

/** Returns where a message came from, or undefined if no device node sent it. */
export function originOf(msg: Message): Origin | undefined {
  const key = keyOf(msg);
  if (key === undefined) return undefined;
  const from = key.slice(key.indexOf(" ") + 1);
  const known = outputs.get(key);
  if (!known) {
    const isUntouched = seemsUntouched(msg);
    return { from, isUntouched, hasOwnPayload: isUntouched, hasLeftoverAction: msg.action === "read" };
  }
  const payload = copyOf(msg.payload);
  const matching = known.filter((output) => isDeepStrictEqual(output.payload, payload));
  return {
    from,
    node: (matching[0] ?? known[0])?.node,
    isUntouched: matching.some(({ topic }) => isPlainObject(payload) || topic === msg.topic),
    hasOwnPayload: matching.length > 0,
    hasLeftoverAction: known.some(({ action }) => action === "read" && action === msg.action),
  };
}

/** Returns the value that a point had in the polled reading that `msg` was made from, and the node that polled it. */
export function polledOutputOf(msg: Message, point: string): { node: string; value: Value } | undefined {
  for (const { node, topic, payload, isPolled } of outputs.get(keyOf(msg) ?? "") ?? []) {
    const value = isPlainObject(payload) ? payload[point] : topic === point ? payload : undefined;
    if (isPolled && value !== undefined) return { node, value: value as Value };
  }
  return undefined;
}
