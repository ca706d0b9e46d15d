import type { Clock } from "../clock";
import type { Line } from "../protocol/line";
import { createMbap } from "../protocol/mbap";
import type { Protocol, Unit } from "../protocol/request";
import { serialFramings } from "../protocol/serial-framings";
import type { Signal } from "../signal";
import type { Transport } from "../transport/transport";
import { Arbiter } from "./arbiter";
import { Client, type Host } from "./client";
import type { Echo } from "./config";
import { EchoSense } from "./echo";
import { Gateway } from "./gateway";
import { Link, type LinkState } from "./link";
import { Station } from "./station";
import type { Terms } from "./terms";
import type { Frame } from "./traffic";

/** What is known of a wire, kept across redeploys: rests, and replies that are still owed. */
export class WireMemory {
  readonly stations = new Map<string, Station>();
  restUntil = 0;
}

export interface BusOptions {
  name: string;
  /** Tells its wire from all others, across restarts. By default the endpoint does. */
  wire?: string;
  transport: Transport;
  line: Line;
  clock: Clock;
  echo?: Echo;
  /** Speak Modbus TCP rather than serial frames. */
  isGateway?: boolean;
  memory?: WireMemory;
}

/** How long the port is kept for an exchange that is under way. */
const LAST_TURN_DEADLINE = 1000;
const LONGEST_INHERITED_REST = 3000;

/** A shared wire: the port, its arbiter, and the instruments on it. */
export class Bus {
  readonly name: string;
  readonly wire: string;
  readonly line: Line;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly isGateway: boolean;
  readonly changed: Signal;
  /** Costs nothing while nobody listens. */
  readonly frames: Signal<Frame>;

  private readonly link: Link;
  private readonly echo: EchoSense;
  private readonly arbiter: Arbiter;
  private readonly host: Host;
  private readonly memory: WireMemory;
  private readonly stations: Map<string, Station>;
  private readonly clients = new Set<Client>();
  private releasing = false;

  constructor({ name, wire, transport, line, clock, echo = "auto", isGateway = false, memory }: BusOptions) {
    this.name = name;
    this.wire = wire ?? transport.endpoint;
    this.line = line;
    this.clock = clock;
    this.transport = transport;
    this.isGateway = isGateway;
    this.memory = memory ?? new WireMemory();
    this.stations = this.memory.stations;
    this.link = new Link(transport, line, clock);
    this.echo = new EchoSense(isGateway ? "off" : echo);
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
    this.arbiter.restUntil = this.memory.restUntil;
    this.host = {
      arbiter: this.arbiter,
      clock,
      isGateway,
      obstacle: () => this.obstacle,
      leave: (client) => this.leave(client),
    };
    this.changed = this.link.changed;
    this.frames = this.arbiter.frames;
    this.changed.on(() => {
      if (this.state === "open" || this.state === "connecting") return;
      this.echo.forget();
      for (const { ledger } of this.stations.values()) ledger.caution.meetAnew();
      this.arbiter.abandon(this.obstacle ?? "the bus has closed");
    });
  }

  get state(): LinkState {
    return this.link.state;
  }

  /** Why nothing can be sent now, if so. */
  get obstacle(): string | undefined {
    if (this.releasing || this.state === "released") {
      return `the bus "${this.name}" is released for another program. Send action "resume" to its monitor node`;
    }
    return this.link.problem;
  }

  /** Until this is known, a write's echo could pass for its acknowledgement. */
  get knowsEcho(): boolean {
    return this.echo.echoes !== undefined;
  }

  get load(): number {
    return this.arbiter.meter.load(this.clock.now());
  }

  get queueLength(): number {
    return this.arbiter.queue.length;
  }

  get inUse(): boolean {
    return this.clients.size > 0;
  }

  attach(terms: Terms): Client {
    const key = this.keyOf(terms.protocol, terms.unit);
    let station = this.stations.get(key);
    if (!station) {
      station = new Station(terms.unit);
      this.stations.set(key, station);
    }
    if (station.users.size === 0) station.ledger.caution.meetAnew();
    station.users.add(terms);
    const client = new Client(terms, station, this.host);
    this.clients.add(client);
    if (this.clients.size === 1) void this.link.setWanted(true);
    return client;
  }

  /** The instrument has taken a new address: everyone who talks to it follows. */
  move({ terms, station }: Client, unit: Unit): void {
    this.stations.delete(this.keyOf(terms.protocol, station.unit));
    this.stations.set(this.keyOf(terms.protocol, unit), station);
    station.unit = unit;
  }

  /** Frees the port for another program until `resume`. */
  async release(): Promise<void> {
    this.releasing = true;
    for (const job of this.arbiter.queue.remove(() => true))
      job.reject("BUS_UNAVAILABLE", this.obstacle ?? "");
    await this.lastTurn();
    await this.link.setReleased(this.releasing);
  }

  resume(): Promise<void> {
    this.releasing = false;
    return this.link.setReleased(false);
  }

  /** One of the bus nodes that share it has been deployed anew. */
  restart(echo: Echo): void {
    if (!this.isGateway) this.echo.setting = echo;
    if (this.releasing) void this.resume();
  }

  private async leave(client: Client): Promise<void> {
    this.clients.delete(client);
    // The guard of an exchange under way is still owed.
    if (this.arbiter.turn?.job.terms === client.terms || !this.inUse) await this.lastTurn();
    client.station.users.delete(client.terms);
    if (this.inUse) return;
    // This ends a turn that is still under way, and so sets its station's rest.
    const closed = this.link.setWanted(false);
    const latest = this.clock.now() + LONGEST_INHERITED_REST;
    for (const station of this.stations.values()) station.restUntil = Math.min(station.restUntil, latest);
    this.memory.restUntil = Math.min(this.arbiter.restUntil, latest);
    await closed;
  }

  private lastTurn(): Promise<void> {
    if (!this.arbiter.turn) return Promise.resolve();
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        stopListening();
        resolve();
      };
      const cancel = this.clock.after(LAST_TURN_DEADLINE, finish);
      const stopListening = this.arbiter.turnEnded.on(finish);
    });
  }

  /** On a serial wire an RTU and an ASCII instrument can have one address and still be two. */
  private keyOf(protocol: Protocol, unit: Unit): string {
    return `${this.isGateway ? "modbus" : protocol}:${unit}`;
  }
}
