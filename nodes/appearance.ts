/** The appearance of each node type in the palette. The build writes it into the HTML, where the flow library reads it. */
import { NODE_PREFIX } from "../src/maps/models";

export interface Appearance {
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
  program: { color: "#e6d37f", outputs: 3 },
};

export function appearanceOf(type: string): Appearance {
  const name = type.slice(NODE_PREFIX.length);
  if (name === "bus" || name === "cell") return { category: "config" };
  return { category: "Thermobus", icon: `${type}.svg`, inputs: 1, ...(OTHERS[name] ?? DEVICE) };
}
