import { button, el, collapsible, notice } from "../dom";
import { text } from "../strings";
import { openWidgetTrayForSelection } from "../widgets/widget-tray";
import { putOnPanel } from "./add-panel";
import { cellsView } from "./cells-view";
import { FlowChange } from "./flow-change";
import { overview } from "./overview";
import { scanView } from "./scan-view";
import { trafficView } from "./traffic-view";

const TAB = "thermobus";

function dashboardView(): HTMLElement {
  const outcome = notice("hint");
  const put = button(text("sidebar.putOnPanel"), "desktop", () => {
    const change = FlowChange.begin();
    outcome.replaceChildren(...(change ? putOnPanel(change) : [text("scan.locked")]));
    change?.apply();
  });
  put.title = text("sidebar.putOnPanelHint");
  const widgets = button(text("widgets.title"), "tachometer", () => {
    outcome.textContent = openWidgetTrayForSelection() ?? "";
  });
  widgets.title = text("widgets.hint");
  return el("div", "thermobus-fold", el("div", "thermobus-bar", put, widgets), outcome);
}

export function addSidebar(): void {
  const buses = collapsible(text("sidebar.buses"), true, overview());
  RED.sidebar.addTab({
    id: TAB,
    label: "Thermobus",
    name: "Thermobus",
    iconClass: "fa fa-thermometer-half",
    content: el(
      "div",
      "thermobus thermobus-sidebar",
      cellsView(),
      scanView(),
      dashboardView(),
      buses,
      trafficView(),
    ),
    enableOnEdit: true,
    action: "thermobus:show-sidebar",
  });
  RED.actions.add("thermobus:show-sidebar", () => RED.sidebar.show(TAB));
}

export function removeSidebar(): void {
  RED.sidebar.removeTab(TAB);
  RED.actions.remove("thermobus:show-sidebar");
}
