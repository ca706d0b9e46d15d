/** The check before the system tests, with stand-ins for Debian's tools. */
const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const { existsSync, readFileSync, writeFileSync } = require("node:fs");
const { delimiter, join } = require("node:path");
const { scratchFolder } = require("../../dist/tools/processes");

/** Runs the check on a system that lacks mbpoll until apt-get has been called. */
function check(...args) {
  const folder = scratchFolder();
  const log = join(folder, "apt.log");
  const scripts = {
    "dpkg-query": `if [ "$3" != mbpoll ] || [ -e "${log}" ]; then printf installed; fi`,
    "apt-get": `echo "$*" >> "${log}"`,
    sudo: 'exec "$@"',
  };
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const { status, stderr } = spawnSync(
    process.execPath,
    [require.resolve("../../dist/tools/system-packages"), ...args],
    { encoding: "utf8", env: { ...process.env, PATH: folder + delimiter + process.env.PATH } },
  );
  return { status, stderr, aptCalls: existsSync(log) ? readFileSync(log, "utf8") : "" };
}

describe("the check of the system packages", () => {
  it("names a missing package, fails, and installs nothing", () => {
    const { status, stderr, aptCalls } = check();
    assert.match(stderr, /apt-get install --no-install-recommends mbpoll\n/);
    assert.deepEqual([status, aptCalls], [1, ""]);
  });

  it("installs the missing package when it is asked to", () => {
    const { status, aptCalls } = check("--install");
    assert.match(aptCalls, /update\n.*install .* mbpoll\n$/);
    assert.equal(status, 0);
  });
});
