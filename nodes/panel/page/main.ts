/** The operator's page. Both dashboards run this same code, in a shadow root that keeps their styles out. */
import "./polyfills";
import plotStyle from "uplot/dist/uPlot.min.css";
import { el } from "../../editor/dom";
import type { ProgramView } from "../protocol";
import { AlarmCard } from "./alarms";
import { Annunciator } from "./annunciator";
import { Connection, type TemplateLink, type PanelState } from "./connection";
import { closeDialogIn } from "./dialog";
import { FaceplateGrid, samplesIn } from "./faceplate-grid";
import { LiveSamples } from "./live-samples";
import { ProgramCard } from "./program-card";
import { RecordCard } from "./record-card";
import { dashboardPage, reportRemoval } from "./removal-notice";
import base from "./styles/base.css";
import cards from "./styles/cards.css";
import layout from "./styles/layout.css";
import small from "./styles/small-screens.css";
import { language } from "./texts";
import { themeButton } from "./theme";
import { TopBar } from "./top-bar";
import { Trend } from "./trend";
import { Widgets } from "./widgets";

function mount({ host, fills }: TemplateLink, panel: HTMLElement): void {
  const element = document.createElement("thermobus-panel");
  element
    .attachShadow({ mode: "open" })
    .append(el("style", {}, plotStyle, base, layout, cards, small), panel);
  host.replaceChildren(element);
  panel.classList.toggle("fills", fills);
  // Place the panel below the dashboard's own title bar, if there is one.
  const top = document.querySelector("#toolbar, .v-app-bar")?.getBoundingClientRect().bottom ?? 0;
  panel.style.setProperty("--top", `${Math.max(0, top)}px`);
}

export function start(link: TemplateLink): void {
  const connection = new Connection(link);
  const liveSamples = new LiveSamples();
  const panel = el("div", { className: "panel", lang: language });
  const body = el("div", "body");
  const faceplates = new FaceplateGrid(connection, liveSamples);
  const programs = new Widgets(
    el("div", "programs"),
    (view: ProgramView) => new ProgramCard(connection, view),
  );
  const [alarms, trend, records] = [
    new AlarmCard(connection),
    new Trend(connection, liveSamples),
    new RecordCard(connection),
  ];
  const annunciator = new Annunciator();
  const theme = themeButton(panel, link.host, () => {
    trend.show();
    for (const program of programs.all) program.draw();
  });
  const showAlarms = (): void => {
    closeDialogIn(body);
    alarms.element.scrollIntoView({ block: "nearest" });
  };
  const top = new TopBar(connection, {
    themeButton: theme.element,
    soundNotice: annunciator.element,
    showAlarms,
  });
  let wasLive = false;

  const show = (state: PanelState | undefined): void => {
    if (state) programs.show(state.layout.programs);
    // What a dialog shows may be out of date once the connection is lost.
    else closeDialogIn(body);
    panel.classList.toggle("stale", !state);
    for (const part of [top, annunciator, faceplates, alarms]) part.show(state);
    for (const [index, program] of programs.all.entries())
      program.show(state?.programs[index], state?.time ?? 0);
    if (state && !wasLive) for (const part of [faceplates, trend]) part.invalidate();
    wasLive = state !== undefined;
    records.show();
    if (!state || !liveSamples.add(state.time, samplesIn(state))) return;
    faceplates.draw();
    trend.show();
  };

  const side = el("div", "side", programs.element, alarms.element, records.element);
  body.append(el("main", {}, el("div", "centre", faceplates.element, trend.element), side));
  panel.append(top.element, body);
  mount(link, panel);
  connection.changed.on(show);
  show(undefined);
  const page = dashboardPage();
  link.close = () => {
    closeDialogIn(body);
    programs.show([]);
    for (const part of [connection, theme, trend]) part.close();
    if (dashboardPage() === page) reportRemoval(page, annunciator);
    else annunciator.close();
  };
}
