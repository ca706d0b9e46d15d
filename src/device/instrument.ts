import type { Bus } from "../bus/bus";
import type { Value } from "../maps/point";
import { Signal } from "../common/signal";
import { Health } from "./health";
import { Registers } from "./registers";
import { WriteQueue } from "./write/queue";

/** The state that all devices on one instrument share. */
export class Instrument {
  readonly health = new Health();
  readonly registers = new Registers();
  readonly writes: WriteQueue;
  /** Fires when a write may have been applied, so that devices read the settings again. */
  readonly written = new Signal();
  /** Fires after a read has updated `registers`. */
  readonly read = new Signal();
  /** Fires when a device starts or closes. */
  readonly usersChanged = new Signal();
  /** Until it has, a failure is more likely a wrong setting than a broken wire. */
  hasGivenValue = false;
  /** The instrument has refused function 23 or left it unanswered, so writes use function 6. */
  refusesWriteRead = false;
  /**
   * Points whose last write the instrument may still apply. The next write is sent even if the value looks
   * unchanged.
   */
  readonly unfinished = new Set<string>();
  /** Points that are not at their normal value, and the writer that changed each. The node's status shows them. */
  readonly abnormal = new Map<string, { value: Value; by: object }>();
  users = 0;

  constructor(bus: Bus) {
    this.writes = new WriteQueue(bus.clock);
  }
}

const instruments = new WeakMap<object, Instrument>();

/** Returns the shared state for a station. If no device uses the station, the state starts afresh. */
export function instrumentAt(bus: Bus, stationKey: object): Instrument {
  const known = instruments.get(stationKey);
  const instrument = known && known.users > 0 ? known : new Instrument(bus);
  instruments.set(stationKey, instrument);
  return instrument;
}
