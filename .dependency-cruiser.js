/** The import rules of the project. `npm run lint` enforces them. */
const { readdirSync } = require("node:fs");
const { join } = require("node:path");

/**
 * Each folder of src/ is a layer. A layer may import its own files, those of common/ and time/, and the
 * layers that are listed for it here.
 */
const MAY_IMPORT = {
  common: [],
  time: [],
  protocol: [],
  transport: ["protocol"],
  bus: ["protocol", "transport"],
  workbook: [],
  maps: ["protocol", "workbook"],
  storage: [],
  device: ["protocol", "bus", "maps"],
  simulator: ["protocol", "transport", "bus", "maps", "device"],
  safe: ["bus", "maps", "storage", "device"],
  program: ["protocol", "maps", "device", "safe"],
  records: ["maps", "storage", "device", "program"],
  cell: ["protocol", "maps", "storage", "device", "safe", "program", "records"],
  recorder: ["maps", "device", "program", "records", "cell"],
  site: ["maps", "storage", "device", "safe", "program", "cell", "recorder"],
};

for (const entry of readdirSync(join(__dirname, "src"), { withFileTypes: true })) {
  if (!Object.hasOwn(MAY_IMPORT, entry.name))
    throw new Error(`src/${entry.name} is not a known layer. Add it to MAY_IMPORT in .dependency-cruiser.js`);
}

const SHARED_FILES = "^src/(common|time)/";

const forbid = (name, from, to) => ({ name, severity: "error", from, to });

/** Files that match `from` may import packages, and only those files of the project that match `allowed`. */
const allowOnly = (name, from, allowed) =>
  forbid(name, { path: from }, { dependencyTypes: ["local"], pathNot: allowed });

module.exports = {
  forbidden: [
    ...Object.entries(MAY_IMPORT).map(([layer, others]) =>
      allowOnly(`not-allowed-in-layer-${layer}`, `^src/${layer}/`, [
        SHARED_FILES,
        ...[layer, ...others].map((name) => `^src/${name}/`),
      ]),
    ),
    allowOnly("nodes-import-only-shipped-code", "^nodes/", ["^(src|nodes|locales|maps)/"]),
    forbid("no-node-red-in-src", { path: "^src/" }, { path: "(^|node_modules/)(@types/|@)?node-red" }),
    forbid(
      "reply-checking-is-private-to-the-bus",
      { pathNot: "^src/bus/" },
      { path: "^src/bus/replies/", pathNot: "^src/bus/replies/reply-status\\.ts$" },
    ),
    forbid("no-import-circles", {}, { circular: true }),
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
