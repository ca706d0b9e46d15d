import { denoise } from "../../loose-values";
import { sameValue, type Value } from "../../maps/point";
import type { Reading } from "../reading";

interface Reported {
  value: Value | undefined;
  /** A change of fault or unit is news too. */
  qualifier: string | undefined;
}

/** Report by exception: compares with what was last reported, so that a slow drift is still seen. */
export class Changes {
  private readonly reported = new Map<string, Reported>();

  constructor(private readonly deadband: number) {}

  /** The points of `reading` that are worth reporting. */
  newsIn(reading: Reading): string[] {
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

  forget(): void {
    this.reported.clear();
  }
}

function namesIn({ values, faults }: Reading): string[] {
  return [...Object.keys(values), ...Object.keys(faults)];
}

function stateOf({ values, faults, units }: Reading, name: string): Reported {
  const value = values[name];
  // A list is copied, since the flow may change the one it is sent.
  return { value: typeof value === "object" ? value.slice() : value, qualifier: faults[name] ?? units[name] };
}
