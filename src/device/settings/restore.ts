/** Restores a backup, by writing the settings that differ from it. */
import { ThermobusError } from "../../common/errors";
import { showValue } from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import type { Device } from "../device";
import { checkWrite } from "../write/check";
import { WriteError, type WriteResult } from "../write/result";
import { invalidBackup, type Difference } from "./backup";
import { compare, type Comparison } from "./settings";

/** A second round is needed because writing one setting can change another. A band's type can change the band. */
const MAX_ROUNDS = 2;

interface RestoreOptions {
  by: string;
  persist?: boolean;
  /** The differences that the user was shown. If any other point differs now, nothing is written. */
  shown?: readonly unknown[];
}

function closesLock(map: RegisterMap, { point, backup }: Difference): boolean {
  return ![undefined, backup].includes(map.points.get(point)?.unlockedValue);
}

/** Orders the writes: a key lock is opened first, and a point comes after the points that it depends on. */
function inWriteOrder(map: RegisterMap, differences: readonly Difference[]): [string, unknown][] {
  const rank = ({ point }: Difference): number => {
    const { unlockedValue, depends } = map.points.get(point) ?? {};
    if (unlockedValue !== undefined) return 0;
    return depends?.on.some((name) => differences.some((other) => other.point === name)) ? 2 : 1;
  };
  return differences.toSorted((a, b) => rank(a) - rank(b)).map(({ point, backup }) => [point, backup]);
}

/** Adds the completed writes to an error, so that it does not wrongly say that nothing was written. */
function withCompletedWrites(error: unknown, { outcome }: WriteResult): unknown {
  const done = Object.keys(outcome);
  if (!(error instanceof ThermobusError) || done.length === 0) return error;
  const all = { ...outcome, ...(error instanceof WriteError && error.outcome) };
  return new WriteError(error.code, error.reason, all, true).withProgress(
    `The restore had written ${done.join(", ")}`,
  );
}

export async function restore(
  device: Device,
  raw: unknown,
  { by, persist, shown }: RestoreOptions,
): Promise<WriteResult & Comparison> {
  const { config } = device;
  const before = await compare(device, raw);
  const unseen = before.differences.find(({ point }) => shown && !shown.includes(point));
  if (unseen) throw invalidBackup(`${unseen.point} has changed since the comparison. Compare again`);
  const options = { persist, isRestore: true };
  checkWrite(config, inWriteOrder(config.map, before.differences), options);

  const result: WriteResult = { values: {}, units: {}, outcome: {} };
  const write = async (differences: Difference[]): Promise<void> => {
    const written = await device.write(inWriteOrder(config.map, differences), options, `${by}, restore`);
    for (const part of ["values", "units", "outcome"] as const) Object.assign(result[part], written[part]);
  };
  const locks = before.differences.filter((each) => closesLock(config.map, each));
  const others = ({ differences }: Comparison): Difference[] =>
    differences.filter((each) => !closesLock(config.map, each));
  try {
    let remaining = others(before);
    for (let round = 0; round < MAX_ROUNDS && remaining.length > 0; round++) {
      await write(remaining);
      remaining = others(await compare(device, raw));
      for (const { point } of remaining)
        for (const part of [result.values, result.outcome]) Reflect.deleteProperty(part, point);
    }
    const [wrong] = remaining;
    if (wrong) {
      const holds = wrong.current === undefined ? "no valid value" : showValue(wrong.current, wrong.unit);
      const message = `${wrong.point} was written twice, but holds ${holds} and not ${showValue(wrong.backup)}`;
      throw new WriteError("NOT_APPLIED", message, {}, true);
    }
    if (locks.length > 0) await write(locks);
  } catch (error) {
    throw withCompletedWrites(error, result);
  }
  return { ...result, ...before };
}
