import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./processes";

export const QUIET_NPM_FLAGS = ["--no-audit", "--no-fund", "--loglevel=error"];

export function npm(cwd: string, ...args: string[]): void {
  execFileSync("npm", [...args, ...QUIET_NPM_FLAGS], { cwd });
}

/** A scratch folder in which `npm install` has run with `args`. */
export function folderWith(...args: string[]): string {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), "{}");
  npm(folder, "install", ...args);
  return folder;
}
