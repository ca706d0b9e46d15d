/** Converts a cell's members into the data that the page shows. */
import type { Member } from "../../src/cell/member";
import type { Device } from "../../src/device/device";
import { presentReading } from "../../src/device/present";
import { stepOf, refine, type Reading } from "../../src/device/reading";
import { allowedRange } from "../../src/device/write/check";
import { rangeWithin } from "../../src/device/watch/limits";
import { mainPointsAmong, setpointOf } from "../../src/maps/faceplate";
import { isReadable, type NamedPoint, type Writable } from "../../src/maps/point";
import type { Program } from "../../src/program/program";
import { Run } from "../../src/program/run";
import { isBounded } from "../catalog";
import type {
  DeviceFrame,
  DeviceView,
  PointView,
  ProgramFrame,
  ProgramView,
  Queries,
  ShownValue,
} from "./protocol";

/** How long a reading is shown if its node does not poll. */
const UNPOLLED_MAX_AGE_MS = 10_000;
const MAX_OPERABLE_POINTS = 3;
const MAX_CORNERS = 40;
const MAX_EXTRA_POINTS = 2;

export function operablePoints({ config }: Device): Writable[] {
  return config.readOnly ? [] : config.operate;
}

function existingPoints<P extends NamedPoint>({ config, instrument }: Device, points: Iterable<P>): P[] {
  return [...points].filter((point) => !refine(point, config.map, instrument.registers).absent);
}

function tripLimitsOf({ config }: Device, point: NamedPoint): PointView["trips"] {
  const rules = config.watch.filter((rule) => rule.trip && rule.point === point);
  const { min, max } = rangeWithin(rules.flatMap(({ limits }) => limits));
  if (min === -Infinity && max === Infinity) return undefined;
  return { ...(max < Infinity && { above: max }), ...(min > -Infinity && { below: min }) };
}

function pointView(device: Device, point: NamedPoint, role?: PointView["role"]): PointView {
  const { name, group, kind, channel, label, also, choices } = point;
  const refinement = refine(point, device.config.map, device.instrument.registers);
  const view = {
    name,
    group,
    kind,
    channel,
    label,
    step: stepOf(point, device.instrument.registers),
    role,
    unit: refinement.unit ?? point.unit,
    trips: tripLimitsOf(device, point),
  };
  const operable = operablePoints(device).find((each) => each === point);
  if (!operable) return view;
  const { min, max } = allowedRange(device.config, operable, refinement);
  const isRealLimit = (end: "min" | "max", value: number): boolean =>
    Number.isFinite(value) && (isBounded(point) || value !== point[end]);
  return {
    ...view,
    entry: {
      also,
      choices,
      ...(isRealLimit("min", min) && { min }),
      ...(isRealLimit("max", max) && { max }),
    },
  };
}

function faceplatePoints(device: Device): PointView[] {
  const { map, points } = device.config;
  const reported: NamedPoint[] = existingPoints(device, points);
  const mains = mainPointsAmong(reported);
  const setpoint = setpointOf(map);
  const operated = existingPoints(device, operablePoints(device)).slice(0, MAX_OPERABLE_POINTS);
  const also = map.faceplate
    ? reported.filter(({ name }) => map.faceplate?.also?.includes(name))
    : reported
        .filter((point) => point.group === "map" && point !== setpoint && !mains.includes(point))
        .slice(0, MAX_EXTRA_POINTS);
  const shown = new Set([...mains, ...reported.filter((point) => point === setpoint), ...operated, ...also]);
  return [...shown].map((point) =>
    pointView(device, point, mains.includes(point) ? "main" : point === setpoint ? "setpoint" : "also"),
  );
}

export function deviceView({ id, name, device }: Member): DeviceView {
  return {
    id,
    name,
    type: device?.config.model.type ?? "",
    title: device?.config.model.title ?? "",
    isSimulated: device?.bus.transport.endpoint === "simulator",
    points: device ? faceplatePoints(device) : [],
    labels: [...(device?.config.labels ?? [])],
  };
}

function shownIn({ values, faults }: Reading, { name }: { name: string }): ShownValue {
  if (Object.hasOwn(faults, name)) return { fault: faults[name] ?? "" };
  return Object.hasOwn(values, name) ? (values[name] ?? null) : null;
}

export function deviceFrame({ device }: Member, { points }: DeviceView): DeviceFrame {
  if (!device) return { presence: "misconfigured" };
  const { presence, reading } = presentReading(device, UNPOLLED_MAX_AGE_MS);
  const abnormal = [...device.instrument.abnormal.keys()];
  return {
    presence,
    values: reading && points.map((point) => shownIn(reading, point)),
    ...(abnormal.length > 0 && { abnormal }),
  };
}

/**
 * Returns every point of a device with its value. Points that are not polled are read now, so that no value is old.
 */
export async function deviceDetails(device: Device): Promise<Queries["details"][1]> {
  const { map, points: reported, pollInterval } = device.config;
  const polled = new Set<NamedPoint>(pollInterval > 0 ? reported : []);
  const unpolled = [...map.points.values()].filter(isReadable).filter((point) => !polled.has(point));
  const mayRead = device.health !== "offline" && !device.clash && unpolled.length > 0;
  const unpolledReading = mayRead ? await device.readNow(unpolled, "poll").catch(() => undefined) : undefined;
  const { reading } = presentReading(device, UNPOLLED_MAX_AGE_MS);
  const operable = new Set<NamedPoint>(operablePoints(device));
  const shown = existingPoints(device, map.points.values()).filter(
    (point) => point.read ?? operable.has(point),
  );
  const points = shown.map((point) => pointView(device, point));
  const values = shown.map((point) => {
    const source = polled.has(point) ? reading : unpolledReading;
    return source ? shownIn(source, point) : null;
  });
  return { points, values };
}

export function programView(id: string, name: string, { config, unit }: Program): ProgramView {
  const own = config.steps.length > 0 ? [{ steps: config.steps, cycles: config.repeat }] : [];
  const recipes = config.recipes.map(({ name: recipe, steps, repeat }) => ({
    recipe,
    steps,
    cycles: repeat ?? config.repeat,
  }));
  return { id, name, unit, plans: [...own, ...recipes] };
}

export function programFrame(
  { progress, position, isEnding, isSafeInDoubt, safeValue, sensors }: Program,
  run: string | undefined,
): ProgramFrame {
  const ahead = position ? new Run(position).cornersAhead(progress.measured).slice(0, MAX_CORNERS) : [];
  return {
    ...progress,
    isEnding,
    isSafeInDoubt,
    isOnlySent: safeValue.isOnlySent,
    run,
    waitingForLabel: progress.waitingFor && sensors.labelOfReading(progress.waitingFor),
    zoneLabels: progress.zones && sensors.all.map((sensor) => sensors.labelOf(sensor) ?? null),
    ahead: ahead.map(({ time, value }) => ({ time: Math.round(time), value: Number(value.toPrecision(6)) })),
  };
}
