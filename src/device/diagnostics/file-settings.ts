/** Lists the settings that go into a diagnostics file. Names, labels, topics and `beforeWrite`'s values do not. */
import { busFields, lineFields } from "../../bus/config";
import { readField, type Field, type Fields, type RawConfig } from "../../common/fields";
import { isBlank, isPlainObject, looseNumber } from "../../common/loose-values";
import type { Model, RegisterMap } from "../../maps/register-map";
import { columnFields } from "../../maps/rows/columns";
import { dependentFields, plainFields, structuredFields } from "../config";

/** Stands for a value that may be any text. */
const NOT_VALID = "(not valid)";
/** Other names of ports can hold the adapter's serial number. */
const PLAIN_PORT = /^(COM\d{1,3}|\/dev\/(tty[A-Za-z]{1,4}|serial)\d{1,3})$/;
/** The range and the codes of a private row can give its value away. */
const TELLING_COLUMNS = ["min", "max", "values", "faults", "writeCodes", "offset"];

function without(fields: Fields, ...names: string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

function checked(field: Field<unknown>, value: unknown): unknown {
  try {
    readField("", field, value);
    return value;
  } catch {
    return field.control.kind === "number" ? (looseNumber(value) ?? NOT_VALID) : NOT_VALID;
  }
}

function settingsOf(fields: Fields, raw: RawConfig): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields).flatMap(([name, field]) =>
      isBlank(raw[name]) ? [] : [[name, checked(field, raw[name])]],
    ),
  );
}

function rowSettings(row: unknown, publicMap: RegisterMap | undefined): unknown {
  if (!isPlainObject(row)) return NOT_VALID;
  const settings = settingsOf(without(columnFields, "label"), row);
  if (publicMap?.points.has(String(settings.name).trim())) return settings;
  return Object.fromEntries(Object.entries(settings).filter(([name]) => !TELLING_COLUMNS.includes(name)));
}

export function busSettingsForFile(raw: RawConfig): RawConfig {
  const isSerial = isBlank(raw.transport) || raw.transport === "serial";
  return {
    ...settingsOf({ ...busFields, ...lineFields }, raw),
    ...(isSerial && typeof raw.path === "string" && PLAIN_PORT.test(raw.path) && { path: raw.path }),
    ...(!isSerial && { port: looseNumber(raw.port) }),
  };
}

/** `maps` is absent if the node's options are not valid. */
export function nodeSettingsForFile(
  model: Model,
  raw: RawConfig,
  maps?: { whole: RegisterMap; public: RegisterMap },
): RawConfig {
  const map = maps?.whole ?? model.mapFor({ map: [{ name: "value", address: 0 }] });
  const settings = settingsOf({ ...model.options, ...without(plainFields(map), "topic") }, raw);
  for (const [name, { control }] of Object.entries(model.options)) {
    const rows = raw[name];
    if (control.kind === "rows" && Array.isArray(rows))
      settings[name] = rows.map((row) => rowSettings(row, maps?.public));
  }
  // Checked against the public points only, so a property that gives a private point a value is left out.
  const byPoint = maps && {
    ...without(structuredFields(maps.public), "line"),
    points: structuredFields(maps.whole).points,
    ...without(dependentFields(maps.public, { ...raw, limits: {} }), "beforeWrite"),
  };
  const usable = Object.entries(settingsOf(byPoint ?? {}, raw)).filter(([, value]) => value !== NOT_VALID);
  return {
    type: raw.type,
    ...settings,
    ...Object.fromEntries(usable),
    ...(isPlainObject(raw.line) && { line: settingsOf(lineFields, raw.line) }),
    hasCell: !isBlank(raw.cell),
    beforeWritePoints: unlocksOf(raw).filter((name) => maps?.whole.points.has(name)),
  };
}

/** The names of the points in a node's `beforeWrite`, whether or not that is valid. */
export function unlocksOf({ beforeWrite }: RawConfig): string[] {
  return isPlainObject(beforeWrite) ? Object.keys(beforeWrite) : [];
}
