import type { NodeAPI } from "node-red";
import type { BusConfig } from "../../src/bus/config";
import { readDeviceConfig, type DeviceConfig } from "../../src/device/config";
import { readablesNamed } from "../../src/device/point-names";
import { quote } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { findModel } from "../../src/maps/models";
import { isReadable } from "../../src/maps/point";
import type { Model } from "../../src/maps/register-map";
import { runBusTask, busSettings, resolveEnv } from "./bus-tasks";
import { HttpError, requireObject } from "./http";
import type { LiveValues } from "./reports";
import { runningDevice } from "./running-device";

export function liveValues(RED: NodeAPI, id: string): LiveValues {
  const { device, fingerprint } = runningDevice(RED, id) ?? {};
  if (!device) return { health: "absent" };
  return {
    health: device.health,
    fingerprint,
    problem: device.instrument.health.problem?.message,
    reading: device.readForEditor(),
    isSimulated: device.bus.transport.endpoint === "simulator",
  };
}

/** Takes a device node's properties from a request, with the variables that a deploy would fill in. */
export function requireDeviceNode(RED: NodeAPI, node: unknown): { model: Model; raw: RawConfig } {
  const raw = resolveEnv(RED, requireObject(node, "node"));
  const model = findModel(raw.type);
  if (!model)
    throw new HttpError(400, `node.type must be a Thermobus device node's type, not ${quote(raw.type)}`);
  return { model, raw };
}

/** Returns the settings for a read from the editor. They have nothing that could lead to a write or a trip. */
export function configForReading(model: Model, raw: RawConfig, bus: BusConfig): DeviceConfig {
  const given = readDeviceConfig(model, { ...raw, watch: [], safe: {}, operate: [], beforeWrite: {} });
  // The bus may be running with other line settings than its form now has.
  return { ...given, line: { ...bus.line, ...given.line } };
}

/** Reads the given `points`, or all points, once with the settings of a form. */
export async function testDevice(RED: NodeAPI, body: unknown): Promise<LiveValues> {
  const { node, bus, points } = requireObject(body, "the body");
  const { model, raw } = requireDeviceNode(RED, node);
  const settings = busSettings(RED, bus);
  const config = configForReading(model, raw, settings.config);
  const wanted =
    points === undefined
      ? [...config.map.points.values()].filter(isReadable)
      : readablesNamed(config.map, points);
  const reading = await runBusTask(settings, (host) => {
    const { device, close } = host.addDevice(config, raw, true);
    const finished = device.read(wanted).finally(close);
    return { finished, cancel: () => void device.client.close() };
  }).finished;
  return { health: "online", reading, isSimulated: settings.config.transport === "simulator" };
}
