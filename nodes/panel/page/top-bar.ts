import { el } from "../../editor/dom";
import type { TripFrame } from "../protocol";
import { causeText, tripText } from "./alarm-texts";
import { alarmGroups } from "./alarms";
import type { Connection, PanelState } from "./connection";
import { text, timeText, withUnit } from "./texts";
import { button, Feedback, setText } from "./widgets";

function safetyText({ safety, unconfirmed, unguarded }: TripFrame): string {
  const names = unconfirmed.length > 0 ? `: ${unconfirmed.join(", ")}` : "";
  const lacking =
    safety !== "none" && unguarded.length > 0 && text("unguarded", { names: unguarded.join(", ") });
  return [text(`safety.${safety}`) + names, lacking].filter(Boolean).join(" · ");
}

/** The bar that is always visible. It has the cell's state, Stop, and the banners. */
export class TopBar {
  readonly element: HTMLElement;
  private readonly name = el("h1");
  private readonly chip: HTMLElement;
  private readonly simulated = el(
    "span",
    { className: "chip simulated", hidden: true },
    text("simulatedBus"),
  );
  private readonly lost = el("div", { className: "banner lost", role: "alert" });
  private readonly noSafeValues = el(
    "div",
    { className: "banner notice", hidden: true },
    text("noSafeValues"),
  );
  private readonly cause = el("strong");
  private readonly safety = el("span");
  private readonly trip: HTMLElement;
  private readonly feedback = new Feedback();
  private wasConnected = false;
  private tripSince: number | undefined;

  constructor(
    private readonly connection: Connection,
    parts: { themeButton: HTMLElement; soundNotice: HTMLElement; showAlarms: () => void },
  ) {
    const send = (ask: "trip" | "reset", label: string) => (): void =>
      void this.feedback.track(connection.command(ask, {}), undefined, `${label}…`, `${label}: `);
    const stop = button(text("stop"), send("trip", text("stop")), "stop");
    stop.title = text("stopHint");
    this.chip = button("", parts.showAlarms, "chip");
    this.trip = el(
      "div",
      { className: "banner trip", role: "alert", hidden: true },
      el("div", {}, this.cause, this.safety),
      button(text("reset"), send("reset", text("reset"))),
    );
    this.feedback.element.onclick = () => this.feedback.show("");
    const bar = el(
      "div",
      "bar",
      el("div", "standing", this.name, this.chip, this.simulated),
      parts.themeButton,
      stop,
    );
    this.element = el(
      "header",
      "top",
      bar,
      this.lost,
      this.trip,
      this.noSafeValues,
      parts.soundNotice,
      this.feedback.element,
    );
  }

  show(state: PanelState | undefined): void {
    this.wasConnected ||= state !== undefined;
    const { commandProblem } = this.connection;
    const loginProblem = commandProblem ? `⚠ ${text(commandProblem)}` : "";
    this.lost.hidden = state !== undefined && !loginProblem;
    setText(this.lost, state ? loginProblem : this.wasConnected ? `⚠ ${text("lost")}` : text("connecting"));
    this.trip.hidden = !state?.trip;
    this.chip.hidden = !state;
    this.noSafeValues.hidden = !state || state.layout.hasSafeValues || state.trip !== undefined;
    if (!state) return;
    const { layout, trip } = state;
    const groups = alarmGroups(state.alarms);
    const active = groups.filter(({ isActive }) => isActive).length;
    const fresh = groups.filter(({ isAcknowledged }) => !isAcknowledged).length;
    const standing = [
      trip ? text("standing.tripped") : active > 0 && text("standing.alarm", { count: active }),
      fresh > 0 && text("standing.unacknowledged", { count: fresh }),
    ];
    setText(this.name, layout.name);
    setText(
      this.chip,
      (trip || active > 0 ? "⚠ " : "") + (standing.filter(Boolean).join(" · ") || text("standing.ok")),
    );
    this.chip.classList.toggle("bad", trip !== undefined || active > 0);
    this.simulated.hidden = !layout.devices.some(({ isSimulated }) => isSimulated);
    if (trip?.since !== this.tripSince) this.feedback.show("");
    this.tripSince = trip?.since;
    if (!trip) return;
    const present =
      trip.present !== undefined && text("now", { value: withUnit(trip.present, trip.cause?.figures?.unit) });
    const rising = groups.find(({ isActive, facts }) => isActive && facts[0]?.code === "stillRising");
    setText(
      this.cause,
      [`⚠ ${text("tripped", { reason: tripText(trip) })}`, present].filter(Boolean).join(" · "),
    );
    // A confirmed safe value is no comfort while the temperature rises, so that alarm takes its place.
    this.safety.classList.toggle("urgent", rising !== undefined);
    setText(
      this.safety,
      rising
        ? `${rising.facts[0]?.device ?? ""}: ${causeText(rising.facts, true)}`
        : `${timeText(trip.since, state.time)} · ${safetyText(trip)}`,
    );
  }
}
