/** Tells a device node's own output, wired on as it is, from one that a flow has made into something new. */
import { isDeepStrictEqual } from "node:util";
import { isPlainObject } from "../../src/loose-values";
import type { Message } from "./node-red";

const MOST_REMEMBERED = 2000;

export interface Origin {
  /** The name of the device that sent it. */
  from: string;
  /** The id of its node, if that is known. */
  node?: string;
  isUntouched: boolean;
  /** The same, whatever has become of its topic. */
  hasOwnPayload: boolean;
  /** Its `action` came with the result, and was not set since. */
  hasLeftoverAction: boolean;
}

interface Output {
  node: string;
  topic: unknown;
  payload: unknown;
  action: unknown;
}

/** By device and time, which every output carries and which outlast cloning. */
const outputs = new Map<string, Output[]>();

function keyOf({ device, timestamp }: Message): string | undefined {
  const isStamped = isPlainObject(device) && typeof device.name === "string" && typeof timestamp === "number";
  return isStamped ? `${timestamp} ${String(device.name)}` : undefined;
}

/** Also makes an object from a Function node's sandbox comparable. */
function copyOf(payload: unknown): unknown {
  if (Array.isArray(payload)) return [...(payload as unknown[])];
  return isPlainObject(payload) ? { ...payload } : payload;
}

export function rememberOutput(node: string, msg: Message): void {
  const key = keyOf(msg) ?? "";
  const output = { node, topic: msg.topic, payload: copyOf(msg.payload), action: msg.action };
  if (outputs.get(key)?.push(output)) return;
  outputs.set(key, [output]);
  if (outputs.size > MOST_REMEMBERED) outputs.delete(outputs.keys().next().value ?? "");
}

/** For one that has come a long way round: `units` and `outcome` still list the points that it had. */
function looksUntouched({ payload, units, faults, outcome }: Message): boolean {
  const had = [units, outcome].flatMap((listing) => (isPlainObject(listing) ? Object.keys(listing) : []));
  const has = [payload, faults].flatMap((listing) => (isPlainObject(listing) ? Object.keys(listing) : []));
  return had.every((name) => has.includes(name));
}

/** Undefined for a message that no device node has sent. */
export function originOf(msg: Message): Origin | undefined {
  const key = keyOf(msg);
  if (key === undefined) return undefined;
  const from = key.slice(key.indexOf(" ") + 1);
  const known = outputs.get(key);
  if (!known) {
    const isUntouched = looksUntouched(msg);
    return { from, isUntouched, hasOwnPayload: isUntouched, hasLeftoverAction: msg.action === "read" };
  }
  const payload = copyOf(msg.payload);
  const alike = known.filter((output) => isDeepStrictEqual(output.payload, payload));
  return {
    from,
    node: (alike[0] ?? known[0])?.node,
    isUntouched: alike.some(({ topic }) => isPlainObject(payload) || topic === msg.topic),
    hasOwnPayload: alike.length > 0,
    hasLeftoverAction: known.some(({ action }) => action === "read" && action === msg.action),
  };
}
