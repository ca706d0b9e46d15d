/**
 * `npm run screenshots`: walks through the docs' steps in Chromium, and saves the pictures in docs/images.
 * `npm run screenshots -- program` renews only that picture, and any that are taken with it.
 */
import { join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { closeForm, deploy, launchBrowser, openEditor, openForm, openPage, showSidebar } from "./browser";
import { ensurePackages } from "./debian";
import { readExample } from "./examples";
import { startNodeRed } from "./node-red";
import { press } from "./panel-actions";
import { ROOT } from "./paths";
import { reportWithColdSensor } from "./report-picture";
import { npmStart, Tutorial } from "./tutorial-steps";

const SCAN_TIMEOUT_MS = 90_000;
const CHART_DURATION_MS = 40_000;
const TREND_DURATION_MS = 420_000;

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
  await showSidebar(page);
  await press(sidebar, "Add a bus");
  await page.fill("#node-config-input-name", "Cell 1");
  await page.selectOption("#node-config-input-transport", "simulator");
  await closeForm(page);
  await press(sidebar, "Scan");
  await sidebar.getByText("Done.").waitFor({ timeout: SCAN_TIMEOUT_MS });
  await page.waitForTimeout(4000);
  await save(page.locator("#red-ui-sidebar"), "scan");

  await press(sidebar, "Add to flow");
  await deploy(page);
  await page.locator(".red-ui-notification").waitFor({ state: "hidden" });
  await sidebar.locator("summary", { hasText: "Scan" }).first().click();
  await sidebar.locator("summary", { hasText: "Traffic" }).click();
  await sidebar.locator(".thermobus-frame").nth(20).waitFor();
  // The frames are below the buses, so this picture needs a taller window.
  await page.setViewportSize({ width: 1400, height: 1150 });
  await save(page.locator("#red-ui-sidebar"), "traffic");
  await page.setViewportSize({ width: 1400, height: 900 });

  await openForm(
    page,
    await page.evaluate<string>("RED.nodes.filterNodes({ type: 'thermobus-hecr' })[0].id"),
  );
  await page.locator('[data-main="setpoint"]', { hasText: "25 °C" }).waitFor();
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

async function protection(browser: Browser): Promise<void> {
  await withNodeRed(readExample("oven-cell"), async (url) => {
    const page = await openEditor(browser, url, { viewport: { width: 1400, height: 640 } });
    await showSidebar(page);
    await page.getByRole("button", { name: "Protection" }).click();
    await page.getByLabel("Oven: Safe value").click();
    await save(tray(page), "protection");
  });
}

const MAKERS_TABLE = [
  "Register\tParameter\tData type\tFactor\tUnit\tAccess",
  "44097\tProcess value\ts16\t10\t°C\tR",
  "40769\tSet point\ts16\t10\t°C\tR/W",
  "40257\tProportional band\tu16\t1\t%\tR/W",
  "40258\tReserved\t\t\t\t",
].join("\n");

async function importing(browser: Browser): Promise<void> {
  const device = { z: "tab", x: 200, y: 80, bus: "bus", address: 1, wires: [] };
  const flows = [
    { id: "tab", type: "tab", label: "Cell 1" },
    { id: "bus", type: "thermobus-bus", transport: "simulator" },
    { ...device, id: "oven", type: "thermobus-tm9x", decimals: 1 },
    { ...device, id: "custom", type: "thermobus-custom", d: true, y: 160 },
  ];
  await withNodeRed(flows, async (url) => {
    const page = await openEditor(browser, url, { viewport: { width: 1400, height: 1300 } });
    await openForm(page, "custom");
    const pressInTray = (name: string): Promise<void> => tray(page).getByRole("button", { name }).click();
    await pressInTray("Paste");
    await tray(page).getByLabel("Paste a table").fill(MAKERS_TABLE);
    await pressInTray("Preview");
    await pressInTray("Try on the instrument");
    await page.getByText("Pick the choice").waitFor();
    await save(page.locator(".thermobus-preview"), "import");
  });
}

/** Takes the panel's pictures: one after a program has run long enough to draw a trend, and one after a trip. */
async function panel(browser: Browser): Promise<void> {
  const flows = readExample("dashboard-flowfuse");
  await withNodeRed(flows, async (url) => {
    const options = { viewport: { width: 1500, height: 1040 }, serviceWorkers: "block" } as const;
    const page = await openPage(browser, `${url}/dashboard/cell`, options);
    await press(page, "Start");
    await press(page, "Start now");
    await page.waitForTimeout(TREND_DURATION_MS);
    await save(page, "panel");
    await page.getByRole("button", { name: "Light or dark" }).click();
    // All sensors follow the oven, which cools fast after the trip. The mould's alarm must outlast the picture.
    const trouble: Record<string, object> = {
      Check: { watch: [{ point: "temperature", above: 60, trip: true }] },
      "Mould zones": { watch: [{ point: "temperature16", above: 40 }] },
    };
    await fetch(`${url}/flows`, {
      method: "POST",
      headers: { "content-type": "application/json", "Node-RED-Deployment-Type": "nodes" },
      body: JSON.stringify(flows.map((node) => ({ ...node, ...trouble[String(node.name)] }))),
    });
    for (const text of [/Every safe value is confirmed/, "above 40 °C, at", "Epoxy: tripped"])
      await page.getByText(text).first().waitFor();
    await page.getByText("Connecting…").first().waitFor({ state: "hidden" });
    await save(page, "panel-trouble");
  });
}

async function saveReport(browser: Browser, html: string, name: string): Promise<void> {
  const page = await browser.newPage({ viewport: { width: 800, height: 600 } });
  await page.setContent(html);
  await save(page.locator("html"), name);
}

async function tutorial(browser: Browser): Promise<void> {
  const demo = await npmStart();
  try {
    const steps = await Tutorial.open(browser, demo.url, save);
    await steps.addBus();
    await steps.findOven();
    await steps.protect();
    await steps.writeRecipe();
    await steps.startRun();
    await steps.awaitRun();
    await steps.lowerTripLimit();
    await steps.trip();
    await steps.reset();
    await saveReport(browser, await steps.report(), "tutorial-report");
  } finally {
    await demo.stop();
  }
}

async function widgets(browser: Browser): Promise<void> {
  await withNodeRed(readExample("widgets-flowfuse"), async (url) => {
    const page = await openPage(browser, `${url}/dashboard/instruments`, {
      viewport: { width: 1100, height: 900 },
    });
    await page.getByText("is online").waitFor();
    await page.getByLabel("Set point").click();
    await page.keyboard.press("Control+A");
    await page.keyboard.type("20");
    await page.keyboard.press("Enter");
    await page.getByText("is online").click();
    await page.waitForTimeout(CHART_DURATION_MS);
    await save(page.locator(".nrdb-ui-group"), "widgets");
  });
}

/** What takes the pictures, by the name of the first picture or of the page. */
const PICTURES: Record<string, (browser: Browser) => Promise<void>> = {
  scan: (browser) =>
    withNodeRed([{ id: "cell", type: "tab", label: "Cell 1" }], async (url) =>
      commission(await openEditor(browser, url)),
    ),
  import: importing,
  custom: (browser) => form(browser, "custom"),
  program: (browser) => form(browser, "program"),
  protection,
  widgets,
  tutorial,
  report: async (browser) => saveReport(browser, await reportWithColdSensor(browser), "report"),
  panel,
};

async function main(): Promise<void> {
  const names = Object.keys(PICTURES);
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : names;
  if (chosen.some((name) => !names.includes(name)))
    throw new Error(`Only these pictures can be renewed alone: ${names.join(", ")}`);
  ensurePackages(["chromium"]);
  const browser = await launchBrowser();
  const take = async (pictures: readonly string[]): Promise<void> => {
    for (const name of pictures) await PICTURES[name]?.(browser);
  };
  // The panel spends minutes waiting for its trend, so the other pictures are taken meanwhile.
  const isPanel = (name: string): boolean => name === "panel";
  await Promise.all([take(chosen.filter(isPanel)), take(chosen.filter((name) => !isPanel(name)))]).finally(
    () => browser.close(),
  );
}

void main();
