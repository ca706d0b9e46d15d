import type { Span, Table } from "../protocol/request";

export type Value = number | boolean | string | readonly string[] | readonly number[];
export type Values = Readonly<Record<string, Value | undefined>>;

/** Takes the place of a value when there is no valid reading. */
export class Fault {
  constructor(readonly code: string) {}
}

export interface Range {
  min?: number;
  max?: number;
}

/** The range, unit or fault that a point gets from the present values of other points. */
export interface Refinement extends Range {
  unit?: string;
  fault?: string;
  /** This instrument does not have the point. */
  absent?: boolean;
}

export interface Dependency {
  on: readonly string[];
  /** The other points only make a reading invalid. A write does not need them. */
  onlyForReadings?: boolean;
  /** A point without a valid reading is undefined in `values`. */
  refine: (values: Values) => Refinement;
}

/** What a point is in a control loop. */
export const ROLES = ["temperature", "setpoint"] as const;
export type Role = (typeof ROLES)[number];

/** For a point whose decimal point is a setting of the instrument. */
export interface VariableDecimals {
  /** The point that holds the number of decimals. */
  source: NamedPoint;
  /** The point as it is with 0 decimals, with 1 decimal, and so on. */
  variants: readonly Point[];
}

export interface WriteRule {
  table: Table;
  address: number;
  /** The word that is written for each value, if that is not the word that is read. */
  codes?: ReadonlyMap<Value, number>;
  /** Converts a user's input to a value. Throws an error that says which inputs are accepted. */
  parse(input: unknown): Value;
  /** The register holds other points too, so it must be read first. */
  sharesRegister?: boolean;
  /** The write is sent at most once. It is never merged with another write, and never retried. */
  once?: boolean;
  /** Every value is sent: a newer value does not replace a write that is still queued. */
  neverMerged?: boolean;
  /** The instrument drops the value unless it is written again this often. */
  keepAliveMs?: number;
  /** The number of registers, for a write-only point. The default is 1. */
  count?: number;
  /** The address to write to if the value must survive a power cut. */
  persistAt?: number;
  /** An unlock write, which must be the request directly before this write. */
  unlock?: { address: number; word: number };
  /** The value is the instrument's own bus address. */
  changesAddress?: boolean;
  /** The value for normal operation. While the point has any other value, the node's status shows that. */
  normal?: { value: Value; restoreOnClose: boolean };
}

export type PointKind = "number" | "flag" | "choice" | "list" | "text" | "command";

/** The properties that every kind of point can have. */
export interface PointTraits {
  /** The value changes by itself, so it is read on every poll. */
  live?: boolean;
  /** A write can do harm, so it needs `allowService`. */
  service?: boolean;
  /** The point raises alarm events: for a flag that is true, each name in a list, or any choice except "none". */
  alarm?: boolean;
  /** For a point that holds the instrument's temperature unit: any other value raises the alarm `wrongUnit`. */
  expectedUnit?: Value;
  /** The point is read in a request of its own, never in a block. */
  readAlone?: boolean;
  /** For a summary alarm flag: the list point that names the cause. The flag raises no alarm while that list does. */
  explainedBy?: string;
  depends?: Dependency;
  /**
   * The point controls the process, as a set point or run mode does. It is not a setting, so it is never restored.
   */
  operating?: boolean;
  /** For a point that locks other writes, such as a key lock: the value that unlocks the instrument. */
  unlockedValue?: Value;
  /** A point with a role is also found by the role's name. */
  role?: Role;
  /** The label of a user's row, or from the node's `labels`. Other points have their labels in the string catalog. */
  label?: string;
  /** For a channel's point: the name without the number, which is the key of its label, and the channel number. */
  channel?: { of: string; number: number };
}

/** Compares a measured temperature's registers with a code from a manual, which may be signed or unsigned. */
export interface Measured {
  canHold(code: number): boolean;
  holds(words: readonly number[], code: number): boolean;
}

export interface Point extends Range, PointTraits {
  kind: PointKind;
  unit?: string;
  step?: number;
  /** Numbers allowed outside the range, such as 0 for "off". */
  also?: readonly number[];
  /** The names that the point can hold. A number point holds them in place of a number. */
  choices?: readonly string[];
  /** For a user's row: its address, type and scaling as text. A backup must have the same layout. */
  layout?: string;
  /** If this is set, `read` and `encode` of the map's own point work on unscaled numbers. See `atPresentDecimals`. */
  decimals?: VariableDecimals;
  /** Set for a temperature that a sensor measures. Its registers may hold a code for a broken sensor. */
  measured?: Measured;
  /** Absent for a point that cannot be read. */
  read?: { span: Span; decode(words: readonly number[]): Value | Fault };
  /** Converts a value to register values. `current` is the present content of a register that other points share. */
  encode?: (value: Value, current: readonly number[]) => number[];
  write?: WriteRule;
}

export interface NamedPoint extends Point {
  name: string;
  group: string;
}

export type Readable = NamedPoint & Required<Pick<Point, "read">>;
export type Writable = NamedPoint & Required<Pick<Point, "write" | "encode">>;

export function isReadable(point: NamedPoint): point is Readable {
  return point.read !== undefined;
}

/** Returns true for a number that can be written repeatedly, such as a set point but not a bus address. */
export function isAdjustable({ kind, write }: Point): boolean {
  return kind === "number" && write !== undefined && !write.once;
}

export function isWritable(point: NamedPoint): point is Writable {
  return point.write !== undefined && point.encode !== undefined;
}

/** Returns the words that a write sends. `current` is the present content of a register that other points share. */
export function wordsToWrite(
  { write, encode }: Writable,
  value: Value,
  current: readonly number[],
): number[] {
  const code = write.codes?.get(value);
  return code === undefined ? encode(value, current) : [code];
}

/** Returns the value that a write of `words` stands for. */
export function valueWritten({ read, write }: Writable, words: readonly number[]): Value | Fault | undefined {
  return write.codes ? [...write.codes].find(([, code]) => code === words[0])?.[0] : read?.decode(words);
}

export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  return typeof a === "object" && typeof b === "object" ? a.join() === b.join() : a === b;
}

/** Formats a value for the user, such as "23.81 °C" or "ERR15, ERR20". */
export function showValue(value: Value, unit?: string): string {
  if (typeof value === "object") return value.length > 0 ? value.join(", ") : "[]";
  return typeof value === "number" && unit ? `${value} ${unit}` : String(value);
}
