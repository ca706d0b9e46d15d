/** Reads a few rows from the instrument as each choice of a question would build them. Nothing is written. */
import type { Reading } from "../../../../src/device/reading";
import { groupBy } from "../../../../src/common/group-by";
import type { Question } from "../../../../src/maps/inspect/report";
import { showValue } from "../../../../src/maps/point";
import { widthOf, type MapRow } from "../../../../src/maps/rows/map-row";
import { ApiError } from "../../api";
import { text } from "../../strings";

/** Reads rows from the instrument that the form describes. */
export type ReadRows = (rows: MapRow[]) => Promise<Reading>;

export interface TrialResult {
  text: string;
  hasValues: boolean;
}

/** The text for each error that depends on the choice. Any other error would be the same for every choice. */
const FAILURE_TEXT_KEYS: Record<string, string> = {
  DEVICE_REFUSED: "refused",
  TIMEOUT: "silent",
  BAD_REPLY: "silent",
};

function failureOf(error: unknown): TrialResult {
  const textKey = error instanceof ApiError ? FAILURE_TEXT_KEYS[error.code ?? ""] : undefined;
  if (!textKey) throw error;
  return { text: text(`import.${textKey}`), hasValues: false };
}

function trialResult(
  rows: readonly MapRow[],
  choice: number,
  { values, units, faults }: Reading,
): TrialResult {
  const parts = rows.map(({ name }, index) => {
    const key = `${choice}.${index}`;
    const value = values[key];
    return `${name}: ${value === undefined ? (faults[key] ?? "?") : showValue(value, units[key])}`;
  });
  return { text: parts.join(" · "), hasValues: rows.some((_, index) => `${choice}.${index}` in values) };
}

/**
 * Reads each choice's rows. Only choices with the same registers share a read, so a refused read does not affect
 * other choices.
 */
export async function* tryChoices(
  { trials = {} }: Pick<Question, "trials">,
  readRows: ReadRows,
): AsyncGenerator<[choice: string, TrialResult]> {
  const registersOf = (rows: MapRow[]): string =>
    rows.map((row) => `${row.table} ${row.address} ${widthOf(row)}`).join();
  const tried = Object.entries(trials).filter(([, rows]) => rows.length > 0);
  const groups = groupBy(tried.map((trial) => [registersOf(trial[1]), trial]));
  for (const group of groups.values()) {
    try {
      const reading = await readRows(
        group.flatMap(([, rows], choice) =>
          rows.map((row, index) => ({ ...row, name: `${choice}.${index}` })),
        ),
      );
      for (const [index, [choice, rows]] of group.entries())
        yield [choice, trialResult(rows, index, reading)];
    } catch (error) {
      const result = failureOf(error);
      for (const [choice] of group) yield [choice, result];
    }
  }
}

/** Reads one row, together with the rows that its `decimalsFrom` and `faultIf` name. */
export async function readLive(
  row: MapRow,
  all: readonly MapRow[],
  readRows: ReadRows,
): Promise<TrialResult> {
  const sources = all.filter(
    ({ name }) => name !== row.name && [row.decimalsFrom, row.faultIf].includes(name),
  );
  try {
    const { values, units, faults } = await readRows(
      [row, ...sources].map((each) => ({ ...each, write: false })),
    );
    const value = values[row.name];
    if (value !== undefined) return { text: showValue(value, units[row.name]), hasValues: true };
    return { text: text("import.fault", { fault: faults[row.name] ?? "?" }), hasValues: true };
  } catch (error) {
    return failureOf(error);
  }
}
