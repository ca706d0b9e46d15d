import type { AlarmFacts } from "../device/alarm-facts";
import { Signal } from "../common/signal";

/** What raised an alarm. After a restart, this tells its member what must be read before the alarm can clear. */
export interface AlarmSource {
  /** An `event` has no state that could clear it, so it stays active until it is acknowledged. */
  kind:
    | "config"
    | "offline"
    | "fault"
    | "alarm"
    | "watch"
    | "program"
    | "trip"
    | "unsafe"
    | "storage"
    | "missing"
    | "event";
  /** For a watch: its place in the device's list, counted from 0. */
  rule?: number;
  /** Absent if the code and the member's name say all. */
  facts?: AlarmFacts;
}

/** Something that is wrong with a member now. */
export interface ActiveAlarm extends AlarmSource {
  /** Distinguishes this alarm from the member's other alarms. The key stays the same after a redeploy. */
  key: string;
  point?: string;
  code: string;
  text: string;
}

/** An entry of the alarm list, as the supervisor's messages show it. */
export interface Alarm {
  id: string;
  device: string;
  point?: string;
  code: string;
  text: string;
  /** Milliseconds since 1970. */
  since: number;
  active: boolean;
  acknowledged: boolean;
}

/** An entry of the alarm list, with the id of the member that raised it. */
export interface AlarmEntry extends Alarm, AlarmSource {
  member: string;
}

export interface AlarmChange {
  change: "raised" | "cleared" | "acknowledged";
  alarm: Alarm;
  entry: AlarmEntry;
}

export function factsOf({ code, device, facts }: AlarmEntry): AlarmFacts {
  return { code, device, ...facts };
}

function toAlarm({ id, device, point, code, text, since, active, acknowledged }: AlarmEntry): Alarm {
  return { id, device, ...(point !== undefined && { point }), code, text, since, active, acknowledged };
}

/** The alarms of one cell. An entry stays in the list until it has both cleared and been acknowledged. */
export class AlarmList {
  readonly notices = new Signal<AlarmChange>();
  /** Oldest first. */
  entries: AlarmEntry[] = [];

  /** Newest first. */
  get alarms(): Alarm[] {
    return this.entries.map(toAlarm).reverse();
  }

  /**
   * Raises and clears a member's entries so that they match `activeAlarms`, and returns whether anything changed.
   * An entry for which `mayStillBeOn` is true is not cleared, because the member does not know its state yet.
   */
  update(
    member: { id: string; name: string },
    activeAlarms: readonly ActiveAlarm[],
    now: number,
    mayStillBeOn: (entry: AlarmEntry) => boolean = () => false,
  ): boolean {
    const present = new Map(activeAlarms.map((alarm) => [`${member.id}:${alarm.key}`, alarm]));
    const cleared = this.entries.filter(
      (entry) => entry.member === member.id && entry.active && !present.has(entry.id) && !mayStillBeOn(entry),
    );
    let isChanged = cleared.length > 0;
    for (const entry of cleared) this.change(entry, "cleared");
    for (const [id, { kind, rule, facts, point, code, text }] of present) {
      const old = this.entries.find((entry) => entry.id === id);
      const hasSameNames = old?.device === member.name && old.facts?.label?.label === facts?.label?.label;
      if (old?.active && old.text === text && hasSameNames) continue;
      isChanged = true;
      if (old?.active) {
        Object.assign(old, { text, code, facts, device: member.name });
        continue;
      }
      const entry = {
        id,
        member: member.id,
        device: member.name,
        kind,
        rule,
        facts,
        point,
        code,
        text,
        since: now,
        active: true,
        acknowledged: false,
      };
      this.entries = [...this.entries.filter((other) => other !== old), entry];
      this.notices.emit({ change: "raised", alarm: toAlarm(entry), entry });
    }
    return isChanged;
  }

  acknowledge(matches: (entry: AlarmEntry) => boolean): void {
    for (const entry of this.entries.filter((each) => !each.acknowledged && matches(each))) {
      this.change(entry, "acknowledged");
      if (entry.kind === "event" && entry.active) this.change(entry, "cleared");
    }
  }

  private change(entry: AlarmEntry, change: "cleared" | "acknowledged"): void {
    if (change === "cleared") entry.active = false;
    else entry.acknowledged = true;
    if (!entry.active && entry.acknowledged) this.entries = this.entries.filter((other) => other !== entry);
    this.notices.emit({ change, alarm: toAlarm(entry), entry });
  }
}
