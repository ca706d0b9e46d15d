import type { Node, NodeAPI } from "node-red";
import { STOPPED } from "../../src/bus/client";
import { readDeviceConfig, type DeviceConfig } from "../../src/device/config";
import type { Device } from "../../src/device/device";
import { intentOf } from "../../src/device/intent";
import { WriteError } from "../../src/device/write/run";
import { messageOf } from "../../src/errors";
import { findModel, NODE_PREFIX } from "../../src/maps/models";
import type { BusHost } from "./bus-host";
import { useBus, type Engagement } from "./bus-user";
import { logTrouble } from "./device-log";
import { DeviceMessages } from "./device-messages";
import { deviceStatus } from "./device-status";
import { doubtsAbout, refuseLeftoverRead } from "./input-doubts";
import { startOrRefuse, type Message, type NodeConfig, type Send } from "./node-red";
import { statusSetter, statusStrings } from "./status";
import { writeEnded } from "./write-feedback";

export interface DeviceNode extends Node {
  device?: Device;
}

async function answer(
  device: Device,
  messages: DeviceMessages,
  warnOnce: (kind: string, text: string) => void,
  msg: Message,
  send: Send,
): Promise<void> {
  try {
    refuseLeftoverRead(device, msg);
    const intent = intentOf(device.config.map, msg);
    for (const [kind, text] of Object.entries(doubtsAbout(device, msg, intent))) warnOnce(kind, text);
    if (intent.kind === "read") send([messages.answer(msg, await device.read(intent.points)), null, null]);
    else send([null, messages.writeResult(msg, await device.write(intent.entries, intent.persist)), null]);
    writeEnded.emit({ msg });
  } catch (error) {
    if (error instanceof WriteError) msg.outcome = error.outcome;
    // A Catch node that is stopping too would take the error with it.
    if (error instanceof WriteError && error.hasSent && error.message.includes(STOPPED))
      warnOnce(error.message, error.message);
    writeEnded.emit({ msg, problem: messageOf(error) });
    throw error;
  }
}

function engage(
  RED: NodeAPI,
  node: DeviceNode,
  config: DeviceConfig,
  raw: NodeConfig,
  host: BusHost,
): Engagement {
  const { device, close } = host.addDevice(config, raw);
  const messages = new DeviceMessages(device, (msg) => RED.util.cloneMessage(msg));
  const strings = statusStrings(RED);
  const setStatus = statusSetter(node);
  const showStatus = (): void => setStatus(deviceStatus(strings, device, host.rack !== undefined));
  node.device = device;

  device.readings.on((reading) => {
    const polled = messages.polled(reading);
    if (polled.length > 0) node.send([polled, null, null]);
  });
  device.events.on((event) => node.send([null, null, messages.event(event)]));
  const stopShowing = device.changed.on(showStatus);
  logTrouble(node, device);
  device.start();
  showStatus();

  const warned = new Set<string>();
  const warnOnce = (kind: string, text: string): void => {
    if (!warned.has(kind)) node.warn(`${config.name}: ${text}`);
    warned.add(kind);
  };
  return {
    who: config.name,
    input: (msg, send) => answer(device, messages, warnOnce, msg, send),
    stop() {
      stopShowing();
      node.device = undefined;
      return close().catch((error: unknown) => {
        const left = [...device.instrument.abnormal.keys()].join(", ");
        node.error(
          `${config.name}: ${left} may still be on, and must be switched off by hand: ${messageOf(error)}`,
        );
      });
    },
  };
}

/** The build makes each model's entry file, which calls this. */
export function registerDeviceNode(RED: NodeAPI, type: string): void {
  const model = findModel(type);
  if (!model) throw new Error(`No instrument model is called ${type}`);
  RED.nodes.registerType(NODE_PREFIX + model.type, function (this: DeviceNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    const who = config.name || model.title;
    startOrRefuse(this, who, () => {
      const settings = readDeviceConfig(model, config);
      useBus(RED, this, { bus: config.bus, who }, (host) => engage(RED, this, settings, config, host));
    });
  });
}
