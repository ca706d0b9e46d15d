import type { RawConfig } from "../src/common/fields";
import { characterTime, silenceTime, type Line } from "../src/protocol/line";
import type { Unit } from "../src/protocol/request";

export interface BenchInstrument {
  type: string;
  address: number;
  options?: RawConfig;
  isDead?: boolean;
}

/** As the far end saw it. One that went unanswered has no `repliedAt`. */
export interface Exchange {
  unit: Unit;
  askedAt: number;
  repliedAt?: number;
  /** Both frames and the turnaround. */
  wireTime?: number;
  /** The first word of a write, and of the reply to a read. */
  written?: number;
  read?: number;
  guard: number;
}

export const LINE: Line = { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1 };
const POLL_INTERVAL_MS = 100;
export const TIMEOUT_MS = 250;

const FAST_LINE: Line = { ...LINE, baudRate: 115_200 };

/** What the far end of one pty plays. */
export interface Setup {
  members: readonly BenchInstrument[];
  line: Line;
  pollInterval: number;
  /** In place of the instruments' own. */
  turnaround?: number;
  /** The share of the replies that have a flipped bit. */
  noise?: number;
}

export function setupOf(members: readonly BenchInstrument[]): Setup {
  return { members, line: LINE, pollInterval: POLL_INTERVAL_MS };
}

/** Reads a second: 15 characters, the silence, and a TM9x's 15 ms turnaround. */
export const LIMIT = 1000 / (15 * characterTime(LINE) + silenceTime(LINE) + 15);

/** The same in every thread, unlike `performance.now()`. */
export function monotonic(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export function ovens(count: number, options: RawConfig = {}): BenchInstrument[] {
  return Array.from({ length: count }, (_, index) => ({
    type: "tm9x",
    address: index + 1,
    options: { points: ["temperature"], timeout: TIMEOUT_MS, ...options },
  }));
}

export const BASE = ovens(8);
export const ONE_DEAD = BASE.map((member) => ({ ...member, isDead: member.address === 4 }));
export const MIXED: BenchInstrument[] = [
  ...BASE,
  { type: "multichannel", address: 9, options: { channels: 16, blockRead: "off" } },
  { type: "ecm", address: 10 },
  { type: "ecm", address: 11 },
  { type: "hecr", address: 12 },
];

const ONE_ROW = [{ name: "temperature", address: 0x1000 }];

export const FAST: Setup = {
  members: BASE.map(({ address }) => ({
    type: "custom",
    address,
    options: { map: ONE_ROW, timeout: TIMEOUT_MS },
  })),
  line: FAST_LINE,
  pollInterval: 20,
  turnaround: 2,
};
