/** Input, close and error handling that all our nodes share. */
import type { Node, NodeAPI, NodeDef, NodeMessage } from "node-red";
import { asSentence, messageOf, ThermobusError } from "../../src/common/errors";

export type NodeConfig = NodeDef & Record<string, unknown>;
export type Message = NodeMessage & Record<string, unknown>;
export type Send = (outputs: (Message | Message[] | null)[]) => void;
export type InputHandler = (msg: Message, send: Send) => Promise<void> | void;

const MAX_STATUS_LENGTH = 60;

export function shorten(text: string): string {
  return text.length > MAX_STATUS_LENGTH ? `${text.slice(0, MAX_STATUS_LENGTH - 1)}…` : text;
}

/** Returns a node's properties as the flow stores them, before Node-RED has filled in environment variables. */
export function storedConfigOf(RED: NodeAPI, node: { id: unknown; _alias?: string }): NodeConfig | undefined {
  // In a subflow's instance, `_alias` is the id that the node has in the subflow.
  const id = node._alias ?? node.id;
  let stored: NodeDef | undefined;
  RED.nodes.eachNode((config) => {
    if (config.id === id) stored = config;
  });
  return stored as NodeConfig | undefined;
}

/** Builds the error for a Catch node: the node's name before the message, and the same `code`. */
function errorForCatch(nodeName: string, error: unknown): Error {
  if (!(error instanceof ThermobusError)) return error instanceof Error ? error : new Error(String(error));
  return new ThermobusError(
    error.code,
    `${nodeName}: ${error.message}${/[.?]$/.test(error.message) ? "" : "."}`,
  );
}

/** Makes `msg.error` safe to report. Node-RED calls `msg.error.hasOwnProperty`, and exits if that throws. */
function makeReportable(msg: Message): void {
  const { error } = msg;
  if (!error || typeof (error as { hasOwnProperty?: unknown }).hasOwnProperty === "function") return;
  msg.error = Object.fromEntries(Object.entries(error).filter(([key]) => key !== "hasOwnProperty"));
}

/** Handles a node's input messages. `done` is called exactly once for each, with or without an error. */
export function onInput(node: Node, nodeName: () => string, handle: InputHandler): void {
  node.on("input", (msg, send, done) => {
    const fail = (error: unknown): void => {
      makeReportable(msg);
      done(errorForCatch(nodeName(), error));
    };
    new Promise<void>((resolve) => resolve(handle(msg, send)))
      .then(() => done(), fail)
      // Node-RED can throw on a message that it cannot clone, and nothing else would catch that.
      .catch((error: unknown) =>
        node.error(`${nodeName()}: a message could not be passed on: ${messageOf(error)}`),
      );
  });
}

export function onClose(node: Node, close: () => Promise<void> | void): void {
  node.on("close", (done: () => void) => {
    void Promise.resolve(close()).finally(done);
  });
}

/** Shows a red status and logs why a node cannot start. Returns an input handler that fails with INVALID_CONFIG. */
export function reportStartFailure(node: Node, nodeName: string, cause: unknown): InputHandler {
  const error = new ThermobusError("INVALID_CONFIG", `${asSentence(messageOf(cause))} Correct it and deploy`);
  node.status({ fill: "red", shape: "ring", text: shorten(messageOf(cause)) });
  node.error(errorForCatch(nodeName, error).message);
  return () => Promise.reject(error);
}

export function startOrReportFailure(node: Node, nodeName: string, start: () => void): void {
  try {
    start();
  } catch (cause) {
    onInput(node, () => nodeName, reportStartFailure(node, nodeName, cause));
  }
}
