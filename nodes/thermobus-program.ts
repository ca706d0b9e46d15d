import type { Node, NodeAPI } from "node-red";
import { flowOrderOf, type MemberName } from "../src/cell/member";
import { brokenProgram, ProgramMember } from "../src/cell/program-member";
import type { Site } from "../src/site/site";
import { sleep } from "../src/time/clock";
import { messageOf, quote, ThermobusError } from "../src/common/errors";
import { isBlank, isPlainObject, looseName } from "../src/common/loose-values";
import { newRun, readProgramConfig, type ProgramConfig } from "../src/program/config";
import { Feed } from "../src/program/feed";
import { ACTIONS, type Action } from "../src/program/program";
import type { Source } from "../src/program/wiring";
import { onClose, onInput, startOrReportFailure, type Message, type NodeConfig } from "./runtime/node-red";
import { originOf } from "./runtime/message-origin";
import { programStatus } from "./runtime/program-status";
import { copyInContext } from "./runtime/program-store";
import { cellOf, siteOf } from "./runtime/site";
import { statusSetter, statusStrings } from "./runtime/status";
import { widgetMessageOf } from "./runtime/widget-messages";
import { wiringOf } from "./runtime/wires";

/** Returns the action in `msg.action`, or in a plain text payload such as a dashboard button sends. */
function actionOf(msg: Message): Action | undefined {
  const { action, payload, device } = msg;
  // A device's output can have the action "read", or a payload such as the mode "stop". Its payload counts as an
  // action only if the flow has changed it.
  if (device !== undefined)
    return (
      looseName(action, ACTIONS) ?? (originOf(msg)?.hasOwnPayload ? undefined : looseName(payload, ACTIONS))
    );
  const asked = isBlank(action) && typeof payload === "string" ? payload : action;
  const known = looseName(asked, ACTIONS);
  if (known || isBlank(asked)) return known;
  throw new ThermobusError(
    "INVALID_VALUE",
    `the action must be one of ${ACTIONS.join(", ")}, not ${quote(asked)}`,
  );
}

function stepsIn({ steps, payload }: Message): unknown {
  return steps ?? (isPlainObject(payload) ? payload.steps : Array.isArray(payload) ? payload : undefined);
}

function sourceOf(msg: Message): Source {
  const { device } = msg;
  if (!isPlainObject(device)) return { id: "", name: "" };
  return {
    id: originOf(msg)?.node ?? JSON.stringify([device.type, device.name, device.address]),
    name: String(device.name),
  };
}

/** Keeps a point name that contains a comma in one piece, if a device has a point with exactly that name. */
function keepWholeNames(site: Site, settings: ProgramConfig, raw: NodeConfig): void {
  for (const key of ["point", "measured"] as const) {
    const name = typeof raw[key] === "string" ? raw[key].trim() : "";
    if ([...site.devices.all.values()].some(({ config }) => config.map.points.has(name)))
      settings[key] = [name];
  }
}

/** Gives the message of a point's output the form of a split reading. Other messages are returned as they are. */
function asReading(msg: Message): Message {
  const point = widgetMessageOf(msg)?.point;
  if (point === undefined) return msg;
  return { topic: point, payload: msg.payload, faults: msg.enabled === false ? { [point]: msg.fault } : {} };
}

/** Takes a message that is no action: a reading, an event, or the result of one of the program's writes. */
function takeFeedback({ id, program }: ProgramMember, feed: Feed, site: Site, msg: Message): void {
  const { program: tag, error } = msg;
  const source = sourceOf(msg);
  if (
    msg.steps !== undefined ||
    (msg.recipe !== undefined && isBlank(msg.device) && !isPlainObject(msg.payload))
  )
    throw new ThermobusError("INVALID_VALUE", 'msg.steps and msg.recipe need msg.action "start"');
  if (isPlainObject(error) || msg.outcome !== undefined) {
    const failure = isPlainObject(error) ? new Error(String(error.message)) : undefined;
    if (isPlainObject(tag) && tag.id === id)
      program.writer.messageEnded(Number(tag.serial), source.id, failure);
  } else if (!program.sensors.isMonitored(source.id)) {
    feed.take(asReading(msg), source, site.devices.get(source.id) !== undefined);
  } else if (!originOf(msg)?.isUntouched) {
    // The flow has changed a reading of a device that the program also reads itself, so it is one more sensor.
    feed.take(asReading(msg), { ...source, id: `${source.id} changed` }, true);
  }
}

/** Sends the program's writes and progress, and keeps its status and log. */
function connectOutputs(RED: NodeAPI, node: Node, { name, program }: ProgramMember): void {
  const strings = statusStrings(RED);
  const setStatus = statusSetter(node);
  let lastWarning: string | undefined;
  program.writer.output.writes.on(({ serial, value, isSafe }) => {
    const payload = Object.fromEntries(program.config.point.map((point) => [point, value]));
    node.send([{ payload, program: { id: node.id, serial, ...(isSafe && { safe: true }) } }, null]);
  });
  program.writer.setpointLost.on((text) => node.warn(text));
  program.changed.on(() => {
    const { progress } = program;
    const { reason, text, safe, stalled } = progress;
    setStatus(programStatus(strings, program));
    if (program.isEnding) return;
    const isTrouble = reason ? reason !== "requested" : safe === false;
    const warning = stalled ? "stalled" : isTrouble ? text : undefined;
    if (warning !== undefined && warning !== lastWarning) node.warn(text);
    lastWarning = warning;
  });
  program.told.on(() =>
    node.send([null, { topic: name, payload: program.progress, timestamp: siteOf(RED).clock.wall() }]),
  );
  setStatus(programStatus(strings, program));
}

function start(RED: NodeAPI, node: Node, config: NodeConfig, names: MemberName): void {
  const site = siteOf(RED);
  const { name } = names;
  const settings = readProgramConfig(config);
  const cell = cellOf(RED, config.cell);
  const member = new ProgramMember(names, settings, {
    site,
    wiring: wiringOf(RED, node.id),
    cell,
    secondCopy: copyInContext(node, settings.store || undefined),
    reportError: (problem) => node.error(`${name}: ${problem}`),
  });
  const { program } = member;
  const feed = new Feed(program);
  const isClosed = (): boolean => site.programs.get(node.id) !== member;
  connectOutputs(RED, node, member);
  const stopJudging = site
    .judge(node.id)
    .follow(member, cell, (payload) =>
      node.send([null, null, { topic: name, payload, timestamp: site.clock.wall() }]),
    );

  // Restore the run after a timer tick, so that the nodes that receive its messages have started.
  const restored = sleep(site.clock, 0).then(() => {
    keepWholeNames(site, settings, config);
    return isClosed() ? undefined : member.restore();
  });
  onInput(
    node,
    () => name,
    async (msg) => {
      await restored;
      if (isClosed()) return;
      const action = actionOf(msg);
      if (action === "start") program.start(newRun(settings, { ...msg, steps: stepsIn(msg) }));
      else if (action) program[action]();
      else takeFeedback(member, feed, site, msg);
      if (action) cell?.noteAction(action, "flow", name);
    },
  );
  onClose(node, () => {
    stopJudging();
    member.close();
  });
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-program", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    siteOf(RED).nodeStarted();
    const names = { id: this.id, name: config.name || "Program", flowOrder: flowOrderOf(config) };
    startOrReportFailure(this, names.name, () => {
      try {
        start(RED, this, config, names);
      } catch (error) {
        const leave = cellOf(RED, config.cell)?.join(
          brokenProgram(names, config, messageOf(error), {
            site: siteOf(RED),
            wiring: wiringOf(RED, this.id),
          }),
        );
        onClose(this, () => leave?.());
        throw error;
      }
    });
  });
};
