import type { Clock } from "../clock";
import type { Reply, Request } from "../protocol/request";
import type { Arbiter } from "./arbiter";
import { ExchangeError, type AskOptions, type Caller, type Counters, type Job, type Terms } from "./job";
import type { Station } from "./station";

export interface Host {
  arbiter: Arbiter;
  clock: Clock;
  /** Why nothing can be sent now, if so. */
  obstacle(): string | undefined;
  leave(client: Client): Promise<void>;
}

export const STOPPED = "the node was stopped or redeployed";

/** One user's line to one instrument. The port is open while any client is. */
export class Client implements Caller {
  readonly counters: Counters = { exchanges: 0, timeouts: 0, checksumErrors: 0 };
  private closed = false;

  constructor(
    readonly terms: Terms,
    readonly station: Station,
    private readonly host: Host,
  ) {}

  /** One attempt. A refusal is a reply; anything else that goes wrong is an ExchangeError. */
  ask(request: Request, { priority, notAfter, patience, unlock }: AskOptions): Promise<Reply> {
    const { arbiter, clock } = this.host;
    const obstacle = this.closed ? STOPPED : this.host.obstacle();
    if (obstacle) return Promise.reject(new ExchangeError("BUS_UNAVAILABLE", obstacle, false));
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        job.settled = true;
        cancelExpiry?.();
      };
      const job: Job = {
        caller: this,
        request,
        priority,
        patience,
        unlock,
        sent: false,
        settled: false,
        resolve(reply) {
          settle();
          resolve(reply);
        },
        reject(code, cause) {
          settle();
          reject(new ExchangeError(code, cause, job.sent));
        },
      };
      const expire = (): void => {
        const hasStarted = job.sent || job.unlock !== unlock || arbiter.turn?.job === job;
        if (!hasStarted) arbiter.fail((other) => other === job, "EXPIRED", "the bus was not free in time");
      };
      const cancelExpiry = notAfter === undefined ? undefined : clock.after(notAfter - clock.now(), expire);
      if (notAfter !== undefined && clock.now() > notAfter)
        job.reject("EXPIRED", "the bus was not free in time");
      else arbiter.add(job);
    });
  }

  /** Fails everything this client has asked and not yet been told. */
  cancel(): void {
    this.host.arbiter.fail((job) => job.caller === this, "BUS_UNAVAILABLE", STOPPED);
  }

  /** Resolves once the port is let go, if this was its last user. */
  close(): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.closed = true;
    this.cancel();
    return this.host.leave(this);
  }
}
