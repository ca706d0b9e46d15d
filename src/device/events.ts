import type { NamedPoint, Value } from "../maps/point";
import { shownName, type DeviceNames } from "./labels";
import type { Reading } from "./reading";

export interface DeviceEvent {
  event: "online" | "offline" | "fault" | "faultCleared" | "alarm" | "alarmCleared";
  point?: string;
  code?: string;
  text: string;
}

const WRONG_UNIT = "wrongUnit";
const WRONG_UNIT_MEANING =
  "the instrument is set to another temperature unit than the node's rows. Change one of them";

export function alarmCodes(name: string, value: Value): string[] {
  if (typeof value === "object") return value.map(String);
  if (value === true) return [name];
  return value === false || value === "none" ? [] : [String(value)];
}

/** Names an instrument's own alarm for people. The code of a flag's alarm is the flag's name. */
export function alarmName(device: DeviceNames, point: string, code: string): string {
  return code === point ? shownName(device, point) : code;
}

export function alarmText(device: DeviceNames, point: string, code: string, isOn: boolean): string {
  const meaning = code === WRONG_UNIT ? WRONG_UNIT_MEANING : device.map.alarmDescriptions?.[code];
  return `${device.name}: ${alarmName(device, point, code)}${meaning ? ` (${meaning})` : ""} ${isOn ? "is on" : "has cleared"}`;
}

export function faultText(device: DeviceNames, point: string, code: string): string {
  const hint = device.map.points.get(point)?.unit && device.map.faultHints?.[code];
  return `${device.name}: ${shownName(device, point)} has no valid reading (${code})${hint ? `. ${hint}` : ""}`;
}

/** Turns readings into events, one for each fault or alarm that begins or ends. */
export class Conditions {
  readonly faults = new Map<string, string>();
  readonly alarms = new Map<string, string[]>();

  constructor(private readonly device: DeviceNames) {}

  update(points: readonly NamedPoint[], { values, faults }: Reading): DeviceEvent[] {
    const events: DeviceEvent[] = [];
    for (const { name, alarm, explainedBy, expectedUnit } of points) {
      const value = values[name];
      if (faults[name] !== this.faults.get(name)) events.push(...this.changeFault(name, faults[name]));
      if (expectedUnit !== undefined && value !== undefined)
        events.push(...this.changeAlarms(name, value === expectedUnit ? [] : [WRONG_UNIT]));
      const causes = explainedBy === undefined || explainedBy in faults ? [] : values[explainedBy];
      if (!alarm || value === undefined || causes === undefined) continue;
      events.push(
        ...this.changeAlarms(name, alarmCodes(name, causes).length > 0 ? [] : alarmCodes(name, value)),
      );
    }
    return events;
  }

  private changeFault(point: string, code: string | undefined): DeviceEvent[] {
    const before = this.faults.get(point);
    if (code !== undefined) {
      this.faults.set(point, code);
      return [{ event: "fault", point, code, text: faultText(this.device, point, code) }];
    }
    this.faults.delete(point);
    const text = `${this.device.name}: ${shownName(this.device, point)} reads again`;
    return [{ event: "faultCleared", point, code: before, text }];
  }

  private changeAlarms(point: string, codes: string[]): DeviceEvent[] {
    const before = this.alarms.get(point) ?? [];
    this.alarms.set(point, codes);
    const eventFor = (event: "alarm" | "alarmCleared", code: string): DeviceEvent => ({
      event,
      point,
      code,
      text: alarmText(this.device, point, code, event === "alarm"),
    });
    return [
      ...before.filter((code) => !codes.includes(code)).map((code) => eventFor("alarmCleared", code)),
      ...codes.filter((code) => !before.includes(code)).map((code) => eventFor("alarm", code)),
    ];
  }
}
