/** Adds to an error what a user should try first with a new instrument, where its manual may have misled us. */
import type { RegisterMap } from "../maps/register-map";
import { describeLine, sameLine, type Line } from "../protocol/line";

/** Returns what to try if an instrument has never answered, as sentences that follow the error's own. */
export function noReplyHints({ line: supported, firstReadHint }: RegisterMap, line: Line): string[] {
  const factory = supported?.factory;
  const differs = factory !== undefined && !sameLine(factory, line);
  const parity = factory?.parity === "none" ? "no" : factory?.parity;
  return [
    ...(differs
      ? [`From the factory it uses ${describeLine(factory)}: ${factory.baudRate} baud, ${parity} parity`]
      : []),
    ...(firstReadHint ? [firstReadHint] : []),
  ];
}
