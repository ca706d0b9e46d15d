import type { Clock } from "../../clock";
import type { ThermobusError } from "../../errors";
import type { RegisterMap } from "../../maps/register-map";
import { readOf, type Span } from "../../protocol/request";
import { isUnanswered, refusal, type Channel, type ChannelOptions } from "../channel";
import type { Instrument } from "../instrument";
import { blockOf, halve, spanKey, type Block } from "./plan";

/** Illegal address, value or count: a smaller read may do. */
const SIZE_REFUSALS = [2, 3, 9];
/** Noise can make a block look impossible, so that is not believed for ever. */
const LESSON_LIFETIME = 600_000;

/** The first refusal among some reads. The others are still made. */
type Refusal = ThermobusError | undefined;

/** Reads blocks into the instrument's registers, and learns which blocks it will not give. */
export class Reader {
  /** The last read that got no answer. Probing with any other could call a half-deaf instrument online. */
  unanswered: Span | undefined;
  private readonly splitUntil = new Map<string, number>();
  private singlesUntil = 0;
  private blocksProven = false;

  constructor(
    private readonly channel: Channel,
    private readonly instrument: Instrument,
    private readonly map: RegisterMap,
    private readonly clock: Clock,
  ) {}

  async read(blocks: readonly Block[], options: ChannelOptions): Promise<Refusal> {
    let first: Refusal;
    for (const block of blocks) {
      const refused = await this.readBlock(block, options);
      first ??= refused;
    }
    return first;
  }

  private readBlock(block: Block, options: ChannelOptions): Promise<Refusal> {
    if (block.parts.length === 1 || this.map.blocks === "keep") return this.readAsItIs(block, options);
    return this.map.blocks === "try" ? this.tryBlock(block, options) : this.readOrSplit(block, options);
  }

  private async readAsItIs(block: Block, options: ChannelOptions): Promise<Refusal> {
    const code = await this.fetch(block, options);
    if (code === undefined) return undefined;
    return this.markRefused(block, code);
  }

  private async readOrSplit(block: Block, options: ChannelOptions): Promise<Refusal> {
    const key = spanKey(block.span);
    if ((this.splitUntil.get(key) ?? 0) <= this.clock.now()) {
      const code = await this.fetch(block, options);
      if (code === undefined) return undefined;
      if (!SIZE_REFUSALS.includes(code)) return this.markRefused(block, code);
      this.splitUntil.set(key, this.clock.now() + LESSON_LIFETIME);
    }
    return this.read(halve(block), options);
  }

  private async tryBlock(block: Block, options: ChannelOptions): Promise<Refusal> {
    const singles = block.parts.map((part) => blockOf([part]));
    if (this.singlesUntil > this.clock.now()) return this.read(singles, options);
    // Only from an instrument that is known to be there does silence mean "no blocks".
    if (this.instrument.health.state !== "online") await this.read(singles.slice(0, 1), options);
    try {
      const trial = { ...options, tentative: true, retries: this.blocksProven ? options.retries : 0 };
      if ((await this.fetch(block, trial)) === undefined) {
        this.blocksProven = true;
        return undefined;
      }
    } catch (error) {
      if (!isUnanswered(error)) throw error;
    }
    const refused = await this.read(singles, options);
    this.singlesUntil = this.clock.now() + LESSON_LIFETIME;
    return refused;
  }

  /** Resolves with the exception code if the read is refused. */
  private async fetch({ span }: Block, options: ChannelOptions): Promise<number | undefined> {
    const reply = await this.channel.ask(readOf(span), options).catch((error: unknown) => {
      if (isUnanswered(error) && !options.tentative) this.unanswered = span;
      throw error;
    });
    if (reply.kind === "refused") return reply.code;
    if (reply.kind === "words") this.instrument.registers.store(span, reply.words);
    return undefined;
  }

  private markRefused({ span }: Block, code: number): ThermobusError {
    this.instrument.registers.store(span, undefined);
    return refusal(this.map, "a read", code);
  }
}
