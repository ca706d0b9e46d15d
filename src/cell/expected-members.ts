import { isSamePlace } from "../device/place";
import { Signal } from "../common/signal";
import type { Member } from "./member";
import { changesBetween, uncovered, type Protection } from "./protection";

export interface MissingMember extends Protection {
  id: string;
}

/** A typo does not remove protection on purpose, so the cell goes on expecting what the member had before. */
function withEarlier(own: Protection, before: Protection): Protection {
  const { trips, safe } = uncovered(before, [own]);
  return { ...own, trips: [...own.trips, ...trips], safe: [...own.safe, ...safe] };
}

/** Remembers each member's protection across deploys and restarts, and tells which members are missing. */
export class ExpectedMembers {
  /** By the member's id. A member stays here until its removal is accepted, or others give the same protection. */
  expected = new Map<string, Protection>();
  /** Each has only the protection that no other member gives. */
  missing: MissingMember[] = [];
  /** Fires with the text of each change, for the journal. */
  readonly changes = new Signal<string>();

  /**
   * Compares the members with what is expected. Call this only when all nodes have started. Returns the names of the
   * members that are still there, but have lost a tripping watch.
   */
  compare(members: ReadonlyMap<string, Member>): string[] {
    const weakened: Protection[] = [];
    /** The protection of the members that run. Only they can stand in for another member. */
    const present: Protection[] = [];
    const moved: [string, Protection][] = [];
    for (const member of members.values()) {
      const before = this.expected.get(member.id);
      // A member that cannot run still counts with what it had. It has an alarm of its own.
      const own = member.protection();
      const after =
        own && before && member.hasMistypedProtection ? withEarlier(own, before) : (own ?? before);
      if (own) present.push(own);
      if (!after) continue;
      if (before && own) weakened.push({ ...before, place: after.place });
      if (before?.place && !isSamePlace(before.place, after.place))
        moved.push([`${member.id}@${before.place.instrument}`, before]);
      this.expected.set(member.id, after);
      for (const text of changesBetween(before, after)) this.changes.emit(text);
    }

    // An instrument whose node has moved to another address has lost its protection. If the whole wire has only got
    // another name, it has not.
    for (const [id, before] of moved)
      if (present.some(({ place }) => place?.wire === before.place?.wire)) this.expected.set(id, before);
    this.missing = [];
    for (const [id, protection] of [...this.expected].filter(([each]) => !members.has(each))) {
      const lost = uncovered(protection, present);
      if (lost.trips.length + lost.safe.length > 0) this.missing.push({ ...lost, id });
      else this.remove(id, "no protection is lost");
    }
    return weakened.filter((before) => uncovered(before, present).trips.length > 0).map(({ name }) => name);
  }

  /** Stops expecting a member. */
  remove(id: string, why: string): void {
    const { name = "", settings = {} } = this.expected.get(id) ?? {};
    const had = Object.entries(settings).flatMap(([property, value]) =>
      value ? `${property} ${value}` : [],
    );
    if (had.length > 0) this.changes.emit(`${name} has left the cell, and ${why}. It had ${had.join("; ")}`);
    this.expected.delete(id);
    this.missing = this.missing.filter((member) => member.id !== id);
  }
}

export function missingText({ name, trips, safe, place }: MissingMember): string {
  const lost = [
    trips.length > 0 && "its watch cannot trip",
    safe.length > 0 && "its safe value cannot be written",
  ];
  const from = place ? ` (it was at ${place.instrument} on ${place.wire})` : "";
  return `${name} is deleted, disabled or moved${from}, so ${lost.filter(Boolean).join(" and ")}. If that is meant, press Accept removal in the editor's Thermobus sidebar. If not, bring it back`;
}
