/** What cannot share a bus. Used by the editor for its warnings, and at run time for what cannot work at all. */
import type { LineAbility } from "../maps/register-map";
import type { Line } from "../protocol/line";
import type { Protocol, Unit } from "../protocol/request";

export interface Seat {
  type: string;
  protocol: Protocol;
  unit: Unit;
}

/** A HEC instrument without a unit number answers every frame, so it must be the only one. */
export function hecClash(a: Seat, b: Seat): boolean {
  return a.protocol === "hec" && b.protocol === "hec" && (a.unit === "none") !== (b.unit === "none");
}

/** Two nodes of one kind may point at one instrument. HEC unit numbers are not Modbus addresses. */
export function addressClash(a: Seat, b: Seat): boolean {
  const isSameKind = a.type === b.type && a.protocol === b.protocol;
  return a.unit === b.unit && !isSameKind && (a.protocol === "hec") === (b.protocol === "hec");
}

export function canDo(ability: LineAbility, line: Line): boolean {
  return (
    ability.baudRates.includes(line.baudRate) &&
    ability.dataBits.includes(line.dataBits) &&
    ability.parities.includes(line.parity) &&
    ability.stopBits.includes(line.stopBits)
  );
}
