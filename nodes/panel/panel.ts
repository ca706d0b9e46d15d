import type { Cell } from "../../src/cell/cell";
import type { Site } from "../../src/site/site";
import { Timer } from "../../src/time/clock";
import { messageOf, ThermobusError } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { Signal } from "../../src/common/signal";
import { COMMANDS, deviceIn } from "./commands";
import { FrameBuilder } from "./frames";
import { isStop, type Commands, type ServerMessage, type PanelFrame, type Queries } from "./protocol";
import type { CommandTokens } from "./login";
import { RecordQueries } from "./record-queries";
import { deviceDetails } from "./views";

const FRAME_INTERVAL_MS = 1000;
/** Frames stop after this long with no hello. A browser runs a hidden page's timers only once a minute. */
const PAGE_TIMEOUT_MS = 70_000;
const MAX_REMEMBERED_COMMANDS = 1000;

/** Who sent a request, as far as the dashboard tells. */
export interface Caller {
  connection: string;
  by: string;
}

export interface PanelOptions {
  /** A hash of the page's code. */
  build: string;
  hasHorn: boolean;
  /** Present if each command must prove that its browser has passed the login. */
  tokens: CommandTokens | undefined;
}

/** The panel's server side. It answers each request, and sends a frame every second while any page is open. */
export class Panel {
  readonly broadcasts = new Signal<ServerMessage>();
  private readonly frames: FrameBuilder;
  private readonly queries: RecordQueries;
  private readonly timer: Timer;
  private readonly seenCommandIds = new Set<string>();
  private readonly details = new Map<unknown, Promise<unknown>>();
  private lastHelloAt = -Infinity;
  private isTicking = false;
  private isClosed = false;

  constructor(
    private readonly cell: Cell,
    private readonly site: Site,
    private readonly options: PanelOptions,
  ) {
    this.frames = new FrameBuilder(cell, site, options);
    this.queries = new RecordQueries(site.clock);
    this.timer = new Timer(site.clock, () => this.tick());
  }

  close(): void {
    this.isClosed = true;
    this.timer.stop();
  }

  /** Answers a page's request. Returns undefined for a repeated command, which may have come over a second wire. */
  async answer(id: string, request: RawConfig, caller: Caller): Promise<ServerMessage | undefined> {
    if (this.seenCommandIds.has(id)) return undefined;
    try {
      return { to: id, answer: await this.dispatch(id, request, caller) };
    } catch (error) {
      return {
        to: id,
        error: { code: error instanceof ThermobusError ? error.code : "FAILED", message: messageOf(error) },
      };
    }
  }

  private dispatch(id: string, request: RawConfig, caller: Caller): unknown {
    const { ask } = request;
    if (ask === "hello") return this.hello(request, caller);
    if (ask === "details") return this.detailsOf(request.device);
    if (typeof ask === "string" && Object.hasOwn(COMMANDS, ask))
      return this.runCommand(id, ask as keyof Commands, request, caller);
    return this.queries.answer(this.site.recorder(this.cell), request);
  }

  private hello({ needsParts }: RawConfig, { connection }: Caller): Queries["hello"][1] {
    this.lastHelloAt = this.site.clock.now();
    if (!this.isTicking) this.tick();
    return {
      connection,
      needsToken: this.options.tokens !== undefined,
      ...(needsParts === true && this.cell.isDeployed && { frame: this.frames.complete() }),
    };
  }

  /** Reads all points of a device. Pages that ask at the same time share one read. */
  private detailsOf(id: unknown): Promise<unknown> {
    const details =
      this.details.get(id) ?? deviceDetails(deviceIn(this.cell, id)).finally(() => this.details.delete(id));
    this.details.set(id, details);
    return details;
  }

  /**
   * Runs a command, unless it is out of date. A dashboard buffers messages while it is disconnected and sends them
   * when it reconnects, and such a command must have no effect. A Stop is the exception: it is obeyed however late.
   */
  private async runCommand(
    id: string,
    ask: keyof Commands,
    request: RawConfig,
    { connection, by }: Caller,
  ): Promise<unknown> {
    if (this.options.tokens?.redeem(request.token) === false)
      throw new ThermobusError("READ_ONLY", "this browser is not logged in. Load the page again");
    if (this.seenCommandIds.add(id).size > MAX_REMEMBERED_COMMANDS)
      this.seenCommandIds.delete(this.seenCommandIds.values().next().value ?? "");

    const isStale = !this.frames.isFresh(request.ticket) || request.connection !== connection;
    if (!isStop(request) && (isStale || request.layout !== this.frames.complete().versions.layout)) {
      const cause = isStale ? "the connection was interrupted" : "the cell has changed meanwhile";
      this.cell.noteAction(`${ask} refused, since ${cause}`, by);
      throw new ThermobusError("EXPIRED", `${cause}, so nothing was done. Try again`);
    }
    const answer = await COMMANDS[ask](this.cell, request, by);
    this.tick();
    return answer;
  }

  private tick(): void {
    this.isTicking = !this.isClosed && this.site.clock.now() - this.lastHelloAt < PAGE_TIMEOUT_MS;
    if (!this.isTicking) return;
    this.timer.start(FRAME_INTERVAL_MS);
    // Send no frame during a deploy, because members that are only restarting would be missing from it.
    const frame: PanelFrame | undefined = this.cell.isDeployed ? this.frames.next() : undefined;
    if (frame) this.broadcasts.emit({ frame });
  }
}
