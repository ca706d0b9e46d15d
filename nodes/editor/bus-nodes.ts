/** Gives access to the editor's bus config nodes, whether or not they are deployed. */
import { lineFields } from "../../src/bus/config";
import type { RawConfig } from "../../src/common/fields";
import type { Line } from "../../src/protocol/line";
import { allBusFields } from "../fingerprint";
import { asText } from "./dom";
import { valuesOrDefaults } from "./form/checks";
import { text } from "./strings";

export const BUS_TYPE = "thermobus-bus";

export function configNodes(): EditorNode[] {
  const nodes: EditorNode[] = [];
  RED.nodes.eachConfig((node) => nodes.push(node));
  return nodes;
}

export function busNodes(): EditorNode[] {
  return configNodes().filter(({ type }) => type === BUS_TYPE);
}

export function busNode(id: unknown): EditorNode | undefined {
  const node = RED.nodes.node(asText(id));
  return node?.type === BUS_TYPE ? node : undefined;
}

export function busLabel(bus: EditorNode): string {
  if (bus.name?.trim()) return bus.name;
  if (bus.transport === "simulator") return text("bus.fields.transport.choices.simulator");
  return (
    (isOverTcp(bus) ? `${asText(bus.host)}:${asText(bus.port)}` : asText(bus.path)) || text("bus.palette")
  );
}

export function isOverTcp(bus: RawConfig): boolean {
  return bus.transport === "tcp" || bus.transport === "modbus-tcp";
}

export function lineOf(config: RawConfig): Line {
  return valuesOrDefaults(lineFields, config) as unknown as Line;
}

/** Returns the properties that the runtime needs to use a bus that is not deployed yet. */
export function busProperties(bus: EditorNode): RawConfig {
  return Object.fromEntries(["id", ...Object.keys(allBusFields)].map((name) => [name, bus[name]]));
}
