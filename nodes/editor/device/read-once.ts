/** Reads from the instrument with a form's settings, whether or not the node is deployed. */
import type { RawConfig } from "../../../src/common/fields";
import type { LiveValues } from "../../admin/reports";
import { api } from "../api";
import { busNode, busProperties } from "../bus-nodes";
import { text } from "../strings";

export async function readOnce(config: RawConfig, points?: string[]): Promise<LiveValues> {
  const bus = busNode(config.bus);
  if (!bus) throw new Error(text("device.chooseBus"));
  // These do not change what is read, and may name points that the form's map no longer has.
  const node = { ...config, points: [], pointOutputs: [], labels: {} };
  return api<LiveValues>("POST", "test", { node, bus: busProperties(bus), points });
}
