import type { AlarmFacts } from "../../../src/device/alarm-facts";
import { factsOf, type AlarmEntry } from "../../../src/cell/alarm-list";
import { groupBy } from "../../../src/common/group-by";
import { el } from "../../editor/dom";
import { alarmText, causeKey } from "./alarm-texts";
import type { Connection, PanelState } from "./connection";
import { dateText, optional, text } from "./texts";
import { button, card, Feedback, setText, Widgets } from "./widgets";

/** The entries of one device with one cause. They share a line, and are acknowledged together. */
export interface AlarmGroup {
  id: string;
  entries: AlarmEntry[];
  /** The facts of the entries that are on, or of all if none is. */
  facts: AlarmFacts[];
  isActive: boolean;
  isAcknowledged: boolean;
}

/** Groups that are on come first. Otherwise the newest comes first. */
export function alarmGroups(alarms: readonly AlarmEntry[]): AlarmGroup[] {
  const groups = [...groupBy(alarms.map((entry) => [causeKey(factsOf(entry)), entry] as const))].map(
    ([id, entries]) => {
      const active = entries.filter((entry) => entry.active);
      const facts = (active.length > 0 ? active : entries).map(factsOf);
      return {
        id,
        entries,
        facts,
        isActive: active.length > 0,
        isAcknowledged: entries.every((entry) => entry.acknowledged),
      };
    },
  );
  return groups.sort((a, b) => Number(b.isActive) - Number(a.isActive));
}

/** These causes are known only as Node-RED's own message, which is in English. */
const CODES_WITH_DETAILS = [
  "INVALID_CONFIG",
  "storage",
  "unsafe",
  "offline",
  "writeFailed",
  "setpointLost",
  "runLost",
];

/** The card that lists the cell's alarms, with buttons to acknowledge them. */
export class AlarmCard {
  private readonly count = el("span", "count");
  private readonly acknowledgeAllButton = button(text("acknowledgeAll"), () => this.acknowledge(this.shown));
  private readonly emptyNotice = el("p", "quiet");
  private readonly feedback = new Feedback();
  private readonly rows = new Widgets(el("ul"), (group: AlarmGroup) => ({ element: this.row(group) }));
  readonly element = card(text("alarms"), this.count, this.acknowledgeAllButton);
  private shown: readonly AlarmEntry[] | undefined;

  constructor(private readonly connection: Connection) {
    this.element.classList.add("alarms");
    this.element.append(this.feedback.element, this.emptyNotice, this.rows.element);
  }

  show(state: PanelState | undefined): void {
    const alarms = state?.alarms;
    // Without a connection, the page must not say "no alarms", because it cannot know.
    setText(this.emptyNotice, alarms ? (alarms.length > 0 ? "" : text("noAlarms")) : text("presence.lost"));
    this.acknowledgeAllButton.hidden = !alarms?.some(({ acknowledged }) => !acknowledged);
    this.element.classList.toggle("empty", !alarms?.length);
    if (alarms === this.shown) return;
    const groups = alarmGroups((this.shown = alarms) ?? []);
    setText(this.count, groups.length > 0 ? String(groups.length) : "");
    this.rows.show(groups);
  }

  private acknowledge(entries: readonly AlarmEntry[] = []): void {
    void this.feedback.track(this.connection.command("acknowledge", { ids: entries.map(({ id }) => id) }));
  }

  private row({ entries, facts, isActive, isAcknowledged }: AlarmGroup): HTMLElement {
    const code = facts[0]?.code ?? "";
    const statusTexts = [
      dateText(Math.min(...entries.map(({ since }) => since))),
      text(isActive ? "active" : "cleared"),
      isAcknowledged && text("acknowledged"),
    ];
    const advice = isActive ? optional(`panel.advice.${facts[0]?.error ?? code}`) : undefined;
    const title = alarmText(facts, true);
    const hasDetails = CODES_WITH_DETAILS.includes(code) || title !== alarmText(facts);
    const details = entries.map((entry) => el("small", { lang: "en" }, entry.text));
    return el(
      "li",
      `${isActive ? "active" : ""} ${isAcknowledged ? "" : "fresh"}`,
      el("span", { className: "sign", ariaHidden: "true" }, isActive ? "⚠" : "✓"),
      el(
        "div",
        {},
        el("strong", {}, title),
        advice !== undefined && el("small", {}, advice),
        el("small", {}, statusTexts.filter(Boolean).join(" · ")),
        hasDetails && el("details", {}, el("summary", {}, text("details")), ...details),
      ),
      !isAcknowledged && button(text("acknowledge"), () => this.acknowledge(entries)),
    );
  }
}
