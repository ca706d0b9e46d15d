import { join } from "node:path";
import type { Node, NodeAPI, NodeStatus } from "node-red";
import type { Strings } from "../catalog";
import { DEFAULT_LANGUAGE, loadStrings } from "../catalog-files";

const loaded = new Map<string, Strings>();

/** In the language of Node-RED's `lang` setting: one status goes to every editor. */
export function statusStrings(RED: NodeAPI): Strings {
  const { lang = DEFAULT_LANGUAGE } = RED.settings as { lang?: string };
  let strings = loaded.get(lang);
  if (!strings) {
    const languages = [lang, lang.split("-")[0] ?? lang, DEFAULT_LANGUAGE];
    strings = loadStrings(
      ...languages.map((language) => join(__dirname, "..", "locales", language, "thermobus-bus.json")),
    );
    loaded.set(lang, strings);
  }
  return strings;
}

/** Passes on only changes, since each status is sent to every open editor. */
export function statusSetter(node: Node): (status: NodeStatus) => void {
  let last: NodeStatus | undefined;
  return (status) => {
    if (last && last.text === status.text && last.fill === status.fill && last.shape === status.shape) return;
    last = status;
    node.status({ ...status });
  };
}
