/** Makes the diagnostics file of a deployed node, or of the settings in a form. Both only read. */
import { readFileSync } from "node:fs";
import { arch, platform, release } from "node:os";
import { join } from "node:path";
import type { NodeAPI } from "node-red";
import { readDeviceConfig } from "../../src/device/config";
import { FileContents } from "../../src/device/diagnostics/contents";
import { problemForFile } from "../../src/device/diagnostics/file-problem";
import { busSettingsForFile } from "../../src/device/diagnostics/file-settings";
import { DIAGNOSTICS_FORMAT, type Diagnostics } from "../../src/device/diagnostics/format";
import { messageOf, quote, ThermobusError } from "../../src/common/errors";
import { ConfigError, type RawConfig } from "../../src/common/fields";
import { isPlainObject } from "../../src/common/loose-values";
import { findModel } from "../../src/maps/models";
import type { Model } from "../../src/maps/register-map";
import { busHosts, type BusHost } from "../runtime/bus-host";
import type { DeviceNode } from "../runtime/device-node";
import { storedConfigOf } from "../runtime/node-red";
import { siteOf } from "../runtime/site";
import { busSettings, resolveEnv } from "./bus-tasks";
import { requireDeviceNode } from "./device-routes";
import { HttpError, requireObject } from "./http";
import { failedRead, loggedRead, type LoggedRead } from "./logged-read";
import type { CheckReport } from "./reports";
import { sensorUsersOf } from "./sensor-users";

const DEPLOYED_READ_TIMEOUT_MS = 4000;
/** A multichannel controller that takes one register at a time needs about 10 s. */
const FORM_READ_TIMEOUT_MS = 30_000;

function versionsOf(RED: NodeAPI): Diagnostics["versions"] {
  const manifest = readFileSync(join(__dirname, "..", "..", "..", "package.json"), "utf8");
  return {
    thermobus: (JSON.parse(manifest) as { version: string }).version,
    nodeRed: (RED.settings as { version?: string }).version ?? "",
    nodeJs: process.versions.node,
    // The rest of a kernel's name can be that of the machine which built it.
    system: `${platform()} ${/^\d+(\.\d+)?/.exec(release())?.[0] ?? ""} ${arch()}`,
  };
}

function runningNode(RED: NodeAPI, id: unknown): DeviceNode | undefined {
  return (typeof id === "string" && RED.nodes.getNode(id)) || undefined;
}

function storedNode(RED: NodeAPI, id: unknown): RawConfig | undefined {
  const stored = storedConfigOf(RED, { id });
  return stored && resolveEnv(RED, { ...stored });
}

function deployedHost(id: unknown): BusHost | undefined {
  return [...busHosts].find((host) => host.id !== undefined && host.id === id);
}

function propertiesOfBus(RED: NodeAPI, bus: unknown): RawConfig {
  if (isPlainObject(bus)) return resolveEnv(RED, bus);
  const config = deployedHost(bus)?.config;
  return config ? { ...config, ...config.line } : (storedNode(RED, bus) ?? {});
}

function deployedState(node: DeviceNode | undefined): Diagnostics["deployed"] {
  const { device, properties } = node ?? {};
  if (!device || !properties) return undefined;
  const { problem } = device.instrument.health;
  return {
    node: new FileContents(device.config.model, properties, device.bus).node,
    health: device.health,
    problem: problem && problemForFile(problem),
    counters: { ...device.client.counters },
  };
}

function fileOf(
  RED: NodeAPI,
  id: unknown,
  bus: unknown,
  contents: FileContents,
  read: LoggedRead,
): Diagnostics {
  const busProperties = propertiesOfBus(RED, bus);
  return {
    ...DIAGNOSTICS_FORMAT,
    takenAt: new Date().toISOString(),
    versions: versionsOf(RED),
    simulated: busProperties.transport === "simulator",
    bus: { ...busSettingsForFile(busProperties), state: read.bus?.state, load: read.bus?.load },
    node: contents.node,
    problem: read.error === undefined ? undefined : problemForFile(read.error),
    reading: contents.reading(read.reading),
    deployed: deployedState(runningNode(RED, id)),
    frames: contents.frames([...(read.bus?.frameLog.frames ?? []), ...read.frames]),
  };
}

function whyNotRunning(model: Model, raw: RawConfig, host: BusHost | undefined): unknown {
  try {
    readDeviceConfig(model, raw);
  } catch (error) {
    return error;
  }
  return host ? new ThermobusError("INVALID_CONFIG", "the node is not running") : new ConfigError("bus", "");
}

export async function deployedDiagnostics(RED: NodeAPI, id: string): Promise<Diagnostics> {
  const node = runningNode(RED, id);
  const raw = node?.properties ?? storedNode(RED, id);
  const model = findModel(raw?.type);
  if (!raw || !model) throw new HttpError(404, `no device node ${quote(id)} is deployed`);
  const [host, device] = [deployedHost(raw.bus), node?.device];
  // This needs only the permission to read, so it must not open a port. An offline node's own probes are in the log.
  const read =
    host && device && device.health !== "offline"
      ? await loggedRead(model, raw, host, DEPLOYED_READ_TIMEOUT_MS)
      : failedRead(device?.instrument.health.problem ?? whyNotRunning(model, raw, host), host?.bus);
  return fileOf(RED, id, raw.bus, new FileContents(model, raw, read.bus), read);
}

export async function checkDevice(RED: NodeAPI, body: unknown): Promise<CheckReport> {
  const { node, bus } = requireObject(body, "the body");
  const { model, raw } = requireDeviceNode(RED, node);
  let read: LoggedRead;
  try {
    read = await loggedRead(model, raw, busSettings(RED, bus), FORM_READ_TIMEOUT_MS);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    read = failedRead(error);
  }
  const contents = new FileContents(model, raw, read.bus);
  return {
    diagnostics: fileOf(RED, raw.id, bus, contents, read),
    frames: contents.frames(read.frames),
    words: contents.ofPublicPoints(read.words),
    problem: read.error === undefined ? undefined : messageOf(read.error),
    // The node's own deployed self counts at any address, since the form may only name its port in another way.
    sensorUsers: sensorUsersOf(
      siteOf(RED),
      (id, { bus: { wire }, config, address }) =>
        id === raw.id ||
        (wire === read.bus?.wire && contents.isOwn({ protocol: config.map.protocol, unit: address })),
    ),
  };
}
