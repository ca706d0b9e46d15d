import { Signal } from "../../common/signal";

/** How long to listen for a second instrument's reply. It grows if such a reply has taken longer. */
const MIN_LISTEN_MS = 100;
const MAX_LISTEN_MS = 1000;
/**
 * The error score is the number of clean replies that must come before errors count as past. One error sets the
 * score to this value, and each further error about doubles the score.
 */
const FIRST_ERROR_SCORE = 16;
const MAX_ERROR_SCORE = 256;
const CHECKS_AFTER_DUPLICATE = 2;
const CHECKS_AFTER_CONFLICT = 16;
const DUPLICATES_TO_REPORT = 3;

/**
 * Keeps count of one station's bad replies, to decide how carefully its next replies are checked. A clean line
 * needs almost no checks.
 */
export class LineQuality {
  /** Counts the replies that were lost, damaged, late or duplicated. */
  errorCount = 0;
  readonly errorRecorded = new Signal();
  /** Counts the requests that got two different replies. */
  conflictCount = 0;
  /** How long a second reply may take to follow the first. */
  listenTime = MIN_LISTEN_MS;
  /** One of the recent errors was an extra reply. */
  hadExtraReply = false;
  private errorScore = 0;
  private repliesToCheck = 1;
  private duplicatesInARow = 0;
  private hadSecondReply = false;

  /** There were errors a short time ago, so two faults in a row must be expected. */
  get hasRecentErrors(): boolean {
    return this.errorScore > 0;
  }

  /** Listen for a second reply after each reply. This is so for a station's first reply, and after an extra reply. */
  get checksEveryReply(): boolean {
    return this.repliesToCheck > 0;
  }

  get suspectsDuplicateAddress(): boolean {
    return this.repliesToCheck > CHECKS_AFTER_DUPLICATE;
  }

  /** Every reply arrives twice, with the same data. */
  get repliesTwice(): boolean {
    return this.duplicatesInARow >= DUPLICATES_TO_REPORT;
  }

  /** Makes the client listen for a second reply next time, since another instrument may now have this address. */
  checkNextReply(): void {
    this.repliesToCheck = Math.max(this.repliesToCheck, 1);
  }

  recordReply(): void {
    if (this.errorScore > 0) this.errorScore--;
    else this.hadExtraReply = false;
    if (!this.suspectsDuplicateAddress) this.listenTime -= (this.listenTime - MIN_LISTEN_MS) / 8;
  }

  /**
   * Records the result of listening for a second reply. Returns true if one was expected and did not come, so that
   * it may still come late.
   */
  recordListen(hadSecondReply: boolean): boolean {
    const isMissing =
      !hadSecondReply && (this.repliesTwice || (this.suspectsDuplicateAddress && this.hadSecondReply));
    this.hadSecondReply = hadSecondReply;
    if (!hadSecondReply) {
      this.repliesToCheck = Math.max(0, this.repliesToCheck - 1);
      this.duplicatesInARow = 0;
    }
    return isMissing;
  }

  recordError(): void {
    this.raiseChecks();
    this.errorRecorded.emit();
  }

  /** Has the next replies checked as after an error. */
  raiseChecks(): void {
    this.errorCount++;
    this.errorScore = Math.min(MAX_ERROR_SCORE, 2 * this.errorScore + FIRST_ERROR_SCORE);
  }

  /** Records a reply that no request was waiting for. It came `gap` ms after the last reply. */
  recordExtraReply(isCopy: boolean, gap: number): void {
    this.recordError();
    this.hadExtraReply = true;
    if (gap < MAX_LISTEN_MS) this.listenTime = Math.max(this.listenTime, 1.5 * gap);
    if (isCopy) this.duplicatesInARow++;
    this.repliesToCheck = Math.max(
      this.repliesToCheck,
      isCopy ? CHECKS_AFTER_DUPLICATE : CHECKS_AFTER_CONFLICT,
    );
  }

  /** Records that one request got two different replies. */
  recordConflict(): void {
    this.conflictCount++;
    this.repliesToCheck = CHECKS_AFTER_CONFLICT;
  }
}
