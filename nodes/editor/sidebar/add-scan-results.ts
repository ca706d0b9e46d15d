import type { RawConfig } from "../../../src/common/fields";
import { findModel } from "../../../src/maps/models";
import { deviceNodesOn, mapOf } from "../device/node-map";
import { PROGRAM_TYPE } from "../protection/cell-draft";
import { DeviceProtection } from "../protection/device-protection";
import { addPanel, cellFor, COLUMN_X } from "./add-panel";
import type { FlowChange } from "./flow-change";

/** The heaters that one program can drive, with the points that it writes and measures. Their names must agree. */
export function zonesAmong<Device extends RawConfig>(
  devices: readonly Device[],
): { zones: Device[]; point?: string; measured?: string } {
  const heaters = devices.flatMap((device) => {
    const model = findModel(device.type);
    const protection = model && new DeviceProtection(mapOf(model, device), device);
    return protection?.isHeater
      ? { device, point: protection.setpoint?.name, measured: protection.measured[0]?.name }
      : [];
  });
  const { point, measured } = heaters[0] ?? {};
  const alike = heaters.filter((heater) => heater.point === point && heater.measured === measured);
  return { zones: alike.map(({ device }) => device), point, measured };
}

/**
 * Adds a column of device nodes, with a panel beside them and, if asked, a program that is wired to the heaters. They
 * join the cell of the bus's other nodes, or a new cell.
 */
export function addScanResults(
  change: FlowChange,
  devices: readonly RawConfig[],
  bus: EditorNode,
  withProgram: boolean,
): ReturnType<typeof addPanel> {
  const cell = cellFor(change, deviceNodesOn(bus.id));
  const x = withProgram ? COLUMN_X.zones : COLUMN_X.members;
  // They report all points, since the panel and the record show only what is reported.
  const nodes = devices.map((device) =>
    change.add({ ...device, points: [], bus: bus.id, cell, x, y: change.nextRow(), wires: [[], [], []] }),
  );
  const { zones, point, measured } = zonesAmong(nodes);
  if (!withProgram) return addPanel(change, cell, Number(nodes[0]?.y));
  const wires = [zones.map(({ id }) => id), []];
  change.add({ type: PROGRAM_TYPE, cell, point, measured, x: COLUMN_X.members, y: zones[0]?.y, wires });
  return addPanel(change, cell);
}
