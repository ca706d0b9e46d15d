import { button } from "./parts";
import { text } from "./words";

const STORED = "thermobus-theme";

/** Whether the dashboard behind `element` is dark. */
function isOnDark(element: Element | null): boolean {
  if (!element) return false;
  const [red = 255, green = 255, blue = 255, alpha = 1] = (
    getComputedStyle(element).backgroundColor.match(/[\d.]+/g) ?? []
  ).map(Number);
  return alpha === 0 ? isOnDark(element.parentElement) : red + green + blue < 300;
}

/** A browser can refuse storage altogether. */
function remembered(choice?: string): string | null {
  try {
    if (choice) localStorage.setItem(STORED, choice);
    return localStorage.getItem(STORED);
  } catch {
    return choice ?? null;
  }
}

/** Dark if the browser or the dashboard is, until the operator chooses. */
export function themeButton(panel: HTMLElement, host: Element, changed: () => void): HTMLElement {
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const apply = (choice = remembered()): void => {
    panel.dataset.theme = choice ?? (prefersDark.matches || isOnDark(host) ? "dark" : "light");
    changed();
  };
  const toggle = button(
    "◐",
    () => apply(remembered(panel.dataset.theme === "dark" ? "light" : "dark")),
    "icon",
  );
  toggle.ariaLabel = toggle.title = text("theme");
  prefersDark.onchange = () => apply();
  apply();
  return toggle;
}
