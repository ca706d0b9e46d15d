import { Timer, withDeadline, type Clock } from "../clock";
import { messageOf } from "../errors";
import type { Line } from "../protocol/line";
import { Signal } from "../signal";
import type { Pipe, Transport } from "../transport/transport";

export type LinkState = "idle" | "connecting" | "open" | "down" | "released";

const RETRY_INTERVAL = 1000;
const OPEN_DEADLINE = 5000;
/** A driver's close can hang for ever (bindings-cpp pull 237). */
const CLOSE_DEADLINE = 1500;
/** A server that hangs up sooner than this, with no reply, is turning us away. */
const SHORTEST_CONNECTION = 250;
/** The silence after which a connection is made anew. It doubles each time that does not help. */
const FIRST_STALE_TIME = 3000;
const LONGEST_STALE_TIME = 30_000;
/** A converter may greet a new connection with what it kept from the last, or be deaf at first. */
const SHORTEST_GREETING = 100;
const LONGEST_GREETING = 1500;
const GREETING_STEP = 500;

/** Keeps a transport open while it is wanted: reconnects, changes the line, and lets go on request. */
export class Link {
  state: LinkState = "idle";
  /** Why the link is down. */
  problem: string | undefined;
  /** How long nothing is sent on a new connection. */
  greetingTime = SHORTEST_GREETING;
  readonly changed = new Signal();
  /** Fires when the pipe can be written to again, after an open or a change of line. */
  readonly becameReady = new Signal();
  /** Fires for each new pipe. */
  readonly connected = new Signal();
  /** The connection has gone and is being made again, with no change of state unless that fails. */
  readonly dropped = new Signal<string>();
  readonly data = new Signal<Buffer>();

  private pipe: Pipe | undefined;
  private wanted = false;
  private released = false;
  private steps = Promise.resolve();
  private stepsPending = 0;
  private connectedAt = 0;
  private hasReplied = false;
  private lastSignOfLife = 0;
  private silentTurns = 0;
  private staleTime = FIRST_STALE_TIME;
  private readonly retry: Timer;

  constructor(
    private readonly transport: Transport,
    public line: Line,
    private readonly clock: Clock,
  ) {
    this.retry = new Timer(clock, () => void this.step(() => this.connect()));
  }

  get ready(): boolean {
    return this.state === "open" && this.stepsPending === 0;
  }

  write(bytes: Buffer): void {
    this.pipe?.write(bytes);
  }

  setWanted(wanted: boolean): Promise<void> {
    this.wanted = wanted;
    return this.reconcile();
  }

  setReleased(released: boolean): Promise<void> {
    this.released = released;
    return this.reconcile();
  }

  changeLine(line: Line): void {
    void this.step(async () => {
      const inPlace = this.pipe?.setLine?.(line);
      this.line = line;
      const succeeded = inPlace && (await this.finishes(inPlace));
      if (!succeeded) await this.reopen();
    });
  }

  /** A sound reply has come. */
  replied(): void {
    this.hasReplied = true;
    this.staleTime = FIRST_STALE_TIME;
  }

  /** A request met silence. Enough of that calls for a new connection, with no change of state unless it fails. */
  unanswered(): void {
    const isStale = ++this.silentTurns >= 2 && this.clock.now() - this.lastSignOfLife > this.staleTime;
    if (!isStale || !this.transport.mayGoStale) return;
    this.staleTime = Math.min(LONGEST_STALE_TIME, 2 * this.staleTime);
    void this.step(() => this.reopen());
  }

  private get shouldBeOpen(): boolean {
    return this.wanted && !this.released;
  }

  private reconcile(): Promise<void> {
    if (this.shouldBeOpen) {
      if (this.state === "idle" || this.state === "released") this.enter("connecting");
      return this.step(() => this.connect());
    }
    this.retry.stop();
    this.enter(this.released ? "released" : "idle");
    return this.step(async () => {
      await this.disconnect();
      this.transport.relinquish?.();
    });
  }

  /** Opens and closes take turns, so that a quick redeploy cannot overlap them. */
  private step(work: () => Promise<void>): Promise<void> {
    this.stepsPending++;
    this.steps = this.steps.then(work).then(() => {
      this.stepsPending--;
      if (this.ready) this.becameReady.emit();
    });
    return this.steps;
  }

  private async reopen(): Promise<void> {
    await this.disconnect();
    await this.connect();
  }

  private async connect(): Promise<void> {
    if (!this.shouldBeOpen) return;
    try {
      if (!this.pipe) {
        this.pipe = await this.open();
        this.connectedAt = this.lastSignOfLife = this.clock.now();
        this.hasReplied = false;
        this.connected.emit();
      }
      this.arrive("open");
    } catch (error) {
      this.arrive("down", messageOf(error));
    }
  }

  private async open(): Promise<Pipe> {
    let pipe: Pipe | undefined;
    const isCurrent = (): boolean => pipe !== undefined && pipe === this.pipe;
    const opening = this.transport.open(this.line, {
      data: (bytes) => {
        if (!isCurrent()) return;
        this.lastSignOfLife = this.clock.now();
        this.silentTurns = 0;
        this.data.emit(bytes);
      },
      lost: (reason) => {
        if (isCurrent()) this.lose(reason);
      },
    });
    try {
      pipe = await withDeadline(
        this.clock,
        OPEN_DEADLINE,
        opening,
        `${this.transport.endpoint} does not open`,
      );
      return pipe;
    } catch (error) {
      // It may still open after we have given up.
      opening.then((late) => late.close()).catch(() => undefined);
      throw error;
    }
  }

  /** Many servers close a connection that idles, which is no fault. */
  private lose(reason: string): void {
    const hasWorked = this.hasReplied || this.clock.now() - this.connectedAt >= SHORTEST_CONNECTION;
    const wasDeaf = !this.hasReplied && this.silentTurns > 0;
    const greeting = wasDeaf ? this.greetingTime + GREETING_STEP : 0.99 * this.greetingTime;
    this.greetingTime = Math.min(LONGEST_GREETING, Math.max(SHORTEST_GREETING, greeting));
    if (this.transport.mayGoStale && hasWorked) {
      void this.step(() => this.reopen());
      this.dropped.emit(reason);
    } else {
      void this.step(() => this.disconnect());
      this.arrive("down", reason);
    }
  }

  private async disconnect(): Promise<void> {
    const { pipe } = this;
    this.pipe = undefined;
    if (pipe) await this.finishes(pipe.close());
  }

  private finishes(work: Promise<void>): Promise<boolean> {
    return withDeadline(this.clock, CLOSE_DEADLINE, work, "no answer from the driver").then(
      () => true,
      () => false,
    );
  }

  /** What an attempt led to counts only if the link is still wanted. */
  private arrive(state: "open" | "down", problem?: string): void {
    if (!this.shouldBeOpen) return;
    if (state === "down") this.retry.start(RETRY_INTERVAL);
    this.enter(state, problem);
  }

  private enter(state: LinkState, problem?: string): void {
    if (state === this.state && problem === this.problem) return;
    this.state = state;
    this.problem = problem;
    this.changed.emit();
  }
}
