const assert = require("node:assert/strict");
const { mkdirSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { listPorts } = require("../../dist/src/transport/port-list");
const { scratchFolder } = require("../../dist/tools/processes");

describe("no udevadm", () => {
  const { PATH } = process.env;
  before(() => (process.env.PATH = scratchFolder()));
  after(() => (process.env.PATH = PATH));

  it("still lists the adapters, by-id names first", async () => {
    const devices = scratchFolder();
    const names = [join("serial", "by-id", "usb-adapter"), "ttyUSB0"].map((name) => join(devices, name));
    mkdirSync(join(devices, "serial", "by-id"), { recursive: true });
    for (const name of [...names, join(devices, "null")]) writeFileSync(name, "");
    const paths = (await listPorts(devices)).map(({ path }) => path);
    // Only Linux needs udevadm. On other systems, the machine's own ports follow in the list.
    assert.deepEqual(
      process.platform === "linux" ? paths : paths.slice(0, 1),
      process.platform === "linux" ? names : names.slice(0, 1),
    );
  });
});
