import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { BuildOptions } from "esbuild";
import { ROOT } from "./paths";

/** The licences of bundled packages, as a comment. */
function licencesOf(...packages: string[]): string {
  const texts = packages.map(
    (name) => `Includes ${name}.\n${readFileSync(join(ROOT, "node_modules", name, "LICENSE"), "utf8")}`,
  );
  return `/* ${texts.join("\n")}*/`;
}

/** Replaces the compiler's output for the file that names the workbook's libraries. They are then no dependencies. */
export const WORKBOOK_BUNDLE: BuildOptions = {
  entryPoints: [join(ROOT, "src", "workbook", "libraries.ts")],
  outfile: join(ROOT, "dist", "src", "workbook", "libraries.js"),
  bundle: true,
  platform: "node",
  target: "node20",
  banner: { js: licencesOf("fflate", "numfmt", "saxen") },
};

/** The editor's forms and sidebar. */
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

/**
 * The panel's page, as the body of a function that returns `{ start }`. It is sent over the dashboard's connection.
 */
export const PANEL_BUNDLE: BuildOptions = {
  entryPoints: [join(ROOT, "nodes", "panel", "page", "main.ts")],
  outfile: join(ROOT, "dist", "nodes", "panel", "page.js"),
  bundle: true,
  minify: true,
  // The oldest browsers that docs/panel.md names.
  target: ["chrome88", "safari14.1", "firefox85"],
  charset: "utf8",
  // uPlot formats with the browser's language as it loads, and throws for one such as "en-US@posix".
  define: { navigator: '{"language":"en-US"}' },
  loader: { ".css": "text" },
  globalName: "page",
  banner: { js: licencesOf("uplot") },
  footer: { js: "return page;" },
};
