/** Backs up an instrument's settings to a file, and restores them after showing the differences. */
import type { Backup, Difference } from "../../../src/device/settings/backup";
import { settingsOf, type Comparison } from "../../../src/device/settings/settings";
import { messageOf } from "../../../src/common/errors";
import { showValue, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { pointLabel } from "../../catalog";
import { button, rowOfCells, download, el, filePicker, collapsible, table } from "../dom";
import { strings, text } from "../strings";
import type { DeployedNode } from "./deployed-node";
import { labelOfPoint } from "./point-label";

const MAX_LISTED_SETTINGS = 30;
const MAX_BACKUP_BYTES = 1024 * 1024;

async function textOf(file: File): Promise<string> {
  if (file.size > MAX_BACKUP_BYTES) throw new Error(text("setup.noBackup"));
  const bytes = new Uint8Array(await file.arrayBuffer());
  // Notepad's "Unicode" format is UTF-16 with a byte-order mark.
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(
    bytes,
  );
}

function comparisonWarnings({ ignored, missing }: Comparison): HTMLElement[] {
  return Object.entries({ ignored, lacking: missing })
    .filter(([, points]) => points.length > 0)
    .map(([key, points]) =>
      el("div", "thermobus-warning", text(`setup.${key}`, { points: points.join(", ") })),
    );
}

export class SettingsBar {
  readonly element: HTMLDetailsElement;
  private readonly report = el("div", { role: "status" });
  private isBusy = false;

  constructor(
    private readonly type: string,
    private readonly deployed: DeployedNode,
    private readonly map: () => RegisterMap,
  ) {
    const buttons = el(
      "div",
      "thermobus-bar",
      button(text("setup.backup"), "download", () => void this.runTask(() => this.backUp())),
      filePicker(
        text("setup.compare"),
        "exchange",
        ".json",
        (file) => void this.runTask(() => this.compare(file)),
      ),
    );
    const hint = el("div", "thermobus-hint");
    this.element = collapsible(text("setup.title"), false, hint, buttons, this.report);
    deployed.changed.on(() => {
      const settings = deployed.isAvailable ? settingsOf(map()) : undefined;
      buttons.hidden = !settings?.length;
      hint.textContent = settings ? this.hint(settings) : text("setup.deployFirst");
      if (!deployed.matchesForm && !this.isBusy) this.report.replaceChildren();
    });
  }

  /** Lists the settings by name, because in a user's map the user decides which rows are settings. */
  private hint(settings: readonly NamedPoint[]): string {
    const labels = settings.map((point) => pointLabel(strings, this.type, point));
    const points =
      labels.slice(0, MAX_LISTED_SETTINGS).join(", ") +
      (labels.length > MAX_LISTED_SETTINGS ? ` … (${labels.length})` : "");
    return text(labels.length > 0 ? "setup.hint" : "setup.noSettings", { points });
  }

  private async runTask(task: () => Promise<(HTMLElement | false)[]>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    this.report.replaceChildren(el("div", "thermobus-hint", text("setup.working")));
    const parts: (HTMLElement | false)[] = await task().catch((error: unknown) => [
      el("div", "thermobus-problem", messageOf(error)),
    ]);
    this.report.replaceChildren(...parts.filter((part) => part !== false));
    this.isBusy = false;
  }

  private async backUp(): Promise<(HTMLElement | false)[]> {
    const backup = await this.deployed.call<Backup>("backup");
    const name = `${(backup.name ?? backup.model).replace(/[^\p{L}\p{N}-]+/gu, "-")}-${backup.takenAt?.slice(0, 10) ?? ""}.json`;
    download(name, `${JSON.stringify(backup, undefined, 2)}\n`);
    const missing = Object.keys(backup.faults ?? {}).join(", ");
    return [
      el(
        "div",
        "thermobus-hint",
        text("setup.saved", { count: Object.keys(backup.settings).length, file: name }),
      ),
      missing !== "" && el("div", "thermobus-warning", text("setup.missing", { points: missing })),
    ];
  }

  private async compare(file: File): Promise<(HTMLElement | false)[]> {
    const backup = await textOf(file);
    const comparison = await this.deployed.call<Comparison>("compare", { backup });
    const { differences } = comparison;
    if (differences.length === 0)
      return [
        el("div", "thermobus-hint", text("setup.same", { file: file.name })),
        ...comparisonWarnings(comparison),
      ];
    const restore = button(
      text("setup.restore", { count: differences.length }),
      "arrow-right",
      () => void this.runTask(() => this.restore(backup, differences)),
    );
    const cancel = button(text("import.cancel"), "times", () => this.report.replaceChildren());
    return [
      this.table(differences, text("setup.now"), file.name),
      ...comparisonWarnings(comparison),
      el("div", "thermobus-bar", this.deployed.canWrite && restore, cancel),
    ];
  }

  private async restore(backup: string, shown: Difference[]): Promise<HTMLElement[]> {
    const result = await this.deployed.write<Comparison>("restore", {
      backup,
      shown: shown.map(({ point }) => point),
    });
    return [
      this.table(result.differences, text("setup.before"), text("setup.now")),
      el("div", "thermobus-hint", text("setup.restored")),
      ...comparisonWarnings(result),
    ];
  }

  private table(differences: readonly Difference[], ...headings: string[]): HTMLElement {
    const map = this.map();
    const lines = differences.map(({ point: name, current, backup, unit, backupUnit = unit }) => {
      return rowOfCells(
        labelOfPoint(map, this.type, name),
        current === undefined ? "?" : showValue(current, unit),
        el("b", {}, showValue(backup, backupUnit)),
      );
    });
    return table([text("device.point"), ...headings], el("tbody", {}, ...lines));
  }
}
