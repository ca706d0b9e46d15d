import type { RegisterMap } from "../../../src/maps/register-map";
import { pointLabel } from "../../catalog";
import { asText } from "../dom";
import { strings } from "../strings";

/** Returns a point's label, or its name if the point is no longer in the map. */
export function labelOfPoint(map: RegisterMap | undefined, type: string, name: string): string {
  const point = map?.points.get(name);
  return point ? pointLabel(strings, type, point) : name;
}

/** Returns the label for an entry of a list of points. It says so if the point is no longer in the map. */
export function labelOfEntry(map: RegisterMap | undefined, type: string, name: string): string {
  return map?.points.has(name) ? labelOfPoint(map, type, name) : strings.text("device.notInMap", { name });
}

/** The names of all channels of the point, or only its own name if it has no channels. */
export function channelsOf(map: RegisterMap | undefined, name: string): string[] {
  const of = map?.points.get(name)?.channel?.of;
  const channels = [...(map?.points.values() ?? [])].filter(({ channel }) => channel && channel.of === of);
  return channels.length > 0 ? channels.map((point) => point.name) : [name];
}

/** Names the points. All channels of a point are named together, as in "Temperature, all channels". */
export function labelsOfPoints(
  map: RegisterMap | undefined,
  type: string,
  names: readonly string[],
): string[] {
  const listed = new Set(names);
  return names.flatMap((name) => {
    const point = map?.points.get(name);
    const channels = point?.channel ? channelsOf(map, name) : [];
    if (!point || channels.length < 2 || !channels.every((each) => listed.has(each)))
      return labelOfPoint(map, type, name);
    // The user's label names one channel, so it cannot stand for all.
    const common = pointLabel(strings, type, { ...point, label: undefined }).replace(/ \d+$/, "");
    return name === channels[0] ? strings.text("watch.allChannels", { point: common }) : [];
  });
}

/** Returns the label for a rule's `point`, which is a name or a list. */
export function labelOfPoints(map: RegisterMap | undefined, type: string, point: unknown): string {
  return labelsOfPoints(map, type, [point].flat().map(asText)).join(", ");
}
