import type { Range } from "../maps/point";
import type { Source } from "./sensors";

/** What is known of the points that are written. */
export interface Target extends Range {
  step?: number;
  unit?: string;
}

/** The instruments that a program writes to and is fed by, as they are wired at this moment. */
export interface Zones {
  /** Those that must each confirm a write. */
  ids(): string[];
  feeders(): { source: Source; point: string }[];
  target(): Target;
  /** Throws if a run could not give them these values now. */
  check(values: readonly number[]): void;
  areReachable(): boolean;
  /** In words, if one of them holds a value further than `band` from what it was given. */
  override(band: number): string | undefined;
  /** Whether they have just been read, so that `override` would know of a change. If not, they are read now. */
  areChecked(): boolean;
  /** A run begins or goes on. What was owed is replaced by its writes. */
  takeOver(): void;
  /** Makes the safe value owed. Returns false if a trip holds another value there, so that a message would be refused. */
  owe(value: number): boolean;
  /** For each safe value that is still owed, why it has not arrived, if that is known. */
  owed(): (string | undefined)[];
}

/** For a program whose writes go to no device node. */
export const NO_ZONES: Zones = {
  ids: () => [],
  feeders: () => [],
  target: () => ({}),
  check: () => undefined,
  areReachable: () => true,
  override: () => undefined,
  areChecked: () => true,
  takeOver: () => undefined,
  owe: () => true,
  owed: () => [],
};
