/** Hands what a device node sends to a program. */
import { isPlainObject } from "../loose-values";
import type { ProgramConfig } from "./config";
import type { Program } from "./program";

type Message = Readonly<Partial<Record<"payload" | "topic" | "faults", unknown>>>;

function feedEvent(
  program: Program,
  measured: string,
  { event, point, text }: Record<string, unknown>,
): void {
  if (event === "offline") program.lose("offline", String(text));
  else if (event === "fault" && point === measured) program.lose("fault", String(text));
}

/** Takes readings in either output form, and events. */
export function feed(
  program: Program,
  { measured, point }: ProgramConfig,
  { payload, topic, faults }: Message,
): void {
  const values = isPlainObject(payload) ? payload : { [String(topic)]: payload };
  if (faults === undefined && typeof values.event === "string") {
    feedEvent(program, measured, values);
    return;
  }
  const faulted = isPlainObject(faults)
    ? [measured, point].find((name) => Object.hasOwn(faults, name))
    : undefined;
  const value = values[measured];
  if (isPlainObject(faults) && faulted !== undefined) {
    program.lose("fault", `${faulted} has no valid reading (${String(faults[faulted])})`);
  } else if (typeof value === "number" && Number.isFinite(value)) {
    program.measure(value);
  }
  program.output.seen(values[point]);
}
