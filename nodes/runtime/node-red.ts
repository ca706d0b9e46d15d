/** The few Node-RED habits that all our nodes share. */
import type { Node, NodeDef, NodeMessage } from "node-red";
import { messageOf, ThermobusError } from "../../src/errors";

export type NodeConfig = NodeDef & Record<string, unknown>;
export type Message = NodeMessage & Record<string, unknown>;
export type Send = (outputs: (Message | Message[] | null)[]) => void;

const LONGEST_STATUS = 60;

export function shorten(text: string): string {
  return text.length > LONGEST_STATUS ? `${text.slice(0, LONGEST_STATUS - 1)}…` : text;
}

/** One sentence with who, what and the cure, and the `code` that a Catch node shows. */
function forCatch(who: string, error: unknown): Error {
  if (!(error instanceof ThermobusError)) return error instanceof Error ? error : new Error(String(error));
  return new ThermobusError(error.code, `${who}: ${error.message}${/[.?]$/.test(error.message) ? "" : "."}`);
}

/** Each input ends exactly once: when `handle` resolves, or in one error. */
export function onInput(node: Node, who: string, handle: (msg: Message, send: Send) => Promise<void>): void {
  node.on("input", (msg, send, done) => {
    handle(msg, send).then(
      () => done(),
      (error: unknown) => done(forCatch(who, error)),
    );
  });
}

export function onClose(node: Node, close: () => Promise<void> | void): void {
  node.on("close", (done: () => void) => {
    void Promise.resolve(close()).finally(done);
  });
}

/** A node that cannot start shows red, logs one line, and fails each input with INVALID_CONFIG. */
export function startOrRefuse(node: Node, who: string, start: () => void): void {
  try {
    start();
  } catch (cause) {
    const error = new ThermobusError(
      "INVALID_CONFIG",
      `${messageOf(cause).replace(/([^?])$/, "$1.")} Correct it and deploy`,
    );
    node.status({ fill: "red", shape: "ring", text: shorten(messageOf(cause)) });
    node.error(forCatch(who, error).message);
    onInput(node, who, () => Promise.reject(error));
  }
}
