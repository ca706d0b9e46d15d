import type { Echo } from "./config";
import type { Received, Reception } from "./reception";

/** An echo can be lost to noise, so it takes several exchanges without one to unlearn it. */
const MISSES_TO_UNLEARN = 3;

/** Whether the adapter hears itself. */
export class EchoSense {
  private learned: boolean | undefined;
  private misses = 0;

  constructor(public setting: Echo) {}

  /** Undefined until an exchange has shown it. */
  get echoes(): boolean | undefined {
    return this.setting === "auto" ? this.learned : this.setting === "on";
  }

  learn(reception: Reception, received: Received): void {
    // Where the acknowledgement is a copy of the request, only a copy before a refusal is surely an echo.
    if (reception.call.mirrored && !(reception.sawEcho && received.reply.kind === "refused")) return;
    // As many stray bytes as the request has may be a damaged echo.
    const isClean = reception.bytes.length - received.bytes.length < reception.call.frame.length - 1;
    if (reception.sawEcho) {
      this.learned = true;
      this.misses = 0;
    } else if (isClean && (!this.learned || ++this.misses >= MISSES_TO_UNLEARN)) {
      this.learned = false;
    }
  }

  /** Another adapter may be plugged in next. */
  forget(): void {
    this.learned = undefined;
  }
}
