import { structuredFields } from "../../../src/device/config";
import { readFieldOr, type RawConfig } from "../../../src/common/fields";
import { findModel } from "../../../src/maps/models";
import type { NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { programFields } from "../../../src/program/config";
import { deviceLabel, mapOf } from "../device/node-map";
import { nodesAfter, nodesBefore } from "./wires";

/** Matches the node types that send actions and never send readings. */
const COMMAND_SOURCES = /^(inject|catch|ui[-_]\w+)$/;

export interface WiredDevice {
  node: EditorNode;
  name: string;
  map: RegisterMap;
  /** The points that the node has in its readings. */
  reported: readonly NamedPoint[];
}

/** What a program is wired to. */
export interface WiredDevices {
  /** The device nodes that get the program's writes. */
  zones: WiredDevice[];
  /** The device nodes whose readings are wired to the program. */
  sensors: WiredDevice[];
  /** Whether another kind of node is wired to the program, and may send it readings. */
  hasOtherSources: boolean;
}

function devicesAmong(nodes: readonly EditorNode[]): WiredDevice[] {
  return nodes.flatMap((node) => {
    const model = findModel(node.type);
    if (!model) return [];
    const map = mapOf(model, node);
    const reported = readFieldOr(structuredFields(map).points, node.points) ?? [];
    return { node, name: deviceLabel(model, node), map, reported };
  });
}

export function wiredDevices(program: EditorNode): WiredDevices {
  const sources = nodesBefore(program);
  return {
    zones: devicesAmong(nodesAfter(program)),
    sensors: devicesAmong(sources),
    hasOtherSources: sources.some(({ type }) => !findModel(type) && !COMMAND_SOURCES.test(type)),
  };
}

/** Returns the names in `point` or `measured`. Returns none if they are in a variable, which the editor cannot read. */
export function pointNames(
  config: RawConfig,
  key: "point" | "measured",
  { zones, sensors }: WiredDevices,
): string[] {
  const raw = config[key];
  if (JSON.stringify(raw ?? "").includes("${")) return [];
  // A name that contains a comma stays in one piece, if a device has a point with exactly that name.
  const whole = typeof raw === "string" ? raw.trim() : "";
  if ([...zones, ...sensors].some(({ map }) => map.points.has(whole))) return [whole];
  return readFieldOr(programFields[key], raw) ?? [];
}
