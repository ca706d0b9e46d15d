import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths";
import { freePort, LOOPBACK, run, scratchFolder, untilPrinted, type Running } from "./processes";

export interface NodeRedOptions {
  /** The flows to run. By default, Node-RED runs the flows that are already in the user folder. */
  flows?: readonly object[];
  settings?: Record<string, unknown>;
  /** The editor for code. The default, Monaco, doubles the time that the flow editor needs to load. */
  codeEditor?: "monaco" | "ace";
  userDir?: string;
  /** The code of a `settings.js`, for settings that are functions. The other settings are added to what it exports. */
  settingsCode?: string;
  port?: number;
  /** Another Node.js binary, its flags, and another Node-RED's red.js. */
  node?: string;
  nodeFlags?: readonly string[];
  redJs?: string;
}

export interface NodeRed extends Running {
  url: string;
  userDir: string;
}

const START_TIMEOUT_MS = 90_000;

/** Starts a real Node-RED on loopback, with this checkout's nodes unless `settings.nodesDir` says otherwise. */
export async function startNodeRed(options: NodeRedOptions = {}): Promise<NodeRed> {
  const {
    flows,
    userDir = scratchFolder(),
    node = process.execPath,
    nodeFlags = [],
    redJs = require.resolve("node-red/red.js"),
  } = options;
  const port = options.port ?? (await freePort());
  const settings = {
    uiHost: LOOPBACK,
    uiPort: port,
    flowFile: "flows.json",
    nodesDir: [ROOT],
    credentialSecret: false,
    telemetry: { enabled: false, updateNotification: false },
    editorTheme: { tours: false, palette: { catalogues: [] }, codeEditor: { lib: options.codeEditor } },
    ...options.settings,
  };
  mkdirSync(userDir, { recursive: true });
  writeFileSync(
    join(userDir, "settings.js"),
    `${options.settingsCode ?? ""}\nObject.assign(module.exports, ${JSON.stringify(settings, undefined, 2)});\n`,
  );
  if (flows) writeFileSync(join(userDir, "flows.json"), JSON.stringify(flows));
  const nodeRed = run(node, [...nodeFlags, redJs, "--userDir", userDir]);
  await untilPrinted(nodeRed, "Started flows", START_TIMEOUT_MS);
  return { ...nodeRed, url: `http://${LOOPBACK}:${port}`, userDir };
}
