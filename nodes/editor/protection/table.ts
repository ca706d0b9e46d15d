/** The protection table: what trips a cell, what Stop writes, and what operators may set, for all members at once. */
import { protectionProblems } from "../device/device-fields";
import { el, notice } from "../dom";
import { safeValueEditor } from "../program/safe-value-editor";
import { FlowChange } from "../sidebar/flow-change";
import { text } from "../strings";
import { showTray } from "../tray";
import { CellDraft, type DeviceDraft, type ProgramDraft } from "./cell-draft";
import { commonCells, fullCell } from "./device-row";
import { deviceGaps, draftWiring, programGaps } from "./gaps";

const TRAY_WIDTH_PX = 860;

/** One member's part of the table. `refresh` shows the gaps after any edit. */
interface MemberRows {
  element: HTMLElement;
  refresh(): void;
}

function memberRows(node: EditorNode, row: HTMLElement, findGaps: () => string[]): MemberRows {
  const gaps = el("td", { colSpan: 4, role: "status" });
  const isLocked = RED.workspaces.isLocked(node.z);
  row.inert = isLocked;
  const element = el("tbody", {}, row, el("tr", {}, gaps));
  return {
    element,
    refresh() {
      const found = findGaps();
      element.classList.toggle("thermobus-has-gaps", found.length > 0);
      gaps.replaceChildren(
        ...found.map((gap) => el("div", "thermobus-problem", `⚠ ${gap}`)),
        el("div", "thermobus-hint", isLocked && text("protection.locked")),
      );
    },
  };
}

function deviceRows(device: DeviceDraft, cell: CellDraft): MemberRows {
  const row = el("tr");
  let isFull = false;
  const toggle = el("button", { type: "button", className: "red-ui-button red-ui-button-small" });
  const head = el(
    "th",
    { scope: "row" },
    el("div", {}, device.name),
    el("div", "thermobus-hint", device.model.title),
    toggle,
  );
  const show = (): void => {
    toggle.textContent = text(isFull ? "protection.fewer" : "protection.more");
    toggle.ariaLabel = `${device.name}: ${toggle.textContent}`;
    while (head.nextSibling) head.nextSibling.remove();
    head.after(...(isFull ? [fullCell(device)] : commonCells(device)));
  };
  toggle.onclick = () => {
    isFull = !isFull;
    show();
  };
  row.append(head);
  show();
  return memberRows(device.node, row, () => deviceGaps(device, cell));
}

function programRows(program: ProgramDraft, cell: CellDraft): MemberRows {
  const wired = draftWiring(program, cell);
  const editor = safeValueEditor(program.config.safeValue, wired);
  $(editor.element).on("input change", () => {
    program.config = { ...program.config, safeValue: editor.value() };
  });
  const head = el(
    "th",
    { scope: "row" },
    el("div", {}, program.name),
    el("div", "thermobus-hint", wired.zones.map(({ name }) => name).join(", ")),
  );
  const row = el(
    "tr",
    {},
    head,
    el("td", {}, "—"),
    el("td", {}, editor.element),
    el("td", {}, text("protection.startAndStop")),
  );
  return memberRows(program.node, row, () => {
    Object.assign(wired, draftWiring(program, cell));
    editor.update?.(program.config);
    return programGaps(program, cell);
  });
}

function protectionTable(cell: CellDraft, problem: HTMLElement): HTMLElement {
  const members = [
    ...cell.devices.map((device) => deviceRows(device, cell)),
    ...cell.programs.map((program) => programRows(program, cell)),
  ];
  const headings = ["member", "trips", "stopWrites", "operate"].map((key) =>
    el("th", { scope: "col" }, text(`protection.columns.${key}`)),
  );
  const warning = notice("warning");
  const element = el(
    "div",
    "thermobus thermobus-protection",
    problem,
    warning,
    members.length > 0 &&
      el("table", {}, el("thead", {}, el("tr", {}, ...headings)), ...members.map((rows) => rows.element)),
    el("p", "thermobus-hint", text(members.length > 0 ? "protection.hint" : "protection.noMembers")),
  );
  const refresh = (): void => {
    problem.textContent = "";
    warning.textContent = cell.hasSafeValues ? "" : text("panel.noSafeValues");
    for (const rows of members) rows.refresh();
  };
  $(element).on("input change", refresh);
  refresh();
  return element;
}

/** Applies the edits as one undo step. Returns why it cannot, if an edited member would not be valid. */
function apply(cell: CellDraft): string | undefined {
  const { edits } = cell;
  const invalid = cell.devices.filter(
    ({ node, model, protection }) =>
      edits.some(([edited]) => edited === node) && protectionProblems(model, protection.config).length > 0,
  );
  if (invalid.length > 0)
    return text("protection.invalid", { names: invalid.map(({ name }) => name).join(", ") });
  const change = FlowChange.ofEdits();
  for (const [node, changes] of edits) change.edit(node, changes);
  change.apply();
  return undefined;
}

export function openProtectionTable(node: EditorNode): void {
  const cell = new CellDraft(node);
  const problem = notice("problem");
  const content = protectionTable(cell, problem);
  content.prepend(el("h4", {}, node.name?.trim() || text("cell.palette")));
  showTray({
    id: "thermobus-protection",
    title: text("protection.title"),
    width: TRAY_WIDTH_PX,
    content,
    problem,
    apply: () => apply(cell),
  });
}
