import type { Readable } from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import { covers } from "../../protocol/request";
import type { DeviceParts, RefusalError } from "../request";
import { pointsOf } from "../watch/rules";
import { planReads, wantedSpans, type Block } from "./plan";
import type { Reader } from "./reader";

/**
 * Reads the poll of a device that has watches. The whole poll goes ahead of other devices' polls, because the watched
 * points are not read again until it has ended. The watched points come first, and cost no request of their own if the
 * poll reads them anyway.
 */
export class WatchReader {
  /** The blocks of the poll that hold a watched point. */
  readonly blocks: Block[];
  private readonly map: RegisterMap;

  constructor(
    { config: { map, polledPoints, watch } }: DeviceParts,
    private readonly reader: Reader,
  ) {
    this.map = map;
    const watched = watch.flatMap(pointsOf);
    const watchedSpans = planReads(map, watched).flatMap(({ parts }) => parts);
    const polled = planReads(map, [...watched, ...polledPoints.filter(({ live }) => live)]);
    this.blocks = polled.filter(({ span }) => watchedSpans.some((part) => covers(span, part)));
  }

  /** Whether the watched blocks hold the point, and every point that it depends on. */
  covers(point: Readable): boolean {
    return wantedSpans(this.map, [point]).every((wanted) =>
      this.blocks.some(({ span }) => covers(span, wanted)),
    );
  }

  /** Runs one poll: first the watched blocks, and then `others`. */
  async poll(others: readonly Block[]): Promise<RefusalError | undefined> {
    if (this.blocks.length === 0) return this.reader.read(others, { priority: "poll" });
    const refusal = await this.reader.read(this.blocks, { priority: "watch" });
    if (others.length === 0) return refusal;
    const otherRefusal = await this.reader.read(others, { priority: "watch" });
    return refusal ?? otherRefusal;
  }
}
