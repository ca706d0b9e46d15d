/** The build's step after the compiler: the browser's bundles, and each node's HTML, help, strings and entry file. */
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { appearanceOf } from "../nodes/appearance";
import { loadStrings } from "../nodes/catalog-files";
import { findModel, models } from "../src/maps/models";
import { EDITOR_BUNDLE, PANEL_BUNDLE, WORKBOOK_BUNDLE } from "./bundles";
import { helpFor } from "./help";
import { missingParts } from "./missing-parts";
import { PACKAGE_NAME, ROOT } from "./paths";
import { removeStaleOutput } from "./stale-output";

const NODES = join(ROOT, "dist", "nodes");
const BUS = "thermobus-bus";

/** The config nodes that each node type refers to. A device node refers to a bus and a cell. */
const CONFIG_NODES: Record<string, string[]> = {
  "thermobus-monitor": ["bus"],
  "thermobus-panel": ["cell"],
  "thermobus-program": ["cell"],
  "thermobus-supervisor": ["cell"],
};

/** The properties of a node's definition that come from the editor's bundle. */
const BUNDLE_PROPERTIES = [
  "defaults",
  "label",
  "labelStyle",
  "paletteLabel",
  "inputLabels",
  "outputLabels",
  "oneditprepare",
  "oneditsave",
  "oneditcancel",
  "oneditdelete",
  "onpaletteadd",
  "onpaletteremove",
];

/** The call of `registerType`. The flow library's checker parses it, and accepts only an object literal with plain keys. */
function registration(type: string): string {
  const properties = [
    ...Object.entries(appearanceOf(type)).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
    ...BUNDLE_PROPERTIES.map((key) => `${key}: generated.${key}`),
  ];
  return `  {
    const generated = Thermobus.definition("${type}");
    RED.nodes.registerType("${type}", {
      ${properties.join(",\n      ")},
    });
  }`;
}

/** A node's HTML file. It has only the rows that Node-RED must find when the dialog opens. The bundle generates the rest. */
function htmlFor(type: string): string {
  const isConfig = appearanceOf(type).category === "config";
  const prefix = isConfig ? "node-config-input-" : "node-input-";
  const row = (name: string): string =>
    `  <div class="form-row"><label for="${prefix}${name}" data-i18n="${PACKAGE_NAME}/${BUS}:fields.${name}.label"></label> <input type="text" id="${prefix}${name}"></div>\n`;
  const configNodes = isConfig ? [] : (CONFIG_NODES[type] ?? ["bus", "cell"]);
  return `<script src="resources/${PACKAGE_NAME}/editor.js"></script>
<script type="text/javascript">
${registration(type)}
</script>
<script type="text/html" data-template-name="${type}">
${["name", ...configNodes].map(row).join("")}  <div class="thermobus thermobus-form" data-thermobus-form="${type}" data-prefix="${prefix}"></div>
</script>
`;
}

function writeLocale(language: string, types: readonly string[]): void {
  const source = join(ROOT, "locales", language, "strings.json");
  const folder = join(NODES, "locales", language);
  const strings = loadStrings(source);
  mkdirSync(folder, { recursive: true });
  cpSync(source, join(folder, `${BUS}.json`));
  for (const type of types) writeFileSync(join(folder, `${type}.html`), helpFor(type, language, strings));
}

const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as {
  bin: Record<string, string>;
  "node-red": { nodes: Record<string, string> };
};
const types = Object.keys(manifest["node-red"].nodes);

const problems = missingParts(models, manifest["node-red"].nodes);
if (problems.length > 0) {
  console.error(problems.join("\n"));
  process.exit(1);
}

removeStaleOutput(ROOT);
buildSync(EDITOR_BUNDLE);
buildSync(PANEL_BUNDLE);
buildSync(WORKBOOK_BUNDLE);
for (const type of types) {
  writeFileSync(join(NODES, `${type}.html`), htmlFor(type));
  if (!findModel(type)) continue;
  const entry = `module.exports = (RED) => require("./runtime/device-node").registerDeviceNode(RED, "${type}");\n`;
  writeFileSync(join(NODES, `${type}.js`), entry);
}
for (const language of readdirSync(join(ROOT, "locales"))) writeLocale(language, types);
cpSync(join(ROOT, "icons"), join(NODES, "icons"), { recursive: true });
for (const command of Object.values(manifest.bin)) chmodSync(join(ROOT, command), 0o755);
