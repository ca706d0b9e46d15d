import { pointLabelOf } from "../device/alarm-facts";
import type { Clock } from "../time/clock";
import type { Device } from "../device/device";
import { userLabel } from "../device/labels";
import { presentReading } from "../device/present";
import { refine } from "../device/reading";
import type { DeviceRegistry } from "../device/registry";
import { isNamedAsMeasured, isTemperature, mainPointsAmong, setpointOf } from "../maps/faceplate";
import type { Program } from "../program/program";
import type { Sensor } from "../program/sensors";
import type { SampleValue } from "../records/buckets";
import { columnKey } from "../records/columns";
import { inUnitOf } from "../records/deviations";
import type { RunSample, RunSensor } from "../records/run-types";
import type { Cell } from "../cell/cell";

/** A device that does not poll counts as read for this long after a flow has read it. */
const UNPOLLED_MAX_AGE_MS = 10_000;

/** Some instruments report their limits and stored extremes as live values, but no sensor measures those now. */
const NOT_MEASURED = /(^(min|max|trip|highest)|Min|Max|Trip|Highest)[A-Z]|(Band|Trip)$/;

interface Tracked {
  sensor: RunSensor;
  /** The id of the node whose changes bring a new reading. */
  node: string;
  read: () => number | undefined;
  /** Returns something that changes with each new reading. */
  readingId: () => unknown;
  /** The reading that was last observed. A reading counts only in the sample in which it came. */
  last?: { id: unknown; value: number };
  /** When it was last observed, and whether it had a valid reading then. */
  observedAt: number;
  /** Undefined until the first reading after its node has started. Waiting for that is no fault. */
  wasValid?: boolean;
  low: SampleValue;
  high: SampleValue;
  missed: number;
}

type Found = Pick<Tracked, "sensor" | "node" | "read" | "readingId">;

function zoneOf(program: Program, zone: Sensor): Found {
  const { source, point, monitor } = zone;
  const given = program.sensors.labelOf(zone);
  const label = monitor
    ? pointLabelOf(monitor.device.config.model.type, monitor.point)
    : { type: "", name: point, group: "map", label: given };
  const key = columnKey({ node: source.id, point: monitor?.point.name ?? point });
  return {
    sensor: {
      key,
      device: source.name,
      label,
      userLabel: given,
      unit: monitor?.point.unit ?? program.unit,
      role: "zone",
    },
    node: source.id,
    read: () => program.sensors.valueOf(zone),
    readingId: () => zone.validAt,
  };
}

function temperaturesOf(node: string, device: Device, program: Program): Found[] {
  const { name, model, map, points } = device.config;
  const mains = mainPointsAmong(points);
  const isDriven =
    program.zones.safeWrites.some((write) => write.device === node) || program.zones.nodes.includes(node);
  const mainRole = setpointOf(map) && !isDriven ? "own" : "check";
  return points.flatMap((point): Found[] => {
    const { unit = point.unit, absent } = refine(point, map, device.instrument.registers);
    const isMeasured = mains.includes(point) || (point !== setpointOf(map) && !NOT_MEASURED.test(point.name));
    if (absent || (point.write && point.role !== "temperature") || !point.live || !isMeasured) return [];
    if (!isTemperature({ ...point, unit }) && !isNamedAsMeasured(point)) return [];
    const role = mains.includes(point) ? mainRole : "extra";
    const read = (): number | undefined => {
      const value = presentReading(device, UNPOLLED_MAX_AGE_MS).reading?.values[point.name];
      // A watch has its value before the poll ends, and the value that trips must count in the hold that it ends.
      const watched = device.watches.find(({ rule }) => rule.point === point)?.present?.value;
      return typeof value === "number" ? (watched ?? value) : undefined;
    };
    const key = columnKey({ node, point: point.name });
    const labels = {
      label: pointLabelOf(model.type, point),
      userLabel: userLabel(device.config, point.name),
    };
    const sensor = { key, device: name, ...labels, unit, role } as const;
    return [{ sensor, node, read, readingId: () => device.latest }];
  });
}

/** Returns true if a zone, a sensor or a member of the cell is on a simulated bus. */
export function isSimulated(
  program: Program,
  cell: Cell | undefined,
  devices: DeviceRegistry,
): true | undefined {
  const { zones, sensors } = program;
  const ids = [
    ...zones.all.map(({ node }) => node),
    ...sensors.all.map(({ source }) => source.id),
    ...(cell?.sortedMembers ?? []).map(({ id }) => id),
  ];
  const used = [...zones.wiredDevices, ...ids.flatMap((id) => devices.get(id) ?? [])];
  return used.some(({ bus }) => bus.transport.endpoint === "simulator") || undefined;
}

/** Keeps the lowest and highest reading of every temperature of a cell between two samples, so that no peak is lost. */
export class RunSensors {
  private tracked: Tracked[] = [];

  constructor(
    private readonly cell: Cell | undefined,
    private readonly program: Program,
    private readonly clock: Clock,
  ) {}

  /** Takes the present readings of one node, or of all. */
  observe(node?: string): void {
    const now = this.clock.now();
    for (const each of this.tracked) {
      if (node !== undefined && each.node !== node) continue;
      const value = each.read();
      if (each.wasValid === false) each.missed += now - each.observedAt;
      each.observedAt = now;
      if (value !== undefined || each.wasValid !== undefined) each.wasValid = value !== undefined;
      const id = each.readingId();
      if (value === undefined || (id === each.last?.id && value === each.last?.value)) continue;
      each.last = { id, value };
      [each.low, each.high] = [Math.min(each.low ?? value, value), Math.max(each.high ?? value, value)];
    }
  }

  /** Returns what was seen since the last call, and starts afresh. */
  take(): { sensors: RunSensor[] } & Pick<RunSample, "low" | "high" | "missed"> {
    this.followMembers();
    this.observe();
    const { tracked } = this;
    const missed = tracked.map((each) => Math.round(each.missed));
    const taken = {
      sensors: tracked.map(({ sensor }) => sensor),
      low: tracked.map(({ low }) => low),
      high: tracked.map(({ high }) => high),
      ...(missed.some(Boolean) && { missed }),
    };
    for (const each of tracked) Object.assign(each, { low: null, high: null, missed: 0 });
    return taken;
  }

  /** While nodes are restarting, a member that has left may come back, so the list stays as it is. */
  followMembers(): void {
    const { cell, program } = this;
    if (cell && !cell.isDeployed && this.tracked.length > 0) return;
    const zones = program.sensors.all.map((zone) => zoneOf(program, zone));
    const others = (cell?.sortedMembers ?? [])
      .flatMap(({ id, device }) => (device ? temperaturesOf(id, device, program) : []))
      .filter(({ sensor }) => !zones.some((zone) => zone.sensor.key === sensor.key));
    const before = new Map(this.tracked.map((each) => [each.sensor.key, each]));
    const fresh = { observedAt: this.clock.now(), low: null, high: null, missed: 0 };
    const present = [...zones, ...others].map((found): Tracked => {
      const old = before.get(found.sensor.key);
      before.delete(found.sensor.key);
      if (!old) return { ...fresh, ...found };
      const convert = (value: SampleValue): SampleValue =>
        value === null ? null : inUnitOf(found.sensor.unit, old.sensor, value);
      return { ...old, ...found, low: convert(old.low), high: convert(old.high) };
    });
    // A sensor that has left stays until its last readings are in a sample.
    const leaving = [...before.values()].filter(({ low }) => low !== null);
    this.tracked = [...present, ...leaving.map((each) => ({ ...each, read: () => undefined }))];
  }
}
