import { structuredFields } from "../../../src/device/config";
import { isEnvReference, readFieldOr, type RawConfig } from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import { findModel } from "../../../src/maps/models";
import type { NamedPoint } from "../../../src/maps/point";
import { programFields } from "../../../src/program/config";
import { findPoint } from "../../../src/maps/register-map";
import { temperatureScaleOf } from "../../../src/maps/temperature";
import { isBounded } from "../../catalog";
import { isMapKnown } from "../device/node-map";
import { text } from "../strings";
import { pointNames, type WiredDevice, type WiredDevices } from "./wired-devices";

/** A device, with those of its points that the program writes or measures. */
interface UsedPoints {
  device: WiredDevice;
  points: NamedPoint[];
}

function hasKnownMap({ node }: WiredDevice): boolean {
  const model = findModel(node.type);
  return model !== undefined && isMapKnown(model, node);
}

function pointsNamed({ map }: WiredDevice, names: readonly string[]): NamedPoint[] {
  return names.flatMap((name) => findPoint(map, name) ?? []);
}

function limitWarnings({ node, name: device, map }: WiredDevice, names: readonly string[]): string[] {
  const limits = readFieldOr(structuredFields(map).limits, node.limits);
  const isEnv = JSON.stringify(node.limits ?? "").includes("${");
  return names.flatMap((name) => {
    const point = findPoint(map, name);
    const params = { point: point?.label ?? name, device };
    if (!point?.write) return map.points.size > 0 ? text("program.warnings.noPoint", params) : [];
    return isEnv || isBounded(point) || Number.isFinite(limits?.get(point.name)?.max)
      ? []
      : text("program.warnings.noLimits", params);
  });
}

/** Returns the devices that the program gets readings from. It reads a zone's points even if they are not ticked. */
function measuredDevices(wired: WiredDevices, names: readonly string[], readsZones: boolean): UsedPoints[] {
  const zones = readsZones ? wired.zones : [];
  return [
    ...zones.map((device) => ({ device, points: pointsNamed(device, names) })),
    ...wired.sensors
      .filter(({ node }) => !zones.some((zone) => zone.node === node))
      .map((device) => ({
        device,
        points: pointsNamed(device, names).filter((point) => device.reported.includes(point)),
      })),
  ];
}

function unitWarnings(used: readonly UsedPoints[]): string[] {
  const scales = new Map<string, string>();
  for (const { device, points } of used.filter(({ device }) => hasKnownMap(device)))
    for (const { unit = "" } of points) {
      const scale = temperatureScaleOf(unit);
      if (scale && !scales.has(scale)) scales.set(scale, `${device.name} (${unit})`);
    }
  return scales.size > 1
    ? [text("program.warnings.mixedUnits", { devices: [...scales.values()].join(", ") })]
    : [];
}

function safeValueWarnings({ safeValue, onFault, maxPause }: RawConfig): string[] {
  if (!isBlank(safeValue)) return [];
  return [
    ...(onFault === "safe" ? [text("program.warnings.noSafeValue")] : []),
    ...(isBlank(maxPause) ? [] : [text("program.warnings.maxPause")]),
  ];
}

export function programWarnings(wired: WiredDevices, config: RawConfig): string[] {
  const written = pointNames(config, "point", wired);
  const measured = pointNames(config, "measured", wired);
  const readsZones =
    isEnvReference(config.readZones) || readFieldOr(programFields.readZones, config.readZones) === true;
  const sensors = measuredDevices(wired, measured, readsZones);
  const leftOut = sensors.filter(
    ({ device, points }) => points.length === 0 && measured.length > 0 && hasKnownMap(device),
  );
  return [
    ...(sensors.length > 0 || wired.hasOtherSources
      ? []
      : [text(`program.warnings.${readsZones ? "noZones" : "noReadings"}`)]),
    ...leftOut.map(({ device }) =>
      text("program.warnings.notMeasured", { device: device.name, points: measured.join(", ") }),
    ),
    ...unitWarnings([
      ...wired.zones.map((device) => ({ device, points: pointsNamed(device, written) })),
      ...sensors,
    ]),
    ...wired.zones.flatMap((device) => limitWarnings(device, written)),
    ...safeValueWarnings(config),
  ];
}
