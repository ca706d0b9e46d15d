/** A user at an empty editor on a laptop, with instruments on a serial port. It counts the clicks. */
const { join } = require("node:path");
const { openEditor, untilTrayOpen } = require("../../dist/tools/browser");
const { startNodeRed } = require("../../dist/tools/node-red");
const { ROOT } = require("../../dist/tools/paths");
const { ptyPair, run, until, untilPrinted } = require("../../dist/tools/processes");
const { ONLY } = require("./dashboards");
const { limitScan } = require("./editor");
const { plugIn } = require("./pty");

const FLOWFUSE = "@flowfuse/node-red-dashboard";
const LAPTOP = { viewport: { width: 1366, height: 768 } };

/** Runs in the browser. Returns the centre of `element` if the element is at rest, on screen and not covered. */
async function clickablePoint(element) {
  const centreInNextFrame = async () => {
    await new Promise(requestAnimationFrame);
    const { x, y, width, height } = element.getBoundingClientRect();
    return { x: x + width / 2, y: y + height / 2 };
  };
  const [first, { x, y }] = [await centreInNextFrame(), await centreInNextFrame()];
  const isAtRest = first.x === x && first.y === y;
  return isAtRest && element.contains(document.elementFromPoint(x, y)) && { x, y };
}

/** Puts instruments on a pty. Each is an argument of `thermobus-sim`, or each is a test slave. */
async function connect(instruments) {
  if (typeof instruments[0] !== "string") return plugIn(instruments);
  const pty = await ptyPair();
  const simulator = run(require.resolve("../../dist/src/simulator/cli.js"), [
    "--serial",
    pty.far,
    ...instruments,
  ]);
  await untilPrinted(simulator, "Simulating on");
  return { path: pty.near, pull: () => simulator.stop().then(pty.stop) };
}

class NewUser {
  clicks = 0;

  static async start(browser, runtime, instruments) {
    const nodesDir = [ROOT, ...(runtime.redJs ? [join(ROOT, "node_modules", FLOWFUSE)] : [])];
    const adapter = await connect(instruments);
    const nodeRed = await startNodeRed({
      ...runtime,
      flows: [],
      codeEditor: "ace",
      settings: { nodesDir, ...ONLY.flowfuse },
    });
    const localStorage = [{ name: "view-dark-theme", value: "dark" }];
    const page = await openEditor(browser, nodeRed.url, {
      ...LAPTOP,
      storageState: { cookies: [], origins: [{ origin: nodeRed.url, localStorage }] },
    });
    const sidebar = page.locator(".thermobus-sidebar");
    return Object.assign(new NewUser(), {
      adapter,
      nodeRed,
      page,
      sidebar,
      instruments,
      release: runtime.redJs ? 5 : 4,
    });
  }

  button = (name) => this.sidebar.getByRole("button", { name, exact: true });

  foundDevice = (address) =>
    this.sidebar.locator(".thermobus-device", { hasText: `address ${address} ` }).first();

  /** Clicks without scrolling, so the target must be on the screen. Playwright's own click would scroll. */
  click = async (target) => {
    await target.waitFor();
    const { x, y } = await until(() => target.evaluate(clickablePoint), `${target} to be clickable`);
    this.clicks++;
    await target.page().mouse.click(x, y);
  };

  async openSidebar() {
    const { page, click } = this;
    const tab = page
      .locator("#red-ui-tab-thermobus-link-button, .red-ui-sidebar-tab-bar button:has(.fa-thermometer-half)")
      .first();
    if (!(await tab.isVisible()))
      await click(
        page
          .locator("#red-ui-sidebar .red-ui-tab-link-button-menu, .red-ui-sidebar-tab-bar-overflow-button")
          .last(),
      );
    await click(
      (await tab.isVisible()) ? tab : page.locator(".red-ui-menu a:visible", { hasText: "Thermobus" }),
    );
  }

  /** Opens the sidebar, adds a bus and scans it. The instruments must have the addresses from 1 up. */
  async scan() {
    const { page, click, button } = this;
    await this.openSidebar();
    await click(button("Add a bus"));
    await untilTrayOpen(page);
    await click(page.locator("#node-config-input-path"));
    await page.keyboard.type(this.adapter.path);
    await click(page.locator("#node-config-dialog-ok"));
    await page.locator(".thermobus-form").waitFor({ state: "detached" });
    await limitScan(page, this.instruments.length);
    await click(button("Scan"));
    await this.sidebar.getByText(`Done. Found: ${this.instruments.length}`).waitFor({ timeout: 120_000 });
  }

  async stop() {
    await this.page.close();
    await this.nodeRed.stop();
    await this.adapter.pull();
  }
}

module.exports = { FLOWFUSE, NewUser };
