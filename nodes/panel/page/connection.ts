import { Signal } from "../../../src/signal";
import type { Commands, Downward, Frame, Parts, Proof, Queries } from "../protocol";
import { text } from "./words";

/** What the template node hands over. Version 1 is in users' flows for good. */
export interface Link {
  version: 1;
  host: HTMLElement;
  /** The dashboard would give it a box of fixed size, so it takes the whole page. */
  fills: boolean;
  send(payload: object): void;
  hear?: (payload: unknown) => void;
  close?: () => void;
}

export type State = Frame & Parts;

export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const HELLO_INTERVAL = 2000;
/** Frames come every second. */
const LOST_AFTER = 3500;
const LONGEST_WAIT = 45_000;

/** The page's side of the talk with the panel node. */
export class Connection {
  /** Undefined while there is no present state: then nothing may show as live. */
  state: State | undefined;
  readonly changed = new Signal<State | undefined>();
  private known: Partial<State> = {};
  private name = "";
  private build: string | undefined;
  private heardAt = 0;
  private asked = 0;
  private readonly page = Math.random().toString(36).slice(2);
  private readonly waiting = new Map<string, (reply: Extract<Downward, { to: string }>) => void>();
  private readonly timers = [
    setInterval(() => this.hello(), HELLO_INTERVAL),
    setInterval(() => this.checkAlive(), 250),
  ];

  constructor(private readonly link: Link) {
    link.hear = (payload) => {
      if (typeof payload === "string" && payload.startsWith("{")) this.hear(JSON.parse(payload) as Downward);
    };
    this.hello();
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
    this.link.hear = () => undefined;
  }

  query<Ask extends keyof Queries>(ask: Ask, request: Queries[Ask][0]): Promise<Queries[Ask][1]> {
    return this.request({ ...request, ask });
  }

  /** Sent once, now, or not at all. `layout` is the version that the operator decided on. */
  command<Ask extends keyof Commands>(
    ask: Ask,
    request: Commands[Ask][0],
    layout?: string,
  ): Promise<Commands[Ask][1]> {
    this.checkAlive();
    const { state } = this;
    if (!state) return Promise.reject(new Refusal("EXPIRED", text("notSent")));
    const proof: Proof = {
      ticket: state.ticket,
      layout: layout ?? state.versions.layout,
      connection: this.name,
    };
    return this.request({ ...request, ...proof, ask }, ask === "write" ? LONGEST_WAIT : LOST_AFTER);
  }

  private request<T>(request: object, patience = LONGEST_WAIT): Promise<T> {
    const id = `${this.page} ${++this.asked}`;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.giveUp(id), patience);
      this.waiting.set(id, ({ answer, error }) => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if (error) reject(new Refusal(error.code, error.message));
        else resolve(answer as T);
      });
      this.link.send({ ...request, id });
    });
  }

  private giveUp(id: string): void {
    this.waiting.get(id)?.({ to: id, error: { code: "TIMEOUT", message: text("noAnswer") } });
  }

  private giveUpAll(): void {
    for (const id of [...this.waiting.keys()]) this.giveUp(id);
  }

  private hello(): void {
    this.query("hello", { needsParts: !this.state }).then(
      ({ connection, frame }) => {
        // What went out over the old connection will never be answered.
        if (this.name && connection !== this.name) this.giveUpAll();
        this.name = connection;
        if (frame) this.take(frame);
      },
      // The missing frames say it.
      () => undefined,
    );
  }

  private hear(downward: Downward): void {
    if ("frame" in downward) this.take(downward.frame);
    else this.waiting.get(downward.to)?.(downward);
  }

  private take(frame: Frame): void {
    if ((this.build ??= frame.build) !== frame.build) location.reload();
    const { known } = this;
    const kept = <Part extends keyof Parts>(part: Part): Partial<Parts>[Part] =>
      known.versions?.[part] === frame.versions[part] ? known[part] : undefined;
    const [layout, alarms] = [kept("layout") ?? frame.layout, kept("alarms") ?? frame.alarms];
    this.known = { versions: frame.versions, layout, alarms };
    this.heardAt = Date.now();
    this.state = layout && alarms && { ...frame, layout, alarms };
    this.changed.emit(this.state);
  }

  /** By the date, which goes on while a tablet sleeps. */
  private checkAlive(): void {
    if (!this.state || Math.abs(Date.now() - this.heardAt) < LOST_AFTER) return;
    this.state = undefined;
    this.changed.emit(undefined);
    this.giveUpAll();
  }
}
