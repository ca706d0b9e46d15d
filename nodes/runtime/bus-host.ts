import type { Node, NodeAPI } from "node-red";
import { Bus, WireState } from "../../src/bus/bus";
import type { BusConfig } from "../../src/bus/config";
import type { DeviceConfig } from "../../src/device/config";
import { Device } from "../../src/device/device";
import { busFigures, type BusFigures } from "../../src/device/figures";
import { ConfigError, type RawConfig } from "../../src/common/fields";
import { Signal } from "../../src/common/signal";
import { Rack, STANDARD_RACK } from "../../src/simulator/rack";
import { simulatorTransport } from "../../src/simulator/transport";
import { systemClock } from "../../src/time/system-clock";
import { SerialTransport } from "../../src/transport/serial";
import { tcpTransport } from "../../src/transport/tcp";
import type { Transport } from "../../src/transport/transport";

export interface BusNode extends Node {
  host?: BusHost;
  /** What is wrong with the bus node's configuration. */
  problem?: string;
}

/** All present buses: those of config nodes, and those that the editor has opened for a test or scan. */
export const busHosts = new Set<BusHost>();
/** Fires when a bus node has started. */
export const hostStarted = new Signal<BusHost>();

const wireStates = new Map<string, WireState>();

function endpointOf(config: BusConfig): string {
  if (config.transport === "simulator") return "simulator";
  return config.transport === "serial" ? config.path : `${config.host}:${config.port}`;
}

/** Returns a key that is the same for two configurations that name the same port or server. It resolves no names. */
export function wireOf(config: BusConfig): string {
  const endpoint = endpointOf(config);
  const name = "host" in config ? endpoint.toLowerCase().replace(/^localhost:/, "127.0.0.1:") : endpoint;
  return `${config.transport} ${name}`;
}

function wireStateOf(wire: string): WireState {
  const wireState = wireStates.get(wire) ?? new WireState();
  wireStates.set(wire, wireState);
  return wireState;
}

/** Builds a bus from its configuration, and holds the devices on it. */
export class BusHost {
  readonly name: string;
  /** Bus nodes with the same TCP server share one Bus. Otherwise each would receive the other's replies. */
  readonly bus: Bus;
  /** The simulated instruments, on a simulator bus. */
  readonly rack: Rack | undefined;
  /**
   * Functions that stop the bus's users when it closes: nodes that are not redeployed with it, and editor tests and
   * scans.
   */
  readonly closers = new Set<() => Promise<void>>();
  private readonly devices = new Set<Device>();

  /** `id` is the id of the config node. A bus that the editor has opened has no id. */
  constructor(
    readonly config: BusConfig,
    givenName: string | undefined,
    readonly id?: string,
  ) {
    const wire = wireOf(config);
    this.name = givenName?.trim() || endpointOf(config);
    if (config.transport === "simulator") this.rack = new Rack(systemClock, STANDARD_RACK);
    const sameServerHost =
      "host" in config ? [...busHosts].find((host) => wireOf(host.config) === wire) : undefined;
    if (sameServerHost && id !== undefined) sameServerHost.bus.restart(config.echo);
    this.bus =
      sameServerHost?.bus ??
      new Bus({
        name: this.name,
        wire: this.rack ? `simulator ${id ?? ""}` : wire,
        transport: this.transport(),
        line: config.line,
        echo: config.echo,
        clock: systemClock,
        isGateway: config.transport === "modbus-tcp",
        wireState: this.rack ? undefined : wireStateOf(wire),
      });
    busHosts.add(this);
  }

  get figures(): BusFigures {
    return busFigures(this.bus, this.name, [...this.devices]);
  }

  /** Creates a device on this bus. On a simulator bus, it also provides the simulated instrument. */
  addDevice(
    config: DeviceConfig,
    options: RawConfig,
    isForEditor = false,
  ): { device: Device; close: () => Promise<void> } {
    const device = new Device(
      this.bus,
      { ...config, line: { ...this.config.line, ...config.line } },
      isForEditor,
    );
    const releaseSimulated = this.rack?.attach({ model: config.model, unit: config.address, options });
    if (!isForEditor) this.devices.add(device);
    const close = (): Promise<void> => {
      this.devices.delete(device);
      return device.close().finally(releaseSimulated);
    };
    return { device, close };
  }

  /** Stops the bus's remaining users. The port itself closes when the last device has left. */
  async close(): Promise<void> {
    busHosts.delete(this);
    await Promise.allSettled([...this.closers].map((close) => close()));
  }

  private transport(): Transport {
    const { config, rack } = this;
    const owner = this.id === undefined ? "a test or scan in the editor" : `the bus "${this.name}"`;
    if (config.transport === "serial") return new SerialTransport(config.path, owner);
    if (config.transport === "simulator")
      return simulatorTransport(rack ?? new Rack(systemClock), systemClock);
    // Only a raw TCP server needs a single owner, since a gateway keeps its clients' replies apart.
    return tcpTransport(config.host, config.port, config.transport === "tcp" ? owner : undefined);
  }
}

/** Returns the bus that a node's `bus` property names. Throws a ConfigError if that bus is not usable. */
export function hostOf(RED: NodeAPI, id: unknown): BusHost {
  const node: BusNode | null = typeof id === "string" && id !== "" ? RED.nodes.getNode(id) : null;
  if (node?.host) return node.host;
  throw new ConfigError(
    "bus",
    node?.problem === undefined ? "is not set, or is disabled" : `is not usable: its ${node.problem}`,
  );
}
