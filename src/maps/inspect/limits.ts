/** Reads a line's limits: the lowest and highest value that may be written. */
import { quote } from "../../common/errors";
import { scaled, unscaled, type Scaling } from "../scaling";
import type { LineReader } from "./line-reader";
import { parseEnumeration } from "./spellings/cell-checks";
import { parseQuantity, parseRange } from "./spellings/numbers";
import { SHIFTED_CELLS } from "./units";

const MAX_UNPARSED_LIMIT_LENGTH = 16;

export interface Limits {
  min?: number;
  max?: number;
  /** The limits as raw register values. */
  raw: number[];
  /** The line gives a limit that could not be parsed. */
  isIncomplete: boolean;
}

export function limitsOf(reader: LineReader, scaling: Required<Scaling>): Limits {
  const range = parseRange(reader.cell("range"), reader.isDecimal);
  let unclear = range || parseEnumeration(reader.cell("range")) ? "" : reader.cell("range");
  let [min, max] = (["min", "max"] as const).map((end, index) => {
    const cell = reader.cell(end);
    const value = parseQuantity(cell, reader.isDecimal)?.value;
    if (cell === "" || value !== undefined) return value ?? range?.[index];
    if (cell.length > MAX_UNPARSED_LIMIT_LENGTH)
      throw new Error(`its ${end} is ${quote(cell)}, ${SHIFTED_CELLS}`);
    unclear = cell;
    return undefined;
  });
  if (min === 0 && max === 0) {
    reader.notes.push("Limits of 0 to 0 are taken as no limits");
    min = max = undefined;
  }
  if (unclear) reader.leaveOut("limits", unclear);
  const isScaled = scaling.scale !== 1 || scaling.offset !== 0;
  const changesWhenScaled = (end: number | undefined): boolean =>
    end !== undefined && scaled(end, scaling) !== end;
  if (isScaled && (changesWhenScaled(min) || changesWhenScaled(max))) {
    const example = `${min ?? ""} … ${max ?? ""}, × ${scaling.scale}`.trim();
    const text = `Are limits such as ${example} the values as they are shown, or what the register holds?`;
    if (reader.importQuestions.choose("limits", text, example) === "raw") {
      [min, max] = [min, max].map((end) => (end === undefined ? end : scaled(end, scaling)));
      if (scaling.scale < 0) [min, max] = [max, min];
    }
  }
  const raw = [min, max].flatMap((end) => (end === undefined ? [] : unscaled(end, scaling)));
  return { min, max, raw, isIncomplete: unclear !== "" };
}
