import type { RawConfig } from "../../../../src/common/fields";
import type { CheckReport } from "../../../admin/reports";
import { api } from "../../api";
import { busNode, busProperties } from "../../bus-nodes";
import { text } from "../../strings";

/** One read of the check, with the form's settings at that time. */
export interface CheckRead extends CheckReport {
  config: RawConfig;
}

/** Reads every point with a form's settings, whether or not the node is deployed. */
export async function checkRead(config: RawConfig): Promise<CheckRead> {
  const bus = busNode(config.bus);
  if (!bus) throw new Error(text("device.chooseBus"));
  return { ...(await api<CheckReport>("POST", "check", { node: config, bus: busProperties(bus) })), config };
}
