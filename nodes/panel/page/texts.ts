/** Formats texts, numbers and times in the browser's language. */
import de from "../../../locales/de/strings.json";
import en from "../../../locales/en-US/strings.json";
import zh from "../../../locales/zh-CN/strings.json";
import type { Value } from "../../../src/maps/point";
import { choiceLabel, codeLabel, durationText, fullPointLabel, lookupIn, stringsFrom } from "../../catalog";
import type { DeviceView, PointView, ShownValue } from "../protocol";

const CATALOGS: Record<string, object> = { en, de, zh };
const MAX_DECIMALS = 12;

/** A kiosk with no LANG reports a language such as "en-US@posix", which `Intl` refuses. */
function validTag(tag: string): string[] {
  try {
    return Intl.getCanonicalLocales(tag.replace(/[@.].*/, "").replace("_", "-"));
  } catch {
    return [];
  }
}

// The build replaces a bare `navigator`, for the sake of the chart library.
const languages = [...window.navigator.languages, window.navigator.language].flatMap(validTag);

export const language = languages.find((each) => Object.hasOwn(CATALOGS, each.slice(0, 2))) ?? "en";
export const { timeZone } = Intl.DateTimeFormat(language).resolvedOptions();
/** This follows the browser's first language, as its spreadsheet does, even if the page has no texts in it. */
export const hasDecimalComma = (1.5).toLocaleString(languages[0] ?? language).includes(",");
export const strings = stringsFrom(lookupIn([CATALOGS[language.slice(0, 2)], en]));
const formats = new Map<number, Intl.NumberFormat>();

export const { optional } = strings;
export const anyText = strings.text;
export const text: typeof strings.text = (key, params) => strings.text(`panel.${key}`, params);
export const NO_VALUE = "—";

export function labelOf(
  type: string,
  point: Pick<PointView, "name" | "group" | "channel" | "label">,
): string {
  return fullPointLabel(strings, type, point);
}

/** Describes a point of which only the name is known, for `labelOf`. */
export function pointCalled(
  device: DeviceView | undefined,
  name: string,
): Pick<PointView, "name" | "group" | "label"> {
  return { name, group: "", label: device?.labels.find(([point]) => point === name)?.[1] };
}

export function duration(ms: number): string {
  return durationText(strings, ms);
}

/**
 * Formats a number with at least the decimals of `step`, so that its width stays steady. Digits are never grouped,
 * because "1,000" means 1 in some languages.
 */
export function numberText(value: number, step?: number): string {
  const minDecimals = Math.min(MAX_DECIMALS, String(step ?? 1).split(".")[1]?.length ?? 0);
  const format =
    formats.get(minDecimals) ??
    new Intl.NumberFormat(language, {
      minimumFractionDigits: minDecimals,
      maximumFractionDigits: MAX_DECIMALS,
      useGrouping: false,
    });
  formats.set(minDecimals, format);
  return format.format(value);
}

export function withUnit(value: number, unit = ""): string {
  return numberText(value) + (unit && `\u00a0${unit}`);
}

export function codeText(code: string): string | undefined {
  return codeLabel(strings, code);
}

export function isFault(shown: ShownValue | undefined): shown is { fault: string } {
  return typeof shown === "object" && shown !== null && "fault" in shown;
}

export function valueText(value: Value, { step, group }: Pick<PointView, "step" | "group">): string {
  if (typeof value === "number") return numberText(value, step);
  if (typeof value === "boolean") return text(value ? "yes" : "no");
  if (typeof value === "object") return value.join(", ") || text("values.none");
  return choiceLabel(strings, group, value);
}

export function shownText(shown: ShownValue | undefined, point: PointView): string {
  if (shown === null || shown === undefined) return NO_VALUE;
  if (isFault(shown)) return `⚠ ${codeText(shown.fault) ?? shown.fault}`;
  return valueText(shown, point) + (point.unit && typeof shown === "number" ? `\u00a0${point.unit}` : "");
}

/** The time of day, with the date if that is not the date of `reference`. */
export function timeText(time: number, reference: number): string {
  const isSameDay = new Date(time).toDateString() === new Date(reference).toDateString();
  return isSameDay ? new Date(time).toLocaleTimeString(language) : dateText(time);
}

export function lotText(lot: string | undefined): string | undefined {
  return lot === undefined ? undefined : `${text("lot")} ${lot}`;
}

export function dateText(time: number): string {
  return new Date(time).toLocaleString(language, { dateStyle: "short", timeStyle: "medium" });
}
