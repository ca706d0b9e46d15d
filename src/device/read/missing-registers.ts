/**
 * Spares an instrument the requests for registers that it does not have. This is for a map with optional sections, whose
 * instrument needs a long guard time: each such request would slow the poll, or get no reply and end it.
 */
import { covers, spanKey, type Span } from "../../protocol/request";
import { refine } from "../reading";
import type { DeviceParts, RefusalError } from "../request";
import { blockOf, type Block } from "./plan";

export class MissingRegisters {
  private readonly refusals = new Map<string, { error: RefusalError; until: number }>();

  constructor(private readonly parts: DeviceParts) {}

  /** Notes a refusal of registers that have never given a value. */
  add(span: Span, error: RefusalError, forMs: number): void {
    const { bus, config, instrument } = this.parts;
    if (config.map.hasSections && !instrument.registers.shortestSuccessfulRead(span))
      this.refusals.set(spanKey(span), { error, until: bus.clock.now() + forMs });
  }

  /** Stores the missing parts of a block as refused. Returns the rest, and the refusal that stands for those parts. */
  leaveOut(block: Block): { block?: Block; refused?: RefusalError } {
    const { config, instrument } = this.parts;
    const { registers, health } = instrument;
    // The whole block is one request in any case, and a probe must reach the wire.
    if (!config.map.hasSections || block.span === config.map.wholeBlock || health.state !== "online")
      return { block };
    const missing = block.parts.filter((part) => this.isAbsent(part) || this.refusalOf(part));
    if (missing.length === 0) return { block };
    for (const part of missing) registers.store(part, "refused", registers.nextVersion());
    const rest = block.parts.filter((part) => !missing.includes(part));
    return {
      block: rest.length > 0 ? blockOf(rest) : undefined,
      refused: missing.map((part) => this.refusalOf(part)).find(Boolean),
    };
  }

  private refusalOf(span: Span): RefusalError | undefined {
    const refusal = this.refusals.get(spanKey(span));
    return refusal && refusal.until > this.parts.bus.clock.now() ? refusal.error : undefined;
  }

  /** Whether the instrument's type has none of the points in these registers. */
  private isAbsent(span: Span): boolean {
    const { config, instrument } = this.parts;
    const points = [...config.map.points.values()].filter(({ read }) => read && covers(span, read.span));
    return (
      points.length > 0 && points.every((point) => refine(point, config.map, instrument.registers).absent)
    );
  }
}
