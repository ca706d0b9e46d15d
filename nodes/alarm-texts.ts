/** Builds the texts of alarms and trips from their facts, for the panel and for a device node's status output. */
import type { AlarmFacts, Figures, PointLabel } from "../src/device/alarm-facts";
import { codeLabel, fullPointLabel, type Strings } from "./catalog";

/** The reader's language. */
export interface Language extends Strings {
  withUnit: (value: number, unit?: string) => string;
}

const MAX_BRIEF_LABELS = 2;

/** Such as "1–4, 7". */
function numberRanges(numbers: readonly number[]): string {
  const sorted = [...new Set(numbers)].sort((a, b) => a - b);
  const starts = sorted.filter((number) => !sorted.includes(number - 1));
  const ends = sorted.filter((number) => !sorted.includes(number + 1));
  return starts
    .map((start, index) => (start === ends[index] ? start : `${start}–${ends[index] ?? ""}`))
    .join(", ");
}

/**
 * Names the points. The channels of one point that have no label come together: "Temperature 1–16". Where space is
 * short, `isBrief` counts the labelled channels after the first few: "Left, Right +14".
 */
export function pointsText(language: Language, labels: readonly PointLabel[], isBrief = false): string {
  const labelled = labels
    .filter(({ channel, label }) => channel && label !== undefined)
    .sort((a, b) => (a.channel?.number ?? 0) - (b.channel?.number ?? 0));
  const others = labels.filter((label) => !labelled.includes(label));
  const otherTexts = others.map((label) => {
    const whole = fullPointLabel(language, label.type, label);
    const channels = others.flatMap(({ channel }) =>
      channel && channel.of === label.channel?.of ? channel.number : [],
    );
    return label.channel ? whole.replace(/\d+$/, numberRanges(channels)) : whole;
  });
  const labelTexts = labelled.map((label) => fullPointLabel(language, label.type, label));
  const more = isBrief ? labelTexts.length - MAX_BRIEF_LABELS : 0;
  const named = more > 0 ? [`${labelTexts.slice(0, MAX_BRIEF_LABELS).join(", ")} +${more}`] : labelTexts;
  return [...new Set([...named, ...otherTexts])].join(", ");
}

/** The figures of the alarm that is furthest past its limit. */
function worstFigures(alike: readonly AlarmFacts[]): Figures | undefined {
  const excess = ({ value, limit = 0 }: Figures): number => Math.abs(value - limit);
  return alike.flatMap(({ figures }) => figures ?? []).sort((a, b) => excess(b) - excess(a))[0];
}

/** What is wrong, without the device's name. `alike` are alarms of one device with one cause. */
export function causeText(language: Language, alike: readonly AlarmFacts[], isBrief = false): string {
  const { text, optional, withUnit } = language;
  const { code = "", description, is, error, label } = alike[0] ?? {};
  const points = pointsText(
    language,
    alike.flatMap((facts) => facts.label ?? []),
    isBrief,
  );
  const figures = worstFigures(alike);
  const isLabelledFlag = code === label?.name && label.label !== undefined;
  if (description !== undefined && !isLabelledFlag) {
    const translated = optional(`instrumentAlarms.${label?.type ?? ""}.${code}`) ?? description;
    // A code such as ERR15 is also on the instrument's display.
    return /^[A-Z]/.test(code) ? `${code} (${translated})` : translated;
  }
  if (is !== undefined || code === label?.name)
    return text(is === false ? "panel.isOff" : "panel.isOn", { points });
  if (figures && optional(`panel.limitTexts.${code}`)) {
    const [value, limit] = [figures.value, figures.limit ?? 0].map((number) =>
      withUnit(number, figures.unit),
    );
    return text(`panel.limitTexts.${code}`, { points, value: value ?? "", limit: limit ?? "" });
  }
  const cause =
    (error === undefined ? undefined : optional(`panel.offlineCauses.${error}`)) ??
    codeLabel(language, code) ??
    code;
  return points ? `${points}: ${cause}` : cause;
}

export function alarmText(language: Language, alike: readonly AlarmFacts[], isBrief = false): string {
  return [alike[0]?.device, causeText(language, alike, isBrief)].filter(Boolean).join(": ");
}

/** A reason that a flow has given is shown as it is. */
export function tripText(
  language: Language,
  { reason, cause }: { reason: string; cause?: AlarmFacts },
): string {
  if (!cause) return reason;
  const key = `panel.tripCauses.${cause.code}`;
  return !cause.label && language.optional(key)
    ? language.text(key, { device: cause.device ?? "" })
    : alarmText(language, [cause]);
}

/** The same for all alarms that one line can show: those of one device with one cause. */
export function causeKey({ device, code, label, is, error }: AlarmFacts): string {
  // Each channel's own alarm has the name of its point as its code.
  const cause = code === label?.name ? (label.channel?.of ?? code) : code;
  return JSON.stringify([device, cause, is, error]);
}
