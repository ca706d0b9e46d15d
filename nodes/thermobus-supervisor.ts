import type { Node, NodeAPI, NodeStatus } from "node-red";
import type { Cell, CellReport } from "../src/cell/cell";
import type { TripReason } from "../src/cell/trip";
import { Timer } from "../src/time/clock";
import { quote, ThermobusError } from "../src/common/errors";
import { ConfigError } from "../src/common/fields";
import { isBlank, looseName } from "../src/common/loose-values";
import type { Strings } from "./catalog";
import {
  onClose,
  onInput,
  shorten,
  startOrReportFailure,
  type Message,
  type NodeConfig,
} from "./runtime/node-red";
import { cellOf, siteOf } from "./runtime/site";
import { statusSetter, statusStrings } from "./runtime/status";
import { TripLoops } from "./runtime/trip-loops";

const ACTIONS = ["trip", "reset", "acknowledge"] as const;
const MAX_REASON_LENGTH = 200;

/** Returns the reason for a trip as text. It accepts any value, since a bad reason must not stop a trip. */
function reasonIn({ reason }: Message): TripReason {
  if (isBlank(reason)) return { reason: "a message asked for it", cause: { code: "message" } };
  return { reason: typeof reason === "string" ? reason.slice(0, MAX_REASON_LENGTH) : quote(reason) };
}

/** Returns false for a trip of a cell that was already tripped, which changes nothing. */
function act(cell: Cell, msg: Message): boolean {
  const action = looseName(msg.action, ACTIONS);
  if (action === "trip" && cell.isTripped) return false;
  if (action === "trip") cell.tripFor(reasonIn(msg));
  else if (action === "reset") cell.reset();
  else if (action === "acknowledge") cell.acknowledge(isBlank(msg.id) ? undefined : msg.id);
  else if (!isBlank(msg.action) && msg.action !== "read")
    throw new ThermobusError(
      "INVALID_VALUE",
      `msg.action must be ${ACTIONS.join(", ")} or absent, not ${quote(msg.action)}`,
    );
  if (action) cell.noteAction(action, "flow");
  return true;
}

function statusOf(
  { text }: Strings,
  { state, safe, trip, alarms }: CellReport,
  hasSafeValues: boolean,
): NodeStatus {
  const safety = !safe ? "supervisor.unsafe" : hasSafeValues ? "supervisor.safe" : "supervisor.nothingSafe";
  if (trip)
    return {
      fill: "red",
      shape: safe ? "dot" : "ring",
      text: shorten(`${text(safety)}: ${trip.reason}`),
    };
  const active = alarms.filter((alarm) => alarm.active);
  if (state === "alarm")
    return {
      fill: "yellow",
      shape: "dot",
      text: shorten(`${active.length > 1 ? `(${active.length}) ` : ""}${active[0]?.text ?? ""}`),
    };
  if (alarms.length > 0)
    return {
      fill: "yellow",
      shape: "ring",
      text: text("supervisor.unacknowledged", { count: alarms.length }),
    };
  return {
    fill: "green",
    shape: "dot",
    text: text(hasSafeValues ? "supervisor.ok" : "supervisor.okNothingSafe"),
  };
}

function start(RED: NodeAPI, node: Node, config: NodeConfig): void {
  const cell = cellOf(RED, config.cell);
  if (!cell) throw new ConfigError("cell", "is not set");
  const { clock, deployEnded } = siteOf(RED);
  const strings = statusStrings(RED);
  const setStatus = statusSetter(node);
  let lastReport: string | undefined;
  let hasWarned = false;
  const loops = new TripLoops(clock);

  // Combine changes that happen together into one report, and send no report during a deploy.
  const timer = new Timer(clock, () => {
    const payload = cell.report;
    if (!cell.isDeployed || JSON.stringify(payload) === lastReport) return;
    lastReport = JSON.stringify(payload);
    setStatus(statusOf(strings, payload, cell.hasSafeValues));
    node.send([loops.remember({ topic: cell.name, payload, timestamp: clock.wall() }), null]);
  });
  const subscriptions = [
    cell.changed.on(() => timer.start(0)),
    deployEnded.on(() => timer.start(0)),
    cell.notices.on(({ change, alarm }) =>
      node.send([
        null,
        loops.remember({ topic: cell.name, payload: { ...alarm }, change, timestamp: clock.wall() }),
      ]),
    ),
  ];
  timer.start(0);

  onInput(
    node,
    () => cell.name,
    (msg, send) => {
      if (isBlank(msg.action) && looseName(msg.payload, ACTIONS) && !hasWarned) {
        hasWarned = true;
        node.warn(
          `${cell.name}: a payload is no action, so this message only asks. Put ${quote(msg.payload)} in msg.action`,
        );
      }
      if (!act(cell, msg) && loops.isLooping(msg)) return;
      loops.remember(msg);
      send([Object.assign(msg, { payload: cell.report, timestamp: clock.wall() }), null]);
    },
  );
  onClose(node, () => {
    timer.stop();
    for (const unsubscribe of subscriptions) unsubscribe();
  });
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-supervisor", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    startOrReportFailure(this, config.name || "Supervisor", () => start(RED, this, config));
  });
};
