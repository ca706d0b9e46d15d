import { stringsFrom } from "../catalog";

/** All our nodes share the bus node's catalog. */
const NAMESPACE = "@thermobus/node-red-thermobus/thermobus-bus";

export const strings = stringsFrom(
  (key) => RED._(`${NAMESPACE}:${key}`, { defaultValue: "\0" }).replace("\0", "") || undefined,
);
export const { text } = strings;
