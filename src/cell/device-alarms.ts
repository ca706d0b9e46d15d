/** Lists what is wrong with a running device, for its cell's alarm list. */
import { pointLabelOf, type AlarmFacts } from "../device/alarm-facts";
import type { Device } from "../device/device";
import { alarmText, faultText } from "../device/events";
import { shownName } from "../device/labels";
import { followsOwnAlarms, hasLimit } from "../device/watch/rules";
import type { Watch } from "../device/watch/watch";
import { asSentence } from "../common/errors";
import { showValue } from "../maps/point";
import type { ActiveAlarm } from "./alarm-list";

export function badSettingText(message: string): string {
  return `${asSentence(message)} The node runs without that setting. Correct it and deploy`;
}

function pointFacts({ config }: Device, name: string, code: string): AlarmFacts {
  const point = config.map.points.get(name);
  const description = config.map.alarmDescriptions?.[code];
  return { code, label: point && pointLabelOf(config.model.type, point), description };
}

export function watchFacts(device: Device, { rule, alarms }: Watch, code: string): AlarmFacts {
  const is = hasLimit(rule) || rule.point.kind !== "flag" ? undefined : (rule.is ?? true);
  return { ...pointFacts(device, rule.point.name, code), figures: alarms.get(code)?.figures, is };
}

function watchAlarms(device: Device, watch: Watch): ActiveAlarm[] {
  const { rule, alarms, rise, present } = watch;
  const point = rule.point.name;
  const alarm = (code: string, text: string): ActiveAlarm => {
    const key = `watch${rule.index + 1}:${point}:${code}`;
    return {
      kind: "watch",
      rule: rule.index,
      key,
      point,
      code,
      text,
      facts: watchFacts(device, watch, code),
    };
  };
  const active = followsOwnAlarms(rule) ? [] : [...alarms].map(([code, { text }]) => alarm(code, text));
  if (!rise?.isRising || !present) return active;
  const figures = { value: Math.round(present.value), unit: present.unit };
  const text = `${device.config.name}: ${shownName(device.config, point)} is still rising after the trip, now ${showValue(figures.value, figures.unit)}. A relay may be welded: cut the power`;
  return [
    ...active,
    { ...alarm("stillRising", text), facts: { ...pointFacts(device, point, "stillRising"), figures } },
  ];
}

function settingAlarms({ clash, config: { name, badSettings, emptyVariables } }: Device): ActiveAlarm[] {
  const common = { kind: "config", code: "INVALID_CONFIG" } as const;
  const byProperty = new Map(
    [...emptyVariables, ...badSettings].map((each) => [each.property, each.message]),
  );
  const alarms = [...byProperty].map(([property, message]): ActiveAlarm => ({
    ...common,
    key: `config:${property}`,
    text: `${name}: ${badSettingText(message)}`,
  }));
  if (clash)
    alarms.push({
      ...common,
      key: "config",
      point: clash.point,
      text: `${name}: its decimals or unit differ from ${clash.other}`,
    });
  return alarms;
}

export function deviceAlarms(device: Device): ActiveAlarm[] {
  const { conditions, watches, instrument, config } = device;
  const { name } = config;
  const { problem } = instrument.health;
  const alarms: ActiveAlarm[] = [];
  if (problem)
    alarms.push({
      kind: "offline",
      key: "offline",
      code: "offline",
      text: `${name} is offline: ${problem.message}`,
      facts: { code: "offline", error: problem.code },
    });
  alarms.push(...settingAlarms(device));
  for (const [point, code] of conditions.faults) {
    const [text, facts] = [faultText(config, point, code), pointFacts(device, point, code)];
    alarms.push({ kind: "fault", key: `fault:${point}`, point, code, text, facts });
  }
  for (const [point, codes] of conditions.alarms)
    for (const code of codes) {
      const [text, facts] = [alarmText(config, point, code, true), pointFacts(device, point, code)];
      alarms.push({ kind: "alarm", key: `alarm:${point}:${code}`, point, code, text, facts });
    }
  return [...alarms, ...watches.flatMap((watch) => watchAlarms(device, watch))];
}
