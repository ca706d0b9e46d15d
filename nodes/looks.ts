/** How each node type looks in the palette. The build writes this into its HTML, where the flow library reads it. */
import { NODE_PREFIX } from "../src/maps/models";

export interface Look {
  category: string;
  color?: string;
  icon?: string;
  inputs?: number;
  outputs?: number;
}

const DEVICE = { color: "#f0b58b", outputs: 3 };
const OTHERS: Record<string, { color: string; outputs: number }> = {
  monitor: { color: "#c7d8e4", outputs: 2 },
  supervisor: { color: "#e8a9a0", outputs: 2 },
  panel: { color: "#a9cfc4", outputs: 1 },
  program: { color: "#e6d37f", outputs: 2 },
};

export function lookOf(type: string): Look {
  const name = type.slice(NODE_PREFIX.length);
  if (name === "bus" || name === "cell") return { category: "config" };
  return { category: "Thermobus", icon: `${type}.svg`, inputs: 1, ...(OTHERS[name] ?? DEVICE) };
}
