import { isUnanswered } from "../../bus/exchange-error";
import type { Priority } from "../../bus/job";
import { isReadable, type Readable } from "../../maps/point";
import { covers } from "../../protocol/request";
import type { DeviceParts } from "../request";
import { planReads, wantedSpans, type Block } from "./plan";
import type { Reader } from "./reader";

/**
 * Reads the alarm points that no poll covers. An instrument's own alarms are reported even if they are not
 * selected.
 */
export class AlarmReader {
  readonly points: Readable[];
  private readonly blocks: Block[];
  /** The blocks that the poll reads along with its own points, for as long as the instrument allows that. */
  private covered: Block[];
  private dueAt = 0;
  /** The alarm points that no poll covers have not been read yet. */
  isUnread: boolean;

  constructor(
    private readonly parts: DeviceParts,
    private readonly reader: Reader,
  ) {
    const { map, points } = parts.config;
    const polled = planReads(map, points);
    this.points = [...map.points.values()]
      .filter(isReadable)
      .filter(({ alarm, expectedUnit }) => alarm ?? expectedUnit !== undefined);
    const blocks = planReads(map, this.points);
    this.blocks = blocks.filter((block) => !polled.some(({ span }) => covers(span, block.span)));
    const asked = wantedSpans(map, points);
    this.covered = blocks.filter(
      (block) =>
        !this.blocks.includes(block) &&
        !block.parts.every((part) => asked.some((span) => covers(span, part))),
    );
    this.isUnread = this.blocks.length > 0;
  }

  refresh(): void {
    this.dueAt = 0;
  }

  async readIfDue(priority: Priority): Promise<void> {
    const { bus, config, instrument } = this.parts;
    const now = bus.clock.now();
    const refused = this.covered.filter(({ span }) => instrument.registers.get(span) === "refused");
    this.blocks.push(...refused);
    this.covered = this.covered.filter((block) => !refused.includes(block));
    if (this.blocks.length === 0 || now < this.dueAt) return;
    // Alarms are read after a poll, so make them due one poll early to stay within the settings interval.
    this.dueAt = config.settingsInterval > 0 ? now + config.settingsInterval - config.pollInterval : Infinity;
    // Ignore a missing reply: the user may have deselected these points because the instrument lacks them.
    await this.reader
      .read(this.blocks, { priority, mayGoUnanswered: true, continues: true })
      .catch((error: unknown) => {
        if (!isUnanswered(error)) throw error;
      });
    this.isUnread = false;
  }
}
