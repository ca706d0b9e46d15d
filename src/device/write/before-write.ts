/** The `beforeWrite` property: values that an instrument needs before it takes other writes, such as an unlock. */
import type { Field } from "../../common/fields";
import { checkWrite, type PointWrite, type WriteRights } from "./check";
import { conflict, footprintOf } from "./footprint";
import { parsePointValues } from "./point-values";

export function beforeWriteField(rights: WriteRights, safe: readonly PointWrite[]): Field<PointWrite[]> {
  return {
    control: { kind: "text" },
    fallback: [],
    parse(raw) {
      // A node that is set to read only never sends these values, so they need not be removed.
      const pointWrites = parsePointValues(raw, "{ unlock: 1 }", (entries) =>
        checkWrite({ ...rights, readOnly: false }, entries, { persist: false, force: true }),
      );
      for (const pointWrite of pointWrites) {
        const { name, write } = pointWrite.point;
        if (write.changesAddress) throw new Error(`must not change the address with ${name}`);
        const undone = safe.find((each) => conflict(footprintOf(each), footprintOf(pointWrite)));
        if (undone) throw new Error(`would undo the safe value of ${undone.point.name} with ${name}`);
      }
      return pointWrites;
    },
  };
}

/** Knows when the values must be sent: before the first write, after an outage, and after a refusal. */
export class BeforeWrite {
  /** The device's outage count when the values were last sent. */
  private sentAtOutageCount: number | undefined;

  constructor(
    private readonly pointWrites: readonly PointWrite[],
    private readonly outageCount: () => number,
    private readonly write: (pointWrites: readonly PointWrite[], isUrgent: boolean) => Promise<unknown>,
  ) {}

  get isDue(): boolean {
    return this.pointWrites.length > 0 && this.sentAtOutageCount !== this.outageCount();
  }

  async send(isUrgent: boolean): Promise<void> {
    const outageCount = this.outageCount();
    await this.write(this.pointWrites, isUrgent);
    this.sentAtOutageCount = outageCount;
  }

  noteRefusal(): void {
    this.sentAtOutageCount = undefined;
  }
}
