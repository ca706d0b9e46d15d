import type { NodeStatus } from "node-red";
import type { Device } from "../../src/device/device";
import { alarmName } from "../../src/device/events";
import { shortLabel, shownName, type DeviceNames } from "../../src/device/labels";
import { followsOwnAlarms } from "../../src/device/watch/rules";
import { showValue } from "../../src/maps/point";
import type { Strings } from "../catalog";
import { shorten } from "./node-red";

/** The status shows the measured interval if it exceeds the poll interval by this factor, plus the margin. */
const LAG_FACTOR = 1.3;
const LAG_MARGIN_MS = 20;

function withShortLabels({ name, map, labels }: DeviceNames): DeviceNames {
  return { name, map, labels: new Map([...labels].map(([point, label]) => [point, shortLabel(label)])) };
}

function mainValue({ latest, config }: Device, names: DeviceNames): string | undefined {
  if (!latest) return undefined;
  for (const { name } of config.points) {
    const value = latest.values[name];
    if (name in latest.faults) return undefined;
    const shown = shownName(names, name);
    if (value !== undefined)
      return (shown === "temperature" ? "" : `${shown} `) + showValue(value, latest.units[name]);
  }
  return undefined;
}

function warningsOf({ text }: Strings, device: Device, names: DeviceNames): string[] {
  const { conditions, instrument, address, config, clash, client } = device;
  return [
    ...(clash ? [text("status.clash", { ...clash, point: shownName(names, clash.point) })] : []),
    ...config.emptyVariables.map(({ property }) => text("status.emptyVariable", { property })),
    ...(client.replies.repliesTwice ? [text("status.double")] : []),
    ...[...instrument.abnormal].map(([point, { value }]) =>
      text("status.abnormal", { point: shownName(names, point), value: showValue(value) }),
    ),
    ...(address === config.address ? [] : [text("status.moved", { address })]),
    ...[...conditions.faults].map(([point, code]) => `${shownName(names, point)}: ${code}`),
    ...[...conditions.alarms].flatMap(([point, codes]) => codes.map((code) => alarmName(names, point, code))),
    ...device.watches.flatMap(({ rule, alarms }) =>
      followsOwnAlarms(rule)
        ? []
        : [...alarms.keys()].map(
            (code) => shownName(names, rule.point.name) + (code === rule.point.name ? "" : `: ${code}`),
          ),
    ),
  ];
}

function lagOf({ text }: Strings, { interval, config }: Device): string[] {
  const isLagging = interval !== undefined && interval > LAG_FACTOR * config.pollInterval + LAG_MARGIN_MS;
  if (!isLagging || !config.points.some(({ live }) => live)) return [];
  return [text("status.every", { seconds: Number((interval / 1000).toPrecision(2)) })];
}

function plainStatus(strings: Strings, device: Device, isTripped: boolean): Required<NodeStatus> {
  const { text } = strings;
  const { bus, health, instrument } = device;
  if (bus.state === "released") return { fill: "yellow", shape: "ring", text: text("busState.released") };
  if (bus.unavailableReason)
    return { fill: "red", shape: "ring", text: `${text("status.noBus")}: ${bus.unavailableReason}` };
  if (health === "offline") {
    const { problem, diagnosis } = instrument.health;
    const cause = diagnosis?.kind ?? problem?.code ?? "TIMEOUT";
    return { fill: "red", shape: "ring", text: text(`status.offline.${cause}`, { ...diagnosis }) };
  }
  if (health === "unknown") {
    return {
      fill: "grey",
      shape: "ring",
      text: text(device.config.pollInterval > 0 ? "status.connecting" : "status.ready"),
    };
  }
  const names = withShortLabels(device.config);
  const warnings = [...(isTripped ? [text("status.tripped")] : []), ...warningsOf(strings, device, names)];
  if (device.isOverdue)
    return { fill: "yellow", shape: "ring", text: [text("status.overdue"), ...warnings].join(" · ") };
  const parts = [mainValue(device, names) ?? [], warnings, lagOf(strings, device)].flat();
  const fill =
    device.refusal && Object.keys(device.latest?.values ?? {}).length === 0
      ? "red"
      : warnings.length > 0
        ? "yellow"
        : "green";
  return { fill, shape: "dot", text: parts.join(" · ") || text("health.online") };
}

/** Returns a device node's status, which shows the main value or what is wrong. */
export function deviceStatus(
  strings: Strings,
  device: Device,
  isSimulated: boolean,
  isTripped: boolean,
): NodeStatus {
  const [bad] = device.config.badSettings;
  const status: Required<NodeStatus> = bad
    ? { fill: "red", shape: "ring", text: bad.message }
    : plainStatus(strings, device, isTripped);
  const text = isSimulated ? `${strings.text("status.simulated")} · ${status.text}` : status.text;
  return { ...status, text: shorten(text) };
}
