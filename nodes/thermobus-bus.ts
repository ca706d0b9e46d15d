import type { Node, NodeAPI } from "node-red";
import { readBusConfig } from "../src/bus/config";
import { messageOf } from "../src/common/errors";
import { addAdminRoutes } from "./admin/routes";
import { BusHost, hostStarted, type BusNode } from "./runtime/bus-host";
import { onClose, type NodeConfig } from "./runtime/node-red";
import { openSite } from "./runtime/site";

/** npm only warns of an older Node.js, on which reads would work and writes would fail. */
const OLDEST_NODE_JS = 20;

function logStateChanges(node: Node, { bus }: BusHost): () => void {
  let wasDown = false;
  return bus.changed.on(() => {
    if (bus.state === "down") node.warn(bus.unavailableReason);
    else if (bus.state === "open" && wasDown) node.log(`connected to ${bus.transport.endpoint}`);
    wasDown = bus.state === "down";
  });
}

export = function register(RED: NodeAPI): void {
  if (parseInt(process.versions.node, 10) < OLDEST_NODE_JS)
    throw new Error(`Thermobus needs Node.js ${OLDEST_NODE_JS} or later, and this is ${process.version}`);
  openSite(RED);
  RED.nodes.registerType("thermobus-bus", function (this: BusNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    try {
      const host = new BusHost(readBusConfig(config), config.name, config.id);
      this.host = host;
      const stopLogging = logStateChanges(this, host);
      onClose(this, () => host.close().finally(stopLogging));
      hostStarted.emit(host);
    } catch (error) {
      // The nodes that use the bus report the problem, since a config node has no status.
      this.problem = messageOf(error);
    }
  });
  addAdminRoutes(RED);
};
