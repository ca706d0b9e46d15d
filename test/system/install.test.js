/** The package as users get it, on the Node-RED and Node.js releases that it supports. */
const assert = require("node:assert/strict");
const { readdirSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { models } = require("../../dist/src/maps/models");
const { closeForm, launchBrowser, openEditor, openForm, showSidebar } = require("../../dist/tools/browser");
const { folderWith, npm } = require("../../dist/tools/npm");
const { PACKAGE_NAME, ROOT } = require("../../dist/tools/paths");
const { run, scratchFolder, untilPrinted } = require("../../dist/tools/processes");
const manifest = require("../../package.json");
const { invalidNodes, keepPicture } = require("../support/editor");
const { flowOf, liveBare, tap, until } = require("../support/live");
const { plugIn } = require("../support/pty");
const { nodeBinary, RUNTIMES } = require("../support/runtimes");
const slaves = require("../support/slave");

const OPTIONS = {
  multichannel: { channels: 16, blockRead: "on" },
  custom: { map: [{ name: "temperature", address: 0x1000 }] },
};
const TYPES = Object.keys(manifest["node-red"].nodes);
const DEVICES = models.map(({ type }) => [type, OPTIONS[type]]);

/** A reading that takes longer than this has waited for some timer to wake the process. */
const READING_DEADLINE_MS = 2000;

describe("installed into an empty user folder", function () {
  this.timeout(900_000);
  let userDir, adapter, nodeRed;

  before(async () => {
    const packs = scratchFolder();
    npm(ROOT, "pack", "--ignore-scripts", "--pack-destination", packs);
    userDir = folderWith("--prefer-offline", join(packs, readdirSync(packs)[0]));
    adapter = await plugIn(DEVICES.map(([type], index) => (slaves[type] ?? slaves.tm9x)(index + 1)));
  });
  after(() => adapter.pull());
  afterEach(() => nodeRed.stop());

  const flows = (more) =>
    flowOf(
      { id: "bus", type: "thermobus-bus", transport: "serial", path: adapter.path },
      ...DEVICES.map(([type, options], index) => ({
        id: type,
        type: `thermobus-${type}`,
        bus: "bus",
        address: index + 1,
        ...options,
        ...more,
        wires: [["readings"], [], []],
      })),
      { id: "monitor", type: "thermobus-monitor", bus: "bus", wires: [] },
      {
        id: "program",
        type: "thermobus-program",
        steps: [{ target: 80, rate: 2, hold: 600_000 }],
        wires: [],
      },
      { id: "cell", type: "thermobus-cell" },
      { id: "supervisor", type: "thermobus-supervisor", cell: "cell", wires: [] },
      { id: "panel", type: "thermobus-panel", cell: "cell", wires: [] },
      tap("readings"),
    );

  /** Starts Node-RED with only the installed package, and checks that every device reads and all files are served. */
  async function checkRuns(runtime, folder) {
    nodeRed = await liveBare(flows(), {
      ...RUNTIMES[runtime](),
      userDir: folder,
      settings: { nodesDir: [] },
    });
    const [, red, node] = /Node-RED ([\d.]+) on Node.js (\d+)/.exec(runtime);
    assert.match(nodeRed.output(), new RegExp(`Node-RED version: v${red}[^]*Node.js +version: v${node}`));
    for (const [type] of DEVICES) await nodeRed.hears("readings", ({ device }) => device.type === type);
    const examples = await (await nodeRed.call("GET", `library/examples/flows/${PACKAGE_NAME}`)).json();
    assert.equal(examples.length, readdirSync(join(ROOT, "examples")).length);
    assert.equal((await nodeRed.call("GET", `resources/${PACKAGE_NAME}/editor.js`)).status, 200);
    for (const type of TYPES.filter((each) => !/-(bus|cell)$/.test(each))) {
      const icon = await nodeRed.call("GET", `icons/${PACKAGE_NAME}/${type}.svg`);
      assert.equal(icon.headers.get("content-type"), "image/svg+xml", type);
    }
    assert.doesNotMatch(nodeRed.output(), /\[error\]/);
  }

  it("from a git URL, it builds itself, and runs on Node-RED 4.1", async () => {
    // A git URL installs what is committed.
    await checkRuns("Node-RED 4.1 on Node.js 20", folderWith("--prefer-offline", `git+file://${ROOT}`));
  });

  // The other system tests open the forms on Node-RED 4.1.
  it("from npm pack, it runs on Node-RED 5, where every node has its help, and its form opens in the dark theme", async () => {
    await checkRuns("Node-RED 5 on Node.js 24", userDir);
    const localStorage = [{ name: "view-dark-theme", value: "dark" }];
    const storageState = { cookies: [], origins: [{ origin: nodeRed.url, localStorage }] };
    const browser = await launchBrowser();
    try {
      const page = await openEditor(browser, nodeRed.url, { storageState });
      assert.equal(await page.locator("html.nr-theme-dark").count(), 1);
      await showSidebar(page);
      for (const type of TYPES) {
        const id = type.replace("thermobus-", "");
        assert.ok((await page.evaluate((each) => RED.nodes.getNodeHelp(each), type)).length > 300, type);
        await openForm(page, id);
        await keepPicture(page, `node-red-5-dark-${id}`);
        await closeForm(page, "cancel");
      }
      assert.deepEqual([await invalidNodes(page), page.errors], [[], []]);
    } finally {
      await browser.close();
    }
  });

  it("on Node.js 18, it refuses once, at load", async () => {
    writeFileSync(join(userDir, "flows.json"), JSON.stringify(flows()));
    const redJs = require.resolve("node-red/red.js");
    nodeRed = run(nodeBinary(18), [
      redJs,
      "--userDir",
      userDir,
      "--port",
      "0",
      "-D",
      "uiHost=127.0.0.1",
      "-D",
      "nodesDir=[]",
      "flows.json",
    ]);
    await untilPrinted(nodeRed, "Waiting for missing types");
    const warnings = nodeRed.output().match(/\[warn\] \[@thermobus.*/g);
    assert.equal(warnings.length, 1, String(warnings));
    assert.match(warnings[0], /Thermobus needs Node.js 20 or later, and this is v18/);
  });

  it("on Node.js 26, a reply is delivered without waiting for any timer", async () => {
    const node = nodeBinary(26);
    // Node-RED's own timers can hide a stall, so the port is first tested without Node-RED.
    const alone = run(node, [require.resolve("../support/await-reply.js"), adapter.path]);
    await untilPrinted(alone, "received 01030200fa3807").finally(() => alone.stop());

    const ask = { id: "ask", z: "tab", x: 0, y: 0, type: "inject", props: [], wires: [["custom"]] };
    const options = {
      ...RUNTIMES["Node-RED 5 on Node.js 24"](),
      node,
      userDir,
      settings: { nodesDir: [] },
    };
    // With no polls and a long timeout, nothing of ours wakes the process, so a stalled read stays stalled.
    const unpolled = flows({ pollInterval: 0, timeout: 60_000 });
    // An HTTP request would wake the process too, so the test takes the readings from the log.
    const logger = { ...tap("readings"), func: 'node.log("reading at " + msg.timestamp + " ms");' };
    nodeRed = await liveBare([...unpolled.filter(({ id }) => id !== logger.id), logger, ask], options);
    for (let count = 1; count <= 3; count++) {
      await nodeRed.click("ask");
      const askedAt = Date.now();
      const [, timestamp] = await until(
        () => [...nodeRed.output().matchAll(/reading at (\d+) ms/g)][count - 1],
        "the reading",
      );
      assert.ok(Number(timestamp) < askedAt + READING_DEADLINE_MS);
    }
  });
});
