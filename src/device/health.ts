import { ExchangeError, type Diagnosis } from "../bus/exchange-error";
import type { ThermobusError } from "../common/errors";
import { Signal } from "../common/signal";
import { Outage } from "./outage";

export type HealthState = "unknown" | "online" | "offline";

/** Tracks whether an instrument is online or offline. */
export class Health {
  state: HealthState = "unknown";
  /** Why the instrument is offline. */
  problem: ThermobusError | undefined;
  /** While the instrument is offline, no device probes it before this time. */
  nextProbeAt = 0;
  /** For how long the instrument has not answered. */
  readonly outage = new Outage();
  /** Fires when the state or the problem changes. */
  readonly changed = new Signal();

  get diagnosis(): Diagnosis | undefined {
    return this.problem instanceof ExchangeError ? this.problem.diagnosis : undefined;
  }

  answered(): void {
    if (this.state === "online") return;
    this.outage.end();
    this.state = "online";
    this.problem = undefined;
    this.nextProbeAt = 0;
    this.changed.emit();
  }

  /** Records that the instrument could not be reached from `from` until `until`. */
  failed(problem: ThermobusError, from: number, until = from): void {
    this.outage.record(from, until);
    if (this.problem?.message === problem.message) return;
    this.state = "offline";
    this.problem = problem;
    this.changed.emit();
  }
}
