/** The commands that an operator may send. Nothing that comes from a page is trusted. */
import type { Cell } from "../../src/cell/cell";
import type { Device } from "../../src/device/device";
import type { WriteResult } from "../../src/device/write/result";
import { quote, ThermobusError } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { looseNumber } from "../../src/common/loose-values";
import { isTemperature, setpointOf } from "../../src/maps/faceplate";
import { isReadable, type Writable } from "../../src/maps/point";
import { labelOf, newRun } from "../../src/program/config";
import { ACTIONS } from "../../src/program/program";
import type { Commands } from "./protocol";
import { operablePoints } from "./views";

export function deviceIn(cell: Cell, id: unknown): Device {
  const device = cell.sortedMembers.find((member) => member.id === id)?.device;
  if (!device) throw new ThermobusError("INVALID_CONFIG", "that device is not running in this cell");
  return device;
}

/** Throws if the value would raise a set point. A trip holds only the points that have a safe value. */
async function checkNotRaised(device: Device, point: Writable, value: unknown): Promise<void> {
  const isSetpoint = point === setpointOf(device.config.map) || isTemperature(point);
  if (!isSetpoint || point.kind !== "number") return;
  const held = isReadable(point) ? (await device.readNow([point], "read")).values[point.name] : undefined;
  if (typeof held !== "number" || !((looseNumber(value) ?? Infinity) <= held))
    throw new ThermobusError("TRIPPED", "no set point can be raised during a trip. Reset it first");
}

function write(cell: Cell, { device: id, point, value }: RawConfig, by: string): Promise<WriteResult> {
  const device = deviceIn(cell, id);
  const entries: [string, unknown][] = [[typeof point === "string" ? point : "", value]];
  return device.writer.withReport(by, entries, async () => {
    const operable = operablePoints(device).find(({ name }) => name === point);
    if (!operable) throw new ThermobusError("READ_ONLY", `${quote(point)} is not one that operators may set`);
    if (device.clash)
      throw new ThermobusError("INVALID_CONFIG", `its decimals or unit differ from ${device.clash.other}`);
    if (cell.isTripped) await checkNotRaised(device, operable, value);
    return device.writer.write(entries);
  });
}

function controlProgram(cell: Cell, request: RawConfig, by: string): null {
  const { program: id, action: requestedAction, recipe, lot, startStep } = request;
  const operator = labelOf(request.operator);
  const { name, program, isReady } = cell.sortedMembers.find((member) => member.id === id) ?? {};
  const action = ACTIONS.find((each) => each === requestedAction);
  if (!program || !isReady)
    throw new ThermobusError("INVALID_CONFIG", "that program is not running in this cell");
  if (!action) throw new ThermobusError("INVALID_VALUE", `${quote(requestedAction)} is no action`);
  const { step, waitsForNext } = program.progress;
  if (action === "next" && (request.step !== step || (request.waitsForNext === true && !waitsForNext)))
    throw new ThermobusError("EXPIRED", "that step has already ended, so nothing was done");
  if (action === "start") program.start({ ...newRun(program.config, { recipe, lot, startStep }), operator });
  else program[action]();
  cell.noteAction(action === "start" && typeof recipe === "string" ? `start ${recipe}` : action, by, name);
  return null;
}

type Handlers = {
  [Name in keyof Commands]: (
    cell: Cell,
    request: RawConfig,
    by: string,
  ) => Commands[Name][1] | Promise<Commands[Name][1]>;
};

export const COMMANDS: Handlers = {
  write,
  program: controlProgram,
  trip(cell, _request, by) {
    cell.tripFor({ reason: "Stop was pressed on the panel", cause: { code: "panel" } });
    cell.noteAction("trip", by);
    return null;
  },
  reset(cell, _request, by) {
    cell.reset();
    cell.noteAction("reset", by);
    return null;
  },
  // Alarms are acknowledged by id, so that an alarm that the operator has not yet seen stays unacknowledged.
  acknowledge(cell, { ids }, by) {
    const seen = new Set<unknown>(Array.isArray(ids) ? ids : []);
    cell.markSeen(({ id }) => seen.has(id));
    cell.noteAction("acknowledge", by);
    return null;
  },
};
