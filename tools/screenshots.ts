/** `npm run screenshots`: walks through the docs' steps in Chromium, and saves the pictures in docs/images. */
import { join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { closeForm, deploy, launchBrowser, openEditor, openForm, openPage, showSidebar } from "./browser";
import { ensurePackages } from "./debian";
import { readExample } from "./examples";
import { startNodeRed } from "./node-red";
import { ROOT } from "./paths";

const SCAN_TIME = 90_000;
const TREND_TIME = 25_000;

async function save(subject: Page | Locator, name: string): Promise<void> {
  await subject.screenshot({ path: join(ROOT, "docs", "images", `${name}.png`) });
}

async function withNodeRed(flows: object[], work: (url: string) => Promise<void>): Promise<void> {
  const nodeRed = await startNodeRed({ flows });
  await work(nodeRed.url).finally(() => nodeRed.stop());
}

const tray = (page: Page): Locator => page.locator(".red-ui-tray").last();

async function commission(page: Page): Promise<void> {
  const sidebar = page.locator(".thermobus-sidebar");
  const press = (name: string): Promise<void> => sidebar.getByRole("button", { name, exact: true }).click();
  await showSidebar(page);
  await press("Add a bus");
  await page.fill("#node-config-input-name", "Cell 1");
  await page.selectOption("#node-config-input-transport", "simulator");
  await closeForm(page);
  await press("Scan");
  await sidebar.getByText("Done.").waitFor({ timeout: SCAN_TIME });
  await page.waitForTimeout(500);
  await save(page.locator("#red-ui-sidebar"), "scan");

  await press("Add to flow");
  await deploy(page);
  await page.locator(".red-ui-notification").waitFor({ state: "hidden" });
  await sidebar.locator("summary", { hasText: "Scan" }).first().click();
  await sidebar.locator("summary", { hasText: "Traffic" }).click();
  await sidebar.locator(".thermobus-frame").nth(20).waitFor();
  await save(page.locator("#red-ui-sidebar"), "traffic");

  await openForm(
    page,
    await page.evaluate<string>("RED.nodes.filterNodes({ type: 'thermobus-hecr' })[0].id"),
  );
  await page.locator('[data-point="setpoint"]', { hasText: "25 °C" }).waitFor();
  await save(page, "editor");
}

async function form(browser: Browser, example: string): Promise<void> {
  const flows = readExample(example);
  await withNodeRed(flows, async (url) => {
    const page = await openEditor(browser, url);
    await openForm(page, flows.find(({ type }) => type === `thermobus-${example}`)?.id ?? "");
    await page.waitForTimeout(1500);
    await save(tray(page), example);
  });
}

async function dashboard(page: Page): Promise<void> {
  await page.getByLabel("Oven set point").first().fill("80");
  await page.keyboard.press("Enter");
  await page.waitForTimeout(TREND_TIME);
  await save(page, "dashboard");
}

async function main(): Promise<void> {
  ensurePackages(["chromium"]);
  const browser = await launchBrowser();
  await withNodeRed([{ id: "cell", type: "tab", label: "Cell 1" }], async (url) =>
    commission(await openEditor(browser, url)),
  );
  for (const example of ["custom", "program"]) await form(browser, example);
  await withNodeRed(readExample("dashboard-flowfuse"), async (url) =>
    dashboard(await openPage(browser, `${url}/dashboard/cell`, { viewport: { width: 1400, height: 730 } })),
  );
  await browser.close();
}

void main();
