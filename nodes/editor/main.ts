/** The editor bundle. Each node's HTML file registers its type with a definition from here. */
import { findModel } from "../../src/maps/models";
import { busDefinition } from "./bus-form";
import { cellDefinition, panelDefinition, supervisorDefinition } from "./cell-forms";
import { deviceDefinition } from "./device/device-form";
import { el } from "./dom";
import { monitorDefinition } from "./monitor-form";
import { programDefinition } from "./program/program-form";
import device from "./styles/device.css";
import forms from "./styles/forms.css";
import protection from "./styles/protection.css";
import rows from "./styles/rows.css";
import shared from "./styles/shared.css";
import sidebar from "./styles/sidebar.css";
import widgets from "./styles/widgets.css";

const NON_DEVICE_DEFINITIONS: Record<string, () => NodeDefinition> = {
  "thermobus-bus": busDefinition,
  "thermobus-cell": cellDefinition,
  "thermobus-supervisor": supervisorDefinition,
  "thermobus-panel": panelDefinition,
  "thermobus-monitor": monitorDefinition,
  "thermobus-program": programDefinition,
};

export function definition(type: string): NodeDefinition | undefined {
  const model = findModel(type);
  return model ? deviceDefinition(model) : NON_DEVICE_DEFINITIONS[type]?.();
}

document.head.append(el("style", {}, shared, forms, device, rows, sidebar, protection, widgets));
