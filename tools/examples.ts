import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths";

export type FlowNode = Record<string, unknown> & { id: string; type: string };

export function readExample(name: string): FlowNode[] {
  return JSON.parse(readFileSync(join(ROOT, "examples", `${name}.json`), "utf8")) as FlowNode[];
}
