/** Checks a run against the wired devices before it writes anything. */
import type { Device } from "../device/device";
import { rangeWithin } from "../device/watch/limits";
import { refine, stepOf } from "../device/reading";
import { checkWrite } from "../device/write/check";
import { footprintOf } from "../device/write/footprint";
import { ThermobusError } from "../common/errors";
import type { NamedPoint, Range } from "../maps/point";
import { findPoint } from "../maps/register-map";
import { temperatureScaleOf } from "../maps/temperature";
import { spanKey } from "../protocol/request";
import type { ProgramConfig } from "./config";
import type { Sensor } from "./sensors";

/** What the wired devices allow for the points that a program writes. */
export interface Target extends Range {
  step?: number;
  unit?: string;
}

function unitOf({ config, instrument }: Device, point: NamedPoint): string | undefined {
  return refine(point, config.map, instrument.registers).unit ?? point.unit;
}

function writtenPoints(
  config: ProgramConfig,
  devices: readonly Device[],
): { device: Device; point: NamedPoint }[] {
  return devices.flatMap((device) =>
    config.point
      .flatMap((name) => findPoint(device.config.map, name) ?? [])
      .map((point) => ({ device, point })),
  );
}

export function targetOf(config: ProgramConfig, devices: readonly Device[]): Target {
  const points = writtenPoints(config, devices);
  const ranges = points.flatMap(({ device, point }) => [point, device.config.limits.get(point.name) ?? {}]);
  const steps = points.flatMap(({ device, point }) => stepOf(point, device.instrument.registers) ?? []);
  return {
    step: steps.length > 0 ? Math.min(...steps) : undefined,
    unit: points[0] && unitOf(points[0].device, points[0].point),
    min: Math.max(...ranges.map(({ min }) => min ?? -Infinity)),
    max: Math.min(...ranges.map(({ max }) => max ?? Infinity)),
  };
}

/** Throws if the zones and sensors mix temperature scales, since a run has one number for all of them. */
export function checkUnits(
  config: ProgramConfig,
  devices: readonly Device[],
  sensors: readonly Sensor[],
): void {
  const scales = new Map<string, string>();
  for (const { device, point } of [
    ...writtenPoints(config, devices),
    ...sensors.flatMap(({ monitor }) => monitor ?? []),
  ]) {
    const unit = (unitOf(device, point) ?? "").normalize("NFKC");
    const scale = temperatureScaleOf(unit);
    if (scale && !scales.has(scale))
      scales.set(scale, `${point.name} of ${device.config.name} is in ${unit}`);
  }
  if (scales.size > 1)
    throw new ThermobusError(
      "INVALID_CONFIG",
      `${[...scales.values()].join(", but ")}. A run needs one unit for all`,
    );
}

/** Throws if a target is past a limit at which a zone or a sensor of the run trips its cell. */
export function checkTripLimits(
  config: ProgramConfig,
  devices: readonly Device[],
  sensors: readonly Sensor[],
  allDevices: Iterable<Device>,
  targets: readonly number[],
): void {
  const points = [
    ...writtenPoints({ ...config, point: [...config.point, ...config.measured] }, devices),
    ...sensors.flatMap(({ monitor }) => monitor ?? []),
  ];
  for (const { instrument, config: own } of allDevices)
    for (const { point, limits } of own.watch.filter(({ trip }) => trip)) {
      const { min: below, max: above } = rangeWithin(limits);
      const isInRun = points.some(
        (each) =>
          each.device.instrument === instrument &&
          each.point.read &&
          spanKey(each.point.read.span) === spanKey(point.read.span),
      );
      const target = isInRun ? targets.find((each) => each > above || each < below) : undefined;
      if (target === undefined) continue;
      const limit = target > above ? `above ${above}` : `below ${below}`;
      throw new ThermobusError(
        "OUT_OF_RANGE",
        `a step goes to ${target}, but ${point.name} of ${own.name} trips ${limit}`,
      );
    }
}

/** Throws unless each device could take each of the values now. */
export function checkValues(
  config: ProgramConfig,
  devices: readonly Device[],
  values: readonly number[],
): void {
  const odd = writtenPoints(config, devices).find(
    ({ point }) => point.kind !== "number" || point.write?.once,
  );
  if (odd) throw new ThermobusError("INVALID_CONFIG", `${odd.point.name} is not a number that can be ramped`);
  for (const device of devices)
    for (const value of values) {
      const writes = checkWrite(
        device.config,
        config.point.map((name) => [name, value]),
      );
      const veto = writes.map((write) => device.writer.veto(footprintOf(write))).find(Boolean);
      if (veto) throw veto;
    }
}
