import { BUS_TYPE } from "../bus-nodes";
import { button, el, fold } from "../dom";
import { text } from "../strings";
import { overview } from "./overview";
import { scanView } from "./scan-view";
import { trafficView } from "./traffic-view";

const TAB = "thermobus";

export function addSidebar(): void {
  const addBus = button(text("sidebar.addBus"), "plus", () => RED.editor.editConfig("", BUS_TYPE, "_ADD_"));
  const buses = fold(text("sidebar.buses"), true, overview(), el("div", "thermobus-bar", addBus));
  RED.sidebar.addTab({
    id: TAB,
    label: "Thermobus",
    name: "Thermobus",
    iconClass: "fa fa-thermometer-half",
    content: el("div", "thermobus thermobus-sidebar", buses, scanView(), trafficView()),
    enableOnEdit: true,
    action: "thermobus:show-sidebar",
  });
  RED.actions.add("thermobus:show-sidebar", () => RED.sidebar.show(TAB));
}

export function removeSidebar(): void {
  RED.sidebar.removeTab(TAB);
  RED.actions.remove("thermobus:show-sidebar");
}
