/** Finds the settings that name an environment variable which is empty. Node-RED leaves such a setting blank. */
import { ConfigError, isEnvReference, type RawConfig } from "../common/fields";
import { isBlank } from "../common/loose-values";
import type { Model } from "../maps/register-map";

export interface EmptyVariable {
  property: string;
  message: string;
}

/** If one of these is blank by mistake, a heater loses protection. */
const PROTECTING = ["limits", "watch", "safe", "beforeWrite", "faultValues", "readOnly", "cell"];

function entryOf(value: unknown, key: string): unknown {
  return typeof value === "object" && value !== null ? (value as RawConfig)[key] : undefined;
}

function problemWith(reference: unknown): string {
  return `is ${String(reference)}, and that variable is empty`;
}

function messagesFor(path: string, stored: unknown, resolved: unknown): string[] {
  if (typeof stored === "object" && stored !== null)
    return Object.entries(stored).flatMap(([key, each]) =>
      messagesFor(`${path}.${key}`, each, entryOf(resolved, key)),
    );
  return isEnvReference(stored) && isBlank(resolved) ? [`${path} ${problemWith(stored)}`] : [];
}

/**
 * Compares a node's properties as the flow stores them with those that the node got. Only protection and the scale of
 * values count: for other settings, an empty variable is a usual way to ask for the default.
 */
export function emptyVariables(model: Model, stored: RawConfig, resolved: RawConfig): EmptyVariable[] {
  const options = Object.entries(model.options).filter(([, field]) => field.isEssential ?? !field.advanced);
  return [...options.map(([name]) => name), ...PROTECTING].flatMap((property) => {
    const messages = messagesFor(property, stored[property], resolved[property]);
    if (messages.length > 0 && model.options[property]?.refusesEmptyVariable)
      throw new ConfigError(property, problemWith(stored[property]));
    return messages.length > 0 ? { property, message: messages.join(". ") } : [];
  });
}
