/** What the compiler leaves undone: the browser's bundles, and each node's HTML, help, strings and entry file. */
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { loadStrings } from "../nodes/catalog-files";
import { lookOf } from "../nodes/looks";
import { findModel } from "../src/maps/models";
import { EDITOR_BUNDLE, PANEL_BUNDLE } from "./bundles";
import { helpFor } from "./help";
import { PACKAGE_NAME, ROOT } from "./paths";

const NODES = join(ROOT, "dist", "nodes");
const BUS = "thermobus-bus";

/** The config nodes that a node can name, where it is no device node. */
const LINKS: Record<string, string[]> = {
  "thermobus-monitor": ["bus"],
  "thermobus-panel": ["cell"],
  "thermobus-program": ["cell"],
  "thermobus-supervisor": ["cell"],
};

/** What a definition in the bundle can have. */
const GENERATED = [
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

/** The flow library's checker parses this, and takes only an object literal with plain keys. */
function registration(type: string): string {
  const properties = [
    ...Object.entries(lookOf(type)).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
    ...GENERATED.map((key) => `${key}: generated.${key}`),
  ];
  return `  {
    const generated = Thermobus.definition("${type}");
    RED.nodes.registerType("${type}", {
      ${properties.join(",\n      ")},
    });
  }`;
}

/** Only the rows that Node-RED must find when the dialog opens. The bundle generates the rest. */
function htmlFor(type: string): string {
  const isConfig = lookOf(type).category === "config";
  const prefix = isConfig ? "node-config-input-" : "node-input-";
  const row = (name: string): string =>
    `  <div class="form-row"><label for="${prefix}${name}" data-i18n="${PACKAGE_NAME}/${BUS}:fields.${name}.label"></label> <input type="text" id="${prefix}${name}"></div>\n`;
  const links = isConfig ? [] : (LINKS[type] ?? ["bus", "cell"]);
  return `<script src="resources/${PACKAGE_NAME}/editor.js"></script>
<script type="text/javascript">
${registration(type)}
</script>
<script type="text/html" data-template-name="${type}">
${["name", ...links].map(row).join("")}  <div class="thermobus thermobus-form" data-thermobus-form="${type}" data-prefix="${prefix}"></div>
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

buildSync(EDITOR_BUNDLE);
buildSync(PANEL_BUNDLE);
for (const type of types) {
  writeFileSync(join(NODES, `${type}.html`), htmlFor(type));
  if (!findModel(type)) continue;
  const entry = `module.exports = (RED) => require("./runtime/device-node").registerDeviceNode(RED, "${type}");\n`;
  writeFileSync(join(NODES, `${type}.js`), entry);
}
for (const language of readdirSync(join(ROOT, "locales"))) writeLocale(language, types);
cpSync(join(ROOT, "icons"), join(NODES, "icons"), { recursive: true });
for (const command of Object.values(manifest.bin)) chmodSync(join(ROOT, command), 0o755);
