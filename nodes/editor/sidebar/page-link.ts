import { el } from "../dom";

/** Builds a link to a dashboard's page. `path` is relative to Node-RED's `httpNodeRoot`. */
export function pageLink(path: string, label: string): HTMLAnchorElement {
  const href = (RED.settings.httpNodeRoot ?? "/").replace(/\/?$/, "/") + path;
  return el("a", { href, target: "_blank", className: "thermobus-link" }, label);
}
