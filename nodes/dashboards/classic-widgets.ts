/** The stock widgets of `node-red-dashboard`. */
import type { RawConfig } from "../../src/common/fields";
import { classicPage, classicPath } from "./pages";
import {
  asHtml,
  GAUGE_COLOUR,
  labelWithRange,
  labelWithUnit,
  type Widget,
  type WidgetKind,
  type WidgetKit,
} from "./widgets";

/** The text widget shows its value as HTML. This template keeps the payload as text. */
const PAYLOAD_AS_TEXT = "{{value.split('&').join('&amp;').split('<').join('&lt;')}}";

const NODES: Record<WidgetKind, (widget: Widget) => RawConfig> = {
  gauge: ({ label, unit, min, max, isSmall }) => ({
    type: "ui_gauge",
    title: asHtml(label),
    // The unit is drawn as text, but is still read as a template.
    label: unit.replaceAll("{{", "{ {"),
    min,
    max,
    // With its default format, the gauge would show its minimum until it has a value.
    format: "{{msg.payload}}",
    ...(isSmall && { width: 4, height: 3 }),
    colors: [GAUGE_COLOUR, GAUGE_COLOUR, GAUGE_COLOUR],
  }),
  chart: (widget) => ({
    type: "ui_chart",
    label: asHtml(labelWithUnit(widget)),
    legend: String(widget.hasLegend),
  }),
  // The field sends on Enter only. Otherwise it would send each digit, and its old value when the operator leaves it.
  field: (widget) => ({
    type: "ui_text_input",
    label: asHtml(labelWithRange(widget)),
    delay: 0,
    sendOnBlur: false,
    passthru: false,
  }),
  slider: (widget) => ({
    type: "ui_slider",
    label: asHtml(labelWithUnit(widget)),
    min: widget.min,
    max: widget.max,
    step: widget.step,
    outs: "end",
    passthru: false,
  }),
  dropdown: ({ label, choices }) => ({
    type: "ui_dropdown",
    label: asHtml(label),
    place: "",
    options: choices.map((choice) => ({ ...choice, type: "str" })),
    passthru: false,
  }),
  // With `decouple`, the switch moves only when the instrument has changed.
  switch: ({ label }) => ({ type: "ui_switch", label: asHtml(label), passthru: false, decouple: "true" }),
  text: (widget) => ({
    type: "ui_text",
    label: asHtml(labelWithUnit(widget)),
    format: PAYLOAD_AS_TEXT,
    ...(widget.isLong && { height: 2 }),
  }),
};

export const classicWidgets: WidgetKit = {
  module: "node-red-dashboard",
  pageType: "ui_tab",
  groupType: "ui_group",
  pageProperty: "tab",
  page: classicPage,
  pathOf: classicPath,
  group: (name) => ({ name, disp: true, width: 8, collapse: false }),
  node: (widget) => NODES[widget.kind](widget),
};
