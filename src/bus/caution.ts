import { Signal } from "../signal";

/** Longer than a second instrument at the address is likely to take, until one has shown that it takes more. */
const SHORTEST_LISTEN = 100;
const LONGEST_LISTEN = 1000;
/** Clean replies that it takes to forget one mishap, and a run of them. */
const FIRST_WARINESS = 16;
const MOST_WARINESS = 256;
const VIGIL_AFTER_COPY = 2;
const VIGIL_AFTER_RIVAL = 16;
const HABITUAL_COPIES = 3;

/** How much listening an instrument's replies need. On a clean line that is next to none. */
export class Caution {
  /** Counts the replies that were lost, damaged, late or one too many. */
  mishaps = 0;
  readonly mishapped = new Signal();
  /** Counts the requests that got two different replies. */
  rivals = 0;
  /** How long a second reply may take to follow the first. */
  listenTime = SHORTEST_LISTEN;
  /** One of its recent mishaps was a reply too many. */
  hasDoubled = false;
  private wariness = 0;
  private vigil = 1;
  private copies = 0;
  private wasFollowed = false;

  /** It has had trouble lately, so two faults in a row are to be reckoned with. */
  get isWary(): boolean {
    return this.wariness > 0;
  }

  /** Each reply is listened after: it is the first, or there has been one too many. */
  get isVigilant(): boolean {
    return this.vigil > 0;
  }

  get suspectsTwin(): boolean {
    return this.vigil > VIGIL_AFTER_COPY;
  }

  /** Every reply comes twice, with the same words. */
  get hearsDouble(): boolean {
    return this.copies >= HABITUAL_COPIES;
  }

  /** Whoever answers next may not be who answered last. */
  meetAnew(): void {
    this.vigil = Math.max(this.vigil, 1);
  }

  answered(): void {
    if (this.wariness > 0) this.wariness--;
    else this.hasDoubled = false;
    if (!this.suspectsTwin) this.listenTime -= (this.listenTime - SHORTEST_LISTEN) / 8;
  }

  /** A reply has been listened after. Returns whether a second one was to be expected, and so may only be late. */
  listened(wasFollowed: boolean): boolean {
    const isMissing = !wasFollowed && (this.hearsDouble || (this.suspectsTwin && this.wasFollowed));
    this.wasFollowed = wasFollowed;
    if (!wasFollowed) {
      this.vigil = Math.max(0, this.vigil - 1);
      this.copies = 0;
    }
    return isMissing;
  }

  mishap(): void {
    this.mishaps++;
    this.wariness = Math.min(MOST_WARINESS, 2 * this.wariness + FIRST_WARINESS);
    this.mishapped.emit();
  }

  /** A reply that nobody was owed came `gap` after the last one. */
  surplus(isCopy: boolean, gap: number): void {
    this.mishap();
    this.hasDoubled = true;
    if (gap < LONGEST_LISTEN) this.listenTime = Math.max(this.listenTime, 1.5 * gap);
    if (isCopy) this.copies++;
    this.vigil = Math.max(this.vigil, isCopy ? VIGIL_AFTER_COPY : VIGIL_AFTER_RIVAL);
  }

  /** Two different replies came to one request. */
  rival(): void {
    this.rivals++;
    this.vigil = VIGIL_AFTER_RIVAL;
  }
}
