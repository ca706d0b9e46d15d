/** Builds the config nodes of a new page, for each of the two dashboards. */
import type { RawConfig } from "../../src/common/fields";

export type ConfigNode = RawConfig & { id: string; type: string };

/** The flows that a page is added to. */
export interface Flows {
  /** The config nodes that are already there. */
  existing: readonly ConfigNode[];
  newId: () => string;
}

export interface NewPage {
  page: ConfigNode;
  /** The page, and the other new config nodes that it needs. */
  configs: ConfigNode[];
}

export interface FlowFuseLook {
  /** The page's path. A number is added if another page has it. */
  path: string;
  /** The settings of the whole dashboard. They are used only if there is no dashboard yet. */
  base: RawConfig;
  theme: RawConfig;
  breakpoints: readonly RawConfig[];
}

export function flowfusePage(wanted: string, { existing, newId }: Flows, look: FlowFuseLook): NewPage {
  const base = existing.find(({ type }) => type === "ui-base") ?? {
    id: newId(),
    type: "ui-base",
    name: "Thermobus",
    path: "/dashboard",
    includeClientData: true,
    // With "ui-template" listed here, the panel's answer goes only to the browser that asked.
    acceptsClientConfig: ["ui-notification", "ui-control", "ui-template"],
    headerContent: "page",
    navigationStyle: "default",
    notificationDisplayTime: 1,
    ...look.base,
  };
  const pages = existing.filter(({ type }) => type === "ui-page");
  let [path, name] = [look.path, wanted];
  // Make the name unique, because the dashboard shows only one of two pages with the same name.
  for (let number = 2; pages.some((page) => page.name === name); number++) name = `${wanted} (${number})`;
  for (let number = 2; pages.some((page) => page.path === path); number++) path = `${look.path}-${number}`;
  const theme = { id: newId(), type: "ui-theme", name, ...look.theme };
  const page = {
    id: newId(),
    type: "ui-page",
    name,
    ui: base.id,
    path,
    icon: "thermometer",
    layout: "grid",
    theme: theme.id,
    breakpoints: look.breakpoints,
    order: pages.length + 1,
    className: "",
    visible: true,
    disabled: false,
  };
  return { page, configs: [...(existing.includes(base) ? [] : [base]), theme, page] };
}

/** Returns a page's URL path, relative to Node-RED's `httpNodeRoot`. */
export function flowfusePath(page: ConfigNode, configs: readonly ConfigNode[]): string {
  const base = configs.find(({ id }) => id === page.ui);
  return `${String(base?.path)}${String(page.path)}`.replace(/^\//, "");
}

/** Returns the `order` that comes after that of all these nodes. */
export function nextOrder(nodes: readonly RawConfig[]): number {
  return 1 + Math.max(0, ...nodes.map(({ order }) => Number(order) || 0));
}

export function classicPage(name: string, { existing, newId }: Flows): NewPage {
  const order = nextOrder(existing.filter(({ type }) => type === "ui_tab"));
  const page = {
    id: newId(),
    type: "ui_tab",
    name,
    icon: "dashboard",
    order,
    disabled: false,
    hidden: false,
  };
  return { page, configs: [page] };
}

/** Returns a tab's URL path, relative to Node-RED's `httpNodeRoot`. The URLs count only the tabs that have content. */
export function classicPath(page: ConfigNode, configs: readonly ConfigNode[]): string {
  const before = configs.filter(
    ({ id, type, order }) =>
      type === "ui_tab" && (Number(order) || 0) < Number(page.order) && configs.some(({ tab }) => tab === id),
  );
  return `ui/#!/${before.length}`;
}
