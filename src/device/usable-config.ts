/** Reads the properties of a cell's member so that a bad setting costs only what depends on it. */
import { ConfigError, type RawConfig } from "../common/fields";
import { isPlainObject } from "../common/loose-values";
import type { Model } from "../maps/register-map";
import { readDeviceConfig, type BadSetting, type DeviceConfig } from "./config";

/** Without these, it is not known which instrument is meant, or whether its readings are true. */
const ESSENTIAL = ["address", "line", "faultValues"];

function errorIn(model: Model, raw: RawConfig): ConfigError | undefined {
  try {
    readDeviceConfig(model, raw);
    return undefined;
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
}

/** Keeps the entries that pass `isGood` together. Halving keeps this quick for a long list with few bad entries. */
function goodEntries<T>(entries: readonly T[], isGood: (entries: T[]) => boolean, kept: T[] = []): T[] {
  if (isGood([...kept, ...entries])) return [...kept, ...entries];
  if (entries.length <= 1) return kept;
  const middle = entries.length >> 1;
  return goodEntries(entries.slice(middle), isGood, goodEntries(entries.slice(0, middle), isGood, kept));
}

/** Splits a bad property's value into the entries that work and those that do not. A plain value is dropped whole. */
function split(value: unknown, isGood: (value: unknown) => boolean): { kept: unknown; dropped: unknown } {
  if (Array.isArray(value)) {
    // A row that names a later row passes only in the second round.
    const first = goodEntries(value, isGood);
    const good = new Set(
      goodEntries(
        value.filter((entry) => !first.includes(entry)),
        isGood,
        first,
      ),
    );
    const kept = value.filter((entry) => good.has(entry));
    return {
      kept: kept.length > 0 ? kept : undefined,
      dropped: value.filter((entry) => !kept.includes(entry)),
    };
  }
  if (!isPlainObject(value)) return { kept: undefined, dropped: value };
  const entries = Object.entries(value);
  const kept = goodEntries(entries, (some) => isGood(Object.fromEntries(some)));
  return {
    kept: kept.length > 0 ? Object.fromEntries(kept) : undefined,
    dropped: Object.fromEntries(entries.filter((entry) => !kept.includes(entry))),
  };
}

/** What a node must not do while it uses the default in place of this property. */
function costOf(model: Model, property: string): Pick<BadSetting, "stopsReadings" | "stopsWrites"> {
  const option = model.options[property];
  const changesMeaning = option !== undefined && !option.advanced && option.control.kind !== "rows";
  return {
    stopsReadings: changesMeaning || property === "output",
    stopsWrites: changesMeaning || ["limits", "readOnly", "beforeWrite"].includes(property),
  };
}

/**
 * Drops each bad entry, and uses the default for each other bad property. `badSettings` lists them. Throws if the node
 * cannot work without such a property.
 */
export function readUsableConfig(model: Model, raw: RawConfig): DeviceConfig {
  const usable = { ...raw };
  const badSettings: BadSetting[] = [];
  const errors: ConfigError[] = [];
  for (let error; (error = errorIn(model, usable));) {
    const { property, message } = error;
    const earlier = errors.find((each) => each.property === property);
    if (earlier) throw earlier;
    errors.push(error);
    if (ESSENTIAL.includes(property) || model.options[property]?.isEssential) throw error;
    const isGood = (value: unknown): boolean =>
      errorIn(model, { ...usable, [property]: value })?.property !== property;
    const { kept, dropped } = split(usable[property], isGood);
    usable[property] = kept;
    badSettings.push({ property, message, dropped, ...costOf(model, property) });
  }
  return { ...readDeviceConfig(model, usable), badSettings };
}
