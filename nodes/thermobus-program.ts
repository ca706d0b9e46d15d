import type { Node, NodeAPI, NodeStatus } from "node-red";
import { systemClock } from "../src/system-clock";
import { messageOf, quote, ThermobusError } from "../src/errors";
import { readField } from "../src/fields";
import { isBlank, isPlainObject, looseName } from "../src/loose-values";
import { readProgramConfig, type ProgramConfig } from "../src/program/config";
import { feed } from "../src/program/feed";
import { Program, type Progress } from "../src/program/program";
import { stepsField, type Step } from "../src/program/steps";
import type { Strings } from "./catalog";
import { onClose, onInput, startOrRefuse, type Message, type NodeConfig } from "./runtime/node-red";
import { RunStore } from "./runtime/program-store";
import { wiredTarget } from "./runtime/program-target";
import { statusSetter, statusStrings } from "./runtime/status";
import { writeEnded } from "./runtime/write-feedback";

const ACTIONS = ["start", "pause", "resume", "stop"] as const;

/** From `msg.action`, or from a bare payload such as a dashboard button sends. */
function actionOf({ action, payload, device }: Message): (typeof ACTIONS)[number] | undefined {
  // A reading can carry "read" along, or a text payload. It is an action only if a flow has made it one.
  if (device !== undefined && !looseName(action, ACTIONS)) return undefined;
  const asked = isBlank(action) && typeof payload === "string" ? payload : action;
  const known = looseName(asked, ACTIONS);
  if (known || isBlank(asked)) return known;
  throw new ThermobusError(
    "INVALID_VALUE",
    `the action must be one of ${ACTIONS.join(", ")}, not ${quote(asked)}`,
  );
}

function stepsOf(msg: Message, settings: ProgramConfig): Step[] {
  const sent =
    msg.steps ??
    (isPlainObject(msg.payload) ? msg.payload.steps : Array.isArray(msg.payload) ? msg.payload : undefined);
  try {
    return sent === undefined ? settings.steps : readField("msg.steps", stepsField, sent);
  } catch (error) {
    throw new ThermobusError("INVALID_VALUE", messageOf(error));
  }
}

function statusOf(
  { text }: Strings,
  { state, reason, phase, step = 0, steps = 0, target = 0, inBand }: Progress,
): NodeStatus {
  if (reason) {
    const fill = reason === "requested" || reason === "restarted" ? "yellow" : "red";
    return {
      fill,
      shape: "ring",
      text: `${text(`program.state.${state}`)}: ${text(`program.reason.${reason}`)}`,
    };
  }
  if (state !== "running") return { fill: "grey", shape: "dot", text: text(`program.state.${state}`) };
  const doing = phase === "hold" && !inBand ? "wait" : phase;
  return {
    fill: "green",
    shape: "dot",
    text: text(`program.phase.${doing ?? "ramp"}`, { step, steps, target }),
  };
}

function start(RED: NodeAPI, node: Node, config: NodeConfig, name: string): void {
  const settings = readProgramConfig(config);
  const program = new Program(settings, systemClock);
  const store = new RunStore(node, settings);
  const strings = statusStrings(RED);
  const setStatus = statusSetter(node);
  let isClosed = false;

  program.output.writes.on(({ serial, value }) => {
    node.send([{ payload: { [settings.point]: value }, program: { id: node.id, serial } }, null]);
  });
  let lastText: string | undefined;
  program.changed.on(() => {
    const { progress } = program;
    if (progress.reason && progress.reason !== "requested" && progress.text !== lastText)
      node.warn(progress.text);
    lastText = progress.text;
    store.save(program.position);
    setStatus(statusOf(strings, progress));
    node.send([null, { topic: name, payload: progress, timestamp: systemClock.wall() }]);
  });
  const settleWrite = ({ program: tag }: Message, problem?: string): void => {
    if (isPlainObject(tag) && tag.id === node.id) program.writeEnded(Number(tag.serial), problem);
  };
  const stopListening = writeEnded.on(({ msg, problem }) => settleWrite(msg, problem));

  setStatus(statusOf(strings, program.progress));
  const restored = store.load().then((position) => {
    if (position && !isClosed) program.restore(position);
  });

  onInput(
    node,
    () => name,
    async (msg) => {
      await restored;
      if (isClosed) return;
      const action = actionOf(msg);
      if (action === "start") program.start(stepsOf(msg, settings), wiredTarget(RED, config, settings.point));
      else if (action === "resume") program.resume(wiredTarget(RED, config, settings.point));
      else if (action) program[action]();
      else if (msg.steps !== undefined)
        throw new ThermobusError("INVALID_VALUE", 'msg.steps needs msg.action "start"');
      else if (isPlainObject(msg.error)) settleWrite(msg, String(msg.error.message));
      else if (msg.outcome !== undefined) settleWrite(msg);
      else feed(program, settings, msg);
    },
  );
  onClose(node, () => {
    isClosed = true;
    stopListening();
    program.close();
    if (program.position) store.save(program.position);
  });
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-program", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    const name = config.name || "Program";
    startOrRefuse(this, name, () => start(RED, this, config, name));
  });
};
