import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./processes";

export function npm(cwd: string, ...args: string[]): void {
  execFileSync("npm", [...args, "--no-audit", "--no-fund", "--loglevel=error"], { cwd });
}

/** A scratch folder in which `npm install` has run with `args`. */
export function folderWith(...args: string[]): string {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), "{}");
  npm(folder, "install", ...args);
  return folder;
}
