/** The format of a backup of an instrument's settings, as a payload or a file. */
import { messageOf, quote, ThermobusError } from "../../common/errors";
import { isPlainObject } from "../../common/loose-values";
import type { Value } from "../../maps/point";

export const BACKUP_FORMAT = { format: "thermobus-settings", version: 1 } as const;

export interface Backup {
  format: typeof BACKUP_FORMAT.format;
  version: number;
  model: string;
  name?: string;
  takenAt?: string;
  /**
   * The options that give the values their meaning, such as `decimals`. They must match on the device that is
   * restored.
   */
  identity: Record<string, unknown>;
  settings: Record<string, unknown>;
  units?: Record<string, string>;
  /** The address and scaling of each setting that comes from a user's row. */
  layouts?: Record<string, unknown>;
  /** The fault of each setting that had no valid reading. These settings are not in `settings`. */
  faults?: Record<string, string>;
}

export interface Difference {
  point: string;
  backup: Value;
  /** The instrument's present value. Absent if the point has no valid reading. */
  current?: Value;
  unit?: string;
  /** The unit in the backup, if it differs from `unit`. That happens for a band whose type differs. */
  backupUnit?: string;
}

export function invalidBackup(cause: string): ThermobusError {
  return new ThermobusError("INVALID_VALUE", cause).withProgress("Nothing was written");
}

function parsed(raw: unknown): unknown {
  if (typeof raw !== "string") return raw;
  try {
    return JSON.parse(raw.trim());
  } catch (error) {
    throw invalidBackup(`the backup is not valid JSON: ${messageOf(error)}`);
  }
}

/** Checks the format of a backup, which is given as an object or as JSON text. */
export function readBackup(raw: unknown): Backup {
  const backup = parsed(raw);
  if (!isPlainObject(backup) || backup.format !== BACKUP_FORMAT.format)
    throw invalidBackup('this is no backup of settings. Make one with the action "backup"');
  if (backup.version !== BACKUP_FORMAT.version)
    throw invalidBackup(
      `the backup has format version ${quote(backup.version)}. Update Thermobus to open it`,
    );
  const { model, identity, settings, layouts = {}, units = {} } = backup;
  if (typeof model !== "string" || ![identity, settings, layouts, units].every(isPlainObject))
    throw invalidBackup("the backup is damaged: it needs model, identity and settings");
  return backup as unknown as Backup;
}
