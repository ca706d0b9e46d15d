import { denoise } from "../../common/loose-values";
import { sameValue, type Value } from "../../maps/point";
import type { Reading } from "../reading";

interface Reported {
  value: Value | undefined;
  /** The point's fault or unit. A change in either is reported too. */
  qualifier: string | undefined;
}

/**
 * Filters readings for report by exception. It compares with the last reported value, so a slow drift is reported
 * too.
 */
export class ChangeFilter {
  private readonly reported = new Map<string, Reported>();

  constructor(private readonly deadband: number) {}

  /** Returns the points that have changed enough to be reported. */
  changedPoints(reading: Reading): string[] {
    return namesIn(reading).filter((name) => {
      const before = this.reported.get(name);
      const { value, qualifier } = stateOf(reading, name);
      if (!before || before.qualifier !== qualifier) return true;
      if (typeof value !== "number" || typeof before.value !== "number")
        return !sameValue(value, before.value);
      return value > denoise(before.value + this.deadband) || value < denoise(before.value - this.deadband);
    });
  }

  markReported(reading: Reading, names = namesIn(reading)): void {
    for (const name of names) this.reported.set(name, stateOf(reading, name));
  }

  reset(): void {
    this.reported.clear();
  }
}

function namesIn({ values, faults }: Reading): string[] {
  return [...Object.keys(values), ...Object.keys(faults)];
}

function stateOf({ values, faults, units }: Reading, name: string): Reported {
  const value = values[name];
  // Copy a list, since the flow may change the list that it receives.
  return { value: typeof value === "object" ? value.slice() : value, qualifier: faults[name] ?? units[name] };
}
