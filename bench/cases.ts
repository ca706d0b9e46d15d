import type { RawConfig } from "../src/fields";
import { characterTime, silenceTime, type Line } from "../src/protocol/line";
import type { Unit } from "../src/protocol/request";

export interface Member {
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
  written?: number;
  guard: number;
}

export const LINE: Line = { baudRate: 9600, dataBits: 8, parity: "none", stopBits: 1 };
export const POLL_INTERVAL = 100;
export const TIMEOUT = 250;

/** Reads a second: 15 characters, the silence, and a TM9x's 15 ms turnaround. */
export const LIMIT = 1000 / (15 * characterTime(LINE) + silenceTime(LINE) + 15);

/** The same in every thread, unlike `performance.now()`. */
export function monotonic(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export function ovens(count: number, options: RawConfig = {}): Member[] {
  return Array.from({ length: count }, (_, index) => ({
    type: "tm9x",
    address: index + 1,
    options: { points: ["temperature"], timeout: TIMEOUT, ...options },
  }));
}

export const BASE = ovens(8);
export const ONE_DEAD = BASE.map((member) => ({ ...member, isDead: member.address === 4 }));
export const MIXED: Member[] = [
  ...BASE,
  { type: "multichannel", address: 9, options: { channels: 16, blockRead: "off" } },
  { type: "ecm", address: 10 },
  { type: "ecm", address: 11 },
  { type: "hecr", address: 12 },
];
