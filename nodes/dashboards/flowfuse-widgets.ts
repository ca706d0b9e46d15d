/** The stock widgets of `@flowfuse/node-red-dashboard`. */
import type { RawConfig } from "../../src/common/fields";
import { flowfusePage, flowfusePath, type FlowFuseLook } from "./pages";
import {
  asHtml,
  GAUGE_COLOUR,
  labelWithRange,
  labelWithUnit,
  type Widget,
  type WidgetKind,
  type WidgetKit,
} from "./widgets";

const LOOK: FlowFuseLook = {
  path: "/instruments",
  // This pop-up is the only sign that Node-RED has stopped, and that the values are old.
  base: { titleBarStyle: "default", showDisconnectNotification: true, showReconnectNotification: true },
  theme: {
    colors: {
      surface: "#ffffff",
      primary: GAUGE_COLOUR,
      bgPage: "#eeeeee",
      groupBg: "#ffffff",
      groupOutline: "#cccccc",
    },
    sizes: {
      density: "default",
      pagePadding: "12px",
      groupGap: "12px",
      groupBorderRadius: "4px",
      widgetGap: "12px",
    },
  },
  breakpoints: [
    { name: "Default", px: "0", cols: "3" },
    { name: "Tablet", px: "576", cols: "6" },
    { name: "Desktop", px: "1024", cols: "12" },
  ],
};

/** The text widget shows its value as HTML. This JSONata expression keeps the payload as text. */
const PAYLOAD_AS_TEXT = '$replace($replace($join([payload.$string()], ", "), "&", "&amp;"), "<", "&lt;")';

const NODES: Record<WidgetKind, (widget: Widget) => RawConfig> = {
  gauge: ({ label, unit, min, max, isSmall }) => ({
    type: "ui-gauge",
    title: label,
    units: unit,
    min,
    max,
    gstyle: "rounded",
    sizeKeyThickness: 0,
    segments: [{ from: min, color: GAUGE_COLOUR }],
    width: isSmall ? 2 : 6,
  }),
  chart: (widget) => ({
    type: "ui-chart",
    label: labelWithUnit(widget),
    showLegend: widget.hasLegend,
    pointShape: "false",
    height: 5,
    // This class keeps the chart in sight while a gauge on the same output is hidden.
    className: "d-flex",
  }),
  // The field sends on Enter only. Otherwise a half-typed number would be written when the operator leaves it.
  field: (widget) => ({
    type: "ui-text-input",
    label: asHtml(labelWithRange(widget)),
    sendOnBlur: false,
    passthru: false,
  }),
  slider: (widget) => ({
    type: "ui-slider",
    label: asHtml(labelWithUnit(widget)),
    min: widget.min,
    max: widget.max,
    step: widget.step,
    outs: "end",
    thumbLabel: "always",
    showTicks: "false",
  }),
  dropdown: ({ label, choices }) => ({
    type: "ui-dropdown",
    label: asHtml(label),
    options: choices.map((choice) => ({ ...choice, type: "str" })),
    typeIsComboBox: false,
  }),
  // With `decouple`, the switch moves only when the instrument has changed.
  switch: ({ label }) => ({ type: "ui-switch", label: asHtml(label), decouple: true }),
  text: (widget) => ({
    type: "ui-text",
    label: asHtml(labelWithUnit(widget)),
    wrapText: true,
    valueType: "jsonata",
    value: PAYLOAD_AS_TEXT,
  }),
};

export const flowfuseWidgets: WidgetKit = {
  module: "@flowfuse/node-red-dashboard",
  pageType: "ui-page",
  groupType: "ui-group",
  pageProperty: "page",
  page: (name, flows) => flowfusePage(name, flows, LOOK),
  pathOf: flowfusePath,
  group: (name) => ({ name, width: 6, height: 1, showTitle: true, visible: true, disabled: false }),
  node: (widget) => NODES[widget.kind](widget),
};
