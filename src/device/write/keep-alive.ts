import type { Clock } from "../../time/clock";
import type { Place } from "../place";
import type { PointWrite } from "./check";
import { KeptValue, type KeptValueHost } from "./kept-value";

/** The values that a node was sending, and when it closed. */
interface Handover {
  pointWrites: PointWrite[];
  at: number;
}

/** A node that starts within this time goes on with the values of the node that has closed. */
const HANDOVER_MS = 10_000;

/** The values that closed nodes were sending, by their instrument. There is one clock for each Node-RED. */
const leftByClosedNodes = new WeakMap<Clock, Map<string, Handover>>();

/** Holds the values that a node sends again and again, and hands them to the next node in a deploy. */
export class KeepAlive {
  private readonly kept = new Map<string, KeptValue>();

  constructor(
    private readonly clock: Clock,
    private readonly host: KeptValueHost,
  ) {}

  start(pointWrite: PointWrite): void {
    const { name, write } = pointWrite.point;
    if (write.keepAliveMs === undefined) return;
    this.stop(name);
    this.kept.set(name, new KeptValue(this.host, pointWrite, write.keepAliveMs));
  }

  stop(name: string): void {
    this.kept.get(name)?.stop();
    this.kept.delete(name);
  }

  /** Stops sending, and leaves the values for the node that a deploy starts on that instrument. */
  close(place: Place): void {
    if (this.kept.size === 0) return;
    const left = leftByClosedNodes.get(this.clock) ?? new Map<string, Handover>();
    left.set(JSON.stringify(place), {
      pointWrites: [...this.kept.values()].map(({ pointWrite }) => pointWrite),
      at: this.clock.now(),
    });
    leftByClosedNodes.set(this.clock, left);
    for (const name of this.kept.keys()) this.stop(name);
  }

  /** Goes on with what a closed node has left. `adopt` returns this node's write for a value, if it may send that. */
  takeOver(place: Place, adopt: (left: PointWrite) => PointWrite | undefined): void {
    const left = leftByClosedNodes.get(this.clock)?.get(JSON.stringify(place));
    if (!left || this.clock.now() - left.at > HANDOVER_MS) return;
    left.pointWrites = left.pointWrites.filter((each) => {
      const own = adopt(each);
      if (own) this.start(own);
      return !own;
    });
  }
}
