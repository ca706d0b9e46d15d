import { randomBytes } from "node:crypto";
import type { Clock } from "../../src/time/clock";
import type { Message } from "./node-red";

const MAX_REMEMBERED = 200;
/** More needless trips than this in one second are a loop whose messages lose their ids, as they do over MQTT. */
const MAX_TRIPS_A_SECOND = 3;

/**
 * Ends the loop that arises when two cells trip each other through their supervisors. A supervisor answers a trip of a
 * tripped cell like any input, unless that trip comes from the supervisor's own output.
 */
export class TripLoops {
  private readonly sentIds = new Set<string>();
  private needlessAt: number[] = [];

  constructor(private readonly clock: Clock) {}

  /** Notes a message that the supervisor is about to send. Change and Function nodes keep its id. */
  remember(msg: Message): Message {
    this.sentIds.add((msg._msgid ??= randomBytes(8).toString("hex")));
    if (this.sentIds.size > MAX_REMEMBERED) this.sentIds.delete(this.sentIds.values().next().value ?? "");
    return msg;
  }

  /** Call this for each trip of a tripped cell. An HTTP request or a Link Call always gets its answer. */
  isLooping({ _msgid = "", res, _linkSource }: Message): boolean {
    const now = this.clock.now();
    if (this.sentIds.has(_msgid)) return true;
    if (res !== undefined || _linkSource !== undefined) return false;
    this.needlessAt = [...this.needlessAt.filter((at) => now - at < 1000), now].slice(
      -MAX_TRIPS_A_SECOND - 1,
    );
    return this.needlessAt.length > MAX_TRIPS_A_SECOND;
  }
}
