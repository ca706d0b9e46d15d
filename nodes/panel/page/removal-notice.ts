import { el } from "../../editor/dom";
import type { Annunciator } from "./annunciator";
import { FRAME_TIMEOUT_MS } from "./connection";
import { text } from "./texts";

const CHECK_INTERVAL_MS = 250;
/** A panel, or any widget of FlowFuse's dashboard or of the classic one. */
const ANY_WIDGET = "thermobus-panel, .nrdb-ui-widget, md-card";
/** The notice is outside the panel's shadow root, so it has its own style. Clicks pass through to the dashboard's menu. */
const STYLE =
  "position: fixed; top: 40%; left: 0; right: 0; z-index: 10000; padding: 1em; pointer-events: none; " +
  "color: #17212b; background: #f5b829; font: 650 1.2rem system-ui, sans-serif; text-align: center";

/** Names the dashboard's present page. The classic dashboard keeps it in the hash, before the socket's id. */
export function dashboardPage(): string {
  return location.pathname + location.hash.replace(/\?.*/, "");
}

/**
 * Reports the lost connection in place of a panel that the dashboard has removed from `page`. FlowFuse's dashboard
 * removes all widgets when the flows take more than 300 ms to stop, which would leave the operator an empty page.
 * The annunciator goes on until the page has a widget again or is left, and is then closed.
 */
export function reportRemoval(page: string, annunciator: Annunciator): void {
  const notice = el("div", { role: "alert" }, `⚠ ${text("lost")}`);
  notice.style.cssText = STYLE;
  const showTimer = setTimeout(() => {
    document.body.append(notice);
    annunciator.show(undefined);
  }, FRAME_TIMEOUT_MS);
  const checkTimer = setInterval(() => {
    if (dashboardPage() === page && !document.querySelector(ANY_WIDGET)) return;
    clearTimeout(showTimer);
    clearInterval(checkTimer);
    notice.remove();
    annunciator.close();
  }, CHECK_INTERVAL_MS);
}
