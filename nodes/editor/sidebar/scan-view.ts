import { scanFields } from "../../../src/device/scan/request";
import { messageOf } from "../../../src/common/errors";
import type { ScanReport } from "../../admin/reports";
import { api } from "../api";
import { BUS_TYPE, busProperties } from "../bus-nodes";
import { asText, button, el, collapsible, notice } from "../dom";
import { text } from "../strings";
import { busPicker } from "./bus-picker";
import { ScanResultList } from "./scan-result-list";

const REFRESH_INTERVAL_MS = 400;
const BAUD_RATES = ["300", "600", "1200", "2400", "4800", "9600", "19200"];
const PARITIES = ["none", "even", "odd"];

function numberBox(name: keyof typeof scanFields): { element: HTMLElement; input: HTMLInputElement } {
  const input = el("input", {
    type: "text",
    className: "thermobus-short",
    value: asText(scanFields[name].fallback),
  });
  return { element: el("label", "thermobus-inline", text(`scan.${name}`), input), input };
}

/** Builds a list of checkboxes for a line setting. If none is ticked, the scan uses the bus's own setting. */
function checkboxList(
  choices: readonly string[],
  labelOf: (choice: string) => string,
): { element: HTMLElement; ticked(): string[] | undefined } {
  const boxes = choices.map((value) => el("input", { type: "checkbox", value }));
  return {
    element: el(
      "div",
      "thermobus-bar",
      ...boxes.map((box) => el("label", "thermobus-inline", box, labelOf(box.value))),
    ),
    ticked: () =>
      boxes.some(({ checked }) => checked)
        ? boxes.filter(({ checked }) => checked).map(({ value }) => value)
        : undefined,
  };
}

export function scanView(): HTMLElement {
  const picker = busPicker();
  const [from, to, timeout] = [numberBox("from"), numberBox("to"), numberBox("timeout")];
  const baudRates = checkboxList(BAUD_RATES, String);
  const parities = checkboxList(PARITIES, (parity) => text(`fields.parity.choices.${parity}`));
  const bar = el("progress", { hidden: true, ariaLabel: text("scan.title") });
  const state = notice("hint");
  const problem = notice("problem");
  const finds = new ScanResultList();
  let id: string | undefined;

  const show = (report: ScanReport): void => {
    bar.value = report.done / Math.max(1, report.total);
    state.textContent = text(`scan.state.${report.state}`, {
      seconds: report.secondsLeft,
      found: report.finds.length,
    });
    problem.textContent =
      report.problem ?? (report.state === "done" && report.finds.length === 0 ? text("scan.nothing") : "");
    finds.show(report.finds, report.state === "running");
  };
  const setRunning = (isRunning: boolean): void => {
    const hadFocus = document.activeElement === (isRunning ? start : cancel);
    start.hidden = picker.element.disabled = isRunning;
    cancel.hidden = bar.hidden = !isRunning;
    if (hadFocus) (isRunning ? cancel : start).focus();
  };
  const run = async (): Promise<void> => {
    const bus = picker.bus();
    if (!bus) throw new Error(text("sidebar.noBuses"));
    const range = { from: from.input.value, to: to.input.value, timeout: timeout.input.value };
    finds.reset(bus);
    state.textContent = "";
    let report = await api<ScanReport>("POST", "scans", {
      bus: busProperties(bus),
      ...range,
      baudRates: baudRates.ticked(),
      parities: parities.ticked(),
    });
    id = report.id;
    show(report);
    while (report.state === "running") {
      await new Promise((resolve) => setTimeout(resolve, REFRESH_INTERVAL_MS));
      report = await api<ScanReport>("GET", `scans/${id}`);
      show(report);
    }
  };
  const showError = (error: unknown): void => void (problem.textContent = messageOf(error));
  const start = button(text("scan.start"), "search", () => {
    setRunning(true);
    void run()
      .catch(showError)
      .finally(() => setRunning(false));
  });
  const cancel = button(
    text("scan.cancel"),
    "stop",
    () => void api("DELETE", `scans/${id ?? ""}`).catch(showError),
  );
  setRunning(false);

  const addBus = button(text("sidebar.addBus"), "plus", () => RED.editor.editConfig("", BUS_TYPE, "_ADD_"));
  const more = [
    el("div", "thermobus-hint", text("scan.hint")),
    el("div", "thermobus-bar", from.element, to.element),
    el("div", "thermobus-hint", text("scan.linesHint")),
    baudRates.element,
    parities.element,
    el("div", "thermobus-bar", timeout.element),
  ];
  // Node-RED 5 gives a sidebar only half the height, so the buttons come first.
  return collapsible(
    text("scan.title"),
    true,
    el("div", "thermobus-bar", picker.element, addBus, start, cancel, bar),
    collapsible(text("scan.range"), false, ...more),
    state,
    problem,
    finds.element,
  );
}
