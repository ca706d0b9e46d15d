/** Other releases of Node.js and Node-RED for the system tests. Each release is installed once for each test run. */
const { execFileSync } = require("node:child_process");
const { mkdirSync } = require("node:fs");
const { join } = require("node:path");
const { QUIET_NPM_FLAGS } = require("../../dist/tools/npm");

const INSTALL_ONCE =
  'test -e installed || { echo {} > package.json && npm install "$@" && touch installed; }';

function fileOf(release, ...path) {
  const folder = join(process.env.THERMOBUS_RUNTIMES, release);
  mkdirSync(folder, { recursive: true });
  // The lock makes a test wait while a test in another process installs the same release.
  const install = ["sh", "-c", INSTALL_ONCE, "sh", "--ignore-scripts", ...QUIET_NPM_FLAGS, release];
  execFileSync("flock", [folder, ...install], { cwd: folder });
  return join(folder, "node_modules", release.split("@")[0], ...path);
}

const nodeBinary = (major) =>
  process.version.startsWith(`v${major}.`)
    ? process.execPath
    : fileOf(`node-linux-${process.arch}@${major}`, "bin", "node");

const RUNTIMES = {
  "Node-RED 4.1 on Node.js 20": () => ({ node: nodeBinary(20) }),
  "Node-RED 5 on Node.js 24": () => ({ node: nodeBinary(24), redJs: fileOf("node-red@5", "red.js") }),
};

module.exports = { nodeBinary, RUNTIMES };
