import type { Bus } from "../bus/bus";
import type { Device } from "./device";

const rosters = new WeakMap<Bus, Set<Device>>();

/** The devices that flows have on a bus. */
export function devicesOn(bus: Bus): Set<Device> {
  const roster = rosters.get(bus) ?? new Set();
  rosters.set(bus, roster);
  return roster;
}
