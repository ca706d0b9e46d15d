/** The dialog in which the user ticks the points of a device node that get dashboard widgets. */
import { findModel } from "../../../src/maps/models";
import type { Readable } from "../../../src/maps/point";
import type { LiveValues } from "../../admin/reports";
import { flowfuseWidgets } from "../../dashboards/flowfuse-widgets";
import { fingerprintOf } from "../../fingerprint";
import { api } from "../api";
import { busNode } from "../bus-nodes";
import { deviceLabel } from "../device/node-map";
import { asText, el, notice, rowOfCells, table } from "../dom";
import { selectEditor } from "../form/controls";
import { PagedList } from "../paged-list";
import { FlowChange } from "../sidebar/flow-change";
import { pageLink } from "../sidebar/page-link";
import { text } from "../strings";
import { showTray } from "../tray";
import { addWidgets, destinations, type Destination } from "./add-widgets";
import { WidgetChoice } from "./widget-choice";

const TRAY_WIDTH_PX = 560;

function tickBox(
  label: string,
  of: string,
  checked: boolean,
  changed: (checked: boolean) => void,
): HTMLElement {
  const box = el("input", { type: "checkbox", checked, ariaLabel: `${of}: ${label}` });
  box.onchange = () => changed(box.checked);
  return el("label", {}, box, label);
}

/** Builds the boxes for the limits that a field still needs. */
function limitBoxes(choice: WidgetChoice, point: Readable): HTMLElement {
  const boxes = choice.unknownEnds(point).map((end) => {
    const input = el("input", {
      type: "text",
      value: asText(choice.limitOf(point, end)),
      placeholder: text(`device.${end}`),
      ariaLabel: `${choice.labelOf(point)} ${text(`device.${end}`)}`,
    });
    input.oninput = () => choice.setLimit(point, end, input.value);
    return input;
  });
  return el("span", { hidden: !choice.needsRange(point) }, ...boxes);
}

function pointRow(choice: WidgetChoice, point: Readable): HTMLElement {
  const label = choice.labelOf(point);
  const limits = limitBoxes(choice, point);
  const boxes = choice.kindsFor(point).map((kind) =>
    tickBox(text(`widgets.kinds.${kind}`), label, choice.isTicked(point, kind), (checked) => {
      choice.tick(point, kind, checked);
      limits.hidden = !choice.needsRange(point);
    }),
  );
  return rowOfCells(label, el("div", "thermobus-bar", ...boxes, limits));
}

function destinationLabel({ kit, page }: Destination, all: readonly Destination[]): string {
  const name = page ? asText(page.name) : text("widgets.newPage");
  return all.every((other) => other.kit === kit) ? name : `${name} · ${kit.module}`;
}

/** The notice with the link to the last page. It stays until the user has deployed, so it must not cover the dialog. */
let lastNotice: { close(): void } | undefined;

function announce(path: string): void {
  const link = pageLink(path, text("widgets.openPage"));
  const close = (): void => notification.close();
  const notification = RED.notify(el("p", "thermobus", `${text("sidebar.deployFirst")} `, link), {
    fixed: true,
    buttons: [{ text: RED._("common.label.close"), click: close }],
  });
  link.onclick = close;
  lastNotice = notification;
}

export function openWidgetTray(node: EditorNode): void {
  const model = findModel(node.type);
  const places = destinations();
  if (!model) return;
  if (places.length === 0) {
    RED.notify(text("widgets.noDashboard", { module: flowfuseWidgets.module }), "warning");
    return;
  }
  lastNotice?.close();
  const name = deviceLabel(model, node);
  const choice = new WidgetChoice(model, node);
  // A node that is not deployed has no values, and its widgets get the units of its map.
  api<LiveValues>("GET", `devices/${encodeURIComponent(node.id)}/values`).then(
    ({ reading, fingerprint }) => {
      if (fingerprint === fingerprintOf(model, node, busNode(node.bus))) choice.units = reading?.units ?? {};
    },
    () => undefined,
  );
  const picker = selectEditor(Object.keys(places), "0", (index) => {
    const place = places[Number(index)];
    return place ? destinationLabel(place, places) : "";
  });
  const statusLabel = text("widgets.statusLabel");
  const status = tickBox(text("widgets.kinds.text"), statusLabel, choice.hasStatus, (checked) => {
    choice.hasStatus = checked;
  });
  const statusRow = rowOfCells(statusLabel, el("div", "thermobus-bar", status));
  const body = el("tbody");
  const list = new PagedList<Readable>({
    textOf: (point) => `${point.name} ${choice.labelOf(point)}`,
    render: (points) => body.replaceChildren(statusRow, ...points.map((point) => pointRow(choice, point))),
  });
  list.show(choice.points);
  const problem = notice("problem");
  showTray({
    id: "thermobus-widgets",
    title: text("widgets.title"),
    width: TRAY_WIDTH_PX,
    doneLabel: text("widgets.add"),
    problem,
    content: el(
      "div",
      "thermobus thermobus-widgets",
      el("h4", {}, name),
      el("p", "thermobus-hint", text("widgets.hint")),
      el("label", "thermobus-bar", text("widgets.page"), picker.element),
      problem,
      list.element,
      table([text("device.point"), text("widgets.widget")], body),
    ),
    apply() {
      const [change, place] = [FlowChange.begin(node.z), places[Number(picker.value())]];
      if (!change || !place) return text("scan.locked");
      if (choice.problem) return choice.problem;
      announce(addWidgets(change, node, name, choice, place));
      change.apply();
      return undefined;
    },
  });
}

/** Opens the dialog for the selected device node, or for the only one on the flow. Returns why it cannot. */
export function openWidgetTrayForSelection(): string | undefined {
  const isDevice = ({ type }: EditorNode): boolean => findModel(type) !== undefined;
  const selected = (RED.view.selection().nodes ?? []).filter(isDevice);
  const onFlow = RED.nodes.filterNodes({ z: RED.workspaces.active() || "" }).filter(isDevice);
  const [node, second] = selected.length > 0 ? selected : onFlow;
  if (!node || second || RED.view.state() === RED.state.EDITING) return text("widgets.selectOne");
  openWidgetTray(node);
  return undefined;
}
