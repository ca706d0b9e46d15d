import type { Step } from "../../../src/program/steps";
import { el, rowOfCells } from "../../editor/dom";
import { anyText, duration, text, withUnit } from "./texts";

export function table(headings: readonly string[], rows: readonly HTMLElement[]): HTMLElement {
  return el(
    "table",
    {},
    el("thead", {}, el("tr", {}, ...headings.map((heading) => el("th", {}, heading)))),
    el("tbody", {}, ...rows),
  );
}

/** Lists a recipe's steps. The first `skipped` of them are struck out. */
export function stepTable(steps: readonly Step[], unit: string | undefined, skipped = 0): HTMLElement {
  const rows = steps.map(({ name, target, rate, time, hold, until }, index) => {
    const byTime = time ? duration(time) : text("jump");
    const ramp = rate === undefined ? byTime : `${withUnit(rate, unit)} ${anyText("program.steps.by.rate")}`;
    const held = until ? `${duration(hold)} (${anyText(`program.steps.untils.${until}`)})` : duration(hold);
    const row = rowOfCells(`${index + 1} ${name ?? ""}`, withUnit(target, unit), ramp, held);
    row.classList.toggle("skipped", index < skipped);
    return row;
  });
  return table(
    [text("step"), anyText("program.steps.target"), anyText("program.steps.ramp"), text("hold")],
    rows,
  );
}
