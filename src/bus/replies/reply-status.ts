import type { Signal } from "../../common/signal";

/** What the bus knows about one station's replies. This is all that code outside the bus sees of reply checking. */
export interface ReplyStatus {
  /** Milliseconds from the end of a request to the start of its reply, smoothed. Undefined before the first reply. */
  readonly replyTime: number | undefined;
  /** The same time, but it rises at once with a slow reply and falls slowly. */
  readonly slowReplyTime: number;
  /** When a reply last came after its timeout. Undefined once replies come in time again. */
  readonly lastLateAt: number | undefined;
  /** When the first request was sent that has had no reply since the last prompt one. Undefined if there is none. */
  readonly silentSince: number | undefined;
  /** A reply was lost, damaged, late or duplicated a short time ago. */
  readonly hasRecentErrors: boolean;
  /** Every reply arrives twice, with the same data. */
  readonly repliesTwice: boolean;
  /** A second master has sent the station a request a short time ago. */
  readonly hasSecondMaster: boolean;
  /** An acknowledgement could come from an earlier write or a second instrument. A read must clear that up first. */
  readonly needsReadBeforeWrite: boolean;
  /** Fires for each reply that is lost, damaged, late or duplicated. */
  readonly errorRecorded: Signal;
}
