/** Adds widgets to the flow, wired to their device node. */
import { outputsOf } from "../../../src/device/outputs";
import type { RawConfig } from "../../../src/fields";
import { classicWidgets } from "../../dashboards/classic-widgets";
import { flowfuseWidgets } from "../../dashboards/flowfuse-widgets";
import { nextOrder, type ConfigNode } from "../../dashboards/pages";
import { CONTROLS, type WidgetKit } from "../../dashboards/widgets";
import { DASHBOARDS } from "../../panel/dashboards";
import { configNodes } from "../bus-nodes";
import type { FlowChange } from "../sidebar/flow-change";
import { text } from "../strings";
import type { WidgetChoice } from "./widget-choice";

const ROW_HEIGHT = 40;
const COLUMN_WIDTH = 280;

/** Where widgets can go: an existing page, or a new page of that dashboard. */
export interface Destination {
  kit: WidgetKit;
  page?: ConfigNode;
}

function widgetsIn(group: string): EditorNode[] {
  const nodes: EditorNode[] = [];
  RED.nodes.eachNode((node) => void (node.group === group && nodes.push(node)));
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

/** Returns the top of the first free column to the right of the device node. */
function freeColumn({ x = 0, y = 0, z }: EditorNode, rows: number): { x: number; y: number } {
  const top = Math.max(ROW_HEIGHT, y - ROW_HEIGHT * Math.floor(rows / 2));
  const beside = RED.nodes
    .filterNodes({ z })
    .filter((node) => Number(node.y) > top - ROW_HEIGHT && Number(node.y) < top + rows * ROW_HEIGHT);
  let column = x + COLUMN_WIDTH;
  while (beside.some((node) => Math.abs(Number(node.x) - column) < 0.7 * COLUMN_WIDTH))
    column += COLUMN_WIDTH / 2;
  return { x: column, y: top };
}

/** Gives the device node the outputs and limits that the widgets need. Returns its new properties. */
function addOutputs(change: FlowChange, device: EditorNode, choice: WidgetChoice): RawConfig {
  const before = outputsOf(device);
  const had = before.flatMap(({ point }) => point ?? []);
  const needed = choice.widgets.flatMap(({ points }) => points.map(({ name }) => name));
  const statusWas = before.findIndex(({ kind }) => kind === "status");
  const properties = {
    pointOutputs: [...had, ...new Set(needed.filter((name) => !had.includes(name)))],
    statusOutput: choice.hasStatus || statusWas >= 0,
    limits: choice.limits,
  };
  const outputs = outputsOf(properties).length;
  change.edit(device, { ...properties, outputs }, statusWas >= 0 ? { [statusWas]: outputs - 1 } : {});
  return properties;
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
  const outputs = outputsOf(addOutputs(change, device, choice));
  const { x, y } = freeColumn(device, widgets.length);
  const firstOrder = nextOrder(widgetsIn(group));
  for (const [index, { widget, points }] of widgets.entries()) {
    const place = { x, y: y + index * ROW_HEIGHT, group, order: firstOrder + index };
    const { id } = change.add({ ...kit.node(widget), name: widget.label, ...place, wires: [] });
    const sources = points.map((point) => outputs.findIndex((output) => output.point === point.name));
    for (const output of points.length > 0 ? sources : [outputs.length - 1])
      change.wire(device.id, output, id);
    if (CONTROLS.includes(widget.kind)) change.wire(id, 0, device.id);
  }
  return kit.pathOf(page, change.configs);
}
