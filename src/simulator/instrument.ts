import type { Clock } from "../time/clock";
import { atPresentDecimals, decodePoint } from "../device/reading";
import type { RawConfig } from "../common/fields";
import { Fault, isWritable, valueWritten, type NamedPoint, type Value, type Writable } from "../maps/point";
import { findPoint, type Model, type RegisterMap } from "../maps/register-map";
import type { ReceivedRequest } from "../protocol/framing";
import { ACK, isBitTable, type Reply, type Request, type Span, type Unit } from "../protocol/request";
import {
  ILLEGAL_ADDRESS,
  ILLEGAL_FUNCTION,
  ILLEGAL_VALUE,
  type Behaviour,
  type StartValues,
  type WriteDecision,
} from "./behaviour";
import { RegisterMemory } from "./memory";
import { AMBIENT_CELSIUS, approach } from "./thermal";

/** Describes an instrument to simulate, and its address. */
export interface Placement {
  model: Model;
  unit: Unit;
  /** The node's properties, from which the model takes its options. */
  options: RawConfig;
}

/** Gives a behaviour access to the other instruments on the same bus. */
export interface RackView {
  instruments(): SimulatedInstrument[];
}

export type BehaviourFactory = (self: SimulatedInstrument, options: RawConfig, rack: RackView) => Behaviour;

/** A request may come this much before the end of the guard time, because real timers jitter. */
const GUARD_TOLERANCE_MS = 5;

function refused(code: number): Reply {
  return { kind: "refused", code };
}

/** Simulates one instrument. The registers come from its map, and any special cases from its `Behaviour`. */
export class SimulatedInstrument {
  readonly model: Model;
  readonly map: RegisterMap;
  unit: Unit;
  /** While this is false, the instrument answers no request. */
  powered = true;
  /** Local mode, as chosen on the keypad: the instrument accepts no writes from the bus. */
  local = false;

  private readonly points = new Map<string, NamedPoint>();
  private readonly registers = new RegisterMemory();
  /** The unrounded process values. At a register's resolution, slow changes would be rounded away. */
  private readonly exactValues = new Map<string, number>();
  private readonly pinned = new Set<string>();
  private readonly behaviour: Behaviour;
  private advancedAt: number;
  private lastRequestAt = -Infinity;

  constructor(
    { model, unit, options }: Placement,
    createBehaviour: BehaviourFactory | undefined,
    rack: RackView,
    private readonly clock: Clock,
  ) {
    this.model = model;
    this.unit = unit;
    this.map = model.mapFor(options);
    this.advancedAt = clock.now();
    for (const address of this.map.reserved ?? [])
      this.registers.store({ table: "holding", address, count: 1 }, [0]);
    this.addPointsFrom(this.map);
    this.behaviour = createBehaviour?.(this, options, rack) ?? {};
    this.behaviour.start?.();
  }

  /** Adds the points of `map` that the instrument lacks. Two nodes can use different maps for one instrument. */
  addPointsFrom(map: RegisterMap): void {
    for (const point of map.points.values()) {
      if (this.points.has(point.name)) continue;
      this.points.set(point.name, point);
      if (!point.read || this.registers.get(point.read.span)) continue;
      this.registers.store(point.read.span, Array<number>(point.read.span.count).fill(0));
      const start = /^(temperature|setpoint)\d*$/.test(point.role ?? point.name) ? AMBIENT_CELSIUS : 0;
      if (point.kind === "number" && point.encode)
        this.set(point.name, Math.min(point.max ?? start, Math.max(point.min ?? start, start)));
      // A contact starts in its healthy state, so that a simulated cell does not trip at once.
      if (point.kind === "flag" && point.name === "doorClosed") this.set(point.name, true);
      if (point.expectedUnit !== undefined) this.set(point.name, point.expectedUnit);
      if (point.kind === "choice" && this.get(point.name) === undefined && point.write)
        this.set(point.name, point.choices?.[0] ?? 0);
    }
  }

  has(name: string): boolean {
    return this.points.has(name);
  }

  /** Returns a point's value, or undefined while the point has no valid value. */
  get(name: string): Value | undefined {
    const value = decodePoint(this.points.get(name), this.registers);
    return value instanceof Fault ? undefined : value;
  }

  /** Sets a point's value, as the keypad or the process would. */
  set(name: string, value: Value): void {
    const point = this.presentPoint(this.points.get(name));
    if (!point?.read || !point.encode)
      throw new Error(`${name} cannot be set on a simulated ${this.model.title}`);
    const currentWords = this.registers.get(point.read.span);
    this.registers.store(point.read.span, point.encode(value, currentWords ?? []));
    this.exactValues.delete(name);
  }

  setAll(values: StartValues): void {
    for (const [name, value] of Object.entries(values)) this.set(name, value);
  }

  setWords(name: string, words: readonly number[]): void {
    const span = this.points.get(name)?.read?.span;
    if (span) this.registers.store(span, words);
  }

  /** Forces a point's registers to `words`, to simulate a broken sensor. Omitting `words` ends the forcing. */
  pin(name: string, words?: readonly number[]): void {
    if (words) this.setWords(name, words);
    this.pinned[words ? "add" : "delete"](name);
  }

  /** Stores a measured value of the simulated process, unless the point is pinned. */
  measure(name: string, value: number): void {
    const point = this.points.get(name);
    if (!point || this.pinned.has(name)) return;
    this.set(name, Math.min(point.max ?? value, Math.max(point.min ?? value, value)));
    this.exactValues.set(name, value);
  }

  /** Returns a temperature before it is rounded to its register's resolution. */
  actual(name: string): number {
    return this.exactValues.get(name) ?? Number(this.get(name) ?? AMBIENT_CELSIUS);
  }

  moveTowards(name: string, target: number, seconds: number): void {
    this.measure(name, approach(this.actual(name), target, seconds));
  }

  followSetpoints(seconds: number): void {
    for (const [name, { kind, role = name }] of this.points) {
      const setpoint = role.replace("temperature", "setpoint");
      const target =
        role.startsWith("temperature") &&
        kind === "number" &&
        this.get(findPoint(this.map, setpoint)?.name ?? setpoint);
      if (typeof target === "number") this.moveTowards(name, target, seconds);
    }
  }

  /** Advances the simulated process to the present time. No timer runs between requests. */
  advance(): void {
    const now = this.clock.now();
    const seconds = (now - this.advancedAt) / 1000;
    this.advancedAt = now;
    if (this.behaviour.advance) this.behaviour.advance(seconds);
    else this.followSetpoints(seconds);
  }

  /** Carries out a request. Returns undefined, for no reply, if the power is off or the guard time has not passed. */
  answer({ request: asked, fn }: Pick<ReceivedRequest, "request" | "fn">): Reply | undefined {
    const countsBytes = asked?.kind === "read" && this.map.quirks?.countsBytes && !isBitTable(asked.table);
    const request = countsBytes ? { ...asked, count: asked.count >> 1 } : asked;
    const now = this.clock.now();
    if (!this.powered || now - this.lastRequestAt < this.map.guard - GUARD_TOLERANCE_MS) return undefined;
    this.lastRequestAt = now;
    this.advance();
    if (!request || (fn !== undefined && this.behaviour.functions?.includes(fn) === false))
      return refused(ILLEGAL_FUNCTION);
    const code = this.behaviour.checkRequest?.(request);
    if (code !== undefined) return refused(code);
    if (request.kind === "read") return this.read(request);
    const reply = this.write(request);
    if (request.kind === "write" || reply.kind === "refused") return reply;
    return this.read({ table: "holding", address: request.readAddress, count: request.count });
  }

  private read(span: Span): Reply {
    if (span.count < 1 || span.count > 125) return refused(ILLEGAL_VALUE);
    const words = this.registers.get(
      this.behaviour.mirrorsInputRegisters ? { ...span, table: "holding" } : span,
    );
    return words ? { kind: "words", words } : refused(ILLEGAL_ADDRESS);
  }

  private write(request: Exclude<Request, { kind: "read" }>): Reply {
    const table = request.kind === "write" && request.fn === 5 ? "coil" : "holding";
    const points = [...this.points.values()].filter(isWritable).filter(({ write }) => write.table === table);
    for (let offset = 0; offset < request.words.length;) {
      const address = request.address + offset;
      const candidates = points.filter(({ write }) =>
        [write.address, write.persistAt, write.unlock?.address].includes(address),
      );
      const [command] = candidates.flatMap((each) => {
        const value = each.write.codes && valueWritten(each, request.words.slice(offset));
        return value === undefined || value instanceof Fault ? [] : { name: each.name, value };
      });
      if (command) {
        this.set(command.name, command.value);
        offset++;
        continue;
      }
      const point = this.presentPoint(candidates.find(({ write }) => !write.codes));
      if (!point) return refused(candidates.length > 0 ? ILLEGAL_VALUE : ILLEGAL_ADDRESS);
      const words = request.words.slice(offset, (offset += point.read?.span.count ?? point.write.count ?? 1));
      const decision = this.decideWrite(point, words);
      if (typeof decision === "number") return refused(decision);
      if (decision === "store" && point.read) this.setWords(point.name, words);
    }
    return ACK;
  }

  private presentPoint<P extends NamedPoint>(point: P | undefined): P | undefined {
    const present = point && atPresentDecimals(point, this.registers);
    return present === undefined || present instanceof Fault ? point : present;
  }

  private decideWrite(point: Writable, words: readonly number[]): WriteDecision {
    const value = point.read?.decode(words);
    const { min = -Infinity, max = Infinity } = point;
    const isInRange =
      typeof value !== "number" || (value >= min && value <= max) || point.also?.includes(value) === true;
    const isValid =
      point.kind === "command"
        ? words[0] === point.encode(true, [])[0]
        : !(value instanceof Fault) && isInRange;
    return this.behaviour.write?.(point, words, isValid) ?? (isValid ? "store" : ILLEGAL_VALUE);
  }
}
