/** Drives the Node-RED editor in Chromium, for the system tests and the screenshots. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Browser, type BrowserContextOptions, type Page } from "playwright-core";

/** The headless shell comes first, because it needs about half the CPU time to load a page. */
const BROWSER_NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"];
/** The limit for each wait. It is long, so that a busy machine does not fail a test. */
const WAIT_TIMEOUT_MS = 60_000;

function findChromium(): string {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = BROWSER_NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!found) throw new Error("Chromium is not on the PATH. Install it, or name it in the variable CHROMIUM");
  return found;
}

/** Starts a browser that reaches nothing but loopback. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: findChromium(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

/** A page that collects the errors its scripts throw. */
export async function openPage(
  browser: Browser,
  url: string,
  options: BrowserContextOptions = {},
): Promise<Page & { errors: string[] }> {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 }, locale: "en-US", ...options });
  const errors: string[] = [];
  page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
  page.context().setDefaultTimeout(WAIT_TIMEOUT_MS);
  await page.goto(url);
  return Object.assign(page, { errors });
}

export async function openEditor(
  browser: Browser,
  url: string,
  options?: BrowserContextOptions,
): Promise<Page & { errors: string[] }> {
  const page = await openPage(browser, url, options);
  await page.waitForFunction(
    "window.RED?.workspaces?.active() && !$('#red-ui-loading-progress').is(':visible')",
  );
  return page;
}

/** The time that the editor needs to slide a form in, and to move the focus to its first field. */
const TRAY_SLIDE_MS = 360;

/** Waits until a tray is ready for input. The timers run in the page, so they follow the editor's own on any machine. */
export async function untilTrayOpen(page: Page): Promise<void> {
  await page.locator(".red-ui-tray").last().waitFor();
  await page.evaluate(`new Promise((resolve) => setTimeout(() => setTimeout(resolve, ${TRAY_SLIDE_MS})))`);
}

export async function openForm(page: Page, id: string): Promise<void> {
  await page.evaluate(`{
    const node = RED.nodes.node(${JSON.stringify(id)});
    if (node._def.category === "config") RED.editor.editConfig("", node.type, node.id);
    else RED.editor.edit(node);
  }`);
  await page.locator(".thermobus-form > :visible").first().waitFor();
  await untilTrayOpen(page);
}

export async function closeForm(page: Page, button: "ok" | "cancel" = "ok"): Promise<void> {
  await page.locator(`#node-dialog-${button}, #node-config-dialog-${button}`).last().click();
  await page.locator(".thermobus-form").waitFor({ state: "detached" });
}

export async function deploy(page: Page): Promise<void> {
  const answered = page.waitForResponse(
    (response) => response.request().method() === "POST" && response.url().endsWith("/flows"),
  );
  await page.click("#red-ui-header-button-deploy");
  await answered;
}

export async function showSidebar(page: Page): Promise<void> {
  await page.evaluate("RED.actions.invoke('thermobus:show-sidebar')");
  await page.locator(".thermobus-sidebar").waitFor();
}
