/** Backs up and compares an instrument's settings, to replace a failed instrument or to copy a tuned one. */
import { messageOf, quote, ThermobusError } from "../../common/errors";
import {
  isReadable,
  isWritable,
  sameValue,
  type Readable,
  type Value,
  type Writable,
} from "../../maps/point";
import type { RegisterMap } from "../../maps/register-map";
import type { Device } from "../device";
import { refine, type Reading } from "../reading";
import { BACKUP_FORMAT, invalidBackup, readBackup, type Backup, type Difference } from "./backup";

type Setting = Readable & Writable;

export interface Comparison {
  differences: Difference[];
  /** Points in the backup that are not settings, and are never restored. */
  ignored: string[];
  /** Settings that are not in the backup. A restore leaves them unchanged. */
  missing: string[];
}

export function settingsOf(map: RegisterMap): Setting[] {
  return [...map.points.values()].filter(
    (point): point is Setting =>
      isReadable(point) && isWritable(point) && !point.write.once && !point.operating,
  );
}

async function readSettings(
  device: Device,
  settings: Setting[],
): Promise<Reading & Pick<Backup, "identity">> {
  const { identity, identifiedBy = [], points } = device.config.map;
  const identityPoints = identifiedBy.flatMap((name) => points.get(name) ?? []).filter(isReadable);
  const reading = await device.read([...identityPoints, ...settings]);
  const unread = identityPoints.find(({ name }) => reading.values[name] === undefined);
  if (unread)
    throw new ThermobusError(
      "BAD_REPLY",
      `its ${unread.name} has no valid reading, so its settings mean nothing`,
    );
  const found = identityPoints.map(({ name }): [string, unknown] => [name, reading.values[name]]);
  return { ...reading, identity: { ...identity, ...Object.fromEntries(found) } };
}

function pick<T>(
  settings: readonly Setting[],
  valueOf: (setting: Setting) => T | undefined,
): Record<string, T> {
  return Object.fromEntries(
    settings.flatMap((setting): [string, T][] => {
      const value = valueOf(setting);
      return value === undefined ? [] : [[setting.name, value]];
    }),
  );
}

export async function backUp(device: Device): Promise<Backup> {
  const { map, model, name } = device.config;
  const settings = settingsOf(map);
  if (settings.length === 0)
    throw new ThermobusError(
      "INVALID_CONFIG",
      "it has no settings. A row is one if it is writable and not live",
    );
  const { values, units, faults, identity } = await readSettings(device, settings);
  return {
    ...BACKUP_FORMAT,
    model: model.type,
    name,
    takenAt: new Date(device.bus.clock.wall()).toISOString(),
    identity,
    settings: pick(settings, (setting) => values[setting.name]),
    units: pick(settings, (setting) => units[setting.name]),
    layouts: pick(settings, (setting) => setting.layout),
    faults: pick(settings, (setting) => faults[setting.name]),
  };
}

function checkSame(what: string, theirs: unknown, ours: unknown): void {
  const shown = (value: unknown): string =>
    typeof value === "string" ? JSON.stringify(value.slice(0, 200)) : quote(value);
  if (theirs !== ours)
    throw invalidBackup(
      `the backup does not fit: its ${what} is ${shown(theirs)}, but here it is ${shown(ours)}`,
    );
}

function wantedValue({ name, write }: Setting, stored: unknown): Value {
  try {
    return write.parse(stored);
  } catch (error) {
    throw invalidBackup(`the backup's ${name} ${messageOf(error)}, not ${quote(stored)}`);
  }
}

export async function compare(device: Device, raw: unknown): Promise<Comparison> {
  const { map, model } = device.config;
  const backup = readBackup(raw);
  checkSame("model", backup.model, model.type);
  const names = Object.keys(backup.settings);
  const unknownName = names.find((name) => !map.points.has(name));
  if (unknownName !== undefined)
    throw invalidBackup(`the backup does not fit: there is no point ${quote(unknownName)} here`);
  const settings = settingsOf(map).filter(({ name }) => Object.hasOwn(backup.settings, name));
  for (const { name, layout } of settings) checkSame(`row ${name}`, backup.layouts?.[name], layout);
  const { values, units, identity } = await readSettings(device, settings);
  for (const [what, ours] of Object.entries(identity)) checkSame(what, backup.identity[what], ours);

  const restorable = new Set(settings.map(({ name }) => name));
  const differences = settings.flatMap((setting): Difference[] => {
    const { name } = setting;
    const [current, unit, backupUnit] = [values[name], units[name], backup.units?.[name]];
    const isOtherUnit = typeof backupUnit === "string" && unit !== undefined && backupUnit !== unit;
    // A different unit is allowed only if the restore also changes a setting that decides the unit, such as a band's
    // type.
    const isExplained = setting.depends?.on.some(
      (other) => restorable.has(other) && values[other] !== backup.settings[other],
    );
    if (isOtherUnit && !isExplained) checkSame(`unit of ${name}`, backupUnit, unit);
    // Compare before rounding, since an instrument can hold a value that is finer than the resolution we write.
    if (current !== undefined && current === backup.settings[name]) return [];
    const wanted = wantedValue(setting, backup.settings[name]);
    if (sameValue(current, wanted)) return [];
    return [{ point: name, backup: wanted, current, unit, ...(isOtherUnit && { backupUnit }) }];
  });
  const missing = settingsOf(map).filter(
    (point) => !restorable.has(point.name) && !refine(point, map, device.instrument.registers).absent,
  );
  return {
    differences,
    ignored: names.filter((name) => !restorable.has(name)),
    missing: missing.map(({ name }) => name),
  };
}
