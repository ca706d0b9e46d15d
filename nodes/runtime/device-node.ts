import type { Node, NodeAPI } from "node-red";
import { readDeviceConfig } from "../../src/device/config";
import type { Device } from "../../src/device/device";
import { intentOf } from "../../src/device/intent";
import { WriteError } from "../../src/device/write/run";
import { messageOf } from "../../src/errors";
import { findModel, NODE_PREFIX } from "../../src/maps/models";
import type { Model } from "../../src/maps/register-map";
import { hostOf } from "./bus-host";
import { DeviceMessages } from "./device-messages";
import { deviceStatus } from "./device-status";
import { onClose, onInput, startOrRefuse, type Message, type NodeConfig, type Send } from "./node-red";
import { statusSetter, statusStrings } from "./status";
import { writeEnded } from "./write-feedback";

export interface DeviceNode extends Node {
  device?: Device;
}

async function answer(device: Device, messages: DeviceMessages, msg: Message, send: Send): Promise<void> {
  try {
    const intent = intentOf(device.config.map, msg);
    if (intent.kind === "read") send([messages.answer(msg, await device.read(intent.points)), null, null]);
    else send([null, messages.writeResult(msg, await device.write(intent.entries, intent.persist)), null]);
    writeEnded.emit({ msg });
  } catch (error) {
    if (error instanceof WriteError) msg.outcome = error.outcome;
    writeEnded.emit({ msg, problem: messageOf(error) });
    throw error;
  }
}

/** Changes of state only. A lost bus is logged once, by the bus. */
function logTrouble(node: Node, device: Device): void {
  let isReported = false;
  let refusal: string | undefined;
  device.events.on(({ event, code, text }) => {
    if (event === "offline" && code !== "BUS_UNAVAILABLE") {
      node.warn(text);
      isReported = true;
    } else if (event === "online" && isReported) {
      node.log(text);
      isReported = false;
    }
  });
  device.changed.on(() => {
    if (device.refusal && device.refusal.message !== refusal)
      node.warn(`${device.config.name}: ${device.refusal.message}`);
    refusal = device.refusal?.message;
  });
  device.moved.on((address) => {
    node.warn(
      `${device.config.name} now has the address ${address}. Change the node's address to match before the next deploy`,
    );
  });
}

function start(RED: NodeAPI, node: DeviceNode, model: Model, raw: NodeConfig): void {
  const config = readDeviceConfig(model, raw);
  const host = hostOf(RED, raw.bus);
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

  onInput(node, config.name, (msg, send) => answer(device, messages, msg, send));
  onClose(node, () => {
    stopShowing();
    return close().catch((error: unknown) => {
      const left = [...device.instrument.abnormal.keys()].join(", ");
      node.error(
        `${config.name}: ${left} may still be on, and must be switched off by hand: ${messageOf(error)}`,
      );
    });
  });
}

/** The build makes each model's entry file, which calls this. */
export function registerDeviceNode(RED: NodeAPI, type: string): void {
  const model = findModel(type);
  if (!model) throw new Error(`No instrument model is called ${type}`);
  RED.nodes.registerType(NODE_PREFIX + model.type, function (this: DeviceNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    startOrRefuse(this, config.name || model.title, () => start(RED, this, model, config));
  });
}
