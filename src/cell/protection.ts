/** What a cell knows of the protection that it should have, so that no edit can remove any of it in silence. */
import type { Device } from "../device/device";
import { describeRule, waysToFire } from "../device/watch/rules";
import { showValue } from "../maps/point";
import { spanKey } from "../protocol/request";
import { isSamePlace, placeOf, type Place } from "../device/place";
import { safeWriteOf, sameRegister, type SafeWrite } from "../safe/safe-write";

/** What one member adds to its cell's protection. The cell's state file stores it in this form. */
export interface Protection {
  name: string;
  /** A device's instrument. */
  place?: Place;
  /** One entry for each limit of a tripping watch, such as "holding:9:1 high". */
  trips: string[];
  /** A write with no target stands for a safe value whose instrument is not known. */
  safe: SafeWrite[];
  /** The watches, safe values and limits in words, by property. The journal shows their changes. */
  settings: Record<string, string>;
}

export function protectionOf(id: string, device: Device): Protection {
  const { name, watch, safe, limits, pollInterval } = device.config;
  const scales = [...watch, ...safe].flatMap(({ point: { step, unit = "" } }) =>
    step ? `steps of ${step} ${unit}`.trim() : [],
  );
  const bounds = [...limits].flatMap(([point, { min = -Infinity, max = Infinity }]) => [
    ...(Number.isFinite(min) ? [`${point} at least ${min}`] : []),
    ...(Number.isFinite(max) ? [`${point} at most ${max}`] : []),
  ]);
  return {
    name,
    place: placeOf(device),
    trips: watch
      .filter(({ trip }) => trip)
      .flatMap((rule) => waysToFire(rule).map((kind) => `${spanKey(rule.point.read.span)} ${kind}`)),
    safe: safe.map((write) => safeWriteOf(id, device, write)),
    settings: {
      watch: [...new Set(watch.map(describeRule))].join("; "),
      safe: safe.map(({ point, value }) => `${point.name} ${showValue(value)}`).join(", "),
      limits: bounds.sort().join(", "),
      scale: [...new Set(scales)].join(", "),
      pollInterval: watch.length > 0 ? `${pollInterval} ms` : "",
      address: watch.length + safe.length > 0 ? `${device.address} on ${device.bus.transport.endpoint}` : "",
    },
  };
}

/** These decide what the watches and safe values do. They are no news when they come or go along with them. */
const CONDITIONS = ["scale", "pollInterval", "address"];

/** Describes each change between two states of a member, with the old and the new value. */
export function changesBetween(before: Protection | undefined, { name, settings }: Protection): string[] {
  return Object.keys({ ...before?.settings, ...settings }).flatMap((property) => {
    const [old = "", present = ""] = [before?.settings[property], settings[property]];
    const isNews = old !== present && (!CONDITIONS.includes(property) || (old !== "" && present !== ""));
    return isNews ? `${name}: ${property} changed from ${old || "none"} to ${present || "none"}` : [];
  });
}

/** The part of `lost` that none of the `present` members gives on the same instrument. */
export function uncovered(lost: Protection, present: readonly Protection[]): Protection {
  const sameInstrument = present.filter(({ place }) => isSamePlace(place, lost.place));
  const isSame = (a: SafeWrite, b: SafeWrite, { name }: Protection): boolean =>
    a.target ? sameRegister(a, b) : !b.target && a.point === b.point && name === lost.name;
  return {
    ...lost,
    trips: lost.trips.filter((limit) => !sameInstrument.some(({ trips }) => trips.includes(limit))),
    safe: lost.safe.filter(
      (write) => !present.some((other) => other.safe.some((each) => isSame(write, each, other))),
    ),
  };
}
