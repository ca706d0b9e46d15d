/** Finds what a cell's protection lacks, for the protection table and the sidebar. */
import { isBlank, looseNumber } from "../../../src/common/loose-values";
import { rangeWithinRule } from "../../../src/device/watch/limits";
import { isTemperature } from "../../../src/maps/faceplate";
import { isBounded } from "../../catalog";
import { protectionProblems } from "../device/device-fields";
import { isEnabled } from "../device/node-map";
import { labelOfPoint } from "../device/point-label";
import { pointNames, wiredDevices, type WiredDevices } from "../program/wired-devices";
import { zonesSafeValues } from "../program/safe-value-editor";
import { text } from "../strings";
import type { CellDraft, DeviceDraft, ProgramDraft } from "./cell-draft";

/**
 * The limit at which this device's temperature trips the cell. For a heater with none, that is the cell's highest
 * limit.
 */
function tripLimitFor({ protection }: DeviceDraft, cell: CellDraft): number | undefined {
  const own = protection.tripLimits.filter(Number.isFinite);
  const others = cell.enabledDevices
    .filter((other) => !other.protection.map.isChiller)
    .flatMap((other) => other.protection.tripLimits.filter(Number.isFinite));
  if (own.length > 0) return Math.min(...own);
  return protection.isHeater && others.length > 0 ? Math.max(...others) : undefined;
}

function isSetByProgram({ node }: DeviceDraft, cell: CellDraft): boolean {
  return cell.programs.some(
    (program) =>
      isEnabled(program.node) &&
      looseNumber(program.config.safeValue) !== undefined &&
      wiredDevices(program.node).zones.some((zone) => zone.node === node),
  );
}

function setpointGaps(device: DeviceDraft, cell: CellDraft): string[] {
  const { setpoint, safeValues, isHeater } = device.protection;
  const limit = tripLimitFor(device, cell);
  if (!setpoint) return [];
  const highest = looseNumber(device.protection.limitOf(setpoint.name, "max"));
  const safe = looseNumber(safeValues[setpoint.name]);
  return [
    isHeater &&
      Object.keys(safeValues).length === 0 &&
      !isSetByProgram(device, cell) &&
      text("protection.gaps.noSafeValue"),
    isHeater && limit === undefined && text("protection.gaps.noTripLimit"),
    limit !== undefined &&
      highest !== undefined &&
      highest >= limit &&
      text("protection.gaps.limitAboveTrip", { highest, limit }),
    limit !== undefined &&
      safe !== undefined &&
      safe >= limit &&
      text("protection.gaps.safeAboveTrip", { safe, limit }),
  ].filter((gap) => gap !== false);
}

/** Finds each trip limit that the device's own safe values keep it past, so that the trip cannot be reset. */
function resetGaps({ protection }: DeviceDraft): string[] {
  const { map, setpoint, safeValues, trippingRules } = protection;
  if (!setpoint) return [];
  const safe = looseNumber(safeValues[setpoint.name]);
  // No map says which state stops an instrument, so each safe state other than "run" is taken to.
  const isStopped = Object.entries(safeValues).some(
    ([name, value]) => (map.points.get(name)?.kind ?? "number") !== "number" && value !== "run",
  );
  const temperatures: unknown[] = [...map.points.values()].filter(isTemperature).map(({ name }) => name);
  return trippingRules
    .filter(({ point }) => [point].flat().some((name) => temperatures.includes(name)))
    .flatMap((rule) => {
      const limit = rangeWithinRule(rule)[map.isChiller ? "max" : "min"];
      if (!Number.isFinite(limit)) return [];
      if (map.isChiller) return isStopped ? text("protection.gaps.staysAbove", { limit }) : [];
      return isStopped || (safe ?? Infinity) < limit ? text("protection.gaps.staysBelow", { limit }) : [];
    });
}

export function deviceGaps(device: DeviceDraft, cell: CellDraft): string[] {
  const { node, model, protection } = device;
  if (!isEnabled(node)) return [text("protection.gaps.disabled")];
  const { map, measured, tripLimits, operable } = protection;
  const unwatched = measured.filter((_, index) => tripLimits[index] === Infinity);
  const unlimited = operable.filter((name) => {
    const point = map.points.get(name);
    return point?.kind === "number" && !isBounded(point) && isBlank(protection.limitOf(name, "max"));
  });
  return [
    ...protectionProblems(model, protection.config),
    ...setpointGaps(device, cell),
    ...resetGaps(device),
    ...(unwatched.length > 0 && unwatched.length < measured.length
      ? [
          text("protection.gaps.someChannels", {
            channels: unwatched.map(({ channel }) => channel?.number).join(", "),
          }),
        ]
      : []),
    ...unlimited.map((name) =>
      text("protection.gaps.noMaximum", { point: labelOfPoint(map, model.type, name) }),
    ),
  ];
}

/** What the program is wired to, with the table's edits in place of the nodes' own properties. */
export function draftWiring({ node }: ProgramDraft, cell: CellDraft): WiredDevices {
  const wired = wiredDevices(node);
  const zones = wired.zones.map((zone) => ({
    ...zone,
    node: { ...zone.node, ...cell.devices.find((device) => device.node === zone.node)?.protection.config },
  }));
  return { ...wired, zones };
}

export function programGaps(program: ProgramDraft, cell: CellDraft): string[] {
  const { node, config } = program;
  if (!isEnabled(node)) return [text("protection.gaps.disabled")];
  const wired = draftWiring(program, cell);
  const outside = wired.zones.filter((zone) => zone.node.cell !== cell.cell.id).map(({ name }) => name);
  const { lacking } = zonesSafeValues(wired, pointNames(config, "point", wired));
  return [
    isBlank(config.safeValue) && text("protection.gaps.leftOn"),
    config.safeValue === "zones" &&
      lacking.length > 0 &&
      text("protection.gaps.cannotStart", { zones: lacking.join(", ") }),
    outside.length > 0 && text("protection.gaps.otherCell", { zones: outside.join(", ") }),
  ].filter((gap) => gap !== false);
}

export function countGaps(cell: CellDraft): number {
  return [
    ...cell.devices.flatMap((device) => deviceGaps(device, cell)),
    ...cell.programs.flatMap((program) => programGaps(program, cell)),
  ].length;
}
