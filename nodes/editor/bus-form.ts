import { busFields, endpointFields, lineFields } from "../../src/bus/config";
import { readFieldOr, type Fields, type RawConfig } from "../../src/common/fields";
import type { PortEntry } from "../../src/transport/port-list";
import { api } from "./api";
import { allBusFields } from "../fingerprint";
import { busLabel } from "./bus-nodes";
import { button, el, collapsible, notice } from "./dom";

import { textEditor } from "./form/controls";
import { definitionOf, initialValues } from "./form/definition";
import type { Form } from "./form/form";
import { addSidebar, removeSidebar } from "./sidebar/sidebar";
import { text } from "./strings";

const COMMON_BAUD_RATES = [300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200];

function fieldsFor(config: RawConfig): Fields {
  return {
    ...busFields,
    ...lineFields,
    ...endpointFields[readFieldOr(busFields.transport, config.transport) ?? "serial"],
  };
}

function portList(input: HTMLInputElement): HTMLElement {
  const list = el("div", "thermobus-ports");
  const choice = ({ path, description }: PortEntry): HTMLElement =>
    button(description ? `${path} (${description})` : path, "plug", () =>
      $(input).val(path).trigger("change"),
    );
  const load = async (): Promise<void> => {
    const { ports } = await api<{ ports: PortEntry[] }>("GET", "ports").catch(() => ({ ports: [] }));
    const again = button(text("bus.findPorts"), "refresh", () => void load());
    list.replaceChildren(
      ...ports.map(choice),
      el("div", "thermobus-hint", ports.length === 0 && text("bus.noPorts")),
      again,
    );
  };
  void load();
  return list;
}

function build(form: Form, node: EditorNode): void {
  const path = textEditor(node.path, "/dev/ttyUSB0");
  const pathRow = form.row("path", allBusFields.path, path);
  pathRow.append(portList(path.element as HTMLInputElement));
  const about = notice("hint");
  form.changed.on(
    ({ transport }) =>
      (about.textContent = text(`bus.about.${readFieldOr(busFields.transport, transport) ?? "serial"}`)),
  );
  const transportRow = form.row("transport", busFields.transport);
  transportRow.append(about);
  form.show(
    transportRow,
    pathRow,
    ...form.rows(endpointFields.tcp),
    ...form.rows(lineFields),
    collapsible(text("form.advanced"), false, ...form.rows(busFields, true)),
  );
  form.suggest("baudRate", COMMON_BAUD_RATES);
}

export function busDefinition(): NodeDefinition {
  return {
    ...definitionOf({
      scope: "bus",
      initial: initialValues(allBusFields),
      fieldsFor,
      build,
      label: busLabel,
    }),
    onpaletteadd: addSidebar,
    onpaletteremove: removeSidebar,
  };
}
