import { Signal } from "../../../src/common/signal";
import {
  isStop,
  TOKEN_QUERY,
  type Commands,
  type ServerMessage,
  type PanelFrame,
  type VersionedParts,
  type CommandContext,
  type Queries,
} from "../protocol";
import { text } from "./texts";

/** The object that the template node passes to the page. Users' flows contain version 1, so it must keep working. */
export interface TemplateLink {
  version: 1;
  host: HTMLElement;
  /** Whether the panel covers the whole window. It is set if the dashboard would give it only a box of fixed size. */
  fills: boolean;
  send(payload: object): void;
  hear?: (payload: unknown) => void;
  close?: () => void;
}

export type PanelState = PanelFrame & VersionedParts;

/** The failure of a query or a command, with its error code. */
export class RequestError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const HELLO_INTERVAL_MS = 2000;
/** The connection counts as lost after this long with no frame. Frames normally come every second. */
export const FRAME_TIMEOUT_MS = 3500;
const REQUEST_TIMEOUT_MS = 45_000;
const LOGIN_CHECK_INTERVAL_MS = 30_000;

/** Asks for a command's token at the page's own address, which only a browser that is logged in can load. */
async function fetchToken(): Promise<unknown> {
  // A relative address would inherit a `name:password@` from the page's address, and `fetch` refuses those.
  const address = `${location.origin}${location.pathname}?${TOKEN_QUERY}=1`;
  const response = await fetch(address, { cache: "no-store" }).catch(() => {
    throw new RequestError("EXPIRED", text("notSent"));
  });
  if (response.status >= 500) throw new RequestError("EXPIRED", text("notSent"));
  const { token } = (await response.json().catch(() => ({}))) as { token?: unknown };
  if (token === undefined) throw new RequestError("READ_ONLY", text("notLoggedIn"));
  return token;
}

/** The page's connection to the panel node. It receives frames, and sends queries and commands. */
export class Connection {
  /** The cell's present state. While it is undefined, no value may be shown as live. */
  state: PanelState | undefined;
  readonly changed = new Signal<PanelState | undefined>();
  /** Why no command can be given, though frames come: the login is refused, or the request for a token fails. */
  commandProblem: "loggedOut" | "noCommands" | undefined;
  private loginCheckedAt = 0;
  private tokenRequests = 0;
  private cachedParts: Partial<PanelState> = {};
  private connectionId = "";
  private needsToken = false;
  private build: string | undefined;
  private lastFrameAt = 0;
  private requestCount = 0;
  private readonly pageId = Math.random().toString(36).slice(2);
  private readonly pending = new Map<string, (reply: Extract<ServerMessage, { to: string }>) => void>();
  private readonly timers = [
    setInterval(() => this.hello(), HELLO_INTERVAL_MS),
    setInterval(() => this.checkAlive(), 250),
  ];

  constructor(private readonly link: TemplateLink) {
    link.hear = (payload) => {
      if (typeof payload === "string" && payload.startsWith("{"))
        this.handleMessage(JSON.parse(payload) as ServerMessage);
    };
    this.hello();
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
    this.link.hear = () => undefined;
    this.state = undefined;
    this.failAllRequests();
  }

  query<Name extends keyof Queries>(ask: Name, request: Queries[Name][0]): Promise<Queries[Name][1]> {
    return this.request({ ...request, ask });
  }

  /**
   * Sends a command at once or not at all, and never retries. `layout` is the version of the layout that the
   * operator saw when deciding. A Stop is sent even while no frames come, because Node-RED may only be busy.
   */
  async command<Name extends keyof Commands>(
    ask: Name,
    request: Commands[Name][0],
    layout?: string,
  ): Promise<Commands[Name][1]> {
    this.checkAlive();
    const { state } = this;
    const token = this.needsToken ? { token: await this.token() } : {};
    if (isStop({ ...request, ask })) return this.request({ ...request, ...token, ask });
    if (!state) throw new RequestError("EXPIRED", text("notSent"));
    const context: CommandContext = {
      ticket: state.ticket,
      layout: layout ?? state.versions.layout,
      connection: this.connectionId,
    };
    return this.request(
      { ...request, ...context, ...token, ask },
      ask === "write" ? REQUEST_TIMEOUT_MS : FRAME_TIMEOUT_MS,
    );
  }

  private request<T>(request: object, timeoutMs = REQUEST_TIMEOUT_MS): Promise<T> {
    const id = `${this.pageId} ${++this.requestCount}`;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.failRequest(id), timeoutMs);
      this.pending.set(id, ({ answer, error }) => {
        clearTimeout(timer);
        this.pending.delete(id);
        if (error) reject(new RequestError(error.code, error.message));
        else resolve(answer as T);
      });
      this.link.send({ ...request, id });
    });
  }

  private failRequest(id: string): void {
    this.pending.get(id)?.({ to: id, error: { code: "TIMEOUT", message: text("noAnswer") } });
  }

  private failAllRequests(): void {
    for (const id of [...this.pending.keys()]) this.failRequest(id);
  }

  private hello(): void {
    this.query("hello", { needsParts: !this.state }).then(
      ({ connection, needsToken, frame }) => {
        this.needsToken = needsToken;
        // Requests that were sent over the old connection will never be answered.
        if (this.connectionId && connection !== this.connectionId) this.failAllRequests();
        // A dashboard can start the page afresh when it reconnects, so the first connection is checked too.
        if (connection !== this.connectionId || this.isLoginCheckDue) void this.checkLogin();
        this.connectionId = connection;
        if (frame) this.applyFrame(frame);
      },
      // A failed hello needs no handling, because `checkAlive` notices that the frames have stopped.
      () => undefined,
    );
  }

  /** A refused login is not tried again unasked, because each try may open the browser's login dialog. */
  private get isLoginCheckDue(): boolean {
    const isOld = Math.abs(Date.now() - this.loginCheckedAt) >= LOGIN_CHECK_INTERVAL_MS;
    return this.tokenRequests === 0 && (this.commandProblem ? this.commandProblem === "noCommands" : isOld);
  }

  /** The operator must learn that commands fail before Stop is needed. */
  private async checkLogin(): Promise<void> {
    this.loginCheckedAt = Date.now();
    if (this.needsToken) await this.token().catch(() => undefined);
    else this.commandProblem = undefined;
  }

  private async token(): Promise<unknown> {
    const timer = setTimeout(() => (this.commandProblem ??= "noCommands"), FRAME_TIMEOUT_MS);
    this.tokenRequests++;
    try {
      const token = await fetchToken();
      this.commandProblem = undefined;
      return token;
    } catch (error) {
      const isRefused = error instanceof RequestError && error.code === "READ_ONLY";
      this.commandProblem = isRefused ? "loggedOut" : "noCommands";
      throw error;
    } finally {
      this.tokenRequests--;
      clearTimeout(timer);
    }
  }

  private handleMessage(message: ServerMessage): void {
    if ("frame" in message) this.applyFrame(message.frame);
    else this.pending.get(message.to)?.(message);
  }

  private applyFrame(frame: PanelFrame): void {
    if ((this.build ??= frame.build) !== frame.build) location.reload();
    const { cachedParts } = this;
    const kept = <Part extends keyof VersionedParts>(part: Part): Partial<VersionedParts>[Part] =>
      cachedParts.versions?.[part] === frame.versions[part] ? cachedParts[part] : undefined;
    const [layout, alarms] = [kept("layout") ?? frame.layout, kept("alarms") ?? frame.alarms];
    this.cachedParts = { versions: frame.versions, layout, alarms };
    this.lastFrameAt = Date.now();
    this.state = layout && alarms && { ...frame, layout, alarms };
    this.changed.emit(this.state);
  }

  /** Clears the state if the frames have stopped. It uses `Date.now()`, which keeps running while a tablet sleeps. */
  private checkAlive(): void {
    if (!this.state || Math.abs(Date.now() - this.lastFrameAt) < FRAME_TIMEOUT_MS) return;
    this.state = undefined;
    this.changed.emit(undefined);
    this.failAllRequests();
  }
}
