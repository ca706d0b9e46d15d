/** Finds the changes to a form that correct a reading. Each is tried on the register map before it is offered. */
import { readFieldOr, type RawConfig } from "../../../../src/common/fields";
import { denoise, isBlank, isPlainObject } from "../../../../src/common/loose-values";
import { faultValuesField } from "../../../../src/device/fault-values";
import type { NamedPoint } from "../../../../src/maps/point";
import type { Model } from "../../../../src/maps/register-map";
import { readRow, type RawRow } from "../../../../src/maps/rows/row";
import { asText } from "../../dom";
import { text } from "../../strings";
import { isMapKnown, mapOf } from "../node-map";
import { registerValue } from "./register-value";

export interface Cure {
  label: string;
  property: string;
  value: unknown;
}

/** The cures for a wrong scale, or the key of the advice that stands in for them. */
type ScaleCures = Cure[] | "variable" | "decimalsFrom" | "offset" | "fixed";

function rowCures(
  model: Model,
  config: RawConfig,
  { name }: NamedPoint,
  power: number,
): ScaleCures | undefined {
  for (const [property, { control }] of Object.entries(model.options)) {
    const stored = config[property];
    if (control.kind !== "rows" || !Array.isArray(stored)) continue;
    const rows = stored.filter(isPlainObject);
    const row = rows.find((each) => asText(each.name).trim() === name);
    if (!row) continue;
    const { scale: old = 1, offset, decimalsFrom } = readRow(row);
    if (decimalsFrom !== undefined) return "decimalsFrom";
    if (offset !== undefined) return "offset";
    const scale = denoise(old * 10 ** power);
    const decimals = denoise(-Math.log10(scale)) + 0;
    const hasDecimals = control.columns.includes("decimals") && Number.isInteger(decimals) && decimals >= 0;
    const cured: RawRow = Object.fromEntries(
      Object.entries(row).filter(([column]) => column !== "scale" && column !== "decimals"),
    );
    Object.assign(cured, hasDecimals ? { decimals } : { scale });
    const label = hasDecimals
      ? text("check.cures.rowDecimals", { decimals })
      : text("check.cures.rowScale", { scale });
    return [{ label, property, value: rows.map((each) => (each === row ? cured : each)) }];
  }
  return undefined;
}

function optionCures(
  model: Model,
  config: RawConfig,
  { name, step, channel }: NamedPoint,
  power: number,
): Cure[] {
  const common = ["decimals", "temperatureDecimals"].find((option) => option in model.options);
  if (step === undefined || common === undefined) return [];
  const decimals = Math.round(-Math.log10(step)) - power;
  const cures: Cure[] = [];
  const hasOthers = [...mapOf(model, config).points.values()].some(
    (point) => (point.channel?.number ?? 1) > 1,
  );
  for (const [property, field] of Object.entries(model.options)) {
    if (!channel || field.control.kind !== "perChannel") continue;
    const own = readFieldOr(field, config[property]) as Record<number, number>;
    if (!hasOthers && isBlank(own[channel.number])) continue;
    const label = text("check.cures.channel", { channel: channel.number, decimals });
    cures.push({ label, property, value: { ...own, [channel.number]: decimals } });
  }
  // A point with its own option must not change the scale of the others.
  const property = `${name}Decimals` in model.options ? `${name}Decimals` : common;
  const key = property !== common ? "pointDecimals" : hasOthers ? "common" : "decimals";
  cures.push({ label: text(`check.cures.${key}`, { decimals }), property, value: decimals });
  return cures.filter((cure) => {
    const cured = { ...config, [cure.property]: cure.value };
    const curedStep = isMapKnown(model, cured) ? mapOf(model, cured).points.get(name)?.step : undefined;
    return curedStep !== undefined && denoise(curedStep) === denoise(step * 10 ** power);
  });
}

/** Returns the ways to multiply the point's readings by 10 to this power. */
export function scaleCures(model: Model, config: RawConfig, point: NamedPoint, power: number): ScaleCures {
  // The editor cannot see what a variable holds.
  if (!isMapKnown(model, config)) return "variable";
  const cures = rowCures(model, config, point, power) ?? optionCures(model, config, point, power);
  return cures.length > 0 ? cures : "fixed";
}

/** Returns the cure that makes these registers of a measured temperature a fault, or the key of the advice. */
export function faultValueCure(
  model: Model,
  config: RawConfig,
  name: string,
  words: readonly number[],
): Cure | "noRole" | "noCode" {
  const map = mapOf(model, config);
  const measured = map.points.get(name)?.measured;
  if (!measured) return "noRole";
  const code = registerValue(measured, words);
  if (code === undefined) return "noCode";
  const field = faultValuesField(map);
  const known = isBlank(config.faultValues)
    ? []
    : readFieldOr({ ...field, fallback: undefined }, config.faultValues);
  // The box holds a variable or a typing error, which must not be lost.
  if (!known) return "noCode";
  return {
    label: text("check.cures.faultValue", { code }),
    property: "faultValues",
    value: [...known, code],
  };
}
