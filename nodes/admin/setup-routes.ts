/**
 * Handles writes, backups and restores from a device's form. They go through the deployed node, as a message does.
 */
import type { Request } from "express";
import type { NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import { restore } from "../../src/device/settings/restore";
import { backUp, compare } from "../../src/device/settings/settings";
import { WriteError } from "../../src/device/write/result";
import { hasCode, quote, ThermobusError } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { HttpError, requireObject } from "./http";
import { runningDevice } from "./running-device";

type SetupAction = (device: Device, body: RawConfig, by: string) => Promise<unknown>;

const ACTIONS = {
  write(device, { values }, by) {
    const entries = Object.entries(requireObject(values, "values"));
    if (entries.length === 0) throw new HttpError(400, "values names no point");
    return device.write(entries, {}, by);
  },
  backup: backUp,
  compare: (device, { backup }) => compare(device, backup),
  restore(device, { backup, shown }, by) {
    if (shown !== undefined && !Array.isArray(shown))
      throw new HttpError(400, "shown must be a list of point names");
    return restore(device, backup, { by, shown });
  },
} satisfies Record<string, SetupAction>;

export function senderOf(request: Request): string {
  const { username } = (request as { user?: { username?: unknown } }).user ?? {};
  return typeof username === "string" ? `editor (${username})` : "editor";
}

/** Returns the HTTP status for a write error. Undefined for an error that is handled as on any other route. */
function statusOf(error: unknown): number | undefined {
  if (hasCode(error, "TRIPPED")) return 409;
  if (error instanceof WriteError && error.hasSent) return 502;
  return hasCode(error, "UNKNOWN_POINT", "INVALID_VALUE", "OUT_OF_RANGE", "READ_ONLY", "SERVICE_LOCKED")
    ? 400
    : undefined;
}

export async function runSetupAction(
  RED: NodeAPI,
  request: Request,
  action: keyof typeof ACTIONS,
): Promise<unknown> {
  const { id = "" } = request.params;
  const running = runningDevice(RED, id);
  if (!running) throw new HttpError(404, `no device node ${quote(id)} is running`);
  // JSON is required against cross-site requests: any web page can post a form to a Node-RED that has no login.
  if (request.method === "POST" && !request.is("json"))
    throw new HttpError(400, "send the body as application/json");
  const body = request.method === "POST" ? requireObject(request.body, "the body") : {};
  if (body.fingerprint !== undefined && body.fingerprint !== running.fingerprint)
    throw new HttpError(409, "the deployed node or bus differs from this form, so nothing was done");
  try {
    return await ACTIONS[action](running.device, body, senderOf(request));
  } catch (error) {
    const status = statusOf(error);
    if (!status || !(error instanceof ThermobusError)) throw error;
    throw new HttpError(status, error.message, {
      code: error.code,
      outcome: error instanceof WriteError ? error.outcome : undefined,
    });
  }
}
