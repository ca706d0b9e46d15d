import { quote, ThermobusError } from "../common/errors";
import { isBlank, isPlainObject, looseBoolean, looseName } from "../common/loose-values";
import type { Readable } from "../maps/point";
import { findPoint, type RegisterMap } from "../maps/register-map";
import type { DeviceConfig } from "./config";
import { pointTopic } from "./outputs";
import { readablesNamed, unknownPoint } from "./point-names";
import type { WriteOptions } from "./write/check";

export const ACTIONS = ["read", "write", "backup", "compare", "restore"] as const;

export type Intent =
  | { kind: "read"; points: Readable[] | undefined }
  | { kind: "write"; entries: [string, unknown][]; options: WriteOptions }
  | { kind: "backup" | "compare" | "restore"; persist: boolean | undefined };

type InputMessage = Readonly<
  Partial<Record<"action" | "payload" | "topic" | "points" | "persist" | "force", unknown>>
>;

/**
 * Works out what an input message asks for, by the first rule that fits. A mistyped write must never count as a
 * read.
 */
export function intentOf(config: DeviceConfig, msg: InputMessage): Intent {
  const { map } = config;
  const { action, payload, topic } = msg;
  if (action === "read") return read(map, msg);
  const settingsAction = looseName(action, ["backup", "compare", "restore"]);
  if (settingsAction) return { kind: settingsAction, persist: persistOf(msg) };
  if (isPlainObject(payload) && Object.keys(payload).length > 0) return write(Object.entries(payload), msg);
  if (typeof topic === "string" && findPoint(map, topic)) return write([[topic, payload]], msg);
  const output = config.pointOutputs.find((point) => pointTopic(config.topic, map, point) === topic);
  if (output) return write([[output.name, payload]], msg);
  if (topic !== undefined && topic !== null && topic !== "") throw unknownPoint(map, topic);
  if (action !== "write") return read(map, msg);
  throw new ThermobusError(
    "UNKNOWN_POINT",
    `the write names no point. Put one, such as "${exampleWritable(map)}", in msg.topic`,
  );
}

/** Returns the name of a point that can be written, for an example in a message. */
export function exampleWritable({ points }: RegisterMap): string {
  return [...points.values()].find((point) => point.write)?.name ?? "setpoint";
}

function read(map: RegisterMap, msg: InputMessage): Intent {
  const points = isBlank(msg.points) ? [] : readablesNamed(map, msg.points);
  return { kind: "read", points: points.length > 0 ? points : undefined };
}

function write(entries: [string, unknown][], msg: InputMessage): Intent {
  // Flows may use msg.force for their own purposes, so a value that is not a boolean is ignored.
  return { kind: "write", entries, options: { persist: persistOf(msg), force: looseBoolean(msg.force) } };
}

function persistOf(msg: InputMessage): boolean | undefined {
  const persist = looseBoolean(msg.persist);
  if (persist === undefined && msg.persist !== undefined) {
    throw new ThermobusError("INVALID_VALUE", `msg.persist must be true or false, not ${quote(msg.persist)}`);
  }
  return persist;
}
