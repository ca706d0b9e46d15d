import type { NamedPoint } from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import { covers, endOf, type Span } from "../../protocol/request";

/** One read request (`span`), and the wanted spans inside it (`parts`), in address order. */
export interface Block {
  span: Span;
  parts: readonly Span[];
}

/**
 * The widest gap that a block reads across, unless the map's `maxGap` is wider. For a wider gap, a second request
 * takes less wire time.
 */
const MAX_GAP_REGISTERS = 12;

export function blockOf(parts: readonly Span[]): Block {
  const address = Math.min(...parts.map((part) => part.address));
  const count = Math.max(...parts.map(endOf)) - address;
  return { span: { table: parts[0]?.table ?? "holding", address, count }, parts };
}

/** Returns the spans needed to report `points`: their own, and those of the points that they depend on. */
export function wantedSpans(map: RegisterMap, points: readonly NamedPoint[]): Span[] {
  const needed = points.flatMap((point) => [
    point,
    ...(point.depends?.on ?? []).map((name) => map.points.get(name)),
  ]);
  const spans = needed.flatMap((point) => point?.read?.span ?? []);
  spans.sort((a, b) => a.table.localeCompare(b.table) || a.address - b.address || b.count - a.count);
  const outermost: Span[] = [];
  for (const span of spans) {
    const last = outermost.at(-1);
    if (!last || !covers(last, span)) outermost.push(span);
  }
  return outermost;
}

type RegisterKind = "known" | "forbidden" | "alone";

/**
 * Marks the registers that a block may read across. A write-only register is forbidden: reading it may do harm, or
 * get no reply.
 */
function classifyRegisters(map: RegisterMap): Map<string, RegisterKind> {
  const kinds = new Map<string, RegisterKind>();
  const mark = ({ table, address, count }: Span, as: RegisterKind): void => {
    for (let at = address; at < address + count; at++) kinds.set(`${table}:${at}`, as);
  };
  const points = [...map.points.values()];
  for (const { read, write } of points)
    if (write) mark({ ...write, count: write.count ?? read?.span.count ?? 1 }, "forbidden");
  for (const { read } of points) if (read) mark(read.span, "known");
  for (const { read, readAlone } of points) if (read && readAlone) mark(read.span, "alone");
  for (const address of map.reserved ?? []) mark({ table: "holding", address, count: 1 }, "known");
  return kinds;
}

/** Plans the fewest reads that cover `points`. No read crosses more unknown registers than the map allows. */
export function planReads(map: RegisterMap, points: readonly NamedPoint[]): Block[] {
  const spans = wantedSpans(map, points);
  if (map.wholeBlock && spans.length > 0) return [{ span: map.wholeBlock, parts: spans }];
  const kinds = spans.length > 1 ? classifyRegisters(map) : undefined;
  const { maxGap = 0, maxRead } = map;
  const canExtend = ({ span }: Block, next: Span): boolean => {
    const gap = next.address - endOf(span);
    if (
      next.table !== span.table ||
      gap > Math.max(MAX_GAP_REGISTERS, maxGap) ||
      endOf(next) - span.address > maxRead
    )
      return false;
    const between = Array.from({ length: gap }, (_, index) =>
      kinds?.get(`${span.table}:${endOf(span) + index}`),
    );
    const ends = [span, next].map(({ table, address }) => kinds?.get(`${table}:${address}`));
    if ([...between, ...ends].includes("alone")) return false;
    return !between.includes("forbidden") && between.filter((each) => !each).length <= maxGap;
  };
  const blocks: Block[] = [];
  for (const span of spans) {
    const last = blocks.at(-1);
    if (last && canExtend(last, span)) blocks[blocks.length - 1] = blockOf([...last.parts, span]);
    else blocks.push(blockOf([span]));
  }
  // Decimals are read after the values that they scale. A change in between then shows, and those values are dropped.
  const decimals = points.flatMap((point) => point.decimals?.source.read?.span ?? []);
  const holdsDecimals = ({ span }: Block): number => Number(decimals.some((each) => covers(span, each)));
  return blocks.sort((a, b) => holdsDecimals(a) - holdsDecimals(b));
}

/** Whether smaller reads can take the place of this block. */
export function canSplit({ span, parts }: Block): boolean {
  return parts.length > 1 || span.count > blockOf(parts).span.count;
}

/**
 * Makes a block smaller. One that is wider than its parts is cut down to them. Any other is split in two at its widest
 * gap, or in the middle if it has no gap.
 */
export function splitBlock({ span, parts }: Block): Block[] {
  const narrowest = blockOf(parts);
  if (narrowest.span.count < span.count) return [narrowest];
  let cut = Math.floor(parts.length / 2);
  let widest = 0;
  parts.forEach((part, index) => {
    const gap = part.address - endOf(parts[index - 1] ?? part);
    if (gap > widest) [cut, widest] = [index, gap];
  });
  return [blockOf(parts.slice(0, cut)), blockOf(parts.slice(cut))];
}
