import { bandOf } from "../device/watch/rules";
import type { Watch } from "../device/watch/watch";

/** `Watch.reachedAt` of each rule that follows a set point, by member and rule. */
export type StoredBands = Record<string, number | null>;

function keyOf(member: string, { rule }: Watch): string {
  return `${member} ${rule.point.name} ${rule.of?.name ?? ""} ${bandOf(rule)?.within ?? ""}`;
}

/** Remembers which watches have reached their band, so that a deploy or a restart does not make them wait again. */
export class ReachedBands {
  stored: StoredBands = {};

  /** Gives a starting device's watches their earlier state. */
  restore(member: string, watches: readonly Watch[]): void {
    for (const watch of watches)
      if (Object.hasOwn(this.stored, keyOf(member, watch)))
        watch.reachedAt = this.stored[keyOf(member, watch)];
  }

  /** Returns whether anything has changed. */
  remember(member: string, watches: readonly Watch[]): boolean {
    let isChanged = false;
    for (const watch of watches) {
      if (watch.reachedAt === undefined || this.stored[keyOf(member, watch)] === watch.reachedAt) continue;
      this.stored[keyOf(member, watch)] = watch.reachedAt;
      isChanged = true;
    }
    return isChanged;
  }

  keepOnly(members: readonly string[]): void {
    this.stored = Object.fromEntries(
      Object.entries(this.stored).filter(([key]) => members.some((id) => key.startsWith(`${id} `))),
    );
  }
}
