/** An instrument's settings as a payload or a file. */
import { messageOf, quote, ThermobusError } from "../../errors";
import { isPlainObject } from "../../loose-values";
import type { Value } from "../../maps/point";

export const BACKUP_FORMAT = { format: "thermobus-settings", version: 1 } as const;

export interface Backup {
  format: typeof BACKUP_FORMAT.format;
  version: number;
  model: string;
  name?: string;
  takenAt?: string;
  /** What gives the numbers their meaning, such as `decimals`. It must be the same where they are restored. */
  identity: Record<string, unknown>;
  settings: Record<string, unknown>;
  units?: Record<string, string>;
  /** For a user's rows: where each lies and how it is scaled. */
  layouts?: Record<string, unknown>;
  /** Settings that had no valid reading, and are missing. */
  faults?: Record<string, string>;
}

export interface Difference {
  point: string;
  backup: Value;
  /** Absent while it has no valid reading. */
  current?: Value;
  unit?: string;
  /** Only where it is another, as for a band whose type differs. */
  backupUnit?: string;
}

export function invalidBackup(cause: string): ThermobusError {
  return new ThermobusError("INVALID_VALUE", `${cause}. Nothing was written`);
}

function parsed(raw: unknown): unknown {
  if (typeof raw !== "string") return raw;
  try {
    return JSON.parse(raw.trim());
  } catch (error) {
    throw invalidBackup(`the backup is not valid JSON: ${messageOf(error)}`);
  }
}

/** Takes the object, or its JSON. */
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
