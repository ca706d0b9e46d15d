import { isBlank } from "../../../src/common/loose-values";
import { findModel } from "../../../src/maps/models";
import { DASHBOARDS, type Dashboard } from "../../panel/dashboards";
import { asText } from "../dom";
import { text } from "../strings";
import type { FlowChange } from "./flow-change";
import { pageLink } from "./page-link";

const CELL = "thermobus-cell";
const PANEL = "thermobus-panel";
export const COLUMN_X = { members: 160, zones: 400, panel: 400, template: 560 };

type MessageParts = (HTMLElement | string)[];

/** Chooses an installed dashboard, preferably the dashboard that the flows already use. */
function dashboardFor(change: FlowChange): Dashboard | undefined {
  const installed = Object.values(DASHBOARDS).filter(({ templateType }) => RED.nodes.getType(templateType));
  return (
    installed.find(({ pageType }) => change.configs.some(({ type }) => type === pageType)) ?? installed[0]
  );
}

function hasPanel(cell: string): boolean {
  return RED.nodes.filterNodes({ type: PANEL }).some((panel) => panel.cell === cell);
}

/** Returns the id of a cell that one of `members` belongs to, or adds a new cell. */
export function cellFor(change: FlowChange, members: readonly EditorNode[]): string {
  const cells = change.configs.filter(({ type }) => type === CELL);
  const known = cells.find(({ id }) => members.some(({ cell }) => cell === id));
  let number = 1;
  while (cells.some(({ name }) => name === text("sidebar.newCell", { number }))) number++;
  return (known ?? change.add({ type: CELL, name: text("sidebar.newCell", { number }) })).id;
}

/** Adds a dashboard page and a panel node, unless the cell already has a panel. Returns the message for the user. */
export function addPanel(change: FlowChange, cell: string, row?: number): MessageParts {
  if (hasPanel(cell)) return [text("sidebar.hasPanel")];
  const dashboard = dashboardFor(change);
  if (!dashboard) return [text("sidebar.noDashboard", { module: DASHBOARDS.flowfuse.module })];
  const name = asText(change.configs.find(({ id }) => id === cell)?.name) || "Cell";
  const { configs, template, path } = dashboard.page(name, change.configs, () => RED.nodes.id());
  const [y, panel, page] = [row ?? change.nextRow(), RED.nodes.id(), RED.nodes.id()];
  for (const config of configs) change.add(config);
  change.add({ id: panel, type: PANEL, cell, x: COLUMN_X.panel, y, wires: [[page]] });
  change.add({ ...template, id: page, x: COLUMN_X.template, y, wires: [[panel]] });
  return [`${text("sidebar.deployFirst")} `, pageLink(path, text("sidebar.openPanel")), ". "];
}

/** Puts the selected nodes, or all nodes of the flow, on a panel. A node that has a cell keeps that cell. */
export function putOnPanel(change: FlowChange): MessageParts {
  const canJoin = ({ type }: EditorNode): boolean =>
    type === "thermobus-program" || findModel(type) !== undefined;
  const selected = (RED.view.selection().nodes ?? []).filter(canJoin);
  const members = selected.length > 0 ? selected : RED.nodes.filterNodes({ z: change.z }).filter(canJoin);
  if (members.length === 0) return [text("sidebar.noMembers")];
  const cell = cellFor(change, members);
  for (const node of members) if (isBlank(node.cell)) change.edit(node, { cell });
  const cells = new Set([
    cell,
    ...members.map((node) => asText(node.cell)).filter((id) => RED.nodes.node(id)),
  ]);
  return [...cells].flatMap((each) => addPanel(change, each));
}
