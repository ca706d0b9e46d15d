/**
 * Builds the dashboard nodes that show the panel. A template only fetches the page's code and passes it a `link`.
 * Users' flows keep the template that they were given, so the meaning of a template version must never change.
 */
import type { RawConfig } from "../../src/common/fields";
import {
  classicPage,
  classicPath,
  flowfusePage,
  flowfusePath,
  type ConfigNode,
  type FlowFuseLook,
} from "../dashboards/pages";

function loader(host: string, send: string, fills: boolean): string {
  return `// Thermobus panel, template version 1
const link = { version: 1, host: ${host}, fills: ${String(fills)}, send: (payload) => ${send} };
const ask = () => link.hear || link.send({ ask: "page" });
const timer = setInterval(ask, 3000);
const hear = (msg) => {
  if (link.hear) link.hear(msg?.payload);
  else if (msg?.payload?.page) new Function("link", msg.payload.page)(link);
};
const close = () => {
  clearInterval(timer);
  link.close?.();
};`;
}

const WAITING_TEXT = "Waiting for the Thermobus panel node…";

export const FLOWFUSE_TEMPLATE = `<template><div ref="host" style="width: 100%">${WAITING_TEXT}</div></template>
<script>
export default {
  mounted() {
const [socket, id] = [this.$socket, this.id];
${loader("this.$refs.host", 'socket.connected && socket.emit("widget-action", id, { payload })', false)}
const listen = (event, msg) => event === "msg-input:" + id && hear(msg);
socket.onAny(listen);
this.closePanel = () => (socket.offAny(listen), close());
ask();
  },
  unmounted() {
    this.closePanel();
  },
};
</script>`;

export const CLASSIC_TEMPLATE = `<div id="thermobus-{{$id}}">${WAITING_TEXT}</div>
<script>
((scope) => setTimeout(() => {
${loader('document.getElementById("thermobus-" + scope.$id)', "scope.send({ payload })", true)}
scope.$watch("msg", (msg, before) => msg !== before && hear(msg));
scope.$on("$destroy", close);
ask();
}))(scope);
</script>`;

export interface DashboardPage {
  configs: ConfigNode[];
  /** The template node, without its id, place and wires. */
  template: RawConfig;
  /** The page's URL path, relative to Node-RED's `httpNodeRoot`. */
  path: string;
}

export interface Dashboard {
  module: string;
  templateType: string;
  pageType: string;
  /** Builds the nodes for a new page. `existing` lists the config nodes that are already in the flows. */
  page(name: string, existing: readonly ConfigNode[], newId: () => string): DashboardPage;
}

const LOOK: FlowFuseLook = {
  path: "/cell",
  // The panel has its own banner, and the dashboard's pop-up would cover Stop.
  base: { titleBarStyle: "hidden", showReconnectNotification: false, showDisconnectNotification: false },
  theme: {
    colors: {
      surface: "#ffffff",
      primary: "#33475b",
      bgPage: "#e9ecef",
      groupBg: "#e9ecef",
      groupOutline: "#e9ecef",
    },
    sizes: {
      density: "default",
      pagePadding: "0px",
      groupGap: "0px",
      groupBorderRadius: "0px",
      widgetGap: "0px",
    },
  },
  breakpoints: [{ name: "Default", px: "0", cols: "12" }],
};

const flowfuse: Dashboard = {
  module: "@flowfuse/node-red-dashboard",
  templateType: "ui-template",
  pageType: "ui-page",
  page(cell, existing, newId) {
    const { page, configs } = flowfusePage(cell, { existing, newId }, LOOK);
    return {
      configs,
      template: {
        type: "ui-template",
        name: "Page",
        page: page.id,
        group: "",
        ui: "",
        templateScope: "widget:page",
        format: FLOWFUSE_TEMPLATE,
        passthru: false,
        storeOutMessages: false,
        resendOnRefresh: false,
        order: 1,
        width: 0,
        height: 0,
      },
      path: flowfusePath(page, [...existing, ...configs]),
    };
  },
};

const classic: Dashboard = {
  module: "node-red-dashboard",
  templateType: "ui_template",
  pageType: "ui_tab",
  page(name, existing, newId) {
    const { page: tab } = classicPage(name, { existing, newId });
    const group = {
      id: newId(),
      type: "ui_group",
      name,
      tab: tab.id,
      order: 1,
      disp: false,
      width: 6,
      collapse: false,
    };
    return {
      configs: [tab, group],
      template: {
        type: "ui_template",
        name: "Page",
        group: group.id,
        templateScope: "local",
        format: CLASSIC_TEMPLATE,
        storeOutMessages: false,
        fwdInMessages: false,
        resendOnRefresh: false,
        order: 1,
        width: 6,
        height: 1,
      },
      path: classicPath(tab, existing),
    };
  },
};

export const DASHBOARDS = { flowfuse, classic };
