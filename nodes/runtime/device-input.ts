import type { Node } from "node-red";
import type { Site } from "../../src/site/site";
import type { Device } from "../../src/device/device";
import { intentOf, type Intent } from "../../src/device/intent";
import { restore } from "../../src/device/settings/restore";
import { backUp, compare } from "../../src/device/settings/settings";
import { superseded, WriteError } from "../../src/device/write/result";

import { ThermobusError } from "../../src/common/errors";
import type { WriteEnded } from "../../src/program/setpoint-writer";
import type { DeviceMessages } from "./device-messages";
import { inputWarnings, passedOnWarnings, rejectLeftoverRead } from "./input-warnings";
import type { InputHandler, Message } from "./node-red";
import { PassThrough } from "./pass-through";
import { programTagOf } from "./program-writes";
import type { WidgetOutputs } from "./widget-outputs";

interface InputParts {
  node: Node;
  device: Device;
  messages: DeviceMessages;
  widgets: WidgetOutputs;
  site: Site;
}

async function settingsAction(
  device: Device,
  { kind, persist }: Exclude<Intent, { kind: "read" | "write" }>,
  payload: unknown,
): Promise<Message> {
  if (kind === "backup") return { payload: await backUp(device) };
  // Accept a Buffer too, since a File node can send the backup as bytes.
  const backup = Buffer.isBuffer(payload) ? payload.toString() : payload;
  if (kind === "compare") {
    const { differences, ...rest } = await compare(device, backup);
    return { payload: differences, ...rest };
  }
  const { values, ...rest } = await restore(device, backup, { by: "flow", persist });
  return { payload: values, ...rest };
}

/** Returns a device node's input handler, which carries out what each message asks for. */
export function deviceInput({ node, device, messages, widgets, site }: InputParts): InputHandler {
  const passThrough = new PassThrough(device, site.devices);
  const warned = new Set<string>();
  const warnOnce = (warnings: Record<string, string>): void => {
    for (const [kind, text] of Object.entries(warnings)) {
      if (!warned.has(kind)) node.warn(`${device.config.name}: ${text}`);
      warned.add(kind);
    }
  };
  const understand = (msg: Message): Intent => {
    try {
      rejectLeftoverRead(device, msg);
      return intentOf(device.config, msg);
    } catch (error) {
      widgets.inputFailed(error);
      throw error;
    }
  };
  return async (msg, send) => {
    if (passThrough.isPassedOn(msg)) {
      warnOnce(passedOnWarnings(node.id, msg));
      return;
    }
    const tag = programTagOf(site, msg);
    let tellProgram: WriteEnded | undefined;
    try {
      const intent = understand(msg);
      warnOnce(inputWarnings(device, msg, intent));
      const bad = device.config.badSettings.find(({ stopsReadings }) => stopsReadings);
      if (bad && intent.kind !== "write")
        throw new ThermobusError("INVALID_CONFIG", `${bad.message}. Correct it and deploy`);
      if (intent.kind === "read") {
        send([messages.answer(msg, await device.read(intent.points)), null, null]);
        return;
      }
      if (intent.kind !== "write") {
        send([null, messages.result(msg, await settingsAction(device, intent, msg.payload)), null]);
        return;
      }
      tellProgram = tag?.member.writeArrived({ ...tag, device: node.id, entries: intent.entries });
      if (tag && !tellProgram) {
        send([null, messages.writeResult(msg, superseded(intent.entries.map(([name]) => name))), null]);
        return;
      }
      const options = { ...intent.options, ifHolds: passThrough.takeWrite(msg, intent.entries) };
      const result = await device.write(intent.entries, options, tag ? "program" : "flow");
      tellProgram?.({ values: result.values });
      send([null, messages.writeResult(msg, result), null]);
    } catch (error) {
      if (error instanceof WriteError) msg.outcome = error.outcome;
      // Log the error too, since the Catch node may be stopping in the same deploy and would lose it.
      if (error instanceof WriteError && error.hasSent && error.code === "BUS_UNAVAILABLE" && device.isClosed)
        node.warn(`${device.config.name}: ${error.message}`);
      if (tellProgram) tellProgram({ error });
      else tag?.member.program.writer.messageEnded(tag.serial, node.id, error);
      throw error;
    }
  };
}
