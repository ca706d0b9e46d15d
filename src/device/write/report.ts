import { messageOf, quote } from "../../common/errors";
import { showValue } from "../../maps/point";
import { shownName, type DeviceNames } from "../labels";
import type { WriteResult } from "./result";

const MAX_LISTED_POINTS = 100;

/** The result of a write and its source, for the journal. */
export interface WriteReport {
  by: string;
  entries: readonly [string, unknown][];
  result?: WriteResult;
  error?: unknown;
}

/** Describes a write for the journal, such as "setpoint 80 °C written". */
export function writeReportText({ entries, result, error }: WriteReport, device: DeviceNames): string {
  const parts = entries.slice(0, MAX_LISTED_POINTS).map(([point, asked]) => {
    const held = result?.values[point];
    return [
      shownName(device, point).slice(0, 80),
      held === undefined ? quote(asked) : showValue(held, result?.units[point]),
      result?.outcome[point] ?? [],
    ]
      .flat()
      .join(" ");
  });
  return parts.join(", ") + (result ? "" : ` failed: ${messageOf(error)}`);
}
