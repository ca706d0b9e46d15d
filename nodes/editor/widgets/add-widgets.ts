/** Adds widgets to the flow, wired to their device node. */
import { outputsOf } from "../../../src/device/outputs";
import type { RawConfig } from "../../../src/common/fields";
import { classicWidgets } from "../../dashboards/classic-widgets";
import { flowfuseWidgets } from "../../dashboards/flowfuse-widgets";
import { nextOrder, type ConfigNode } from "../../dashboards/pages";
import { CONTROLS, type WidgetKit } from "../../dashboards/widgets";
import { DASHBOARDS } from "../../panel/dashboards";
import { configNodes } from "../bus-nodes";
import type { FlowChange } from "../sidebar/flow-change";
import { text } from "../strings";
import { layOut } from "./layout";
import type { WidgetChoice } from "./widget-choice";

/** Where widgets can go: an existing page, or a new page of that dashboard. */
export interface Destination {
  kit: WidgetKit;
  page?: ConfigNode;
}

function widgetsIn(group: string): EditorNode[] {
  const nodes: EditorNode[] = [];
  RED.nodes.eachNode((node) => {
    if (node.group === group) nodes.push(node);
  });
  return nodes;
}

/** The panel fills its page, so that page takes no widgets. */
function showsPanel(page: string): boolean {
  const templates = Object.values(DASHBOARDS).flatMap(({ templateType: type }) =>
    RED.nodes.filterNodes({ type }),
  );
  return templates.some(
    (template) =>
      (template.page || RED.nodes.node(String(template.group))?.tab) === page &&
      RED.nodes.filterLinks({ source: template }).some(({ target }) => target.type === "thermobus-panel"),
  );
}

/** Lists the destinations on the installed dashboards, the likeliest first. */
export function destinations(): Destination[] {
  const configs = configNodes();
  const isInUse = ({ pageType }: WidgetKit): number => Number(configs.some(({ type }) => type === pageType));
  return [flowfuseWidgets, classicWidgets]
    .filter(({ pageType }) => RED.nodes.getType(pageType))
    .sort((a, b) => isInUse(b) - isInUse(a))
    .flatMap((kit) => [
      ...configs
        .filter(({ id, type }) => type === kit.pageType && !showsPanel(id))
        .map((page) => ({ kit, page })),
      { kit },
    ]);
}

function addPage(change: FlowChange, kit: WidgetKit): ConfigNode {
  const flows = { existing: change.configs, newId: () => RED.nodes.id() };
  const { page, configs } = kit.page(text("widgets.pageName"), flows);
  for (const config of configs) change.add(config);
  return page;
}

/** Returns the page's group of this name, which is added if there is none. */
function groupOn(change: FlowChange, kit: WidgetKit, page: ConfigNode, name: string): ConfigNode {
  const groups = change.configs.filter(
    (node) => node.type === kit.groupType && node[kit.pageProperty] === page.id,
  );
  const group = kit.group(name);
  return (
    groups.find((known) => known.name === group.name) ??
    change.add({ ...group, type: kit.groupType, [kit.pageProperty]: page.id, order: nextOrder(groups) })
  );
}

/** Returns the device node's properties with the outputs and limits that the widgets need. */
function withOutputsFor(choice: WidgetChoice, device: EditorNode): RawConfig {
  const before = outputsOf(device);
  const had = before.flatMap(({ point }) => point ?? []);
  const needed = choice.widgets.flatMap(({ points }) => points.map(({ name }) => name));
  return {
    pointOutputs: [...had, ...new Set(needed.filter((name) => !had.includes(name)))],
    statusOutput: choice.hasStatus || before.some(({ kind }) => kind === "status"),
    limits: choice.limits,
  };
}

/** Adds the chosen widgets in a group that is named `name`. Returns the URL path of their page. */
export function addWidgets(
  change: FlowChange,
  device: EditorNode,
  name: string,
  choice: WidgetChoice,
  { kit, page = addPage(change, kit) }: Destination,
): string {
  const { widgets } = choice;
  const group = groupOn(change, kit, page, name).id;
  const properties = withOutputsFor(choice, device);
  const outputs = outputsOf(properties);
  const layout = layOut(device, outputs.length, widgets.length);
  const statusWas = outputsOf(device).findIndex(({ kind }) => kind === "status");
  const moved = statusWas >= 0 ? { [statusWas]: outputs.length - 1 } : {};
  change.edit(device, { ...properties, outputs: outputs.length, y: layout.deviceY }, moved);
  const firstOrder = nextOrder(widgetsIn(group));
  for (const [row, { widget, points }] of widgets.entries()) {
    // The status has the last output, but comes first on the page.
    const place = { ...layout.positionOf(row), group, order: firstOrder + (points.length > 0 ? row + 1 : 0) };
    const { id } = change.add({ ...kit.node(widget), name: widget.label, ...place, wires: [] });
    const sources = points.map((point) => outputs.findIndex((output) => output.point === point.name));
    for (const output of points.length > 0 ? sources : [outputs.length - 1])
      change.wire(device.id, output, id);
    if (CONTROLS.includes(widget.kind)) change.wire(id, 0, device.id);
  }
  return kit.pathOf(page, change.configs);
}
