import type { NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import { checkWrite } from "../../src/device/write/check";
import { ThermobusError } from "../../src/errors";
import type { Target } from "../../src/program/program";
import type { DeviceNode } from "./device-node";
import type { NodeConfig } from "./node-red";

function devicesAfter(RED: NodeAPI, wires: unknown, seen = new Set<string>()): Device[] {
  const [ids = []] = (wires ?? []) as string[][];
  return ids.flatMap((id) => {
    const node = seen.has(id) ? null : (RED.nodes.getNode(id) as (DeviceNode & { wires?: unknown }) | null);
    seen.add(id);
    return node?.type === "junction" ? devicesAfter(RED, node.wires, seen) : (node?.device ?? []);
  });
}

/** The step and range of the point, from the device nodes that the program's first output is wired to. */
export function wiredTarget(RED: NodeAPI, { wires }: NodeConfig, name: string): Target {
  const configs = devicesAfter(RED, wires).map(({ config }) => config);
  const points = configs.flatMap(({ map }) => map.points.get(name) ?? []);
  const ranges = [...points, ...configs.flatMap(({ limits }) => limits.get(name) ?? [])];
  return {
    step: points[0]?.step,
    min: Math.max(...ranges.map(({ min }) => min ?? -Infinity)),
    max: Math.min(...ranges.map(({ max }) => max ?? Infinity)),
    check(value) {
      if (points.some(({ kind, write }) => kind !== "number" || write?.once)) {
        throw new ThermobusError("INVALID_CONFIG", `${name} is not a number that can be ramped`);
      }
      for (const config of configs) checkWrite(config, [[name, value]]);
    },
  };
}
