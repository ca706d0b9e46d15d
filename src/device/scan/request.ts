import { lineFields } from "../../bus/config";
import {
  choiceField,
  ConfigError,
  numberField,
  readField,
  readFields,
  type Field,
  type RawConfig,
} from "../../common/fields";
import { isBlank } from "../../common/loose-values";
import type { Line } from "../../protocol/line";
import type { Protocol } from "../../protocol/request";

const MAX_CHOICES = 12;

export const scanFields = {
  from: numberField({ min: 0, max: 247, fallback: 1 }),
  to: numberField({ min: 0, max: 247, fallback: 32 }),
  timeout: numberField({ min: 20, max: 3000, fallback: 150, unit: "ms" }),
};

export interface ScanRequest {
  from: number;
  to: number;
  /** Milliseconds to wait for each reply to start. */
  timeout: number;
  lines: Line[];
  protocols: Protocol[];
}

function listOf<T>(name: string, field: Field<T>, raw: unknown, fallback: T[]): T[] {
  if (isBlank(raw)) return fallback;
  if (!Array.isArray(raw) || raw.length === 0 || raw.length > MAX_CHOICES) {
    throw new ConfigError(name, `must be a list of 1 to ${MAX_CHOICES} values`);
  }
  return [...new Set(raw.map((item) => readField(name, { ...field, fallback: undefined }, item)))];
}

/** Reads and checks a scan's parameters. Throws a ConfigError for a bad one. `line` is the bus's line settings. */
export function readScanRequest(raw: RawConfig, line: Line): ScanRequest {
  const { from, to, timeout } = readFields(scanFields, raw);
  if (from > to) throw new ConfigError("from", `(${from}) must not be above to (${to})`);
  const baudRates = listOf("baudRates", lineFields.baudRate, raw.baudRates, [line.baudRate]);
  const parities = listOf("parities", lineFields.parity, raw.parities, [line.parity]);
  const protocols = listOf<Protocol>("protocols", choiceField("rtu", "ascii", "hec"), raw.protocols, [
    "rtu",
    "ascii",
    "hec",
  ]);
  const lines = baudRates.flatMap((baudRate) => parities.map((parity) => ({ ...line, baudRate, parity })));
  return { from, to, timeout, lines, protocols };
}
