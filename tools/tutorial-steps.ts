/**
 * Follows docs/tutorial.md in Chromium, for its system test and for its pictures. Each step does what the page says,
 * and waits for what the page says the reader should now see.
 */
import { join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { closeForm, deploy, openEditor, untilTrayOpen } from "./browser";
import { downloadReport, press } from "./panel-actions";
import { freePort, run, scratchFolder, until, untilPrinted, type Running } from "./processes";

const START_TIMEOUT_MS = 90_000;
const STEP_TIMEOUT_MS = 60_000;
const RUN_TIMEOUT_MS = 180_000;

const BUS_NAME = "Oven bus";
const RECIPE = [
  { Target: "40", Rate: "60", "Hold (min)": "0.2" },
  { Target: "50", Rate: "60", "Hold (min)": "0.2" },
];

export type TakePicture = (subject: Page | Locator, name: string) => Promise<void>;

/** Runs what `npm start` runs, on a free port and with a new user folder. */
export async function npmStart(): Promise<Running & { url: string }> {
  const env = { ...process.env, PORT: String(await freePort()), THERMOBUS_DEMO: scratchFolder() };
  const demo = run(process.execPath, [join(__dirname, "start.js")], { env });
  await untilPrinted(demo, "Editor:", START_TIMEOUT_MS);
  return { ...demo, url: /Editor: +(\S+)\//.exec(demo.output())?.[1] ?? "" };
}

export class Tutorial {
  private readonly sidebar: Locator;
  private readonly tray: Locator;
  private openedPanel: Page | undefined;

  private constructor(
    readonly editor: Page & { errors: string[] },
    private readonly picture: TakePicture,
  ) {
    this.sidebar = editor.locator(".thermobus-sidebar");
    this.tray = editor.locator(".red-ui-tray").last();
  }

  static async open(browser: Browser, url: string, picture: TakePicture = async () => {}): Promise<Tutorial> {
    const editor = await openEditor(browser, url, {
      viewport: { width: 1280, height: 720 },
      serviceWorkers: "block",
    });
    return new Tutorial(editor, picture);
  }

  get panel(): Page {
    if (!this.openedPanel) throw new Error("The panel is not open yet");
    return this.openedPanel;
  }

  /** Step 1. */
  async addBus(): Promise<void> {
    const { editor } = this;
    await editor.locator("#red-ui-workspace .red-ui-tab-button.red-ui-tabs-add > a").click();
    await this.showSidebar();
    await press(this.sidebar, "Add a bus");
    await untilTrayOpen(editor);
    await this.tray.getByLabel("Name", { exact: true }).fill(BUS_NAME);
    await this.tray.getByLabel("Connection").selectOption("Simulator");
    await closeForm(editor);
  }

  /** Step 2. */
  async findOven(): Promise<void> {
    const { sidebar } = this;
    const result = (address: number): Locator =>
      sidebar.locator(".thermobus-find", { hasText: `address ${address} ` }).locator("..");
    await press(sidebar, "Scan");
    await sidebar.getByText("Done. Found: 5").waitFor({ timeout: RUN_TIMEOUT_MS });
    for (const address of [2, 3, 4, 5]) await result(address).getByRole("checkbox").uncheck();
    await result(1).getByRole("radio", { name: /^2\d$/ }).check();
    await result(1).getByLabel("Name").fill("Oven");
    await sidebar.getByLabel(/^with a program/).check();
    await this.picture(sidebar.locator("details").first(), "tutorial-scan");
    await press(sidebar, "Add to flow");
    await sidebar.getByText("Stop would switch nothing off").waitFor();
  }

  /** Step 3. */
  async protect(): Promise<void> {
    await this.editProtection({ "Trip limit": "90", "Safe value": "20", Highest: "85" }, async () => {
      await this.tray.getByLabel("Oven: Operators may set").check();
      await this.picture(this.editor.locator(".thermobus-protection"), "tutorial-protection");
    });
    await this.sidebar.locator(".thermobus-cell-line", { hasText: /^Cell 1\s*Protection$/ }).waitFor();
  }

  /** Step 4. */
  async writeRecipe(): Promise<void> {
    const { editor, tray } = this;
    await editor
      .locator("#red-ui-workspace-chart .red-ui-flow-node-group", { hasText: "ramp/soak" })
      .dblclick();
    await untilTrayOpen(editor);
    await tray.getByLabel("Name", { exact: true }).fill("Warm-up");
    for (const [index, step] of RECIPE.entries()) {
      await press(tray, "Add step");
      for (const [label, value] of Object.entries(step))
        await tray.getByLabel(`${label} ${index + 1}`, { exact: true }).fill(value);
    }
    await tray.getByText(/a run takes/).waitFor();
    await this.picture(tray.locator(".thermobus-beside"), "tutorial-recipe");
    await closeForm(editor);
    await this.openPanel();
  }

  /** The short way, in place of steps 1 to 4. */
  async importFlow(): Promise<void> {
    const { editor } = this;
    await editor.click("#red-ui-header-button-sidemenu");
    await editor.click("#menu-item-import");
    const dialog = editor.locator("#red-ui-clipboard-dialog");
    await dialog.getByRole("link", { name: "Examples" }).click();
    await dialog.getByText(/thermobus$/).click();
    await dialog.getByText("tutorial", { exact: true }).click();
    await editor.click("#red-ui-clipboard-dialog-ok");
    await editor.locator("#red-ui-workspace-tabs").getByText("Tutorial").click();
    await this.showSidebar();
    await press(this.sidebar, "Put on a panel");
    await this.openPanel();
  }

  /** Step 5, until the run has started. */
  async startRun(): Promise<void> {
    const { panel } = this;
    await press(panel, "Start");
    await panel.getByLabel("Lot").fill("Test 1");
    await press(panel, "Start now");
  }

  /** The rest of step 5. */
  async awaitRun(): Promise<void> {
    const { panel } = this;
    await panel.getByText("2/2 hold at 50").waitFor({ timeout: RUN_TIMEOUT_MS });
    await panel.getByText("waiting for Oven").waitFor({ state: "hidden" });
    await this.picture(panel, "tutorial-run");
    await panel.getByText("Warm-up: done").waitFor({ timeout: RUN_TIMEOUT_MS });
    await panel.getByText(/Every hold was met in band/).waitFor();
  }

  /** Step 6, until the lower limit is deployed. */
  async lowerTripLimit(): Promise<void> {
    const oven = this.panel.getByRole("article", { name: "Oven" });
    await until(
      async () => /Temperature\s*2\d\s*°C/.test(await oven.innerText()),
      "the oven to cool below 30 °C",
      STEP_TIMEOUT_MS,
    );
    await this.deployTripLimit("30");
  }

  /** Step 6, until the cell has tripped. */
  async trip(): Promise<void> {
    const { panel } = this;
    await panel.getByLabel("Oven: Set point").fill("40");
    await panel.keyboard.press("Enter");
    await panel.getByText("Tripped: Oven: Temperature above 30").waitFor();
    await panel.getByText(/Every safe value is confirmed/).waitFor();
    await this.picture(panel, "tutorial-trip");
  }

  /** The rest of step 6. */
  async reset(): Promise<void> {
    const { panel } = this;
    await this.deployTripLimit("90");
    await press(panel, "Reset");
    await panel.getByRole("button", { name: "Reset" }).waitFor({ state: "hidden" });
    await press(panel, "Acknowledge all");
    await panel.getByText("Normal", { exact: true }).waitFor();
  }

  /** Step 7. Returns the report's HTML. */
  report(): Promise<string> {
    return downloadReport(this.panel);
  }

  private async showSidebar(): Promise<void> {
    await this.editor.click("#red-ui-sidebar .red-ui-tab-link-button-menu");
    await this.editor.locator(".red-ui-menu a:visible", { hasText: "Thermobus" }).click();
  }

  private async openPanel(): Promise<void> {
    await deploy(this.editor);
    [this.openedPanel] = await Promise.all([
      this.editor.waitForEvent("popup"),
      this.sidebar.getByRole("link", { name: "Open the panel" }).click(),
    ]);
    await this.panel.getByRole("article", { name: "Oven" }).getByText("Online").waitFor();
    for (const text of ["Normal", "trips above 90"]) await this.panel.getByText(text).waitFor();
  }

  private async editProtection(values: Record<string, string>, more?: () => Promise<void>): Promise<void> {
    await press(this.sidebar, "Protection: Cell 1");
    await untilTrayOpen(this.editor);
    for (const [label, value] of Object.entries(values))
      await this.tray.getByLabel(`Oven: ${label}`).fill(value);
    await more?.();
    await press(this.tray, "Done");
    await this.tray.waitFor({ state: "detached" });
  }

  private async deployTripLimit(limit: string): Promise<void> {
    await this.editProtection({ "Trip limit": limit });
    await deploy(this.editor);
    for (const text of [`trips above ${limit}`, "Online"]) await this.panel.getByText(text).first().waitFor();
  }
}
