import type { Node, NodeAPI } from "node-red";
import { Bus } from "../../src/bus/bus";
import type { BusConfig } from "../../src/bus/config";
import { systemClock } from "../../src/system-clock";
import type { DeviceConfig } from "../../src/device/config";
import { Device } from "../../src/device/device";
import { ConfigError, type RawConfig } from "../../src/fields";
import { Rack, STANDARD_RACK } from "../../src/simulator/rack";
import { simulatorTransport } from "../../src/simulator/transport";
import { SerialTransport } from "../../src/transport/serial";
import { tcpTransport } from "../../src/transport/tcp";
import type { Transport } from "../../src/transport/transport";

export interface BusNode extends Node {
  host?: BusHost;
  /** What is wrong with its configuration. */
  problem?: string;
}

/** Every bus that exists now: those of config nodes, and those the editor has opened for a moment. */
export const busHosts = new Set<BusHost>();

const restsByEndpoint = new Map<string, Map<string, number>>();

export function endpointOf(config: BusConfig): string {
  if (config.transport === "simulator") return "simulator";
  return config.transport === "serial" ? config.path : `${config.host}:${config.port}`;
}

function restsOn(endpoint: string): Map<string, number> {
  const rests = restsByEndpoint.get(endpoint) ?? new Map<string, number>();
  restsByEndpoint.set(endpoint, rests);
  return rests;
}

/** A bus put together from its configuration. */
export class BusHost {
  readonly bus: Bus;
  /** The simulated instruments, on a simulator bus. */
  readonly rack: Rack | undefined;
  /** Users that are not nodes, and so must be sent away when the bus closes. */
  readonly guests = new Set<() => Promise<void>>();

  /** `id` is the config node's; a bus opened by the editor has none. */
  constructor(
    readonly config: BusConfig,
    givenName: string | undefined,
    readonly id?: string,
  ) {
    const endpoint = endpointOf(config);
    const name = givenName?.trim() || endpoint;
    const owner = id === undefined ? "a test or scan in the editor" : `the bus "${name}"`;
    let transport: Transport;
    if (config.transport === "simulator") {
      this.rack = new Rack(systemClock, STANDARD_RACK);
      transport = simulatorTransport(this.rack, systemClock);
    } else {
      transport =
        config.transport === "serial"
          ? new SerialTransport(config.path, owner)
          : tcpTransport(config.host, config.port);
    }
    this.bus = new Bus({
      name,
      transport,
      line: config.line,
      echo: config.echo,
      clock: systemClock,
      isGateway: config.transport === "modbus-tcp",
      rests: this.rack ? undefined : restsOn(endpoint),
    });
    busHosts.add(this);
  }

  /** A device, and on a simulator bus the instrument it talks to. */
  addDevice(
    config: DeviceConfig,
    options: RawConfig,
    isTrial = false,
  ): { device: Device; close: () => Promise<void> } {
    const device = new Device(this.bus, config, isTrial);
    const letGo = this.rack?.claim({ model: config.model, unit: config.address, options });
    return { device, close: () => device.close().finally(letGo) };
  }

  /** The port itself closes when the last device has left. */
  async close(): Promise<void> {
    busHosts.delete(this);
    await Promise.allSettled([...this.guests].map((dismiss) => dismiss()));
  }
}

/** The bus that a node's `bus` property names. */
export function hostOf(RED: NodeAPI, id: unknown): BusHost {
  const node: BusNode | null = typeof id === "string" && id !== "" ? RED.nodes.getNode(id) : null;
  if (node?.host) return node.host;
  throw new ConfigError(
    "bus",
    node?.problem === undefined ? "is not set, or is disabled" : `is not usable: its ${node.problem}`,
  );
}
