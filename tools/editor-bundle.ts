import { join } from "node:path";
import type { BuildOptions } from "esbuild";
import { ROOT } from "./paths";

export const EDITOR_BUNDLE: BuildOptions = {
  entryPoints: [join(ROOT, "nodes", "editor", "main.ts")],
  outfile: join(ROOT, "resources", "editor.js"),
  bundle: true,
  minify: true,
  target: "es2022",
  loader: { ".css": "text" },
  globalName: "Thermobus",
  // Every node's HTML asks for the bundle, since any of them may be the first to load.
  banner: { js: "if (!window.Thermobus) {" },
  footer: { js: "}" },
};
