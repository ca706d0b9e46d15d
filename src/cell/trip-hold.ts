/** Decides which safe values a tripped cell holds. */
import { sameRegister, type SafeWrite } from "../safe/safe-write";
import type { SafeWrites } from "../safe/safe-writes";
import type { Member } from "./member";

function isSame(a: SafeWrite, b: SafeWrite): boolean {
  const key = ({ device, point, value, target, heldBy }: SafeWrite): string =>
    JSON.stringify([device, point, value, target, heldBy]);
  return key(a) === key(b);
}

/**
 * Requests the members' present safe values, and drops those that no member has any more. What was held for a member
 * that cannot run, or for the `missing` ids, stays held, so that no other node can write over it. A value that has
 * not arrived stays pending when its member has gone for good.
 */
export function holdSafeValues(
  cell: { id: string; name: string; isDeployed: boolean },
  members: readonly Member[],
  missing: readonly string[],
  safeWrites: SafeWrites,
): void {
  const wanted: SafeWrite[] = [];
  const absent = new Set<string | undefined>(missing);
  const heldByOthers = safeWrites.all.filter(
    ({ owner, heldBy }) => owner !== cell.id && heldBy !== undefined,
  );
  for (const member of members.toSorted(
    (a, b) => Number(a.yieldsToDevices ?? false) - Number(b.yieldsToDevices ?? false),
  )) {
    const writes = member.safeValues();
    if (!writes || member.hasLostSafeValue) absent.add(member.id);
    // A program waits for the end of the deploy, because a device that joins later may have its own value.
    if (member.yieldsToDevices && !cell.isDeployed) continue;
    for (const write of writes ?? []) {
      const isTaken = [...wanted, ...heldByOthers].some((other) => sameRegister(write, other));
      if (!member.yieldsToDevices || !isTaken)
        wanted.push({ ...write, heldBy: cell.name, member: member.id });
    }
  }
  const isReplaced = (write: SafeWrite): boolean => wanted.some((other) => sameRegister(other, write));
  const ended = (cell.isDeployed ? safeWrites.of(cell.id) : []).filter(
    (write) =>
      write.heldBy !== undefined &&
      !wanted.some((other) => isSame(other, write)) &&
      (!absent.has(write.member) || isReplaced(write)),
  );
  const owed = ended.filter(
    (write) => !write.hasArrived && !isReplaced(write) && !members.some(({ id }) => id === write.member),
  );
  safeWrites.drop((write) => ended.includes(write) && !owed.includes(write));
  if (owed.length > 0) safeWrites.release(cell.id, owed);
  const held = safeWrites.of(cell.id);
  safeWrites.request(
    cell.id,
    wanted.filter((write) => !held.some((other) => isSame(write, other))),
  );
}
