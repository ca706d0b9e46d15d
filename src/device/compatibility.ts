/** What cannot share a bus. Used by the editor for its warnings, and at run time for what cannot work at all. */
import type { Point } from "../maps/point";
import type { LineAbility, RegisterMap } from "../maps/register-map";
import type { Line } from "../protocol/line";
import { spanKey, type Protocol, type Unit } from "../protocol/request";

/** What a node says of where its instrument is. */
export interface Address {
  type: string;
  protocol: Protocol;
  unit: Unit;
}

/** A HEC instrument without a unit number answers every frame, so it must be the only one. */
export function hecClash(a: Address, b: Address): boolean {
  return a.protocol === "hec" && b.protocol === "hec" && (a.unit === "none") !== (b.unit === "none");
}

/** Two nodes of one kind may point at one instrument. HEC unit numbers are not Modbus addresses. */
export function addressClash(a: Address, b: Address): boolean {
  const isSameKind = a.type === b.type && a.protocol === b.protocol;
  return a.unit === b.unit && !isSameKind && (a.protocol === "hec") === (b.protocol === "hec");
}

/** On a serial line, every Modbus instrument takes address 0 for its own, and none answers. */
export function isBroadcast({ protocol, unit }: Address, isGateway: boolean): boolean {
  return unit === 0 && protocol !== "hec" && !isGateway;
}

const SAMPLE_WORDS = [1234, 2345];

function disagree(a: Point, b: Point | undefined): boolean {
  if (a.kind !== "number" || b?.kind !== "number" || !a.read || !b.read) return false;
  if (spanKey(a.read.span) !== spanKey(b.read.span)) return false;
  const [ours, theirs] = [a.read.decode(SAMPLE_WORDS), b.read.decode(SAMPLE_WORDS)];
  const haveOtherUnits = a.unit !== undefined && b.unit !== undefined && a.unit !== b.unit;
  return haveOtherUnits || (typeof ours === "number" && typeof theirs === "number" && ours !== theirs);
}

/** The first point to which two nodes on one instrument give different scales or units. At most one is right. */
export function scaleClash(a: RegisterMap, b: RegisterMap): string | undefined {
  return [...a.points.values()].find((point) => disagree(point, b.points.get(point.name)))?.name;
}

export function canDo(ability: LineAbility, line: Line): boolean {
  return (
    ability.baudRates.includes(line.baudRate) &&
    ability.dataBits.includes(line.dataBits) &&
    ability.parities.includes(line.parity) &&
    ability.stopBits.includes(line.stopBits)
  );
}
