import type { Node, NodeAPI } from "node-red";
import type { Bus } from "../src/bus/bus";
import { Timer } from "../src/clock";
import { busFigures } from "../src/device/figures";
import { quote, ThermobusError } from "../src/errors";
import { readFields } from "../src/fields";
import { isBlank } from "../src/loose-values";
import { monitorFields } from "./monitor-config";
import { hostOf } from "./runtime/bus-host";
import { onClose, onInput, startOrRefuse, type NodeConfig } from "./runtime/node-red";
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

function start(RED: NodeAPI, node: Node, config: NodeConfig): void {
  const { interval, frames } = readFields(monitorFields, config);
  const { bus } = hostOf(RED, config.bus);
  const { text } = statusStrings(RED);
  const setStatus = statusSetter(node);

  const showStatus = (): void => {
    const load =
      bus.state === "open" ? ` · ${text("status.load", { percent: Math.round(100 * bus.load) })}` : "";
    setStatus({ fill: FILLS[bus.state], shape: "dot", text: text(`busState.${bus.state}`) + load });
  };
  const figures = (): object => {
    showStatus();
    return { payload: busFigures(bus), timestamp: bus.clock.wall() };
  };
  const report = (): void => {
    node.send([{ topic: bus.name, ...figures() }, null]);
    if (interval > 0) timer.start(interval);
  };
  const timer = new Timer(bus.clock, report);

  const subscriptions = [bus.changed.on(report)];
  if (frames)
    subscriptions.push(bus.frames.on((frame) => node.send([null, { topic: bus.name, payload: frame }])));
  if (interval > 0) timer.start(interval);
  showStatus();

  onInput(node, bus.name, async (msg, send) => {
    await act(bus, msg.action);
    send([Object.assign(msg, figures()), null]);
  });
  onClose(node, () => {
    timer.stop();
    for (const unsubscribe of subscriptions) unsubscribe();
  });
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-monitor", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    startOrRefuse(this, config.name || "Monitor", () => start(RED, this, config));
  });
};
