import { Timer, withDeadline, type Clock } from "../time/clock";
import { messageOf } from "../common/errors";
import type { Line } from "../protocol/line";
import { Signal } from "../common/signal";
import type { Pipe, Transport } from "../transport/transport";

export type LinkState = "idle" | "connecting" | "open" | "down" | "released";

export const RETRY_INTERVAL_MS = 1000;
const OPEN_TIMEOUT_MS = 5000;
/** Limits the wait for a driver's close, which can hang for ever (bindings-cpp pull 237). */
const CLOSE_TIMEOUT_MS = 1500;
/** A server that closes the connection sooner than this, with no reply, is refusing the connection. */
const MIN_CONNECTION_MS = 250;
/** After this long with no valid reply, the pipe is opened again. The time doubles whenever that does not help. */
const FIRST_RECONNECT_AFTER_MS = 3000;
const MAX_RECONNECT_AFTER_MS = 30_000;
/** The wait after connecting. A converter may first send data from its last connection, or ignore requests. */
const MIN_CONNECT_DELAY_MS = 100;
const MAX_CONNECT_DELAY_MS = 1500;
const CONNECT_DELAY_STEP_MS = 500;

/**
 * Keeps a transport open while it is wanted. It reconnects, changes the line settings, and releases the port on
 * request.
 */
export class Link {
  state: LinkState = "idle";
  /** Why the link is down. */
  problem: string | undefined;
  /** How long nothing is sent on a new connection. */
  connectDelay = MIN_CONNECT_DELAY_MS;
  readonly changed = new Signal();
  /** Fires when the pipe can be written to again, after an open or a change of line. */
  readonly becameReady = new Signal();
  /** Fires for each new pipe. */
  readonly connected = new Signal();
  /** Fires when a connection has dropped and is being made again. `state` changes only if that fails. */
  readonly dropped = new Signal<string>();
  readonly data = new Signal<Buffer>();

  private pipe: Pipe | undefined;
  private wanted = false;
  private released = false;
  private steps = Promise.resolve();
  private stepsPending = 0;
  private connectedAt = 0;
  private hasReplied = false;
  /** When the pipe last gave a valid reply, or was opened. */
  private workedAt = 0;
  private failuresInARow = 0;
  /** A request has gone unanswered, and no byte has come since. */
  private isIgnored = false;
  private reconnectAfter = FIRST_RECONNECT_AFTER_MS;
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

  /** Records a valid reply, which shows that the connection works. */
  recordReply(): void {
    this.hasReplied = true;
    this.workedAt = this.clock.now();
    this.failuresInARow = 0;
    this.reconnectAfter = FIRST_RECONNECT_AFTER_MS;
  }

  /**
   * Records a request with no valid reply, and opens the pipe again if nothing answers any more. That revives a
   * stuck adapter or connection, and restores line settings that another program has changed. Other bytes prove
   * nothing: they may be an echo, or a reply at the wrong baud rate. The state changes only if opening fails.
   */
  recordNoReply(gotBytes: boolean): void {
    this.isIgnored = !gotBytes;
    if (++this.failuresInARow < 2 || this.clock.now() - this.workedAt <= this.reconnectAfter) return;
    this.reconnectAfter = Math.min(MAX_RECONNECT_AFTER_MS, 2 * this.reconnectAfter);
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
      this.transport.releaseLock?.();
    });
  }

  /** Runs opens and closes one after another, so that a quick deploy cannot overlap them. */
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
        this.connectedAt = this.workedAt = this.clock.now();
        this.hasReplied = false;
        this.connected.emit();
      }
      this.reportAttempt("open");
    } catch (error) {
      this.reportAttempt("down", messageOf(error));
    }
  }

  private async open(): Promise<Pipe> {
    let pipe: Pipe | undefined;
    const isCurrent = (): boolean => pipe !== undefined && pipe === this.pipe;
    const opening = this.transport.open(this.line, {
      data: (bytes) => {
        if (!isCurrent()) return;
        this.isIgnored = false;
        this.data.emit(bytes);
      },
      lost: (reason) => {
        if (isCurrent()) this.handleLoss(reason);
      },
    });
    try {
      pipe = await withDeadline(
        this.clock,
        OPEN_TIMEOUT_MS,
        opening,
        `${this.transport.endpoint} does not open`,
      );
      return pipe;
    } catch (error) {
      // Close the pipe if it still opens after the timeout.
      opening.then((late) => late.close()).catch(() => undefined);
      throw error;
    }
  }

  /**
   * Handles a lost pipe. A TCP connection that has worked is reopened quietly, since many servers close idle
   * connections.
   */
  private handleLoss(reason: string): void {
    const hasWorked = this.hasReplied || this.clock.now() - this.connectedAt >= MIN_CONNECTION_MS;
    const ignoredRequests = !this.hasReplied && this.isIgnored;
    const delay = ignoredRequests ? this.connectDelay + CONNECT_DELAY_STEP_MS : 0.99 * this.connectDelay;
    this.connectDelay = Math.min(MAX_CONNECT_DELAY_MS, Math.max(MIN_CONNECT_DELAY_MS, delay));
    if (this.transport.mayDropSilently && hasWorked) {
      void this.step(() => this.reopen());
      this.dropped.emit(reason);
    } else {
      void this.step(() => this.disconnect());
      this.reportAttempt("down", reason);
    }
  }

  private async disconnect(): Promise<void> {
    const { pipe } = this;
    this.pipe = undefined;
    if (pipe) await this.finishes(pipe.close());
  }

  private finishes(work: Promise<void>): Promise<boolean> {
    return withDeadline(this.clock, CLOSE_TIMEOUT_MS, work, "no answer from the driver").then(
      () => true,
      () => false,
    );
  }

  /** Sets the state after an attempt to connect, unless the link is no longer wanted. */
  private reportAttempt(state: "open" | "down", problem?: string): void {
    if (!this.shouldBeOpen) return;
    if (state === "down") this.retry.start(RETRY_INTERVAL_MS);
    this.enter(state, problem);
  }

  private enter(state: LinkState, problem?: string): void {
    if (state === this.state && problem === this.problem) return;
    this.state = state;
    this.problem = problem;
    this.changed.emit();
  }
}
