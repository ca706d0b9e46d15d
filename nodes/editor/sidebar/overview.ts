import type { DeviceFigures } from "../../../src/device/figures";
import { messageOf } from "../../../src/common/errors";
import type { BusReport } from "../../admin/reports";
import { api, whileVisible } from "../api";
import { busLabel, busNodes } from "../bus-nodes";
import { el } from "../dom";
import { text } from "../strings";

const REFRESH_INTERVAL_MS = 1000;

function badge(state: string, label: string): HTMLElement {
  return el("span", `thermobus-state thermobus-state-${state}`, label);
}

function deviceElement({
  name,
  address,
  health,
  interval,
  replyTime,
  timeouts,
  checksumErrors,
}: DeviceFigures): HTMLElement {
  const figures = [
    text("sidebar.address", { address }),
    interval !== undefined && text("sidebar.interval", { interval }),
    replyTime !== undefined && text("sidebar.replyTime", { replyTime: Math.round(replyTime) }),
    text("sidebar.timeouts", { timeouts }),
    text("sidebar.checksumErrors", { checksumErrors }),
  ];
  const title = el("div", "thermobus-title", el("span", {}, name), badge(health, text(`health.${health}`)));
  return el(
    "div",
    "thermobus-device",
    title,
    el(
      "div",
      "thermobus-hint",
      figures.flatMap((figure) => (figure ? figure.replaceAll(" ", "\u00a0") : [])).join(" · "),
    ),
  );
}

function card(name: string, report: BusReport | undefined): HTMLElement {
  const state = report?.state ?? "undeployed";
  const title = el("div", "thermobus-title", el("strong", {}, name), badge(state, text(`busState.${state}`)));
  if (!report) return el("div", "thermobus-card", title);
  const load = `${text("status.load", { percent: Math.round(100 * report.load) })} · ${text("sidebar.queue", { queue: report.queue })}`;
  return el(
    "div",
    "thermobus-card",
    title,
    el("div", "thermobus-problem", report.problem),
    el(
      "div",
      "thermobus-bar",
      el("progress", { value: report.load, ariaLabel: load }),
      el("span", "thermobus-hint", load),
    ),
    ...report.devices.map(deviceElement),
  );
}

/** Shows each bus with its state and load, and its devices with their health and statistics. */
export function overview(): HTMLElement {
  const element = el("div");
  whileVisible(element, REFRESH_INTERVAL_MS, async () => {
    try {
      const { buses } = await api<{ buses: BusReport[] }>("GET", "buses");
      const undeployed = busNodes().filter((node) => !buses.some(({ id }) => id === node.id));
      const cards = [
        ...buses.map((report) => card(report.name, report)),
        ...undeployed.map((node) => card(busLabel(node), undefined)),
      ];
      element.replaceChildren(
        ...(cards.length > 0 ? cards : [el("div", "thermobus-hint", text("sidebar.noBuses"))]),
      );
    } catch (error) {
      element.replaceChildren(el("div", "thermobus-problem", messageOf(error)));
    }
  });
  return element;
}
