import type { Node, NodeAPI } from "node-red";
import type { Bus } from "../src/bus/bus";
import { Timer } from "../src/time/clock";
import { quote, ThermobusError } from "../src/common/errors";
import { readFields } from "../src/common/fields";
import { isBlank } from "../src/common/loose-values";
import { monitorFields } from "./monitor-config";
import type { BusHost } from "./runtime/bus-host";
import { useBus, type BusSession } from "./runtime/bus-user";
import { type NodeConfig } from "./runtime/node-red";
import { statusSetter, statusStrings } from "./runtime/status";

const FILLS = { open: "green", down: "red", released: "yellow", connecting: "grey", idle: "grey" } as const;

async function act(bus: Bus, action: unknown): Promise<void> {
  if (action === "release") await bus.release();
  else if (action === "resume") await bus.resume();
  else if (!isBlank(action) && action !== "read") {
    throw new ThermobusError(
      "INVALID_VALUE",
      `msg.action must be "release", "resume" or absent, not ${quote(action)}`,
    );
  }
}

function startSession(RED: NodeAPI, node: Node, config: NodeConfig, host: BusHost): BusSession {
  const { interval, frames } = readFields(monitorFields, config);
  const { bus, name } = host;
  const { text } = statusStrings(RED);
  const setStatus = statusSetter(node);

  const showStatus = (): void => {
    const load =
      bus.state === "open" ? ` · ${text("status.load", { percent: Math.round(100 * bus.load) })}` : "";
    setStatus({ fill: FILLS[bus.state], shape: "dot", text: text(`busState.${bus.state}`) + load });
  };
  const figures = (): object => {
    showStatus();
    return { payload: host.figures, timestamp: bus.clock.wall() };
  };
  const report = (): void => {
    node.send([{ topic: name, ...figures() }, null]);
    if (interval > 0) timer.start(interval);
  };
  const timer = new Timer(bus.clock, report);

  const subscriptions = [bus.changed.on(report)];
  if (frames)
    subscriptions.push(bus.frames.on((frame) => node.send([null, { topic: name, payload: frame }])));
  if (interval > 0) timer.start(interval);
  showStatus();

  return {
    nodeName: name,
    async input(msg, send) {
      await act(bus, msg.action);
      send([Object.assign(msg, figures()), null]);
    },
    stop() {
      timer.stop();
      for (const unsubscribe of subscriptions) unsubscribe();
    },
  };
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-monitor", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    useBus(RED, this, { bus: config.bus, nodeName: config.name || "Monitor" }, (host) =>
      startSession(RED, this, config, host),
    );
  });
};
