/** The format of a cell's state file. Every later release must open it, so add a version instead of changing one. */
import { isPlainObject } from "../common/loose-values";
import { readSafeWrites } from "../safe/safe-write";
import { checked, objectsIn } from "../storage/state-file";
import type { AlarmEntry } from "./alarm-list";
import type { Protection } from "./protection";
import type { StoredBands } from "./reached-bands";
import type { Trip } from "./trip";

export const CELL_FILE_PREFIX = "cell-";
/**
 * Version 1 has no `members` and no `bands`. Its trip has no `cause`, and its alarms have no `kind` and no `rule`.
 */
export const CELL_VERSION = 2;

export interface SavedCell {
  trip: Trip | undefined;
  lastTripAt: number;
  alarms: AlarmEntry[];
  /** The members that the cell expects. */
  members: (Protection & { id: string })[];
  bands: StoredBands;
}

function readMember(stored: Record<string, unknown>): SavedCell["members"][number] {
  const { place, trips, safe, settings } = stored;
  if (place !== undefined) checked(place, { wire: "string", instrument: "string" });
  if (!Array.isArray(trips) || !isPlainObject(settings)) throw new Error("its members are damaged");
  readSafeWrites(safe);
  return checked(stored, { id: "string", name: "string" }) as SavedCell["members"][number];
}

/** Version 1 kept an alarm's kind and rule only inside its id, as in "MEMBER:watch2:temperature:high". */
function withKindFromId(entry: AlarmEntry): AlarmEntry {
  const [, kind, rule] = /^([a-z]+)(\d+)?/.exec(entry.id.slice(entry.member.length + 1)) ?? [];
  return {
    ...entry,
    kind: kind as AlarmEntry["kind"],
    ...(rule !== undefined && { rule: Number(rule) - 1 }),
  };
}

export function readCell({
  version,
  trip,
  lastTripAt,
  alarms,
  members = [],
  bands,
}: Record<string, unknown>): SavedCell {
  const text = "string";
  const kinds = {
    id: text,
    member: text,
    device: text,
    code: text,
    text,
    since: "number",
    active: "boolean",
    acknowledged: "boolean",
  } as const;
  const entries = objectsIn(alarms, "alarms").map((alarm) => checked(alarm, kinds) as AlarmEntry);
  return {
    trip: trip === null ? undefined : (checked(trip, { reason: text, since: "number" }) as Trip),
    lastTripAt: typeof lastTripAt === "number" ? lastTripAt : 0,
    alarms: version === 1 ? entries.map(withKindFromId) : entries,
    members: objectsIn(members, "members").map(readMember),
    bands: isPlainObject(bands) ? (bands as SavedCell["bands"]) : {},
  };
}
