import type { Node, NodeAPI } from "node-red";
import { badSettingText } from "../../src/cell/device-alarms";
import { DeviceMember } from "../../src/cell/device-member";
import { readDeviceConfig, type DeviceConfig } from "../../src/device/config";
import type { Device } from "../../src/device/device";
import { emptyVariables } from "../../src/device/empty-variables";
import { readUsableConfig } from "../../src/device/usable-config";
import { writeReportText } from "../../src/device/write/report";
import { STOPPED } from "../../src/bus/client";
import { messageOf, ThermobusError } from "../../src/common/errors";
import { findModel, NODE_PREFIX } from "../../src/maps/models";
import { onlyWrites, type Model } from "../../src/maps/register-map";
import { unknownRowKeys } from "../../src/maps/rows/row-field";
import type { BusHost } from "./bus-host";
import { useBus, type BusSession } from "./bus-user";
import { deviceInput } from "./device-input";
import { logProblems } from "./device-log";
import { DeviceMessages } from "./device-messages";
import { deviceStatus } from "./device-status";
import { onClose, startOrReportFailure, storedConfigOf, type NodeConfig } from "./node-red";
import { cellOf, siteOf } from "./site";
import { statusSetter, statusStrings } from "./status";
import { WidgetOutputs } from "./widget-outputs";

export interface DeviceNode extends Node {
  device?: Device;
  /** The properties that the node was started with, also if it could not start. */
  properties?: NodeConfig;
}

function startSession(
  RED: NodeAPI,
  node: DeviceNode,
  config: DeviceConfig,
  raw: NodeConfig,
  host: BusHost,
  widgets: WidgetOutputs,
): BusSession {
  const site = siteOf(RED);
  const { device, close } = host.addDevice(config, raw);
  const registration = site.addDevice(node.id, device);
  const messages = new DeviceMessages(node.id, device, (msg) => RED.util.cloneMessage(msg));
  const strings = statusStrings(RED);
  const setStatus = statusSetter(node);
  const showStatus = (): void =>
    setStatus(deviceStatus(strings, device, host.rack !== undefined, site.safeWrites.heldAt(device)));
  node.device = device;

  device.readings.on((reading) => {
    const polled = config.badSettings.some(({ stopsReadings }) => stopsReadings)
      ? []
      : messages.polled(reading);
    if (polled.length > 0) node.send([polled, null, null]);
  });
  device.events.on((event) => node.send([null, null, messages.event(event)]));
  const subscriptions = [device.changed.on(showStatus), site.safeWrites.changed.on(showStatus)];
  logProblems(node, device);
  for (const { message } of device.config.badSettings)
    node.error(`${config.name}: ${badSettingText(message)}`);
  if (onlyWrites(config.map) && host.config.echo === "auto" && !device.bus.isGateway)
    node.warn(
      `${config.name}: no row can be read, so an adapter's echo could pass for an acknowledgement. Set the bus's echo to on or off`,
    );
  widgets.attach(device, host.rack !== undefined);
  device.start();
  showStatus();

  const input = deviceInput({ node, device, messages, widgets, site });
  return {
    nodeName: config.name,
    input: (msg, send) =>
      node.device ? input(msg, send) : Promise.reject(new ThermobusError("BUS_UNAVAILABLE", STOPPED)),
    async stop() {
      for (const unsubscribe of subscriptions) unsubscribe();
      node.device = undefined;
      widgets.detach();
      const lastWrites = registration.lastWrites();
      if (lastWrites) await lastWrites;
      registration.closing();
      await close().catch((error: unknown) => {
        const abnormalPoints = [...device.instrument.abnormal.keys()].join(", ");
        node.error(
          `${config.name}: ${abnormalPoints} may still be on: ${messageOf(error)}. It is switched off when the node next starts`,
        );
      });
      registration.closed();
    },
  };
}

/**
 * Joins the cell and the bus. A node that cannot run still joins its cell, so that the cell knows that the node's watches
 * and safe values do not work.
 */
function startDevice(
  RED: NodeAPI,
  node: DeviceNode,
  model: Model,
  raw: NodeConfig,
  nodeName: string,
  widgets: WidgetOutputs,
): void {
  const cell = cellOf(RED, raw.cell);
  const member = new DeviceMember(node.id, nodeName, raw, siteOf(RED).clock);
  const onIdle = (problem?: string): void => {
    member.run(undefined, problem);
    widgets.stop(problem);
  };
  const stopWaiting = siteOf(RED).deployEnded.on(
    () => member.isUnexplained && onIdle("its bus is deleted or disabled"),
  );
  const leave = cell?.join(member);
  onClose(node, () => {
    stopWaiting();
    member.stop();
    leave?.();
  });
  try {
    const config = cell ? readUsableConfig(model, raw) : readDeviceConfig(model, raw);
    config.emptyVariables = emptyVariables(model, storedConfigOf(RED, node) ?? {}, raw);
    for (const { message } of config.emptyVariables) node.warn(`${config.name}: ${badSettingText(message)}`);
    for (const warning of unknownRowKeys(model.options, raw)) node.warn(`${config.name}: ${warning}`);
    useBus(RED, node, { bus: raw.bus, nodeName, onIdle }, (host) => {
      const session = startSession(RED, node, config, raw, host, widgets);
      // Never unsubscribe, since a write can end after its node has left the cell.
      node.device?.writer.ended.on((report) =>
        cell?.journal.emit({
          kind: "write",
          text: `${config.name}: ${writeReportText(report, config)}`,
          by: report.by,
        }),
      );
      cell?.bands.restore(member.id, node.device?.watches ?? []);
      member.run(node.device);
      cell?.protectionChanged();
      return session;
    });
  } catch (error) {
    onIdle(messageOf(error));
    throw error;
  }
}

/** Starts a device node. If it cannot run, its widgets are told. */
function start(RED: NodeAPI, node: DeviceNode, model: Model, raw: NodeConfig, nodeName: string): void {
  const widgets = new WidgetOutputs(RED, node, model, raw);
  onClose(node, () => widgets.close());
  try {
    startDevice(RED, node, model, raw, nodeName, widgets);
  } catch (error) {
    widgets.stop(messageOf(error));
    throw error;
  }
}

/** Registers the node type of one model. The build generates an entry file for each model, which calls this. */
export function registerDeviceNode(RED: NodeAPI, type: string): void {
  const model = findModel(type);
  if (!model) throw new Error(`No instrument model is called ${type}`);
  RED.nodes.registerType(NODE_PREFIX + model.type, function (this: DeviceNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    this.properties = config;
    const nodeName = config.name || model.title;
    startOrReportFailure(this, nodeName, () => start(RED, this, model, config, nodeName));
  });
}
