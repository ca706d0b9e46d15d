import { el } from "../../editor/dom";
import { alarmGroups } from "./alarms";
import type { PanelState } from "./connection";
import { anyText, text } from "./texts";

const BEEP_INTERVAL_MS = 2000;
const BEEP_SECONDS = 0.5;
const BEEP_HERTZ = 880;
const BEEP_GAIN = 0.3;
/** Browsers let a page make sound only after one of these. */
const GESTURES = ["click", "keydown", "touchend"];
const TITLE_PREFIX = /^⚠ .*? · /;

/** Returns a key for each step that waits for a person. */
function waitingSteps({ programs }: PanelState): string[] {
  return programs.flatMap(({ waitsForNext, cycle, step }, index) =>
    waitsForNext ? `${index} ${cycle} ${step}` : [],
  );
}

/**
 * Calls the operator while an alarm is not acknowledged, or a step waits for a person: in the tab's title and, if the
 * panel has a horn, with a sound.
 */
export class Annunciator {
  /** Says that the browser blocks the horn. It shows before any alarm, so that somebody can allow sound in time. */
  readonly element = el("div", { className: "banner notice", hidden: true }, text("soundBlocked"));
  private audio: AudioContext | undefined;
  private hasHorn = false;
  private hasAlarms = false;
  private waiting: string[] = [];
  /** A touch of the page shows that somebody has come, so these steps sound no more while the oven is loaded. */
  private seen: string[] = [];
  private wasConnected = false;
  private readonly timer = setInterval(() => this.beep(), BEEP_INTERVAL_MS);
  private readonly onGesture = (): void => {
    this.seen = this.waiting;
    void this.audio?.resume().catch(() => undefined);
  };

  constructor() {
    for (const gesture of GESTURES) window.addEventListener(gesture, this.onGesture, true);
  }

  /** A lost connection changes the title too. An alarm that was sounding goes on, since nobody has acknowledged it. */
  show(state: PanelState | undefined): void {
    const count = alarmGroups(state?.alarms ?? []).filter(({ isAcknowledged }) => !isAcknowledged).length;
    const wasCalling = this.isCalling;
    if (state) {
      this.wasConnected = true;
      this.hasHorn = state.layout.hasHorn;
      this.hasAlarms = count > 0;
      this.waiting = waitingSteps(state);
      this.seen = this.seen.filter((step) => this.waiting.includes(step));
    }
    const call = state
      ? count > 0
        ? text("standing.unacknowledged", { count })
        : this.waiting.length > 0 && anyText("program.waitsForNext")
      : this.wasConnected && text("noConnection");
    this.setTitle(call ? `⚠ ${call} · ` : "");
    if (this.hasHorn && !this.audio && "AudioContext" in window) {
      this.audio = new AudioContext();
      this.audio.onstatechange = () => this.showBlocked();
    }
    this.showBlocked();
    if (this.isCalling && !wasCalling) this.beep();
  }

  close(): void {
    clearInterval(this.timer);
    for (const gesture of GESTURES) window.removeEventListener(gesture, this.onGesture, true);
    if (this.audio) this.audio.onstatechange = null;
    void this.audio?.close();
    this.setTitle("");
  }

  private get isCalling(): boolean {
    return this.hasAlarms || this.waiting.length > this.seen.length;
  }

  private setTitle(prefix: string): void {
    const title = prefix + document.title.replace(TITLE_PREFIX, "");
    if (title.trim() !== document.title) document.title = title;
  }

  private showBlocked(): void {
    this.element.hidden = !this.hasHorn || this.audio?.state === "running";
  }

  private beep(): void {
    const { audio } = this;
    if (!this.hasHorn || !this.isCalling || audio?.state !== "running") return;
    const [tone, volume] = [audio.createOscillator(), audio.createGain()];
    tone.type = "square";
    tone.frequency.value = BEEP_HERTZ;
    volume.gain.value = BEEP_GAIN;
    tone.connect(volume).connect(audio.destination);
    tone.onended = () => volume.disconnect();
    tone.start();
    tone.stop(audio.currentTime + BEEP_SECONDS);
  }
}
