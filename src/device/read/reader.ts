import { isUnanswered } from "../../bus/exchange-error";
import type { NamedPoint } from "../../maps/point";
import { covers, readOf, spanKey, type Span } from "../../protocol/request";
import { sendRequest, BUSY, RefusalError, type DeviceParts, type RequestOptions } from "../request";
import type { StoredWords } from "../registers";
import { checkBlock } from "./block-check";
import { MissingRegisters } from "./missing-registers";
import { blockOf, canSplit, splitBlock, planReads, type Block } from "./plan";

/** The exception codes for an illegal address, value or count. After one of these, a smaller read may succeed. */
const BLOCK_SIZE_EXCEPTIONS = [2, 3, 9];
/** A block that failed is tried whole again after this time, since noise may have caused the failure. */
const BLOCK_RETRY_INTERVAL_MS = 600_000;

/** The first refusal in a group of reads, if any. A refusal does not stop the remaining reads. */
type FirstRefusal = RefusalError | undefined;

/** The state of one pass through a list of blocks. */
interface ReadPass {
  options: RequestOptions;
  /** Replies that are not stored until their series is confirmed. */
  held: [Span, StoredWords, version: number][];
  /** The first word that each request got, by the key of its span. */
  firstWords: Map<string, number | undefined>;
  requests: { made: number; answered: number; wasBusy: boolean };
}

function isPoll({ priority, mayGoUnanswered, isOutsidePoll }: RequestOptions): boolean {
  return (priority === "poll" || priority === "watch") && !mayGoUnanswered && !isOutsidePoll;
}

/** Reads blocks into the instrument's registers, and remembers which blocks must be read in smaller parts. */
export class Reader {
  /**
   * The last poll read that got no reply. Probes repeat this read, so that an instrument that answers only some
   * reads stays offline.
   */
  unansweredSpan: Span | undefined;
  private readonly splitUntil = new Map<string, number>();
  private singlesUntil = 0;
  /** Single reads have shown that the instrument's undocumented block reads are right. */
  private areBlocksProven = false;

  private readonly missing: MissingRegisters;

  constructor(private readonly parts: DeviceParts) {
    this.missing = new MissingRegisters(parts);
  }

  async read(blocks: readonly Block[], options: RequestOptions): Promise<FirstRefusal> {
    const { client, instrument } = this.parts;
    const newPass = (more: Partial<RequestOptions>): ReadPass => ({
      options: { ...options, ...more },
      held: [],
      firstWords: new Map(),
      requests: { made: 0, answered: 0, wasBusy: false },
    });
    const series = {};
    const pass = newPass(options.mayGoUnanswered ? {} : { series });
    let refused = await this.readAll(blocks, pass);
    if (await client.confirmSeries(series)) for (const read of pass.held) instrument.registers.store(...read);
    else refused = await this.readAll(blocks, newPass({}));
    instrument.read.emit();
    return refused;
  }

  /**
   * Reads a few points. It prefers reads that have succeeded before, since some instruments answer only a whole
   * block.
   */
  async readSome(points: readonly NamedPoint[], options: RequestOptions): Promise<FirstRefusal> {
    let first: FirstRefusal;
    for (const block of planReads(this.parts.config.map, points)) {
      const refused = await this.readWithFallback(block, options);
      first ??= refused;
    }
    return first;
  }

  private async readWithFallback(block: Block, options: RequestOptions): Promise<FirstRefusal> {
    const { config, instrument } = this.parts;
    // With "try", block reads are undocumented, so a larger block is no safer than the small read.
    if (config.map.blocks === "try") return this.read([block], options);
    const successful = instrument.registers.shortestSuccessfulRead(block.span);
    if (successful) {
      const refused = await this.read([blockOf([successful])], options);
      const mayBeSize =
        refused && !refused.isTemporary && (successful.count > block.span.count || block.parts.length > 1);
      return mayBeSize ? this.read([block], options) : refused;
    }
    const whole = planReads(config.map, config.polledPoints).find(({ span }) => covers(span, block.span));
    if (!whole || whole.span.count === block.span.count) return this.read([block], options);
    try {
      const refused = await this.read([block], { ...options, mayGoUnanswered: true, retries: 0 });
      if (!refused || refused.isTemporary) return refused;
    } catch (error) {
      if (!isUnanswered(error)) throw error;
    }
    const refused = await this.read([whole], options);
    return instrument.registers.get(block.span) === "refused" ? refused : undefined;
  }

  private async readAll(blocks: readonly Block[], pass: ReadPass): Promise<FirstRefusal> {
    let first: FirstRefusal;
    for (const block of blocks) {
      const refused = await this.readBlock(block, pass);
      first ??= refused;
    }
    return first;
  }

  private async readBlock(planned: Block, pass: ReadPass): Promise<FirstRefusal> {
    const { block, refused } = this.missing.leaveOut(planned);
    if (!block) return refused;
    const { blocks } = this.parts.config.map;
    if (canSplit(block) && blocks !== "keep")
      return (
        (await (blocks === "try" ? this.tryBlock(block, pass) : this.readOrSplit(block, pass))) ?? refused
      );
    const result = await this.requestBlock(block, pass);
    if (result.words instanceof RefusalError && BLOCK_SIZE_EXCEPTIONS.includes(result.words.exception))
      this.missing.add(block.span, result.words, BLOCK_RETRY_INTERVAL_MS);
    return this.storeResult(block, result, pass) ?? refused;
  }

  /** Reads a block, and splits it if the instrument refuses it with an exception that its size could explain. */
  private async readOrSplit(block: Block, pass: ReadPass): Promise<FirstRefusal> {
    const { clock } = this.parts.bus;
    const key = spanKey(block.span);
    if ((this.splitUntil.get(key) ?? 0) <= clock.now()) {
      const result = await this.requestBlock(block, pass);
      const refused = this.storeResult(block, result, pass);
      if (!refused || !BLOCK_SIZE_EXCEPTIONS.includes(refused.exception)) return refused;
      this.splitUntil.set(key, clock.now() + BLOCK_RETRY_INTERVAL_MS);
    }
    const { answered } = pass.requests;
    const hasSucceededWhole =
      (this.parts.instrument.registers.shortestSuccessfulRead(block.span)?.count ?? 0) === block.span.count;
    try {
      return await this.readAll(splitBlock(block), pass);
    } finally {
      // If no part could be read, go back to the whole block. The instrument may accept only that block, and have
      // refused it just once.
      if (hasSucceededWhole && pass.requests.answered === answered) {
        this.splitUntil.delete(key);
        if (this.unansweredSpan && covers(block.span, this.unansweredSpan)) this.unansweredSpan = block.span;
      }
    }
  }

  /** Tries an undocumented block read. Single reads give the values if it fails, and until they have proven it right. */
  private async tryBlock(block: Block, pass: ReadPass): Promise<FirstRefusal> {
    const { bus, instrument } = this.parts;
    const singles = block.parts.map((part) => blockOf([part]));
    if (this.singlesUntil > bus.clock.now()) return this.readSingles(singles, pass);
    // Check first that the instrument is online. Only then does a timeout mean that it ignores block reads.
    if (instrument.health.state !== "online") await this.readAll(singles.slice(0, 1), pass);
    const retries = this.areBlocksProven ? pass.options.retries : 0;
    const options = { ...pass.options, mayGoUnanswered: true, retries };
    const result = await this.requestBlock(block, { ...pass, options }).catch((error: unknown) => {
      if (!isUnanswered(error)) throw error;
    });
    const words = result?.words instanceof RefusalError ? undefined : result?.words;
    if (result && words && this.areBlocksProven) return this.storeResult(block, result, pass);
    const refused = await this.readSingles(singles, pass);
    const verdict = words
      ? checkBlock(
          block.parts.map(({ address }) => words[address - block.span.address] ?? 0),
          block.parts.map((part) => pass.firstWords.get(spanKey(part))),
        )
      : "wrong";
    if (verdict === "right") this.areBlocksProven = true;
    if (verdict === "wrong") this.singlesUntil = bus.clock.now() + BLOCK_RETRY_INTERVAL_MS;
    return refused;
  }

  /** Single reads can take seconds in all, so watches are told of each one as it arrives. */
  private async readSingles(singles: readonly Block[], pass: ReadPass): Promise<FirstRefusal> {
    let first: FirstRefusal;
    for (const single of singles) {
      const refused = await this.readBlock(single, pass);
      first ??= refused;
      this.parts.instrument.read.emit();
    }
    return first;
  }

  private async requestBlock({ span }: Block, { options, requests }: ReadPass): Promise<BlockResult> {
    const { instrument } = this.parts;
    const version = instrument.registers.nextVersion();
    try {
      const { reply } = await sendRequest(this.parts, readOf(span), {
        ...options,
        continues: requests.made++ > 0 || options.continues,
        skipBusyRetry: requests.wasBusy,
      });
      requests.wasBusy = reply.kind === "refused" && reply.code === BUSY;
      if (reply.kind === "words") requests.answered++;
      if (reply.kind === "refused") return { version, words: this.refusalOf(reply.code) };
      return { version, words: reply.kind === "words" ? reply.words : [] };
    } catch (error) {
      if (isUnanswered(error) && isPoll(options)) this.unansweredSpan = span;
      throw error;
    }
  }

  private refusalOf(exception: number): RefusalError {
    const { config, instrument } = this.parts;
    const refusal = new RefusalError(config.map, "a read", exception);
    if (config.map.firstReadHint && !instrument.hasGivenValue && !refusal.isTemporary)
      refusal.withAdvice(config.map.firstReadHint);
    return refusal;
  }

  private storeResult(
    { span }: Block,
    { words, version }: BlockResult,
    { options, held, firstWords }: ReadPass,
  ): FirstRefusal {
    const stored = words instanceof RefusalError ? "refused" : words;
    if (stored !== "refused") firstWords.set(spanKey(span), stored[0]);
    if (options.series?.errorCount === undefined)
      this.parts.instrument.registers.store(span, stored, version);
    else held.push([span, stored, version]);
    return words instanceof RefusalError ? words : undefined;
  }
}

interface BlockResult {
  words: readonly number[] | RefusalError;
  version: number;
}
