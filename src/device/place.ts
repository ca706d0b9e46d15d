/** Names an instrument, for whatever must outlive a node: safe writes, zones, and values that are kept alive. */
import type { DeviceParts } from "./request";

/** A device, or a part of one. */
type Talker = Pick<DeviceParts, "bus" | "client" | "config">;

/** One instrument, named so that the name is the same after a restart, and for every node that talks to it. */
export interface Place {
  wire: string;
  instrument: string;
}

/** Identifies an instrument on its wire. One address is one instrument, whatever the type of the node. */
export function instrumentOf({ config, client }: Talker): string {
  return `${config.map.protocol === "hec" ? "hec" : "modbus"} ${client.address}`;
}

export function placeOf(device: Talker): Place {
  return { wire: device.bus.wire, instrument: instrumentOf(device) };
}

export function isSamePlace(a: Place | undefined, b: Place | undefined): boolean {
  return a !== undefined && a.wire === b?.wire && a.instrument === b.instrument;
}

/** Whether the device talks to the instrument at `place`. */
export function isAt(device: Talker, place: Place | undefined): boolean {
  return isSamePlace(placeOf(device), place);
}
