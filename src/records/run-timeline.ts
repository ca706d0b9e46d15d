import type { AlarmSpan, Interruption, RunEvent, RunSample } from "./run-types";

/** Lines that are further apart than this many sample intervals have an outage between them. */
const GAP_FACTOR = 1.8;
/** A deploy that restarts the program node this quickly leaves no gap in the record. */
const MIN_OUTAGE_MS = 2000;
const MAX_LISTED = 2000;

/** Works out from a run's lines when it was paused, when nothing was recorded, and which alarms were on. */
export class RunTimeline {
  readonly interruptions: Interruption[] = [];
  readonly alarms: AlarmSpan[] = [];
  pauseCount = 0;
  alarmCount = 0;
  /** Added to a line's time, this keeps the times rising after the computer's clock has gone back. */
  shiftMs = 0;
  /** The pause that is under way. */
  pause: Interruption | undefined;
  private lastTime: number | undefined;
  /** The outage that has just ended. A pause for the restart began when that outage did. */
  private outage: Interruption | undefined;
  private activeAlarms = new Map<string, AlarmSpan>();
  /** The alarms that were on before a restart. Each goes on if the next lines name it again. */
  private alarmsBefore = new Map<string, AlarmSpan>();

  /** Call this for each line, before `addEvent`. */
  advance(line: RunEvent | RunSample, intervalMs: number): void {
    const { time } = line;
    const { lastTime = time } = this;
    const isSample = !("event" in line);
    const isFirst = isSample && line.isFirst === true;
    const gapMs = time - lastTime;
    this.lastTime = time;
    if (gapMs < -MIN_OUTAGE_MS) {
      this.shiftMs -= gapMs;
      this.list({ kind: "clock", from: lastTime, until: time });
    } else if (gapMs > MIN_OUTAGE_MS && (isFirst || gapMs > GAP_FACTOR * intervalMs)) {
      this.outage = this.list({ kind: "outage", from: lastTime, until: time });
    }
    if (!isFirst) return;
    for (const span of this.activeAlarms.values()) span.until = time;
    [this.alarmsBefore, this.activeAlarms] = [this.activeAlarms, new Map<string, AlarmSpan>()];
  }

  addEvent({ event, time, text, reason, trip, waitingFor, alarm }: RunEvent): void {
    const key = alarm?.id ?? text;
    if (event === "alarm") {
      const span =
        this.activeAlarms.get(key) ?? this.alarmsBefore.get(key) ?? this.newAlarm(text, time, alarm);
      span.until = undefined;
      this.alarmsBefore.delete(key);
      this.activeAlarms.set(key, span);
    } else if (event === "cleared") {
      Object.assign(this.activeAlarms.get(key) ?? {}, { until: time });
      this.activeAlarms.delete(key);
    } else if (event === "paused") {
      // A deploy repeats the event, but it is still one pause. A trip during a pause is listed as one of its own.
      const { pause } = this;
      if (pause && (reason !== "tripped" || pause.reason === reason)) return;
      if (pause) pause.until = time;
      const isAfterOutage = !pause && time - (this.outage?.until ?? -Infinity) < MIN_OUTAGE_MS;
      this.pauseCount++;
      this.pause = this.list({
        kind: "pause",
        from: isAfterOutage ? (this.outage?.from ?? time) : time,
        reason,
        ...(trip && { trip }),
        ...(waitingFor && { waitingFor }),
      });
    } else if (this.pause && event !== "skipped") {
      this.pause.until = time;
      this.pause = undefined;
    }
  }

  private newAlarm(text: string, time: number, facts: RunEvent["alarm"]): AlarmSpan {
    const span = { text, facts, from: facts?.since ?? time };
    if (this.alarmCount++ < MAX_LISTED) this.alarms.push(span);
    return span;
  }

  private list(interruption: Interruption): Interruption {
    if (this.interruptions.length < MAX_LISTED) this.interruptions.push(interruption);
    return interruption;
  }
}
