/** Who can use the panel: logins, odd browsers, and pages that stay open. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { TOKEN_QUERY } = require("../../dist/nodes/panel/protocol");
const { launchBrowser, openPage } = require("../../dist/tools/browser");
const { ROOT } = require("../../dist/tools/paths");
const { SETPOINT } = require("../support/cell-flow");
const { ONLY } = require("../support/dashboards");
const { keepPicture } = require("../support/editor");
const { live, until } = require("../support/live");
const { panelCell } = require("../support/panel-cell");
const { VirtualRed } = require("../support/virtual-red");

const md5 = (text) => require("node:crypto").createHash("md5").update(text).digest("hex");
const VISITS = 30;
/** FlowFuse's dashboard removes the page's widgets if Node-RED takes more than 300 ms to stop. */
const SLOW_EXIT = "const { exit } = process; process.exit = (code) => setTimeout(exit, 1500, code);";
const LOGIN = { httpCredentials: { username: "operator", password: "first" }, serviceWorkers: "block" };
const DOCUMENTED_LOGIN = /```js\n([^`]*(?:`[^`]+`[^`]*)*?)```/.exec(
  readFileSync(join(ROOT, "docs", "panel.md"), "utf8"),
)[1];

/** Connects to the dashboard's socket with no login, as socket.io's polling transport does. Returns the server's answer. */
async function connectWithoutLogin(url, path) {
  const address = `${url}${path.replace(/cell$/, "")}socket.io/?EIO=4&transport=polling`;
  const { sid } = JSON.parse((await (await fetch(address)).text()).slice(1));
  await fetch(`${address}&sid=${sid}`, { method: "POST", body: "40" });
  return {
    answer: await (await fetch(`${address}&sid=${sid}`)).text(),
    send: (...event) =>
      fetch(`${address}&sid=${sid}`, { method: "POST", body: `42${JSON.stringify(event)}` }),
  };
}

for (const dashboard of ["flowfuse", "classic"])
  describe(`access to the panel on the ${dashboard} dashboard`, () => {
    let cell, nodeRed, browser, page;
    const shows = (text) => page.getByText(text).first().waitFor();
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    const start = (options = {}) =>
      live(cell.flows, { ...options, settings: { ...ONLY[dashboard], ...options.settings } });
    const tripFromSocket = async () => {
      const socket = await connectWithoutLogin(nodeRed.url, cell.path);
      const payload = { id: String(Math.random()), ask: "trip", token: "guessed" };
      await (dashboard === "classic"
        ? socket.send("update-value", { id: "page", msg: { payload } })
        : socket.send("widget-action", "page", { payload }));
      return socket.answer;
    };
    before(async () => (browser = await launchBrowser()));
    after(() => browser.close());
    beforeEach(async () => (cell = await panelCell(dashboard)));
    afterEach(async () => {
      await Promise.all([nodeRed.stop(), page?.close()]);
      await cell.adapter.pull();
    });

    it("with httpNodeAuth, obeys only a browser that is logged in now", async () => {
      const withPassword = (password) => ({
        settings: { httpNodeAuth: { user: "operator", pass: md5(password) } },
      });
      nodeRed = await start(withPassword("first"));
      page = await openPage(browser, nodeRed.url + cell.path, LOGIN);
      await tripFromSocket();
      await page.getByLabel("Oven: Set point").fill("40");
      await page.keyboard.press("Enter");
      await shows("Read back: 40");
      await press("Stop");
      await shows(/Every safe value is confirmed/);

      await nodeRed.stop();
      await shows("No connection to Node-RED");
      // The page must stay as it is. FlowFuse's dashboard would load it again when its own request is refused.
      await page.route("**/_setup", (route) => route.abort());
      nodeRed = await start({
        ...withPassword("second"),
        userDir: nodeRed.userDir,
        port: Number(new URL(nodeRed.url).port),
      });
      await shows(/Every safe value is confirmed/);
      await shows("Stop and all other commands will be refused");
      await press("Reset");
      await shows("this browser is not logged in");
      await shows("Tripped: Stop was pressed");
      assert.deepEqual(cell.heater.writes.slice(0, 2), [
        [SETPOINT, 40],
        [SETPOINT, 20],
      ]);
    });

    it("says that the connection is lost after a slow shutdown, until Node-RED is back", async () => {
      nodeRed = await start({ settingsCode: SLOW_EXIT });
      page = await openPage(browser, nodeRed.url + cell.path, { serviceWorkers: "block" });
      await shows("Normal");
      await nodeRed.stop();
      await shows("No connection to Node-RED");
      assert.match(await page.title(), /^⚠ /);
      await keepPicture(page, `slow-shutdown-${dashboard}`);
      nodeRed = await start({ userDir: nodeRed.userDir, port: Number(new URL(nodeRed.url).port) });
      await shows("Normal");
      await page.getByText("No connection to Node-RED").first().waitFor({ state: "hidden" });
      await until(async () => !(await page.title()).includes("⚠"), "the plain title");
    });

    it("obeys a kiosk that has the login in its address, and says beforehand when commands cannot be sent", async () => {
      nodeRed = await start({
        settings: { httpNodeAuth: { user: "operator", pass: md5("first") } },
      });
      page = await openPage(browser, "about:blank", { serviceWorkers: "block" });
      const address = nodeRed.url.replace("//", "//operator:first@") + cell.path;
      await page.goto(address);
      await shows("Normal");
      await press("Stop");
      await shows(/Every safe value is confirmed/);
      assert.equal(cell.heater.holding[SETPOINT], 20);

      const isTokenRequest = ({ searchParams }) => searchParams.has(TOKEN_QUERY);
      await page.route(isTokenRequest, (route) => route.abort());
      await page.reload();
      await shows("This page cannot send commands");
      await page.unroute(isTokenRequest);
      await page.getByText("This page cannot send commands").waitFor({ state: "hidden" });
    });

    it("warns of another login that leaves the socket open, which the documented settings cure", async () => {
      process.env.PANEL_LOGIN = "operator:first";
      nodeRed = await start({ settingsCode: `${DOCUMENTED_LOGIN}\ndelete login.ioMiddleware;` });
      assert.match(nodeRed.output(), /guards the dashboard's page, but not its socket/);
      await tripFromSocket();
      await until(() => cell.heater.holding[SETPOINT] === 20, "the trip from the open socket");
      await nodeRed.stop();

      nodeRed = await start({ settingsCode: DOCUMENTED_LOGIN });
      assert.doesNotMatch(nodeRed.output(), /not its socket/);
      assert.match(await tripFromSocket(), /not logged in/);
      page = await openPage(browser, nodeRed.url + cell.path, LOGIN);
      await shows("Normal");
      await press("Stop");
      await shows("Tripped: Stop was pressed");
    });

    it("keeps nothing of earlier visits", async () => {
      nodeRed = await start();
      page = await openPage(browser, nodeRed.url + cell.path, {
        serviceWorkers: "block",
        viewport: { width: 1100, height: 500 },
      });
      const session = await page.context().newCDPSession(page);
      const go = (index) =>
        page.evaluate(
          ([isClassic, to]) =>
            void (isClassic
              ? (location.hash = `#!/${to}`)
              : document
                  .querySelector("#app")
                  .__vue_app__.config.globalProperties.$router.push(
                    ["/dashboard/cell", "/dashboard/cell-2"][to],
                  )),
          [dashboard === "classic", index],
        );
      const afterVisits = async (count) => {
        for (let visit = 0; visit < count; visit++) {
          await page.locator(".uplot").first().waitFor();
          await go(1);
          await shows("Another page");
          if (visit < count - 1) await go(0);
        }
        await session.send("HeapProfiler.collectGarbage");
        await session.send("HeapProfiler.collectGarbage");
        const counts = {
          ...(await session.send("Memory.getDOMCounters")),
          ...(await session.send("Runtime.getHeapUsage")),
        };
        await go(0);
        return counts;
      };
      const [before, after] = [await afterVisits(10), await afterVisits(VISITS)];
      const growth = ["nodes", "jsEventListeners", "usedSize"].map(
        (key) => (after[key] - before[key]) / VISITS,
      );
      console.log(
        `      Each visit keeps ${growth[0]} DOM nodes, ${growth[1]} listeners and ${Math.round(growth[2] / 1000)} kB`,
      );
      assert.ok(growth[0] < 10 && growth[1] < 2 && growth[2] < 50_000);
    });

    it("starts with an odd language and without newer functions, and names any other failure", async () => {
      nodeRed = await start();
      page = await openPage(browser, "about:blank", {
        viewport: { width: 800, height: 480 },
        serviceWorkers: "block",
      });
      await page.addInitScript((isClassic) => {
        for (const [key, value] of [
          ["language", "en-US@posix"],
          ["languages", ["en-US@posix"]],
        ])
          Object.defineProperty(navigator, key, { value });
        // FlowFuse's dashboard needs these itself.
        if (isClassic) {
          for (const name of ["at", "findLast", "toReversed", "toSorted"]) delete Array.prototype[name];
          for (const name of ["structuredClone", "HTMLDialogElement"]) delete window[name];
          delete Object.hasOwn;
        }
        if (sessionStorage.isBroken) delete Element.prototype.attachShadow;
      }, dashboard === "classic");
      await page.goto(nodeRed.url + cell.path);
      await press("Start");
      await press("Start now");
      await shows("1/1 hold at 80");
      await keepPicture(page, `odd-browser-${dashboard}`);
      await page.evaluate(() => (sessionStorage.isBroken = "yes"));
      await page.reload();
      await shows(/The Thermobus panel cannot start in this browser: TypeError: .*attachShadow/);
    });
  });

describe("a panel that stays open", () => {
  /** Runs in the browser. Plays the panel node: it answers the page's queries, and sends `frame` with moving values. */
  function serve([code, frame]) {
    const answers = {
      curves: { times: [], series: [] },
      runs: [],
      runCurves: { curves: { times: [], series: [] }, zones: [] },
    };
    const link = { version: 1, host: document.body, fills: true };
    link.send = ({ ask, id }) =>
      queueMicrotask(() => link.hear(JSON.stringify({ to: id, answer: answers[ask] ?? { connection: "" } })));
    new Function(code)().start(link);
    window.sendFrame = () => link.hear(JSON.stringify({ frame }));
    window.play = async (hours, stepMs) => {
      for (let count = 0; count < (hours * 3_600_000) / stepMs; count++) {
        frame.time += stepMs;
        for (const device of frame.devices)
          device.values = device.values.map((value) =>
            typeof value === "number" ? 50 + (count % 40) : value,
          );
        // An alarm comes or goes with every tenth frame.
        const alarm = {
          id: String(frame.time),
          member: "oven",
          device: "Oven",
          code: "offline",
          text: "",
          since: frame.time,
          active: true,
        };
        if (count % 10 === 0)
          Object.assign(frame, {
            alarms: frame.alarms.length ? [] : [alarm],
            versions: { ...frame.versions, alarms: alarm.id },
          });
        window.sendFrame();
        await new Promise((resolve) => setTimeout(resolve));
      }
    };
  }

  let browser, frame, page;
  const load = () =>
    page.evaluate(serve, [readFileSync(join(ROOT, "dist", "nodes", "panel", "page.js"), "utf8"), frame]);

  before(async () => {
    const cell = await panelCell("flowfuse");
    await cell.adapter.pull();
    const nodes = cell.flows.filter(({ type }) => type.startsWith("thermobus-") && type !== "thermobus-bus");
    const red = await new VirtualRed(cell.slaves).boot(
      nodes.map((node) => (node.id === "panel" ? { ...node, wires: [["page"]] } : node)),
    );
    await red.run(5000);
    await red.tell("program", { action: "start" }, 5000);
    await red.tell("panel", { payload: { id: "hello", ask: "hello", needsParts: true } });
    frame = red
      .payloads("page")
      .map(JSON.parse)
      .find(({ to }) => to).answer.frame;
    browser = await launchBrowser();
  });
  after(() => browser.close());
  beforeEach(
    async () => (page = await openPage(browser, "about:blank", { viewport: { width: 1100, height: 600 } })),
  );
  afterEach(() => page.close());

  it("reports a lost connection within 4 s of the last frame, but not within 3 s", async () => {
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(3_600_000);
    await load();
    await page.evaluate(() => window.sendFrame());
    const isReported = [];
    for (const ms of [3000, 1000]) {
      await page.clock.runFor(ms);
      isReported.push(await page.getByText("No connection to Node-RED").isVisible());
    }
    assert.deepEqual(isReported, [false, true]);
  });

  it("has flat memory over a simulated day", async () => {
    const session = await page.context().newCDPSession(page);
    await load();
    const afterHours = async (hours) => {
      await page.evaluate((each) => window.play(each, 60_000), hours);
      await session.send("HeapProfiler.collectGarbage");
      return {
        ...(await session.send("Memory.getDOMCounters")),
        ...(await session.send("Runtime.getHeapUsage")),
      };
    };
    const [before, after] = [await afterHours(4), await afterHours(24)];
    console.log(
      `      A day adds ${after.nodes - before.nodes} DOM nodes and ${Math.round((after.usedSize - before.usedSize) / 1000)} kB`,
    );
    assert.deepEqual([page.errors, await page.locator(".uplot").count()], [[], 2]);
    assert.ok(after.nodes - before.nodes < 50 && after.usedSize - before.usedSize < 500_000);
  });
});
