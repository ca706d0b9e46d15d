import type { NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import type { RawConfig } from "../../src/common/fields";
import { fingerprintOf } from "../fingerprint";
import type { DeviceNode } from "../runtime/device-node";

/** Returns a node's running device and its fingerprint. Undefined if the node is not deployed, or could not start. */
export function runningDevice(RED: NodeAPI, id: string): { device: Device; fingerprint: string } | undefined {
  const device = (RED.nodes.getNode(id) as DeviceNode | null)?.device;
  if (!device) return undefined;
  const stored = new Map<unknown, object>();
  RED.nodes.eachNode((node) => stored.set(node.id, node));
  const node: RawConfig = { ...stored.get(id) };
  return { device, fingerprint: fingerprintOf(device.config.model, node, { ...stored.get(node.bus) }) };
}
