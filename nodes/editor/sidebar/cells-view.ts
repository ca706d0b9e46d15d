import { messageOf } from "../../../src/common/errors";
import type { MissingReport } from "../../admin/reports";
import { api, whileVisible } from "../api";
import { configNodes } from "../bus-nodes";
import { button, el, notice } from "../dom";
import { CellDraft } from "../protection/cell-draft";
import { countGaps } from "../protection/gaps";
import { openProtectionTable } from "../protection/table";
import { text } from "../strings";

const REFRESH_INTERVAL_MS = 500;
const MISSING_INTERVAL_MS = 1000;

interface CellSummary {
  id: string;
  name: string;
  warning: string;
  missing: MissingReport[];
}

function summaryOf(node: EditorNode): Omit<CellSummary, "missing"> {
  const cell = new CellDraft(node);
  const count = countGaps(cell);
  const warnings = [
    !cell.hasSafeValues && text("panel.noSafeValues"),
    count > 0 && text("protection.gapCount", { count }),
  ];
  return {
    id: node.id,
    name: node.name?.trim() || text("cell.palette"),
    warning: warnings.filter(Boolean).join(" "),
  };
}

function missingElement({ cell, member, name }: MissingReport, problem: HTMLElement): HTMLElement {
  const accept = button(text("protection.acceptRemoval"), "check", () => {
    api("POST", `cells/${encodeURIComponent(cell)}/removals`, { member }).catch((error: unknown) => {
      problem.textContent = messageOf(error);
    });
  });
  accept.ariaLabel = `${text("protection.acceptRemoval")}: ${name}`;
  return el("div", {}, el("div", "thermobus-warning", text("protection.missing", { name })), accept);
}

function cellElement({ id, name, warning, missing }: CellSummary): HTMLElement {
  const problem = notice("problem");
  const open = button(text("protection.title"), "shield", () => {
    const node = RED.nodes.node(id);
    // An open form would save its own, older values over the table's.
    const isFormOpen = document.querySelector(".red-ui-tray") !== null;
    problem.textContent = isFormOpen ? text("protection.closeForm") : "";
    if (node && !isFormOpen) openProtectionTable(node);
  });
  open.ariaLabel = `${text("protection.title")}: ${name}`;
  return el(
    "div",
    "thermobus-cell-line",
    el("div", "thermobus-title", el("strong", {}, name), open),
    el("div", "thermobus-warning", warning),
    ...missing.map((member) => missingElement(member, problem)),
    problem,
  );
}

/** Shows each cell with what its protection lacks, the members that it misses, and the button that opens its protection table. */
export function cellsView(): HTMLElement {
  const element = el("div");
  let shown = "[]";
  let summaries: ReturnType<typeof summaryOf>[] = [];
  let missing: MissingReport[] = [];
  let isOutdated = true;
  for (const kind of ["nodes", "links", "flows"])
    for (const change of ["add", "remove", "change"])
      RED.events.on(`${kind}:${change}`, () => (isOutdated = true));
  RED.events.on("workspace:dirty", () => (isOutdated = true));
  const show = (): void => {
    const cells = summaries.map((each) => ({
      ...each,
      missing: missing.filter(({ cell }) => cell === each.id),
    }));
    if (JSON.stringify(cells) !== shown) element.replaceChildren(...cells.map(cellElement));
    shown = JSON.stringify(cells);
  };
  whileVisible(element, REFRESH_INTERVAL_MS, () => {
    if (isOutdated)
      summaries = configNodes()
        .filter(({ type }) => type === "thermobus-cell")
        .map(summaryOf);
    isOutdated = false;
    show();
    return Promise.resolve();
  });
  whileVisible(element, MISSING_INTERVAL_MS, async () => {
    if (summaries.length > 0) ({ missing } = await api<{ missing: MissingReport[] }>("GET", "missing"));
  });
  return element;
}
