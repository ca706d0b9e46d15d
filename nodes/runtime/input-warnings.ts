/** Detects input messages that probably do not do what the flow's author meant. */
import type { Device } from "../../src/device/device";
import { ACTIONS, exampleWritable, type Intent } from "../../src/device/intent";
import { quote, ThermobusError } from "../../src/common/errors";
import { isBlank, isPlainObject, looseBoolean, looseName, looseNumber } from "../../src/common/loose-values";
import type { Message } from "./node-red";
import { originOf } from "./message-origin";
import { widgetMessageOf } from "./widget-messages";

const JSON_OBJECT = /^\s*\{\s*"/;
/** A number from here on is taken for a time, in seconds or milliseconds since 1970. */
const EARLIEST_TIMESTAMP = 1e9;

function looksLikeWrite({ config }: Device, { payload, topic }: Message): boolean {
  const names = isPlainObject(payload) ? Object.keys(payload) : [topic];
  const points = names.map((name) => (typeof name === "string" ? config.map.points.get(name) : undefined));
  // A payload with a read-only point is still a reading, even if the flow has edited it.
  return points.some((point) => point?.write) && !points.some((point) => point && !point.write);
}

/**
 * Throws if a write was built from a read's result and still has `action: "read"`. It would otherwise run as a
 * read.
 */
export function rejectLeftoverRead(device: Device, msg: Message): void {
  const origin = msg.action === "read" ? originOf(msg) : undefined;
  if (!origin?.hasLeftoverAction || origin.isUntouched || !looksLikeWrite(device, msg)) return;
  throw new ThermobusError(
    "INVALID_VALUE",
    `the message looks like a write, but still has msg.action "read" from ${origin.from}, so nothing was done. Delete msg.action, or set it to "write". To read, delete msg.payload`,
  );
}

/** Whether a slider, a switch or a dropdown could have sent this payload. An Inject node's timestamp does not count. */
function looksLikeValue({ config }: Device, payload: unknown): boolean {
  if (typeof payload === "boolean" || Math.abs(looseNumber(payload) ?? Infinity) < EARLIEST_TIMESTAMP)
    return true;
  return (
    typeof payload === "string" &&
    [...config.map.points.values()].some(({ write, choices = [] }) => write && looseName(payload, choices))
  );
}

/** Returns the warnings for a message that is ignored because it was only passed on. */
export function passedOnWarnings(node: string, msg: Message): Record<string, string> {
  const sent = widgetMessageOf(msg);
  if (!sent || sent.node === node) return {};
  return {
    passedOn: `${quote(sent.topic)} of another node was only passed on, and is not written. To copy it, set msg.action to "write"`,
  };
}

/** Returns the warnings for a message, by kind. A warning does not change what the message does. */
export function inputWarnings(device: Device, msg: Message, intent: Intent): Record<string, string> {
  const warnings: Record<string, string> = {};
  const { action, payload } = msg;
  const unit = msg.unitid ?? msg.unitId;
  const origin = intent.kind === "write" && !widgetMessageOf(msg) ? originOf(msg) : undefined;
  const text =
    typeof payload === "string" || Buffer.isBuffer(payload) ? payload.slice(0, 100).toString() : "";
  if (origin?.isUntouched)
    warnings.output = `an output of ${origin.from} came in as it was sent, and counts as a write. If that is not meant, remove the wire, or set msg.action to "read"`;
  if (intent.kind === "read" && action !== "read" && JSON_OBJECT.test(text))
    warnings.json =
      "msg.payload is JSON as text, and counts as a read. To write it, put a JSON node before this one";
  if (intent.kind === "read" && action !== "read" && looksLikeValue(device, payload))
    warnings.topic = `the value ${quote(payload)} came with no topic, and counts as a read. To write it, wire the point's output to the widget, or set the widget's topic to a point's name, such as "${exampleWritable(device.config.map)}"`;
  if (
    (intent.kind === "read" || intent.kind === "write") &&
    !isBlank(action) &&
    !ACTIONS.some((known) => known === action)
  )
    warnings.action = `msg.action ${quote(action)} is not known, and the message counts as a ${intent.kind}. Use one of ${ACTIONS.join(", ")}, or delete it`;
  if (intent.kind === "write" && !isBlank(msg.force) && looseBoolean(msg.force) === undefined)
    warnings.force = `msg.force ${quote(msg.force)} is ignored. Use true or false`;
  if (!isBlank(unit) && (looseNumber(unit) ?? unit) !== device.address)
    warnings.unit = `msg.unitid ${quote(unit)} is ignored: this node always talks to address ${device.address}. Use a node for each address`;
  return warnings;
}
