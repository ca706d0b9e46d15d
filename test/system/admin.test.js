const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { setTimeout: sleep } = require("node:timers/promises");
const { closeForm, launchBrowser, openForm, openPage } = require("../../dist/tools/browser");
const { unfold } = require("../support/editor");
const { flowOf, liveBare, PATIENT_TIMEOUT_MS, until } = require("../support/live");
const { isLocked, plugIn } = require("../support/pty");
const { tm9x } = require("../support/slave");

const PASSWORD = "test-only";
const PASSWORD_HASH = "$2b$04$4j/O7ZHYnIyDfWqVSexVB.D4D1/abyYuypZ/2yqoBp/eULorJIvai";
/**
 * Longer than the 5 s without a request after which the server stops recording traffic. The test cannot poll for
 * that moment, because each request would keep the recording on.
 */
const NO_REQUEST_TIME_MS = 6000;

describe("the admin routes, under adminAuth and httpAdminRoot", () => {
  let nodeRed, running, spare, admin, viewer, bus;
  const [slave, spareSlave] = [tm9x(1), tm9x(1, 42)];
  const oven = { type: "thermobus-tm9x", address: 1, timeout: PATIENT_TIMEOUT_MS };

  const caller =
    (headers) =>
    async (method, path, body, type = "application/json") => {
      const response = await fetch(`${nodeRed.url}/admin/thermobus/${path}`, {
        method,
        headers: { ...headers, "content-type": type },
        body: type === "application/json" ? JSON.stringify(body) : body,
      });
      return { status: response.status, body: await response.json().catch(() => undefined) };
    };

  async function logIn(username, scope) {
    const response = await nodeRed.call("POST", "admin/auth/token", {
      client_id: "node-red-admin",
      grant_type: "password",
      scope,
      username,
      password: PASSWORD,
    });
    return caller({ authorization: `Bearer ${(await response.json()).access_token}` });
  }

  before(async () => {
    [running, spare] = [await plugIn([slave]), await plugIn([spareSlave])];
    bus = { id: "bus", type: "thermobus-bus", transport: "serial", path: running.path };
    const users = Object.entries({ admin: "*", viewer: "read" }).map(([username, permissions]) => ({
      username,
      permissions,
      password: PASSWORD_HASH,
    }));
    const flows = flowOf(
      bus,
      { id: "cell", type: "thermobus-cell" },
      {
        ...oven,
        id: "oven",
        name: "Oven",
        bus: "bus",
        pollInterval: 100,
        points: ["temperature"],
        wires: [],
      },
    );
    nodeRed = await liveBare(flows, {
      settings: { httpAdminRoot: "/admin", adminAuth: { type: "credentials", users } },
    });
    [admin, viewer] = [await logIn("admin", "*"), await logIn("viewer", "read")];
  });
  after(async () => {
    await nodeRed.stop();
    await Promise.all([running.pull(), spare.pull()]);
  });

  const READS = [
    ["GET", "ports"],
    ["GET", "buses"],
    ["GET", "buses/bus/traffic"],
    ["GET", "devices/oven/values"],
    ["GET", "scans/none"],
    ["GET", "missing"],
    ["GET", "cells/cell/history"],
    ["GET", "cells/cell/journal"],
    ["GET", "cells/cell/runs"],
    ["GET", "devices/oven/backup"],
    ["POST", "devices/oven/compare"],
    ["POST", "maps/parse"],
    ["POST", "maps/inspect"],
    ["POST", "maps/export"],
  ];
  const WRITES = [
    ["POST", "devices/oven/write"],
    ["POST", "devices/oven/restore"],
    ["POST", "cells/cell/removals"],
    ["POST", "test"],
    ["POST", "scans"],
    ["DELETE", "scans/none"],
  ];

  it("give an anonymous caller nothing, and a read-only user nothing that opens a port or writes", async () => {
    for (const route of [...READS, ...WRITES])
      assert.equal((await caller({})(...route)).status, 401, route.join(" "));
    for (const route of WRITES) assert.equal((await viewer(...route)).status, 401, route.join(" "));
    for (const route of READS) assert.notEqual((await viewer(...route)).status, 401, route.join(" "));
  });

  it("answer a bad parameter with a 400 that names the parameter", async () => {
    const cases = [
      ["POST", "test", [], /body must be a JSON object/],
      ["POST", "test", { bus }, /node must be/],
      ["POST", "test", { bus, node: { type: "inject" } }, /node.type/],
      ["POST", "test", { bus, node: { ...oven, address: 0 } }, /address must be/],
      ["POST", "test", { bus: { ...bus, baudRate: "fast" }, node: oven }, /baudRate must be/],
      ["POST", "scans", { bus: "none" }, /bus must be/],
      ["POST", "scans", { bus, from: 9, to: 1 }, /from \(9\) must not be above/],
      ["POST", "scans", { bus, to: 300 }, /to must be/],
      ["POST", "scans", { bus, parities: ["mark"] }, /parities must be one of/],
      ["GET", "buses/bus/traffic?after=x", undefined, /after must be/],
      ["GET", "cells/cell/history?from=yesterday", undefined, /from must be/],
      ["GET", "cells/cell/runs?count=0", undefined, /count must be/],
      ["GET", "cells/cell/history?from=2&to=1", undefined, /from is later than to/],
      ["POST", "maps/parse?addresses=guess", {}, /addresses must be/],
      ["POST", "maps/export", { rows: [{ name: "a" }] }, /row 1: address is not set/],
    ];
    for (const [method, path, body, message] of cases) {
      const answer = await admin(method, path, body);
      assert.equal(answer.status, 400, path);
      assert.match(answer.body.error, message);
    }
  });

  it("test a device on a running bus, without disturbing the other nodes of that bus", async () => {
    const { body } = await admin("POST", "test", {
      bus: { ...bus, id: "edited" },
      node: { ...oven, decimals: 1 },
    });
    assert.deepEqual([body.reading.values.temperature, body.reading.values.setpoint], [25, 8]);
    const silent = await admin("POST", "test", { bus: "bus", node: { ...oven, address: 9, timeout: 50 } });
    assert.deepEqual([silent.status, silent.body.code], [502, "TIMEOUT"]);
    assert.doesNotMatch(nodeRed.output(), /offline/);
  });

  it("open a port that is not deployed for a test or a scan, and release it afterwards", async () => {
    const undeployed = { transport: "serial", path: spare.path };
    assert.equal(
      (await admin("POST", "test", { bus: undeployed, node: oven })).body.reading.values.temperature,
      42,
    );
    await until(() => !isLocked(spare.path), "the test to release the port");
    spareSlave.requests.length = 0;
    const { id } = (await admin("POST", "scans", { bus: undeployed })).body;
    // Wait first: isLocked() takes the lock for a moment, which would make the scan fail to open the port.
    await until(() => spareSlave.requests.length > 0, "the scan to open the port");
    assert.equal(isLocked(spare.path), true);
    assert.equal((await admin("POST", "scans", { bus: undeployed })).status, 409);
    assert.equal((await admin("DELETE", `scans/${id}`)).body.state, "cancelled");
    await until(() => !isLocked(spare.path), "the scan to release the port");
  });

  it("also give the values of points that the node does not report", async () => {
    await until(
      async () => (await viewer("GET", "devices/oven/values")).body.reading.values.cycleTime === 10,
      "the cycle time",
    );
    assert.deepEqual(slave.writes, []);
  });

  it("record traffic only while a client keeps requesting it", async () => {
    const frames = async () => (await viewer("GET", "buses/bus/traffic")).body.frames;
    await until(async () => (await frames()).some(({ text }) => text === "Oven: temperature 250"), "a frame");
    await sleep(NO_REQUEST_TIME_MS);
    assert.deepEqual(await frames(), []);
  });

  it("parse a map from a file's bytes, ask about references, and refuse a large file", async () => {
    const parse = (bytes, query = "", type = "application/octet-stream") =>
      viewer("POST", `maps/parse${query}`, bytes, type);
    const file = Buffer.from(readFileSync(require.resolve("../fixtures/register-map.csv"), "utf8"), "latin1");
    const { body } = await parse(file, "", "text/csv");
    assert.deepEqual([Object.keys(body), body.rows.length, body.rows[0].unit], [["rows"], 5, "°C"]);
    assert.deepEqual((await parse(file, "", "application/x-www-form-urlencoded")).body, body);
    assert.match((await parse("[{", "", "application/json; charset=utf-8")).body.error, /not valid JSON/);
    assert.deepEqual((await parse(body.rows, "", "application/json")).body, body);
    assert.equal((await parse("name,address\na,40001")).body.ask, "addresses");
    assert.equal((await parse("name,address\na,40001", "?addresses=reference")).body.rows[0].address, 0);
    assert.deepEqual(await parse(Buffer.alloc(3_000_000, "a")), {
      status: 400,
      body: { error: "the file is larger than 1 MB" },
    });
  });

  it("serve the editor of a user who has logged in", async () => {
    const browser = await launchBrowser();
    try {
      const page = await openPage(browser, `${nodeRed.url}/admin/`);
      await page.fill("#node-dialog-login-username", "viewer");
      await page.fill("#node-dialog-login-password", PASSWORD);
      await page.click("#node-dialog-login-submit");
      await page.locator("g#oven").waitFor();
      await openForm(page, "oven");
      await unfold(page, "Points to report");
      await page.locator('[data-point="temperature"]', { hasText: "250 °C" }).waitFor();
      await page.getByRole("button", { name: "Test" }).click();
      await page.getByText("not allowed to do this").waitFor();
      await closeForm(page, "cancel");
    } finally {
      await browser.close();
    }
  });
});
