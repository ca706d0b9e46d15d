import type { Clock } from "../time/clock";
import type { Line } from "../protocol/line";
import { createMbap } from "../protocol/mbap";
import type { Protocol, Unit } from "../protocol/request";
import { serialFramings } from "../protocol/serial-framings";
import type { Signal } from "../common/signal";
import type { Transport } from "../transport/transport";
import { Arbiter } from "./arbiter";
import { Client, type ClientHost } from "./client";
import type { Echo } from "./config";
import { EchoDetector } from "./echo";
import type { FrameLog } from "./frame-log";
import { Gateway } from "./gateway";
import { Link, type LinkState } from "./link";
import { Station } from "./station";
import type { ClientOptions } from "./client-options";
import type { Frame } from "./traffic";

/** What is kept of a wire across deploys: guard times, and requests that are still unanswered. */
export class WireState {
  readonly stations = new Map<string, Station>();
  noRequestBefore = 0;
}

export interface BusOptions {
  name: string;
  /** Identifies the wire, also across restarts. The default is the transport's endpoint. */
  wire?: string;
  transport: Transport;
  line: Line;
  clock: Clock;
  echo?: Echo;
  /** Speak Modbus TCP rather than serial frames. */
  isGateway?: boolean;
  wireState?: WireState;
}

/** How long closing the port waits for a transaction that is under way. */
const LAST_TRANSACTION_TIMEOUT_MS = 1000;
const MAX_KEPT_GUARD_MS = 3000;

/** A shared wire: the port, its arbiter, and the instruments on it. */
export class Bus {
  readonly name: string;
  readonly wire: string;
  readonly line: Line;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly isGateway: boolean;
  readonly changed: Signal;
  /** Fires for each frame on the wire. It costs nothing while there is no listener. */
  readonly frames: Signal<Frame>;

  private readonly link: Link;
  private readonly echo: EchoDetector;
  private readonly arbiter: Arbiter;
  private readonly host: ClientHost;
  private readonly wireState: WireState;
  private readonly stations: Map<string, Station>;
  private readonly clients = new Set<Client>();
  private releasing = false;

  constructor({
    name,
    wire,
    transport,
    line,
    clock,
    echo = "auto",
    isGateway = false,
    wireState,
  }: BusOptions) {
    this.name = name;
    this.wire = wire ?? transport.endpoint;
    this.line = line;
    this.clock = clock;
    this.transport = transport;
    this.isGateway = isGateway;
    this.wireState = wireState ?? new WireState();
    this.stations = this.wireState.stations;
    this.link = new Link(transport, line, clock);
    this.echo = new EchoDetector(isGateway ? "off" : echo);
    const mbap = createMbap();
    const framings = isGateway ? { ...serialFramings, rtu: mbap, ascii: mbap } : serialFramings;
    this.arbiter = new Arbiter({
      link: this.link,
      transport,
      framings,
      echo: this.echo,
      clock,
      stations: () => this.stations.values(),
      gateway: isGateway ? new Gateway() : undefined,
    });
    this.arbiter.noRequestBefore = this.wireState.noRequestBefore;
    this.host = {
      arbiter: this.arbiter,
      clock,
      isGateway,
      unavailableReason: () => this.unavailableReason,
      moveStation: (station, { protocol }, unit) => this.moveStation(station, protocol, unit),
      detach: (client, station) => this.detach(client, station),
    };
    this.changed = this.link.changed;
    this.frames = this.arbiter.frames;
    this.changed.on(() => {
      if (this.state === "open" || this.state === "connecting") return;
      this.echo.forget();
      for (const { tracker } of this.stations.values()) tracker.quality.checkNextReply();
      this.arbiter.failAll(this.unavailableReason ?? "the bus has closed");
    });
  }

  get state(): LinkState {
    return this.link.state;
  }

  /** Why nothing can be sent now. Undefined if the bus is usable. */
  get unavailableReason(): string | undefined {
    if (this.releasing || this.state === "released") {
      return `the bus "${this.name}" is released for another program. Send action "resume" to its monitor node`;
    }
    return this.link.problem;
  }

  /** Whether it is known if the adapter echoes. Until then, a write's echo could look like its acknowledgement. */
  get knowsEcho(): boolean {
    return this.echo.echoes !== undefined;
  }

  get load(): number {
    return this.arbiter.meter.load(this.clock.now());
  }

  get frameLog(): FrameLog {
    return this.arbiter.frameLog;
  }

  get queueLength(): number {
    return this.arbiter.queue.length;
  }

  get inUse(): boolean {
    return this.clients.size > 0;
  }

  /** Whether a test or scan from the editor is running. */
  get isUsedByEditor(): boolean {
    return [...this.clients].some(({ clientOptions }) => clientOptions.isForEditor);
  }

  attach(clientOptions: ClientOptions): Client {
    const key = this.keyOf(clientOptions.protocol, clientOptions.unit);
    let station = this.stations.get(key);
    if (!station) {
      station = new Station(clientOptions.unit);
      this.stations.set(key, station);
    }
    if (station.users.size === 0) station.tracker.quality.checkNextReply();
    station.users.add(clientOptions);
    const client = new Client(clientOptions, station, this.host);
    this.clients.add(client);
    if (this.clients.size === 1) void this.link.setWanted(true);
    return client;
  }

  /** Frees the port for another program until `resume`. */
  async release(): Promise<void> {
    this.releasing = true;
    for (const job of this.arbiter.queue.remove(() => true))
      job.reject("BUS_UNAVAILABLE", this.unavailableReason ?? "");
    await this.waitForTransaction();
    await this.link.setReleased(this.releasing);
  }

  resume(): Promise<void> {
    this.releasing = false;
    return this.link.setReleased(false);
  }

  /** Applies a deploy of one of the bus nodes that share this bus. */
  restart(echo: Echo): void {
    if (!this.isGateway) this.echo.setting = echo;
    if (this.releasing) void this.resume();
  }

  private moveStation(station: Station, protocol: Protocol, unit: Unit): void {
    this.stations.delete(this.keyOf(protocol, station.unit));
    this.stations.set(this.keyOf(protocol, unit), station);
    station.unit = unit;
  }

  private async detach(client: Client, ownStation: Station): Promise<void> {
    this.clients.delete(client);
    // Keep the client's guard time in force until its transaction has ended.
    if (this.arbiter.transaction?.job.clientOptions === client.clientOptions || !this.inUse)
      await this.waitForTransaction();
    ownStation.users.delete(client.clientOptions);
    if (this.inUse) return;
    // Closing ends a transaction that is still under way, which sets its station's guard time.
    const closed = this.link.setWanted(false);
    const latest = this.clock.now() + MAX_KEPT_GUARD_MS;
    for (const station of this.stations.values())
      station.noRequestBefore = Math.min(station.noRequestBefore, latest);
    this.wireState.noRequestBefore = Math.min(this.arbiter.noRequestBefore, latest);
    await closed;
  }

  private waitForTransaction(): Promise<void> {
    if (!this.arbiter.transaction) return Promise.resolve();
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        stopListening();
        resolve();
      };
      const cancel = this.clock.after(LAST_TRANSACTION_TIMEOUT_MS, finish);
      const stopListening = this.arbiter.transactionEnded.on(finish);
    });
  }

  /** The key of a station. On a serial wire, an RTU and an ASCII instrument with one address are two stations. */
  private keyOf(protocol: Protocol, unit: Unit): string {
    return `${this.isGateway ? "modbus" : protocol}:${unit}`;
  }
}
